"""Metropolis-Hastings chains, run in windows between which the proposal is fitted again.

Windows grow with the chains, and the first part of the chains is always dropped, so the adaptation dies
away among the draws that are kept.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kowhai.models.estimation.diagnostics import Diagnostics, diagnose_chains, plain_rhat
from kowhai.models.estimation.mixture import Mixture, refit
from kowhai.models.estimation.moves import Journey, Kernel, Points, Tally, join, travel
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.workers import Workers

GROUP = 8  # chains that one worker advances together, to fill the likelihood's vector lanes
BURN_IN = 0.3
GROWTH = 0.25
SHORTEST_WINDOW, LONGEST_WINDOW = 40, 2000
RECORDS_PER_KEPT = 3


@dataclass(frozen=True, eq=False)
class Chains:
    kernel: Kernel
    first: Mixture  # the proposal that it began with ...
    trust: float  # ... and how many independent draws that is worth
    history: Points  # (chains, records), thinned so that its size is bounded
    steps: NDArray[np.int64]  # the step at which each record was made
    tally: Tally
    diagnostics: Diagnostics | None = None  # set once it has finished

    @classmethod
    def begin(cls, points: Points, mixture: Mixture, trust: float) -> Self:
        return cls(Kernel(mixture), mixture, trust, points[:, None], np.zeros(1, dtype=np.int64), Tally())

    def advance(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Chains":
        """Run one more window, then finish or fit the proposal again."""
        chains = self._extend(workers, settings, rng)
        if len(chains.steps) >= settings.per_chain:
            kept, spent = chains.kept(settings).z, workers.evaluations >= settings.limit
            if spent or plain_rhat(kept) < settings.rhat:
                diagnostics = diagnose_chains(workers.target.theta(kept))
                if spent or not diagnostics.failing(settings).any():
                    return replace(chains, diagnostics=diagnostics)
        return chains._adapt(rng)

    @property
    def mixture(self) -> Mixture:
        return self.kernel.mixture

    def kept(self, settings: Sampling) -> Points:
        """Records spaced as evenly as they allow, and none twice."""
        count = min(settings.per_chain, len(self.steps))
        nearest = np.searchsorted(self.steps, np.linspace(self.steps[0], self.steps[-1], count))
        slack = np.maximum.accumulate(nearest - np.arange(count))
        return self.history[:, np.arange(count) + np.minimum(slack, len(self.steps) - count)]

    def report(self, settings: Sampling) -> str:
        return f"{self.steps[-1]} steps of each chain, R-hat about {plain_rhat(self.kept(settings).z):.3f}"

    def _extend(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Chains":
        done = int(self.steps[-1])
        allowed = (settings.limit - workers.evaluations) // settings.chains + 1
        window = max(SHORTEST_WINDOW, min(int(GROWTH * done), LONGEST_WINDOW, allowed))
        spacing = max(1, done // (RECORDS_PER_KEPT * settings.per_chain))
        records, firsts = -(-window // spacing), range(0, settings.chains, GROUP)
        journeys = [
            Journey(self.history[first : first + GROUP, -1], self.kernel, records, spacing, own)
            for first, own in zip(firsts, rng.spawn(len(firsts)), strict=True)
        ]
        paths, tallies = zip(*workers.run(travel, journeys), strict=True)
        history = join([self.history, join(list(paths))], axis=1)
        steps = np.r_[self.steps, done + spacing * np.arange(1, records + 1)]
        keep = steps > BURN_IN * steps[-1]
        return replace(
            self, history=history[:, keep], steps=steps[keep], tally=sum(tallies, self.tally.faded())
        )

    def _adapt(self, rng: np.random.Generator) -> "Chains":
        """Draws from the first proposal steady the fit until the chains outweigh them."""
        z = self.history.z.reshape(-1, self.history.z.shape[2])
        travelled = (
            self.tally.jumped.sum() / self.tally.tried.sum() * np.ptp(self.steps) * len(self.history.z)
        )
        worth = min(travelled / 2, len(z)) + 1
        ballast = self.first.sample(2000, rng)
        trust = self.trust**2 / (self.trust + worth)
        weights = np.r_[np.full(len(z), worth / len(z)), np.full(len(ballast), trust / len(ballast))]
        mixture = refit(self.kernel.mixture, np.vstack([z, ballast]), weights)
        return replace(self, kernel=Kernel(mixture, self.tally.odds()))
