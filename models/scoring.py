"""Scores of point and density forecasts, and a test of equal accuracy.

A density is given by its five stored quantiles. Between and beyond them its quantile function is taken to be
linear in the standard normal quantile, which is exact for a normal density and follows any skew.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from kowhai.models.statespace.system import Array

BANDS = ("p05", "p25", "p50", "p75", "p95")
NORMAL_QUANTILES = ndtri([0.05, 0.25, 0.5, 0.75, 0.95])
_LEVELS = (np.arange(400) + 0.5) / 400
FEWEST_PAIRS = 8


class Comparison(NamedTuple):
    statistic: float  # negative where the first forecaster has the smaller squared errors
    p_value: float  # two-sided


def crps(quantiles: Array, outcomes: Array) -> Array:
    """Return the continuous ranked probability score of each forecast, in the outcomes' units.

        CRPS = 2 times the integral over p from 0 to 1 of (y - q(p)) (p - [y < q(p)])

    y is the outcome and q the quantile function. `quantiles` is (n, 5), at BANDS, and `outcomes` is (n,).
    Lower is better, and equal quantiles give the absolute error.
    """
    scores = ndtri(_LEVELS)
    piece = np.searchsorted(NORMAL_QUANTILES[1:-1], scores)
    slopes = np.diff(quantiles) / np.diff(NORMAL_QUANTILES)
    gaps = outcomes[:, None] - quantiles[:, piece] - slopes[:, piece] * (scores - NORMAL_QUANTILES[piece])
    return np.asarray(2 * np.mean(gaps * (_LEVELS - (gaps < 0)), axis=1))


def probability_transform(quantiles: Array, outcomes: Array) -> Array:
    """The forecast probability of a value below the outcome. NaN where the forecast has no spread."""
    rows, piece = np.arange(len(outcomes)), (quantiles[:, 1:-1] < outcomes[:, None]).sum(axis=1)
    slopes = (np.diff(quantiles) / np.diff(NORMAL_QUANTILES))[rows, piece]
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = NORMAL_QUANTILES[piece] + (outcomes - quantiles[rows, piece]) / slopes
    return np.where(has_spread(quantiles), ndtr(scores), np.nan)


def has_spread(quantiles: Array) -> Array:
    return np.asarray(quantiles[:, -1] - quantiles[:, 0] > 1e-6)


def diebold_mariano(errors: Array, rival: Array, steps: int) -> Comparison:
    """Diebold and Mariano (1995) on squared errors, as corrected by Harvey, Leybourne and Newbold (1997).

    The errors are by consecutive origin, NaN where there is none, so that gaps keep their length. Forecasts
    `steps` quarters past the data overlap for steps - 1 lags. Where the plain sum of those autocovariances
    is not positive, Bartlett weights are used. Too few pairs, or identical losses, give NaN.
    """
    losses = errors**2 - rival**2
    shared = ~np.isnan(losses)
    n = int(shared.sum())
    if n < max(FEWEST_PAIRS, 2 * steps) or np.ptp(losses[shared]) < 1e-10:
        return Comparison(np.nan, np.nan)
    mean = losses[shared].mean()
    centred = np.where(shared, losses - mean, 0.0)
    covariances = np.correlate(centred, centred, "full")[len(centred) - 1 :][:steps] / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        variance = 2 * covariances @ (1 - np.arange(steps) / steps) - covariances[0]
    correction = (n + 1 - 2 * steps + steps * (steps - 1) / n) / n
    statistic = float(mean * np.sqrt(correction * n / variance))
    return Comparison(statistic, float(2 * stdtr(n - 1, -abs(statistic))))
