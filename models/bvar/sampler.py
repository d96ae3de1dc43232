"""Independence Metropolis-Hastings for a smooth density of a few dimensions that is cheap in batches."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

from kowhai.models.estimation.target import LogDensity
from kowhai.models.statespace.system import Array

CHAINS, BURN_IN = 4, 50
PILOTS, PILOT_SIZE = 2, 1000
FREEDOM = 6  # the proposal's tails must be heavier than the target's


@dataclass(frozen=True, eq=False)
class HyperparameterDraws:
    points: Array  # (chains, draws, dimensions)
    log_integral: float  # of the density, by importance sampling
    acceptance: float


def sample(
    log_density: LogDensity, dimensions: int, rng: np.random.Generator, kept: int = 1000
) -> HyperparameterDraws:
    """The proposal is a Student t, placed at the mode and then refitted to weighted pilot draws."""
    centre, shape = _laplace(log_density, dimensions)
    for _ in range(PILOTS):
        points, log_weights = _propose(log_density, centre, shape, PILOT_SIZE, rng)
        weights = softmax(log_weights)
        # A pilot with few effective draws moves the proposal only a little.
        trust = 1 / (1 + 2 * dimensions * weights @ weights)
        gaps = points - weights @ points
        centre = (1 - trust) * centre + trust * weights @ points
        shape = (1 - trust) * shape + trust * (gaps.T * weights) @ gaps
    length = BURN_IN + kept
    points, log_weights = _propose(log_density, centre, shape, CHAINS * length, rng)
    held = np.arange(CHAINS * length).reshape(CHAINS, length)
    thresholds = -rng.exponential(size=held.shape)
    for step in range(1, length):
        refused = log_weights[held[:, step]] - log_weights[held[:, step - 1]] < thresholds[:, step]
        held[refused, step] = held[refused, step - 1]
    return HyperparameterDraws(
        points=points[held[:, BURN_IN:]],
        log_integral=float(logsumexp(log_weights) - np.log(len(log_weights))),
        acceptance=float(np.mean(np.diff(held) != 0)),
    )


def _propose(
    log_density: LogDensity, centre: Array, shape: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    proposal = stats.multivariate_t(centre, shape, df=FREEDOM)
    points = np.reshape(proposal.rvs(size, random_state=rng), (size, -1))
    densities = np.concatenate([log_density(batch) for batch in np.array_split(points, size // 100)])
    return points, densities - proposal.logpdf(points)


def _laplace(log_density: LogDensity, dimensions: int) -> tuple[Array, Array]:
    def cost(point: Array) -> tuple[float, Array]:
        steps = 1e-4 * np.eye(dimensions)
        values = -log_density(np.vstack([point, point + steps, point - steps]))
        return values[0], (values[1 : dimensions + 1] - values[dimensions + 1 :]) / 2e-4

    bounds = [(-6.0, 6.0)] * dimensions
    mode = optimize.minimize(cost, np.zeros(dimensions), jac=True, method="L-BFGS-B", bounds=bounds).x
    hessian = np.array([cost(mode + step)[1] - cost(mode - step)[1] for step in 0.01 * np.eye(dimensions)])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 0.04)
    return mode, (axes / np.maximum(curvatures, 0.25)) @ axes.T
