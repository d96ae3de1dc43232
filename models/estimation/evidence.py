"""The modified harmonic mean estimate of the integral of likelihood times prior."""

import numpy as np
from scipy.special import logsumexp

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.mixture import Mixture, refit
from kowhai.models.estimation.moves import Points
from kowhai.models.estimation.workers import Workers

COVERAGE = 0.9
PROBES = 128


def harmonic_mean(
    workers: Workers, points: Points, mixture: Mixture, worth: float, rng: np.random.Generator
) -> float | None:
    """The log of it, from points shaped (chains, draws) that are worth so many independent draws.

    Geweke (1999) weights by a truncated normal. A truncated mixture stays right with several modes. Each
    half of the chains is weighted by one fitted to the other half, which removes the bias of fitting and
    averaging on the same draws. None if the draws are too few to tell.
    """
    halves = []
    for half in (0, 1):
        z = points.z[half::2].reshape(-1, workers.target.size)
        weights = np.full(len(z), worth / 2 / len(z))
        fitted = refit(mixture, z, weights, fit_warp(z, weights))
        halves.append(_log_reciprocal(workers, fitted, points[1 - half :: 2], rng))
    estimate = float(np.log(2) - logsumexp(halves)) if np.isfinite(halves).all() else None
    return estimate if worth > 2 * workers.target.size else None


def _log_reciprocal(workers: Workers, weighting: Mixture, points: Points, rng: np.random.Generator) -> float:
    probes = weighting.sample(32 * PROBES, rng)
    heights = weighting.log_density(probes)
    edge = np.quantile(heights, 1 - COVERAGE)
    inside = probes[heights > edge]
    # The weighting density must integrate to one over the region where the model has a solution.
    share = np.isfinite(workers.evaluate(inside[:PROBES])).mean()
    if share < 1:
        share = np.isfinite(workers.evaluate(inside[PROBES : 16 * PROBES])).mean()
    weights = weighting.log_density(points.z.reshape(-1, workers.target.size))
    terms = (weights - points.log_posterior.ravel())[weights > edge]
    if not (share and len(terms)):
        return np.nan
    return float(logsumexp(terms) - np.log(len(weights) * COVERAGE * share))
