"""The Metropolis-Hastings step that both samplers use, for many points at once.

All but its bookkeeping is compiled and releases the GIL, so that threads do not wait for one another.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.proposals import KINDS, PULLS, coefficients, draw_noise, propose
from kowhai.models.estimation.target import LogDensity, Target
from kowhai.models.statespace.system import Array

LEAPING = 0.1  # the share of steps that are leaps


@dataclass(frozen=True)
class Tally:
    """Totals for each kind of step. A jump is a squared distance, scaled so that a fresh draw makes 1."""

    tried: Array
    accepted: Array
    jumped: Array

    def __add__(self, other: Self) -> "Tally":
        return Tally(self.tried + other.tried, self.accepted + other.accepted, self.jumped + other.jumped)

    def faded(self) -> "Tally":
        """Older steps count for less, as the proposal has changed since."""
        return Tally(self.tried / 2, self.accepted / 2, self.jumped / 2)

    def odds(self) -> Array:
        """Favour the kinds that travel furthest, and then ones that seldom fail, which free a stuck chain."""
        rate = (self.accepted + 1) / (self.tried + 2)
        bold = (self.jumped + 1e-3) / (self.tried + 2) * rate**0.3
        merits = np.array([bold, bold * rate**4])[:, :-1] ** 4
        others = [0.55, 0.37] @ (merits / merits.sum(axis=1, keepdims=True)) + 0.08 / (KINDS - 1)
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


def travel(
    points: Points, kernel: Kernel, records: int, spacing: int, rng: np.random.Generator, target: Target
) -> tuple[Points, Tally]:
    """Move n points, and return their path, shaped (n, records), with `spacing` steps between records."""
    mixture = kernel.mixture
    z, value = points.z.copy(), points.log_posterior.copy()
    path = Points(np.empty((len(z), records, target.size)), np.empty((len(z), records)))
    u, stretch = mixture.warp.straighten(z.copy())
    tempered, (distances, parts) = kernel.tempered(z, value) - stretch, mixture.locate(u)
    kinds = np.empty((records * spacing, len(z)), np.intp)
    moved, bars = np.empty(kinds.shape, bool), -rng.exponential(size=kinds.shape)
    for step, noise in enumerate(draw_noise(kernel.odds, *kinds.shape, target.size, rng)):
        new_u = propose(mixture, u, distances, parts, noise)
        new, stretch = mixture.warp.restore(new_u)
        new_value = target(new)
        new_tempered = kernel.tempered(new, new_value) - stretch
        new_distances, new_parts = mixture.locate(new_u)
        imitation = np.logaddexp.reduce(new_parts) - np.logaddexp.reduce(parts)
        accept = new_tempered - tempered - imitation * (noise.kind < len(PULLS)) > bars[step]
        held = z.T, u.T, value, tempered, distances, parts
        taken = new.T, new_u.T, new_value, new_tempered, new_distances, new_parts
        for old, proposed in zip(held, taken, strict=True):
            np.copyto(old, proposed, where=accept)
        kinds[step], moved[step], record = noise.kind, accept, step // spacing
        path.z[:, record], path.log_posterior[:, record] = z, value
    tried, accepted = (
        np.bincount(each, minlength=KINDS).astype(float) for each in (kinds.ravel(), kinds[moved])
    )
    keep, reach = coefficients(target.size)
    return path, Tally(tried, accepted, accepted * ((1 - keep) ** 2 + reach**2) / 2)


def join(groups: list[Points], axis: int = 0) -> Points:
    return Points(
        np.concatenate([group.z for group in groups], axis),
        np.concatenate([group.log_posterior for group in groups], axis),
    )
