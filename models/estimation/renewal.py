"""Carrying an earlier posterior's draws over to a new posterior that is much like it.

The draws are reweighted by the ratio of the two densities, resampled, and moved by the earlier proposal.
They keep their order, so copies of one draw lie side by side in one chain. The chains' usual diagnostics then
count those, and draws that have barely moved, as no more independent than they are.

Weights cannot show mass where there are no draws, and no comparison of chains reveals what they all lack. But
moves would then carry the draws towards it. So the result is refused if they shift any mean, spread or tail,
or if many reach places that the proposal covers worse than any where they began.

The proposal was fitted to the very draws that it moves, so it lets them out of the tails a little too
readily. With 48 parameters that narrows the spreads by about 1%, which is less than their Monte Carlo error.
Proposals fitted to the other half of the draws avoid it, but are so much poorer that new chains cost no more.
"""

from dataclasses import replace
from functools import partial
from zlib import crc32

import numpy as np
from scipy.special import softmax

from kowhai.models.estimation.diagnostics import correlation, diagnose_chains, plain_rhat
from kowhai.models.estimation.learning import Lessons
from kowhai.models.estimation.metropolis import TOUR_ODDS, Chains
from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.moves import UNTRIED, Kernel, Points, Tally, Trials, join, travel
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.smc import LIKELY, NEAR, outline, systematic
from kowhai.models.estimation.workers import BATCH, Workers
from kowhai.models.statespace.system import Array

LEAST_SURVIVING = 0.3  # the share of the draws that their weights must leave
MEMORY = 0.5  # the most that any parameter may stay correlated with where its moves began
WIDEST = 1.25  # weights that widen a spread by more than this lack the tail that they need
TAIL = 0.005  # the share at each end whose draws are counted, and do not enter a mean or spread in full
FEWEST_STEPS, MOST_STEPS = 4, 40
STRAYS = 10  # times as many points as chance would take beyond the worst covered of them
# No draw has to be freed from where it sticks, as a chain must be, so the long steps serve best.
ODDS = np.array([0.55, 0.2, 0.1, 0.05, 0, 0, 0, 0, 0, 0.1])


def renew(
    workers: Workers,
    earlier: Points,
    mixture: Mixture,
    peaks: Mixture,
    settings: Sampling,
    rng: np.random.Generator,
) -> Chains | None:
    """Return finished chains that meet the standard, or None if these draws cannot be made to.

    Args:
        workers: evaluate the new posterior.
        earlier: the earlier chains, end to end, with their log posterior as it was. The prior is the same.
        mixture: their proposal.
        peaks: a component for each peak of the new posterior.
        settings: the number of chains and draws, and the standard.
        rng: the source of all its random numbers.
    """
    # A few draws are enough to see that the weights will not do.
    for some in earlier[:: -(-len(earlier.z) // BATCH)], earlier:
        now = Points(some.z, workers.evaluate(some.z))
        if (surviving := _surviving(now.log_posterior - some.log_posterior)) < LEAST_SURVIVING:
            return None
    gains = now.log_posterior - earlier.log_posterior
    # Rounds share a seed, and draws must not be moved by the very numbers that made them.
    rng = np.random.default_rng([int(rng.integers(2**63)), crc32(earlier.log_posterior.tobytes())])
    shape = np.arange(settings.chains * settings.per_chain).reshape(settings.chains, -1)
    first = points = now[systematic(softmax(gains), shape.size, rng)]
    if (first.z.std(axis=0) > WIDEST * now.z.std(axis=0)).any():
        return None
    worth = min(surviving * len(gains), shape.size)
    mixture = _shifted(mixture, now.z, softmax(gains))
    worst = (first.log_posterior - mixture.log_density(first.z)).max()

    if len(peaks.weights) > 1:
        points = _moved(workers, points, Kernel(peaks, TOUR_ODDS), rng)[0]
    tally = UNTRIED
    for step in range(1, MOST_STEPS + 1):
        points, tally = _moved(workers, points, Kernel(mixture, ODDS), rng, tally)
        strays = np.mean(points.log_posterior - mixture.log_density(points.z) > worst)
        if strays > STRAYS / worth or _drifted(first.z, points.z, worth):
            return None
        memory, history = correlation(first.z[None], points.z[None]), points[shape]
        if step >= FEWEST_STEPS and memory.max() < MEMORY and plain_rhat(history.z) < settings.rhat:
            diagnostics = diagnose_chains(workers.target.theta(history.z))
            if not diagnostics.failing(settings).any():
                lessons = Lessons(mixture, Trials(now[:0], gains[:0]))
                return Chains(lessons, None, history, shape[0] + 1, tally, ODDS, diagnostics=diagnostics)
        if workers.evaluations >= settings.limit:
            break
    return None


def _surviving(log_weights: Array) -> float:
    """Kish's effective sample size, as a share of the draws."""
    if not np.isfinite(log_weights).any():
        return 0.0
    return float(1 / np.square(softmax(log_weights)).sum() / len(log_weights))


def _drifted(first: Array, z: Array, worth: float) -> bool:
    """Whether any mean, spread or tail of `z` differs from that of `first` by more than chance allows.

    The tails are counted apart, as two or three draws far out in one would move a spread by themselves.
    """
    low, high = np.quantile(first, [TAIL, 1 - TAIL], axis=0)
    expected, found = (outline(np.clip(each, low, high)) for each in (first, z))
    tails = np.mean([z < low, z > high], axis=1)
    allowed = max(NEAR, LIKELY / np.sqrt(worth))
    in_bulk = np.abs(found - expected) >= allowed * expected[1]
    return bool(in_bulk.any() or (tails > TAIL + 2 * allowed * np.sqrt(TAIL)).any())


def _shifted(mixture: Mixture, z: Array, weights: Array) -> Mixture:
    """The mixture, moved as far as the weights move the mean of these points."""
    u = mixture.warp.straighten(z)[0]
    return replace(mixture, centres=mixture.centres + weights @ u - u.mean(axis=0))


def _moved(
    workers: Workers, points: Points, kernel: Kernel, rng: np.random.Generator, tally: Tally = UNTRIED
) -> tuple[Points, Tally]:
    """Take one step from every point."""
    firsts = range(0, len(points.z), BATCH)
    steps = [
        partial(travel, points[first : first + BATCH], kernel, 1, 1, own)
        for first, own in zip(firsts, rng.spawn(len(firsts)), strict=True)
    ]
    paths, tallies, _ = zip(*workers.call(steps), strict=True)
    return join(list(paths))[:, 0], sum(tallies, tally)
