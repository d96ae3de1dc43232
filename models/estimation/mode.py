"""The global search for the posterior's peaks: simulated annealing, then quasi-Newton climbs."""

from dataclasses import dataclass
from math import log, pi

import numpy as np

from kowhai.models.estimation.mixture import LEAST_WEIGHT, MOST_COMPONENTS, Mixture
from kowhai.models.estimation.moves import Points
from kowhai.models.estimation.target import LogDensity, Target
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace import Array

ANNEALED_PER_START = 8
STEP_LENGTHS = np.array([3, 1.5, 1, 0.5, 0.2, 0.05, 0.01, 0.001])
NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Peak:
    z: Array
    height: float
    covariance: Array
    regular: bool = False  # whether `covariance` inverts a negative definite Hessian

    @property
    def log_mass(self) -> float:
        """Laplace's approximation."""
        return self.height + (len(self.z) * log(2 * pi) + float(np.linalg.slogdet(self.covariance)[1])) / 2


def find_peaks(workers: Workers, candidates: Points, starts: int, rng: np.random.Generator) -> list[Peak]:
    """Distinct peaks, the heaviest first. The first start is the first candidate; others are annealed."""
    groups = np.arange(1, 1 + (starts - 1) * ANNEALED_PER_START) % len(candidates.z)
    pools = [np.array([0]), *groups.reshape(-1, ANNEALED_PER_START)]
    jobs = [(candidates[pool], own) for pool, own in zip(pools, rng.spawn(starts), strict=True)]
    peaks: list[Peak] = []
    for summit in sorted(workers.run(_search, jobs), key=lambda peak: -peak.height):
        gaps = [(summit.z - peak.z) @ np.linalg.solve(peak.covariance, summit.z - peak.z) for peak in peaks]
        if not peaks or (min(gaps) > 4 and summit.height > peaks[0].height - 20):
            peaks.append(_measure(workers, summit))
    return sorted(peaks, key=lambda peak: -peak.log_mass)


def imitate(peaks: list[Peak]) -> Mixture:
    """One component for each peak that matters. Each gets a trial, as Laplace's weights can be far out."""
    masses = np.exp([peak.log_mass - peaks[0].log_mass for peak in peaks[:MOST_COMPONENTS]])
    weights = np.maximum(masses[masses > LEAST_WEIGHT**2], 0.1)
    kept = peaks[: len(weights)]
    roots = np.array([np.linalg.cholesky(peak.covariance) for peak in kept])
    return Mixture(weights / weights.sum(), np.array([peak.z for peak in kept]), roots)


def polish(target: Target, peak: Peak) -> Peak:
    """Move from a peak of the density of z to the nearby peak of the density of theta."""
    return _climb(target.log_posterior, peak.z, peak.covariance, tolerance=1e-5)


def _search(target: Target, job: tuple[Points, np.random.Generator]) -> Peak:
    points, rng = job
    start = points.z[0] if len(points.z) == 1 else _anneal(target, points, rng)
    return _climb(target, start, 0.1 * np.eye(target.size), tolerance=1e-3)


def _anneal(target: Target, points: Points, rng: np.random.Generator) -> Array:
    z, value = points.z.copy(), points.log_posterior.copy()
    reach = np.full((len(z), 1), 1 / np.sqrt(target.size))
    for temperature in np.geomspace(max(np.median(value.max() - value), 10), 1, 100):
        new = z + reach * rng.standard_normal(z.shape)
        new_value = target(new)
        accept = new_value - value > -temperature * rng.exponential(size=len(z))
        z[accept], value[accept] = new[accept], new_value[accept]
        reach *= np.where(accept, 1.2, 0.92)[:, None]
    return np.asarray(z[value.argmax()])


def _climb(density: LogDensity, z: Array, inverse: Array, tolerance: float) -> Peak:
    """BFGS, with each gradient and each line search as one batch. Unsolvable points are just poor steps."""
    height = float(density(z[None])[0])
    slope, stalls = _gradient(density, z, height), 0
    for _ in range(100 + 5 * len(z)):
        direction = inverse @ slope
        trials = z + np.outer(STEP_LENGTHS, direction / max(1, np.abs(direction).max()))
        heights = density(trials)
        gain = heights.max() - height
        stalls = stalls + 1 if gain < tolerance else 0
        if stalls == 4:
            break
        if gain <= 0:
            inverse = np.diag(np.diag(inverse)) / 100
            continue
        best, height = trials[heights.argmax()], float(heights.max())
        new_slope = _gradient(density, best, height)
        inverse = _update(inverse, best - z, slope - new_slope)
        z, slope = best, new_slope
    return Peak(z, height, inverse)


def _gradient(density: LogDensity, z: Array, height: float) -> Array:
    slope = (density(z + NUDGE * np.eye(len(z))) - height) / NUDGE
    # At the edge of the solvable region, climb along it.
    return np.where(np.isfinite(slope), slope, 0)


def _update(inverse: Array, step: Array, change: Array) -> Array:
    curvature = step @ change
    if curvature <= 1e-10 * np.linalg.norm(step) * np.linalg.norm(change):
        return inverse
    projector = np.eye(len(step)) - np.outer(step, change) / curvature
    return np.asarray(projector @ inverse @ projector.T + np.outer(step, step) / curvature)


def _measure(workers: Workers, summit: Peak) -> Peak:
    """Directions in which the Hessian is flat, of the wrong sign or unknown get about the prior's spread."""
    curvature = _curvature(workers, summit)
    sizes, axes = np.linalg.eigh(np.where(np.isfinite(curvature), curvature, 0))
    regular = bool(np.isfinite(curvature).all() and sizes.min() > 1e-2)
    sizes = np.minimum(sizes if regular else np.maximum(np.abs(sizes), 1), 1e12)
    return Peak(summit.z, summit.height, axes / sizes @ axes.T, regular)


def _curvature(workers: Workers, summit: Peak) -> Array:
    """Minus the Hessian, by central differences with steps of about a tenth of a conditional sd."""

    def fall(steps: Array) -> Array:
        up, down = workers.evaluate(np.vstack([summit.z + steps, summit.z - steps])).reshape(2, -1)
        return np.asarray(2 * summit.height - up - down)

    sizes = np.full(len(summit.z), 1e-3)
    sizes = np.clip(sizes * 0.1 / np.sqrt(np.abs(fall(np.diag(sizes))) + 1e-12), NUDGE, 0.1)
    steps, (i, j) = np.diag(sizes), np.triu_indices(len(sizes), 1)
    own = fall(steps)
    falls = np.diag(own)
    if len(i):
        with np.errstate(invalid="ignore"):
            falls[i, j] = falls[j, i] = (fall(steps[i] + steps[j]) - own[i] - own[j]) / 2
    return np.asarray(falls / np.outer(sizes, sizes))
