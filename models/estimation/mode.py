"""The global search for the posterior's peaks: simulated annealing, climbs, and hops between neighbours.

It has four parts, and `starts = 1` keeps only the first.

1. Climb from the file's initial values, and from the earlier posterior if there is one.
2. Anneal `starts - 1` groups of draws from the prior, and climb from the highest that no known peak explains.
3. Heat the likelihood around the highest peak, let points wander as it cools, and climb from those that the
   known peaks explain least. Repeat while a much higher peak turns up.
4. Add the difference between two peaks to a third, and climb from the best such points.
"""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import chdtri, softmax

from kowhai.models.estimation.mixture import LEAST_WEIGHT, MOST_COMPONENTS, Mixture
from kowhai.models.estimation.moves import Kernel, Points, join, travel
from kowhai.models.estimation.peak import LOWEST, SAME, Peak, ascend, explained, measure
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array

ANNEALED_PER_START, REHEATED_PER_START, ANNEALING_STEPS = 8, 16, 100
CLIMBED_TOGETHER, CROSSED = 2, 4
REHEATS, REHEATED_STEPS = (30, 14, 6, 2.5, 1), 45  # temperatures, and the steps at each
WANDERING = np.array([0, 0.05, 0.15, 0.25, 0.1, 0.05, 0.2, 0, 0, 0.2])  # the odds of each kind of step
SURPRISE = 5.0  # a point is climbed from if it is this much higher than the known peaks imply
HOP, MOST_HOPS = 3.0, 6  # the search moves on to a peak that is this much higher


def find_peaks(
    workers: Workers, given: Array, prior_draws: Points, annealings: int, rng: np.random.Generator
) -> list[Peak]:
    """Distinct peaks, the heaviest first, from each given point and from the best of the prior's draws.

    The peak above the first given point is kept however low it is.
    """
    ranked = np.resize(np.argsort(-prior_draws.log_posterior), (annealings, ANNEALED_PER_START))
    climbs = [partial(ascend, z, (), None) for z in given]
    coolings = [
        partial(_cool, prior_draws[rows], own)
        for rows, own in zip(ranked, rng.spawn(annealings), strict=True)
    ]
    done: list[Any] = workers.call([*climbs, *coolings])
    peaks = _with_new(workers, [measure(workers, done[0])], done[1 : len(given)])
    if annealings:
        peaks = _from_afar(workers, peaks, join(done[len(given) :]), annealings)
        peaks = _from_nearby(workers, peaks, annealings + 1, rng)
        peaks = _from_crosses(workers, peaks)
    return sorted(peaks, key=lambda peak: -peak.log_mass)


def overlooked(peaks: list[Peak], z: Array) -> bool:
    """Whether a peak that matters has under a tenth of its due share of these draws."""
    nearest = np.argmax([peak.height - peak.distances(z) / 2 for peak in peaks], axis=0)
    shares = np.bincount(nearest, minlength=len(peaks)) / len(z)
    due = softmax([peak.log_mass for peak in peaks])
    return bool(((due > LEAST_WEIGHT) & (shares < due / 10)).any())


def imitate(peaks: list[Peak]) -> Mixture:
    """One component for each peak that matters. Each gets a trial, as Laplace's weights can be far out."""
    masses = np.exp([peak.log_mass - peaks[0].log_mass for peak in peaks[:MOST_COMPONENTS]])
    weights = np.maximum(masses[masses > LEAST_WEIGHT**2], 0.1)
    kept = peaks[: len(weights)]
    roots = np.array([np.linalg.cholesky(peak.covariance) for peak in kept])
    return Mixture(weights / weights.sum(), np.array([peak.z for peak in kept]), roots)


def _from_afar(workers: Workers, peaks: list[Peak], cooled: Points, count: int) -> list[Peak]:
    """Climb from the highest annealed points that no known peak explains, so lesser peaks are found too."""
    left, reach = cooled[np.argsort(-cooled.log_posterior)], float(chdtri(workers.target.size, 1e-4))
    for _ in range(0, count, CLIMBED_TOGETHER):
        left = left[~explained(peaks, left.z, left.log_posterior, reach)]
        peaks, left = _climbed(workers, peaks, left.z[:CLIMBED_TOGETHER]), left[CLIMBED_TOGETHER:]
    return peaks


