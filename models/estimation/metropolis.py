"""Metropolis-Hastings chains, run in windows between which the proposal is fitted again.

Each peak that the search finds is a component of the first proposal. Short scouting chains, whose draws are
not kept, explore the places that it covers worst. Each fit rests on more of the chains, so it changes less,
and the first part of the chains is always dropped: the least of the burn-ins that meets the standard. So the
adaptation dies away among the draws that are kept. Those are thinned as they come, so memory does not grow
with their number.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from kowhai.models.estimation.diagnostics import Diagnostics, diagnose_chains, plain_rhat
from kowhai.models.estimation.learning import Lessons
from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.moves import UNTRIED, Kernel, Points, Tally, Trials, join, travel
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array, Indices

GROUP = 8  # chains that one worker advances together, to fill the likelihood's vector lanes
# The shares of each chain that may be dropped. The longest serves chains whose proposal was slow to learn,
# and the shortest those that began with an earlier estimate's, at reweighted draws from it.
COLD_BURN_INS, WARM_BURN_INS = (0.2, 0.35, 0.55), (0.1, 0.3, 0.55)
GROWTH = 0.25
SHORTEST_WINDOW, LONGEST_WINDOW = 40, 400
SOONEST_FIT, LATEST_FIT = 300, 1600  # steps after the last. A chain that is stuck waits for the next
RECORDS_PER_KEPT = 3
SCOUTING, SCOUTED = 0.5, 3000  # the scouts' steps for each of the chains', and the step by which that halves
SCOUT_ODDS = np.array([0, 0.15, 0.3, 0.35, 0, 0, 0, 0, 0, 0.2])
TOURING = 8  # at first one record in so many is reached by steps between the peaks, and later fewer
TOUR_ODDS = np.array([0.6, 0.25, 0.15, 0, 0, 0, 0, 0, 0, 0])

Journey = tuple[Points, Tally, Trials]


@dataclass(frozen=True, eq=False)
class Chains:
    """Chains are the state of the Metropolis-Hastings sampler between two windows of steps."""

    lessons: Lessons
    # A component for each peak, if there are several. It is never refitted, so it cannot forget a light one.
    peaks: Mixture | None
    history: Points  # (chains, records), thinned so that its size is bounded
    steps: Indices  # the step at which each record was made
    tally: Tally
    odds: Array
    fitted: int = 0  # the step at which the proposal was last fitted
    diagnostics: Diagnostics | None = None  # set once it has finished

    @classmethod
    def begin(cls, points: Points, lessons: Lessons, peaks: Mixture) -> Self:
        several = peaks if len(peaks.weights) > 1 else None
        return cls(lessons, several, points[:, None], np.zeros(1, dtype=np.int64), UNTRIED, UNTRIED.odds())

    def advance(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Chains":
        """Run one more window, then finish or, if it is due, fit the proposal again."""
        chains = self._extend(workers, settings, rng)
        for later in map(chains._after, self._burn_ins):
            if len(later.steps) >= settings.per_chain and plain_rhat(later.kept(settings).z) < settings.rhat:
                diagnostics = later._diagnose(workers.target, settings)
                if not diagnostics.failing(settings).any():
                    return replace(later, diagnostics=diagnostics)
        if len(chains.steps) >= settings.per_chain and workers.evaluations >= settings.limit:
            return replace(chains, diagnostics=chains._diagnose(workers.target, settings))
        # The workers wait while the proposal is fitted, so that is done only once there is much to learn.
        if chains.steps[-1] - self.fitted < np.clip(GROWTH * self.fitted, SOONEST_FIT, LATEST_FIT):
            return chains
        lessons = chains.lessons.improved(chains.history, rng, settings.worker_count)
        return replace(chains, lessons=lessons, odds=chains.tally.odds(), fitted=int(chains.steps[-1]))

    @property
    def mixture(self) -> Mixture:
        return self.lessons.mixture

    def kept(self, settings: Sampling) -> Points:
        """Records spaced as evenly as they allow, and none twice."""
        count = min(settings.per_chain, len(self.steps))
        nearest = np.searchsorted(self.steps, np.linspace(self.steps[0], self.steps[-1], count))
        slack = np.maximum.accumulate(nearest - np.arange(count))
        return self.history[:, np.arange(count) + np.minimum(slack, len(self.steps) - count)]

    def report(self) -> str:
        return f"{self.steps[-1]:,} steps of each chain"

    def share_done(self, settings: Sampling) -> float:
        """Roughly the share of the steps needed, as R-hat's excess over 1 falls in proportion to them."""
        excess = plain_rhat(self.kept(settings).z) - 1
        by_rhat = (settings.rhat - 1) / excess if excess > 0 else 0.0
        return float(min(by_rhat, len(self.steps) / settings.per_chain))

    @property
    def _burn_ins(self) -> tuple[float, ...]:
        return WARM_BURN_INS if self.lessons.inherited else COLD_BURN_INS

    def _after(self, burn_in: float) -> "Chains":
        keep = self.steps > burn_in * self.steps[-1]
        return replace(self, history=self.history[:, keep], steps=self.steps[keep])

    def _diagnose(self, target: Target, settings: Sampling) -> Diagnostics:
        return diagnose_chains(target.theta(self.kept(settings).z))

    def _extend(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Chains":
        done = int(self.steps[-1])
        allowed = (settings.limit - workers.evaluations) // settings.chains + 1
        window = max(SHORTEST_WINDOW, min(int(GROWTH * done), LONGEST_WINDOW, allowed))
        spacing = max(1, done // (RECORDS_PER_KEPT * settings.per_chain))
        records, firsts = -(-window // spacing), range(0, settings.chains, GROUP)
        legs = [(Kernel(self.mixture, self.odds), records)]
        if self.peaks and (touring := records // (TOURING + done // LONGEST_WINDOW)):
            legs = [(Kernel(self.peaks, TOUR_ODDS), touring), (legs[0][0], records - touring)]
        journeys: list[Callable[[Target], Journey]] = [
            partial(_journey, self.history[first : first + GROUP, -1], legs, spacing, own)
            for first, own in zip(firsts, rng.spawn(len(firsts)), strict=True)
        ]
        results = workers.call([*journeys, *self._scouts(window, rng)])
        paths, tallies, _ = zip(*results[: len(journeys)], strict=True)
        trials = [tried for _, _, tried in results]
        return replace(
            self,
            lessons=self.lessons.with_trials(sum(trials[1:], trials[0])),
            history=join([self.history, join(list(paths))], axis=1),
            steps=np.r_[self.steps, done + spacing * np.arange(1, records + 1)],
            tally=sum(tallies, self.tally.faded()),
        )._after(self._burn_ins[0])

    def _scouts(self, window: int, rng: np.random.Generator) -> list[Callable[[Target], Journey]]:
        """Short journeys around the places that the proposal covers worst. They teach it, and are no draws.

        A chain seldom reaches such a place. Left to the chains, it is learnt late and gets too few draws.
        """
        if not self.fitted:
            return []
        scouts, kernel = self.lessons.frontier(2 * GROUP, self.history, rng), Kernel(self.mixture, SCOUT_ODDS)
        firsts, steps = (
            range(0, len(scouts.z), GROUP),
            int(SCOUTING * window / (1 + self.fitted / SCOUTED)) + 1,
        )
        return [
            partial(travel, scouts[first : first + GROUP], kernel, 1, steps, own)
            for first, own in zip(firsts, rng.spawn(len(firsts)), strict=True)
        ]


def _journey(
    points: Points, legs: list[tuple[Kernel, int]], spacing: int, rng: np.random.Generator, target: Target
) -> Journey:
    """Travel so many records by each kernel in turn. The tally is that of the last."""
    paths, trials = list[Points](), list[Trials]()
    tally = UNTRIED
    for kernel, records in legs:
        path, tally, tried = travel(points, kernel, records, spacing, rng, target)
        points, paths, trials = path[:, -1], [*paths, path], [*trials, tried]
    return join(paths, axis=1), tally, sum(trials[1:], trials[0])
