"""Impulse responses of a solved model."""

import numpy as np

from kowhai.models.statespace.system import Array, StateSpace


def impulse_responses(system: StateSpace, periods: int) -> Array:
    """Return the responses to shocks of one standard deviation, shape (shocks, variables, periods).

        response(h) = transition^h impact L,    L L' = covariance

    Period 0 is impact. L is lower triangular, so correlated shocks are made orthogonal as in Dynare: each
    moves those declared after it, and none before.
    """
    responses = np.empty((len(system.shocks), len(system.variables), periods))
    state = system.impact @ cholesky_factor(system.covariance)
    for period in range(periods):
        responses[:, :, period] = state.T
        state = system.transition @ state
    return responses


def cholesky_factor(covariance: Array) -> Array:
    """The lower Cholesky factor, with a zero column for a shock that has no variance of its own."""
    factor, rest = np.zeros_like(covariance), covariance.copy()
    for j in range(len(rest)):
        if rest[j, j] > 1e-14 * covariance[j, j]:
            factor[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
            rest -= np.outer(factor[:, j], factor[:, j])
    return factor
