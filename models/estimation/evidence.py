"""The modified harmonic mean estimate of the integral of likelihood times prior."""

from functools import partial

import numpy as np
from scipy.special import logsumexp

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.mixture import Mixture, refit
from kowhai.models.estimation.moves import Points
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers

COVERAGE = 0.9  # of the posterior's draws
PROBES = 2048


def harmonic_mean(
    workers: Workers, points: Points, mixture: Mixture, worth: float, rng: np.random.Generator
) -> float | None:
    """The log of it, from points shaped (chains, draws) that are worth so many independent draws.

    Geweke (1999) weights by a truncated normal. A mixture stays right with several modes. It is cut off
    where it most exceeds the posterior, or one draw in a valley between modes would swamp the mean. Each
    half of the chains is weighted by one fitted to the other half, which removes the bias of fitting and
    averaging on the same draws. None if the draws are too few to tell.
    """
    if worth <= 2 * workers.target.size:
        return None
    halves = workers.call(
        partial(_log_reciprocal, points[half::2], points[1 - half :: 2], mixture, worth / 2, own)
        for half, own in enumerate(rng.spawn(2))
    )
    return float(np.log(2) - logsumexp(halves)) if np.isfinite(halves).all() else None


def _log_reciprocal(
    seen: Points, points: Points, mixture: Mixture, worth: float, rng: np.random.Generator, target: Target
) -> float:
    z = seen.z.reshape(-1, target.size)
    weights = np.full(len(z), worth / len(z))
    weighting = refit(mixture, z, weights, fit_warp(z, weights))
    terms = weighting.log_density(points.z.reshape(-1, target.size)) - points.log_posterior.ravel()
    edge = np.quantile(terms, COVERAGE)
    # What is left of the weighting density must integrate to one. Unsolvable points are beyond any edge.
    probes = weighting.sample(PROBES, rng)
    share = np.mean(weighting.log_density(probes) - target(probes) <= edge)
    return float(logsumexp(terms[terms <= edge]) - np.log(len(terms) * share)) if share else np.nan
