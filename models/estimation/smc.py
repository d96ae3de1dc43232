"""Sequential Monte Carlo with adaptive tempering (Herbst and Schorfheide, 2014).

Particles pass from a base density to the posterior through base^(1 - heat) posterior^heat. The base is the
prior or, for a warm start, a density fitted to an earlier posterior. Runs never exchange particles. They
share a schedule, and each takes its proposal from the other half of the runs, since a proposal fitted to
the very particles that it moves would bias the marginal likelihood.

Each rise in heat leaves SURVIVING of the effective sample. The particles are then resampled, and moved until
they have lost their MEMORY of where they were. A model of 50 parameters needs 4,000 particles or more.

On a long passage all runs can lag behind the target alike, which no comparison between them reveals. So a
passage gives the answer only if it ends where the last one did, or takes a single rise in heat, which is
plain importance sampling and cannot lag. Otherwise another starts afresh, from a density fitted to its
particles.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

from kowhai.errors import EstimationError
from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.diagnostics import Diagnostics, correlation, diagnose_runs
from kowhai.models.estimation.mixture import Mixture, emphasis, refit
from kowhai.models.estimation.moves import UNTRIED, Kernel, Points, Tally, join, travel
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.solvable import solvable_draws
from kowhai.models.estimation.target import LogDensity
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array, Indices

SURVIVING = 0.5  # the share of the effective sample that each rise in heat leaves
# Particles move until their correlations with where they began are below these: on average, and at worst.
MEMORY, WORST_MEMORY = 0.5, 0.75
MOST_SWEEPS = 10
SWEEP_STEPS = 2
MOST_STAGES = 1000
# Two passages agree if no mean or spread differs by more than this many sds, or else standard errors.
NEAR, LIKELY = 0.1, 4.0


@dataclass(frozen=True, eq=False)
class Particles:
    """Particles are the state of the sequential Monte Carlo sampler between two stages.

    A run is an independent set of particles. The heat is the posterior's weight against the base density,
    from 0 to 1, and a stage is one round of reweighting, resampling and moving. A passage is the whole trip
    from a base to the posterior. An estimate may take several, each from a density fitted to where the last
    one ended.
    """

    points: Points  # (runs, particles)
    base: LogDensity
    mixtures: tuple[Mixture, ...]  # fitted to the even runs and to the odd runs
    log_evidence: Array  # of each run, so far
    expected: Array  # the `outline` of the last passage's particles, or else of the base
    tally: Tally
    heat: float = 0.0
    stage: int = 0
    rises: int = 0  # the stages that raised the heat
    tempering: int = 0  # the evaluations of the first passage, which do not count towards the limit
    passage: int = 1
    settled: bool = False  # whether it has ended as expected
    diagnostics: Diagnostics | None = None  # set once it has finished

    @classmethod
    def begin(
        cls,
        points: Points,
        settings: Sampling,
        base: LogDensity,
        log_mass: float,
        mixture: Mixture,
        expected: Array,
    ) -> Self:
        """`points` are draws from the solvable part of `base`, which has this mass."""
        runs = np.arange(len(points.z)).reshape(settings.chains, -1)
        return cls(points[runs], base, (mixture, mixture), np.full(len(runs), log_mass), expected, UNTRIED)

    @classmethod
    def from_fit(
        cls, workers: Workers, mixture: Mixture, expected: Array, settings: Sampling, rng: np.random.Generator
    ) -> Self:
        points, share = solvable_draws(workers, mixture.sample, settings.chains * settings.per_chain, rng)
        return cls.begin(points, settings, mixture.log_density, np.log(share), mixture, expected)

    def advance(self, workers: Workers, settings: Sampling, rng: np.random.Generator) -> "Particles":
        """Reweight, resample and move. At full heat, only move."""
        if self.stage == MOST_STAGES and self.heat < 1:
            raise EstimationError(
                "The particles cannot reach the posterior. Check the data's units and priors."
            )
        before = self._heated(rng)
        after = before._moved(workers, rng)
        if self.heat < 1 and self.passage == 1:
            after = replace(after, tempering=workers.evaluations)
        if after.heat < 1:
            return after
        diagnostics = diagnose_runs(*(workers.target.theta(each.points.z) for each in (after, before)))
        ess = np.clip(np.nan_to_num(diagnostics.ess), 1, None)
        found = outline(after.points.z.reshape(-1, workers.target.size))
        allowed = found[1] * np.maximum(NEAR, LIKELY * np.sqrt(2 / ess))
        settled = after.rises == 1 or bool((np.abs(found - self.expected) < allowed).all())
        spent = workers.evaluations - after.tempering >= settings.limit
        if spent or (settled and not diagnostics.failing(settings).any()):
            return replace(after, settled=settled, diagnostics=diagnostics)
        return after if settled else after._again(workers, float(np.median(ess)), settings, rng)

    @property
    def mixture(self) -> Mixture:
        return self.mixtures[0]

    def kept(self, settings: Sampling) -> Points:
        return self.points

    def report(self) -> str:
        return f"passage {self.passage}, stage {self.stage}, likelihood tempered to {self.heat:.3g}"

    def share_done(self, settings: Sampling) -> float:
        """Roughly the share of this passage and of one more. The heat rises slowly at first."""
        return float((self.passage - 1 + self.heat**0.25) / (self.passage + 1))

    def _again(
        self, workers: Workers, worth: float, settings: Sampling, rng: np.random.Generator
    ) -> "Particles":
        z = self.points.z.reshape(-1, workers.target.size)
        weights = worth * emphasis(self.points.log_posterior.ravel() - self.mixture.log_density(z))
        mixture = refit(self.mixture, z, weights, fit_warp(z, weights))
        fresh = self.from_fit(workers, mixture, outline(z), settings, rng)
        return replace(fresh, tempering=self.tempering, passage=self.passage + 1)

    def _heated(self, rng: np.random.Generator) -> "Particles":
        z, (runs, count, size) = self.points.z, self.points.z.shape
        gains = self.points.log_posterior - self.base(z.reshape(-1, size)).reshape(runs, count)
        heat = _next_heat(gains, self.heat)
        log_weights = (heat - self.heat) * gains
        weights = softmax(log_weights, axis=1)
        worths = weights * count * SURVIVING * MEMORY
        even, odd = ((z[half::2].reshape(-1, size), worths[half::2].ravel()) for half in (0, 1))
        mixtures = _improved(self.mixtures[0], even, odd), _improved(self.mixtures[1], odd, even)
        # Shuffled, a particle's place says nothing of its ancestor.
        ancestors = [rng.permutation(systematic(row, count, rng)) for row in weights]
        return replace(
            self,
            points=self.points[np.arange(runs)[:, None], ancestors],
            mixtures=mixtures,
            log_evidence=self.log_evidence + logsumexp(log_weights, axis=1) - np.log(count),
            heat=heat,
            stage=self.stage + 1,
            rises=self.rises + (self.heat < 1),
        )

    def _moved(self, workers: Workers, rng: np.random.Generator) -> "Particles":
        points, tally = self.points, self.tally
        for _ in range(MOST_SWEEPS):
            kernels = [Kernel(mixture, tally.odds(), self.heat, self.base) for mixture in self.mixtures]
            journeys = [
                partial(travel, points[run], kernels[1 - run % 2], 1, SWEEP_STEPS, own)
                for run, own in enumerate(rng.spawn(len(points.z)))
            ]
            paths, tallies, _ = zip(*workers.call(journeys), strict=True)
            points, tally = join([path[None, :, 0] for path in paths]), sum(tallies, tally.faded())
            memory = correlation(self.points.z, points.z)
            if memory.mean() < MEMORY and memory.max() < WORST_MEMORY:
                break
        return replace(self, points=points, tally=tally)


def outline(z: Array) -> Array:
    """A row of means above a row of standard deviations."""
    return np.array([z.mean(axis=0), z.std(axis=0)])


def _improved(old: Mixture, seen: tuple[Array, Array], unseen: tuple[Array, Array]) -> Mixture:
    """A fit to weighted points, unless the old one, which may have had more, better predicts the others."""
    new = refit(old, *seen, fit_warp(*seen), unseen)
    return max(old, new, key=lambda mixture: float(unseen[1] @ mixture.log_density(unseen[0])))


def _next_heat(gains: Array, heat: float) -> float:
    """Bisect on the log of the rise, which at first can be as small as the likelihood is sharp."""

    def survives(rise: float) -> bool:
        weights = softmax(rise * gains, axis=1)
        return bool(np.mean(1 / np.square(weights).sum(axis=1)) >= SURVIVING * gains.shape[1])

    low, high = 1e-30, 1 - heat
    if survives(high):
        return 1.0
    for _ in range(20):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if survives(middle) else (low, middle)
    return heat + low


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """Return the ancestors of so many new points, in order, by systematic resampling."""
    return np.searchsorted(np.cumsum(weights)[:-1], (rng.random() + np.arange(count)) / count)
