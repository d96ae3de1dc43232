"""Tests of whether a run of forecasts erred in a way that could have been foreseen.

Each takes values by consecutive origin, NaN where there is none, so that gaps keep their length. Forecasts
`steps` quarters past the data overlap for steps - 1 lags. So standard errors are those of Newey and West
(1987) with that many lags. In a short record those are too small, and noisy. As in Bell and McCaffrey (2002),
they are scaled to be unbiased under a working model, which also gives Student's t its degrees of freedom.
There each error is the sum of `steps` like shocks, so their correlations are Newey and West's weights.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import stdtr

from kowhai.models.statespace.system import Array

FEWEST_ERRORS = 8
ERRORS_PER_STEP = 4


class Coefficient(NamedTuple):
    """An estimate, with the test that it is zero. All are NaN if the errors are too few, or do not vary."""

    value: float = np.nan
    standard_error: float = np.nan
    p_value: float = np.nan  # two-sided


def errors_needed(steps: int) -> int:
    """Return the fewest errors that are tested."""
    return max(FEWEST_ERRORS, ERRORS_PER_STEP * steps)


def bias(errors: Array, steps: int) -> Coefficient:
    """Test that the mean error is zero."""
    return _last_coefficient(errors, np.ones((len(errors), 1)), steps)


def efficiency(errors: Array, revisions: Array, steps: int) -> Coefficient:
    """Test that b is zero in error = a + b revision, where a revision is a forecast less the one before it.

    With errors as forecasts less outcomes, a negative b says that forecasts were revised too little. The
    forecast itself is no regressor, since its persistence would make that test reject far too often.
    """
    return _last_coefficient(errors, np.column_stack([np.ones(len(errors)), revisions]), steps)


def _last_coefficient(errors: Array, regressors: Array, steps: int) -> Coefficient:
    present = ~np.isnan(errors + regressors.sum(axis=1))
    y, x = errors[present], regressors[present]
    n, k = x.shape
    if n < errors_needed(steps) or np.linalg.matrix_rank(x, tol=1e-8) < k:
        return Coefficient()
    solver = np.linalg.pinv(x)
    coefficients = solver @ y
    overlap = toeplitz(np.maximum(1 - np.arange(len(errors)) / steps, 0))[np.ix_(present, present)]
    to_scores = solver[-1][:, None] * (np.eye(n) - x @ solver)
    form = to_scores.T @ overlap @ to_scores  # Newey and West's variance is y' form y
    working = form @ overlap
    scores = to_scores @ y
    variance = scores @ overlap @ scores * (solver[-1] @ overlap @ solver[-1]) / np.trace(working)
    if not variance > 1e-20:
        return Coefficient()
    value, standard_error = float(coefficients[-1]), float(np.sqrt(variance))
    freedom = np.trace(working) ** 2 / np.trace(working @ working)
    return Coefficient(value, standard_error, float(2 * stdtr(freedom, -abs(value) / standard_error)))
