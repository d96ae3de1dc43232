"""The Metropolis-Hastings step that both samplers use, for many points at once.

All but its bookkeeping is compiled and releases the GIL, so that threads do not wait for one another.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.proposals import KINDS, PULLS, coefficients, draw_noise, propose
from kowhai.models.estimation.target import LogDensity
from kowhai.models.statespace.system import Array, Mask

LEAPING = 0.1  # the share of steps that are leaps
MOST_KEPT = 0.9  # a proposal that keeps more of its point than this is too like it to be a trial


@dataclass(frozen=True)
class Tally:
    """Totals for each kind of step. A jump is a squared distance, scaled so that a fresh draw makes 1."""

    tried: Array
    accepted: Array
    jumped: Array

    def __add__(self, other: Self) -> "Tally":
        return Tally(self.tried + other.tried, self.accepted + other.accepted, self.jumped + other.jumped)

    @property
    def acceptance(self) -> float:
        return float(self.accepted.sum() / self.tried.sum())

    def faded(self) -> "Tally":
        """Older steps count for less, as the proposal has changed since."""
        return Tally(self.tried / 2, self.accepted / 2, self.jumped / 2)

    def odds(self) -> Array:
        """Favour the kinds that travel furthest, and then ones that seldom fail, which free a stuck chain."""
        rate = (self.accepted + 1) / (self.tried + 2)
        bold = (self.jumped + 1e-3) / (self.tried + 2) * rate**0.3
        merits = np.array([bold, bold * rate**4])[:, :-1] ** 4
        others = [0.3, 0.65] @ (merits / merits.sum(axis=1, keepdims=True)) + 0.05 / (KINDS - 1)
        return np.asarray(np.r_[(1 - LEAPING) * others, LEAPING])


UNTRIED = Tally(*np.zeros((3, KINDS)))


@dataclass(frozen=True, eq=False)
class Kernel:
    """A Kernel is a Metropolis-Hastings step that leaves base^(1 - heat) posterior^heat unchanged.

    It proposes from `mixture`, and `odds` are the chances of each kind of step in `proposals`.
    """

    mixture: Mixture
    odds: Array = field(default_factory=UNTRIED.odds)
    heat: float = 1.0
    base: LogDensity | None = None

    def tempered(self, z: Array, log_posterior: Array) -> Array:
        if self.base is None or self.heat == 1:
            return log_posterior
        return self.heat * log_posterior + (1 - self.heat) * self.base(z)


@dataclass(frozen=True, eq=False)
class Points:
    """Points are positions in the coordinates z, each with its log posterior density."""

    z: Array  # (..., d)
    log_posterior: Array  # (...)

    def __getitem__(self, index: object) -> "Points":
        return Points(self.z[index], self.log_posterior[index])  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials are points that were proposed, whether or not they were taken."""

    points: Points
    # The log posterior less the log density of the mixture that proposed each. For a leap, that density is
    # taken where it began.
    excess: Array

    def where(self, index: Mask | slice) -> "Trials":
        return Trials(self.points[index], self.excess[index])

    def resampled(self, count: int, rng: np.random.Generator) -> Points:
        """Distinct points, drawn by their importance weights, and so about from the posterior."""
        return self.points[np.argsort(-self.excess - rng.gumbel(size=len(self.excess)))[:count]]

    def __add__(self, other: Self) -> "Trials":
        return Trials(join([self.points, other.points]), np.r_[self.excess, other.excess])


def travel(
    points: Points, kernel: Kernel, records: int, spacing: int, rng: np.random.Generator, target: LogDensity
) -> tuple[Points, Tally, Trials]:
    """Move n points, and return their path, shaped (n, records), with `spacing` steps between records."""
    mixture, size = kernel.mixture, points.z.shape[1]
    z, value = points.z.copy(), points.log_posterior.copy()
    path = Points(np.empty((len(z), records, size)), np.empty((len(z), records)))
    u, stretch = mixture.warp.straighten(z.copy())
    tempered, (distances, parts) = kernel.tempered(z, value) - stretch, mixture.locate(u)
    kinds = np.empty((records * spacing, len(z)), np.intp)
    moved, bars = np.empty(kinds.shape, bool), -rng.exponential(size=kinds.shape)
    tries, excess = Points(np.empty((*kinds.shape, size)), np.empty(kinds.shape)), np.empty(kinds.shape)
    for step, noise in enumerate(draw_noise(kernel.odds, *kinds.shape, size, rng)):
        new_u = propose(mixture, u, distances, parts, noise)
        new, stretch = mixture.warp.restore(new_u)
        new_value = target(new)
        new_tempered = kernel.tempered(new, new_value) - stretch
        new_distances, new_parts = mixture.locate(new_u)
        old_imitation = np.logaddexp.reduce(parts)
        # A walk or a leap does not follow the mixture, whose density then cancels.
        imitation = np.where(noise.kind < len(PULLS), np.logaddexp.reduce(new_parts), old_imitation)
        tries.z[step], tries.log_posterior[step], excess[step] = new, new_value, new_tempered - imitation
        accept = excess[step] - (tempered - old_imitation) > bars[step]
        held = z.T, u.T, value, tempered, distances, parts
        taken = new.T, new_u.T, new_value, new_tempered, new_distances, new_parts
        for old, proposed in zip(held, taken, strict=True):
            np.copyto(old, proposed, where=accept)
        kinds[step], moved[step], record = noise.kind, accept, step // spacing
        path.z[:, record], path.log_posterior[:, record] = z, value
    tried, accepted = (
        np.bincount(each, minlength=KINDS).astype(float) for each in (kinds.ravel(), kinds[moved])
    )
    keep, reach = coefficients(size)
    tally = Tally(tried, accepted, accepted * ((1 - keep) ** 2 + reach**2) / 2)
    novel = np.isfinite(excess) & ((keep[kinds] < MOST_KEPT) | (kinds == KINDS - 1))
    return path, tally, Trials(tries[novel], excess[novel])


def join(groups: list[Points], axis: int = 0) -> Points:
    return Points(
        np.concatenate([group.z for group in groups], axis),
        np.concatenate([group.log_posterior for group in groups], axis),
    )