def _from_nearby(workers: Workers, peaks: list[Peak], groups: int, rng: np.random.Generator) -> list[Peak]:
    """A DSGE model's peaks come in clusters, which differ in the shock that explains some series."""
    for _ in range(MOST_HOPS):
        top = max(peaks, key=lambda peak: peak.height)
        left = join(workers.call(partial(_reheat, top, own) for own in rng.spawn(groups)))
        for _ in range(groups):
            left = _surprising(peaks, left)
            peaks, left = _climbed(workers, peaks, left.z[:CLIMBED_TOGETHER], top), left[CLIMBED_TOGETHER:]
        if max(peak.height for peak in peaks) < top.height + HOP:
            break
    return peaks


def _from_crosses(workers: Workers, peaks: list[Peak]) -> list[Peak]:
    """The choices of shock combine, so try what tells one peak from another on a third."""
    best = sorted(peaks, key=lambda peak: -peak.log_mass)[:CROSSED]
    crosses = [a.z + b.z - c.z for a, b in combinations(best, 2) for c in best if c not in (a, b)]
    if not crosses:
        return peaks
    left = _surprising(peaks, Points(np.array(crosses), workers.evaluate(np.array(crosses))))
    return _climbed(workers, peaks, left.z[np.argsort(-left.log_posterior)[:CLIMBED_TOGETHER]], best[0])


def _surprising(peaks: list[Peak], points: Points) -> Points:
    """Points that are not far below the peaks, and higher than those imply. The most so come first."""
    points = points[points.log_posterior > max(peak.height for peak in peaks) - len(peaks[0].z) - LOWEST]
    foreseen = np.max([peak.height - peak.distances(points.z) / 2 for peak in peaks], axis=0)
    surprises = points.log_posterior - foreseen
    return points[np.argsort(-surprises)[: (surprises > SURPRISE).sum()]]


def _climbed(workers: Workers, peaks: list[Peak], points: Array, like: Peak | None = None) -> list[Peak]:
    return _with_new(workers, peaks, workers.call(partial(ascend, z, peaks, like) for z in points))


def _with_new(workers: Workers, peaks: list[Peak], summits: list[Peak]) -> list[Peak]:
    for summit in sorted(summits, key=lambda peak: -peak.height):
        high = summit.height > max(peak.height for peak in peaks) - LOWEST
        if high and not explained(peaks, summit.z, summit.height, max(SAME, len(summit.z) / 4)):
            new = measure(workers, summit)
            # An earlier climb may have stalled on this one's slope, and would count its mass twice.
            peaks = [*(old for old in peaks if not explained([new], old.z, old.height)), new]
    return peaks


def _reheat(peak: Peak, rng: np.random.Generator, target: Target) -> Points:
    """Points that have wandered from a peak while the likelihood was hot, and settled as it cooled."""
    points = Points(np.tile(peak.z, (REHEATED_PER_START, 1)), np.full(REHEATED_PER_START, peak.height))
    for heat in 1 / np.array(REHEATS):
        covariance = np.linalg.inv(heat * peak.precision + (1 - heat) * np.eye(target.size))
        centre = heat * covariance @ peak.precision @ peak.z
        heated = Mixture(np.ones(1), centre[None], np.linalg.cholesky(covariance)[None])
        kernel = Kernel(heated, WANDERING, heat, target.log_prior)
        points = travel(points, kernel, 1, REHEATED_STEPS, rng, target)[0][:, 0]
    return points


def _cool(points: Points, rng: np.random.Generator, target: Target) -> Points:
    """Only the likelihood is heated. A heated prior would let the points stray to absurd values."""
    hottest = max(np.median(points.log_posterior.max() - points.log_posterior), 10)
    z, prior = points.z.copy(), target.log_prior(points.z)
    fit = points.log_posterior - prior
    reach = np.full((len(z), 1), 1 / np.sqrt(target.size))
    for temperature in np.geomspace(hottest, 1, ANNEALING_STEPS):
        new = z + reach * rng.standard_normal(z.shape)
        new_prior = target.log_prior(new)
        new_fit = target(new) - np.where(np.isfinite(new_prior), new_prior, 0)
        accept = new_prior - prior + (new_fit - fit) / temperature > -rng.exponential(size=len(z))
        z[accept], prior[accept], fit[accept] = new[accept], new_prior[accept], new_fit[accept]
        reach *= np.where(accept, 1.2, 0.92)[:, None]
    return Points(z, prior + fit)
