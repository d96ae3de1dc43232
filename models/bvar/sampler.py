"""Metropolis-Hastings for a smooth density of a few dimensions that is cheap in batches.

It takes the DSGE sampler's steps. Fresh draws alone would not do: where the tightness is small the data say
little of the other weights, and a chain that reached that funnel would wait there for thousands of steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

from kowhai.models.estimation.learning import Lessons
from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.moves import Kernel, Points, Trials, travel
from kowhai.models.estimation.target import LogDensity
from kowhai.models.statespace.system import Array

CHAINS, BURN_IN, KEPT = 16, 20, 250
SPACINGS = (3, 5, 12, 27)  # steps between kept draws
FIRST_ODDS = np.array([0.6, 0.2, 0.1, 0, 0, 0, 0.05, 0, 0, 0.05])  # of each kind of step
PILOTS = (1000, 2500)
FREEDOM = 6  # the pilots' tails must be heavier than the target's


@dataclass(frozen=True, eq=False)
class HyperparameterDraws:
    points: Array  # (chains, draws, dimensions)
    log_integral: float  # of the density, by importance sampling
    acceptance: float


def sample(
    log_density: LogDensity, dimensions: int, rng: np.random.Generator
) -> Iterator[HyperparameterDraws]:
    """Yield ever longer stretches of the same chains, each with a proposal that has learnt from the last."""
    mixture, pilot = _piloted(log_density, dimensions, rng)
    log_integral = float(logsumexp(pilot.excess) - np.log(len(pilot.excess)))
    points = pilot.resampled(CHAINS, rng)
    lessons, odds = Lessons(mixture, pilot).matched(), FIRST_ODDS
    for spacing in SPACINGS:
        kernel = Kernel(lessons.mixture, odds)
        path, tally, trials = travel(points, kernel, BURN_IN + KEPT, spacing, rng, log_density)
        yield HyperparameterDraws(path.z[:, BURN_IN:], log_integral, tally.acceptance)
        points, lessons, odds = path[:, -1], lessons.with_trials(trials).improved(path, rng), tally.odds()


def _piloted(log_density: LogDensity, dimensions: int, rng: np.random.Generator) -> tuple[Mixture, Trials]:
    """A Student t, placed at the mode and then refitted to weighted draws, and the last of those."""
    centre, shape = _laplace(log_density, dimensions)
    pilots = list[Trials]()
    for size in PILOTS:
        proposal = stats.multivariate_t(centre, shape, df=FREEDOM)
        points = np.reshape(proposal.rvs(size, random_state=rng), (size, -1))
        densities = np.concatenate([log_density(batch) for batch in np.array_split(points, size // 100)])
        pilots.append(Trials(Points(points, densities), densities - proposal.logpdf(points)))
        weights = softmax(pilots[-1].excess)
        # A pilot with few effective draws moves the proposal only a little.
        trust = 1 / (1 + 2 * dimensions * weights @ weights)
        gaps = points - weights @ points
        centre = (1 - trust) * centre + trust * weights @ points
        shape = (1 - trust) * shape + trust * (gaps.T * weights) @ gaps
    return Mixture(np.ones(1), centre[None], np.array([np.linalg.cholesky(shape)])), pilots[-1]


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
