"""Metropolis-Hastings chains, run in windows between which the proposal is fitted again.

Windows grow with the chains, and the first part of the chains is always dropped, so the adaptation dies
away among the draws that are kept.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.diagnostics import Diagnostics, diagnose_chains, plain_rhat
from kowhai.models.estimation.mixture import Mixture, emphasis, refit
from kowhai.models.estimation.moves import UNTRIED, Kernel, Points, Tally, join, travel
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array, Indices

GROUP = 8  # chains that one worker advances together, to fill the likelihood's vector lanes
BURN_IN = 0.3
GROWTH = 0.25
SHORTEST_WINDOW, LONGEST_WINDOW = 40, 2000
RECORDS_PER_KEPT = 3
BALLAST = 8000  # draws


@dataclass(frozen=True, eq=False)
class Chains:
    """Chains are the state of the Metropolis-Hastings sampler between two windows of steps."""

    kernel: Kernel
    first: Mixture  # the proposal that it began with ...
    trust: float  # ... and how many independent draws its means and spreads are worth
    history: Points  # (chains, records), thinned so that its size is bounded
    steps: Indices  # the step at which each record was made
    tally: Tally
    fitted: int = 0  # the step at which the proposal was last fitted
    diagnostics: Diagnostics | None = None  # set once it has finished

    @classmethod
    def begin(cls, points: Points, mixture: Mixture, trust: float) -> Self:
        return cls(Kernel(mixture), mixture, trust, points[:, None], np.zeros(1, dtype=np.int64), UNTRIED)

    def advance(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Chains":
        """Run one more window, then finish or, if it is due, fit the proposal again."""
        chains = self._extend(workers, settings, rng)
        if len(chains.steps) >= settings.per_chain:
            kept, spent = chains.kept(settings).z, workers.evaluations >= settings.limit
            if spent or plain_rhat(kept) < settings.rhat:
                diagnostics = diagnose_chains(workers.target.theta(kept))
                if spent or not diagnostics.failing(settings).any():
                    return replace(chains, diagnostics=diagnostics)
        # The workers wait while the proposal is fitted, so that is done only once there is much to learn.
        if chains.steps[-1] - self.fitted < min(1.5 * GROWTH * self.fitted, LONGEST_WINDOW):
            return chains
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
            partial(travel, self.history[first : first + GROUP, -1], self.kernel, records, spacing, own)
            for first, own in zip(firsts, rng.spawn(len(firsts)), strict=True)
        ]
        paths, tallies = zip(*workers.call(journeys), strict=True)
        history = join([self.history, join(list(paths))], axis=1)
        steps = np.r_[self.steps, done + spacing * np.arange(1, records + 1)]
        keep = steps > BURN_IN * steps[-1]
        return replace(
            self, history=history[:, keep], steps=steps[keep], tally=sum(tallies, self.tally.faded())
        )

    def _adapt(self, rng: np.random.Generator) -> "Chains":
        """Draws from the first proposal steady the fit, for as long as they help to predict other chains."""
        z = self.history.z
        flat, worth = z.reshape(-1, z.shape[2]), _worth(z)
        own = worth * emphasis(self.history.log_posterior.ravel() - self.mixture.log_density(flat))
        ballast = self.first.sample(BALLAST, rng)
        if len(self.first.weights) == 1:
            ballast = _recentred(ballast, z, worth / (worth + self.trust))
        both, odds = np.vstack([flat, ballast]), _best_odds(z, ballast)
        weights = np.r_[own, np.full(BALLAST, worth * odds / BALLAST)]
        # A first proposal that has no bends would only hide the chains' own.
        warp = fit_warp(flat, own) if self.first.warp.bends is None else fit_warp(both, weights)
        mixture = refit(self.mixture, both, weights / (1 + odds), warp)
        return replace(self, kernel=Kernel(mixture, self.tally.odds()), fitted=int(self.steps[-1]))


def _worth(z: Array) -> float:
    """The number of independent draws in the chains, from how much their means differ."""
    ratios = z.var(axis=(0, 1)) / (z.mean(axis=1).var(axis=0, ddof=1) + 1e-300)
    return float(np.clip(len(z) * np.median(ratios), 1, z.shape[0] * z.shape[1]))


def _recentred(ballast: Array, z: Array, share: float) -> Array:
    """Means and spreads are learnt long before correlations, so move them part of the way to the chains'."""
    mean = ballast.mean(axis=0)
    spread = 1 - share + share * z.std(axis=(0, 1)) / ballast.std(axis=0)
    return np.asarray(mean + share * (z.mean(axis=(0, 1)) - mean) + spread * (ballast - mean))


def _best_odds(z: Array, ballast: Array) -> float:
    """The ballast's weight against the chains', by fitting a normal to half of them and scoring the rest."""
    centre = z.mean(axis=(0, 1))
    samples = [each.reshape(-1, len(centre)) - centre for each in (z[::2], z[1::2], ballast)]
    even, odd, steady = (each.T @ each / len(each) for each in samples)

    def loss(odds: float) -> float:
        blends = (np.array([even, odd]) + odds * steady) / (1 + odds)
        misfit = np.trace(np.linalg.solve(blends, np.array([odd, even])), axis1=1, axis2=2)
        return float((np.linalg.slogdet(blends)[1] + misfit).sum())

    # All the chains are twice as many as half of them.
    return float(min(np.geomspace(0.01, 30, 12), key=loss)) / 2
