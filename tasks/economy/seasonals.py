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
    if len(known) < FEWEST:
        return pd.Series(0.0, index=growth.index)
    positions = np.arange(len(growth))
    firsts = np.maximum(np.minimum(positions - WINDOW // 2, known[-1] + 1 - WINDOW), known[0])[:, None]
    windows = (known >= firsts) & (known < firsts + WINDOW)  # (quarters, known gaps)
    for position in np.flatnonzero(windows.sum(axis=1) < FEWEST):
        nearest = np.argsort(np.abs(known - position), kind="stable")[:FEWEST]
        windows[position] = np.isin(range(len(known)), nearest)
    of_season = np.eye(4)[seasons[known]]
    means = windows * gaps[known] @ of_season / np.maximum(windows @ of_season, 1)
    return pd.Series(means[positions, seasons] - means.mean(axis=1), index=growth.index)
