"""One peak of the posterior: climbing it, and measuring its curvature."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import log, pi

import numpy as np

from kowhai.models.estimation.target import LogDensity, Target
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array, Mask

STEP_LENGTHS = np.array([3, 1.5, 1, 0.5, 0.2, 0.05, 0.01, 0.001])
NUDGE = 1e-5
SAME = 4.0  # the squared distance within which a point is on a peak's top
LOWEST = 15.0  # a peak whose log density is further below the highest is of no account
# A climb is given up if so many more steps, at its recent pace, would leave it of no account.
PATIENCE, PACE_MEMORY = 40, 4
LEVEL = 0.1  # by how much, in log density, a climb may have stopped short of a top


@dataclass(frozen=True, eq=False)
class Peak:
    z: Array
    height: float
    covariance: Array
    regular: bool = False  # whether the top is level, and `covariance` inverts a negative definite Hessian

    @property
    def log_mass(self) -> float:
        """Laplace's approximation."""
        return self.height + (len(self.z) * log(2 * pi) + float(np.linalg.slogdet(self.covariance)[1])) / 2

    @cached_property
    def precision(self) -> Array:
        return np.asarray(np.linalg.inv(self.covariance))

    def distances(self, z: Array) -> Array:
        """Squared, in standard deviations, to each of these points."""
        gaps = z - self.z
        return np.asarray((gaps @ self.precision * gaps).sum(axis=-1))


def ascend(z: Array, known: Sequence[Peak], like: Peak | None, target: Target) -> Peak:
    """Climb from a point, and stop early on reaching any of the known peaks.

    The climb is shorter if its peak is `like` one whose curvature is known.
    """
    return _climb(target, z, like.covariance if like else 0.1 * np.eye(target.size), 1e-3, known)


def explained(peaks: Sequence[Peak], z: Array, heights: Array | float, reach: float = SAME) -> Mask:
    """Which points lie within this squared distance of a peak, and no higher than it."""
    near = [(peak.distances(z) <= reach) & (heights <= peak.height + LEVEL) for peak in peaks]
    return np.asarray(np.any(near, axis=0))


def polish(peak: Peak, target: Target) -> Peak:
    """Move from a peak of the density of z to the nearby peak of the density of theta."""
    return _climb(target.log_posterior, peak.z, peak.covariance, tolerance=1e-5)


def _climb(
    density: LogDensity, z: Array, inverse: Array, tolerance: float, known: Sequence[Peak] = ()
) -> Peak:
    """BFGS, with each gradient and each line search as one batch. Unsolvable points are just poor steps."""
    height = float(density(z[None])[0])
    slope, stalls = _gradient(density, z, height), 0
    worthwhile = max((peak.height for peak in known), default=-np.inf) - LOWEST
    near, pace = max(SAME, len(z) / 4), LOWEST
    for _ in range(100 + 5 * len(z)):
        direction = inverse @ slope
        trials = z + np.outer(STEP_LENGTHS, direction / max(1, np.abs(direction).max()))
        heights = density(trials)
        gain = heights.max() - height
        stalls = stalls + 1 if gain < tolerance else 0
        pace += (max(gain, 0) - pace) / PACE_MEMORY
        if stalls == 4 or explained(known, z, height, near) or height + PATIENCE * pace < worthwhile:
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
    return projector @ inverse @ projector.T + np.outer(step, step) / curvature


def measure(workers: Workers, summit: Peak) -> Peak:
    """Directions in which the Hessian is flat, of the wrong sign or unknown get about the prior's spread."""
    curvature = _curvature(workers, summit)
    sizes, axes = np.linalg.eigh(np.where(np.isfinite(curvature), curvature, 0))
    regular = bool(np.isfinite(curvature).all() and sizes.min() > 1e-2)
    sizes = np.minimum(sizes if regular else np.maximum(np.abs(sizes), 1), 1e12)
    covariance = axes / sizes @ axes.T
    # A climb may end against the edge of the solvable region, where Laplace's approximation fails.
    slope = _gradient(workers.evaluate, summit.z, summit.height)
    return Peak(summit.z, summit.height, covariance, regular and bool(slope @ covariance @ slope < 0.1))


def _curvature(workers: Workers, summit: Peak) -> Array:
    """Minus the Hessian, by differences with steps of about a hundredth of a conditional sd."""

    def fall(steps: Array) -> Array:
        return summit.height - workers.evaluate(summit.z + steps)

    probes = 1e-3 * np.eye(len(summit.z))
    sizes = np.clip(1e-5 / np.sqrt(np.abs(fall(probes) + fall(-probes)) + 1e-12), NUDGE / 10, 0.01)
    steps, (i, j) = np.diag(sizes), np.triu_indices(len(sizes), 1)
    ahead = fall(steps)
    falls = np.diag(ahead + fall(-steps))
    if len(i):
        with np.errstate(invalid="ignore"):
            falls[i, j] = falls[j, i] = fall(steps[i] + steps[j]) - ahead[i] - ahead[j]
    return np.asarray(falls / np.outer(sizes, sizes))
