"""Moving seasonal factors for a quarterly growth rate."""

import numpy as np
import pandas as pd

WINDOW = 40  # quarters
FEWEST = 12


def seasonal_factors(growth: "pd.Series[float]") -> "pd.Series[float]":
    """Each quarter's factor, on the index of `growth`, whose quarters are consecutive and may be NaN.

    A factor is the mean gap from a centred 2x4 average, among like quarters in the nearest ten years,
    and a window's four factors sum to zero. Quarters beyond the data take the nearest window's, so a
    forecast can be published unadjusted. With under three years of gaps the factors are zero.
    """
    average = growth.rolling(4).mean().rolling(2).mean().shift(-2)
    gaps = (growth - average).to_numpy()
    seasons = pd.PeriodIndex(growth.index).quarter.to_numpy() - 1
    known = np.flatnonzero(np.isfinite(gaps))
    factors = np.zeros(len(growth))
    for position in range(len(growth)) if len(known) >= FEWEST else ():
        first = max(min(position - WINDOW // 2, known[-1] + 1 - WINDOW), known[0])
        window = known[(known >= first) & (known < first + WINDOW)]
        if len(window) < FEWEST:
            window = known[np.argsort(np.abs(known - position), kind="stable")[:FEWEST]]
        counts = np.bincount(seasons[window], minlength=4)
        means = np.bincount(seasons[window], gaps[window], minlength=4) / np.maximum(counts, 1)
        factors[position] = means[seasons[position]] - means.mean()
    return pd.Series(factors, index=growth.index)
