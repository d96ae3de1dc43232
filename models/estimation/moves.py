"""The Metropolis-Hastings step that both samplers use, for many points at once.

Most proposals are Crank-Nicolson steps that leave a fitted Student-t mixture q unchanged,

    u' = centre + sqrt(1 - b^2) (u - centre) + b noise,

so they are accepted on the ratio of posterior to q, which varies little even in many dimensions. With
b = 1 the proposal is a fresh draw from q and can cross between modes. The rest are plain random-walk
steps, which do not rely on q having the right tails, and leaps, which look for tails that q lacks: one
parameter goes far, and the others follow as they are correlated with it. All are taken in the coordinates of
q's warp.
"""

from dataclasses import dataclass, field
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from kowhai.models.estimation.mixture import FREEDOM, Mixture
from kowhai.models.estimation.target import LogDensity, Target
from kowhai.models.statespace import Array

PULLS = (1.0, 0.85, 0.65, 0.45, 0.3, 0.18)  # b
WALKS = (1.0, 0.3, 0.05)  # as multiples of 2.38 / sqrt(d)
LEAP, LEAPING = 3.0, 0.1  # its size in standard deviations, and its share of steps
KINDS = len(PULLS) + len(WALKS) + 1


@dataclass(frozen=True)
class Tally:
    """Totals for each kind of step. A jump is a squared distance, scaled so that a fresh draw makes 1."""

    tried: Array = field(default_factory=lambda: np.zeros(KINDS))
    accepted: Array = field(default_factory=lambda: np.zeros(KINDS))
    jumped: Array = field(default_factory=lambda: np.zeros(KINDS))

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


@dataclass(frozen=True, eq=False)
class Kernel:
    """Leaves base^(1 - heat) posterior^heat unchanged."""

    mixture: Mixture
    odds: Array = field(default_factory=lambda: Tally().odds())
    heat: float = 1.0
    base: LogDensity | None = None

    def tempered(self, z: Array, log_posterior: Array) -> Array:
        if self.base is None or self.heat == 1:
            return log_posterior
        return self.heat * log_posterior + (1 - self.heat) * self.base(z)


@dataclass(frozen=True, eq=False)
class Points:
    z: Array  # (..., d)
    log_posterior: Array  # (...)

    def __getitem__(self, index: object) -> "Points":
        return Points(self.z[index], self.log_posterior[index])  # type: ignore[call-overload]


@dataclass(frozen=True, eq=False)
class Journey:
    points: Points  # (n,)
    kernel: Kernel
    records: int
    spacing: int  # steps between records
    rng: np.random.Generator


def travel(target: Target, journey: Journey) -> tuple[Points, Tally]:
    """Return the points at each record, shaped (n, records)."""
    kernel, mixture, rng = journey.kernel, journey.kernel.mixture, journey.rng
    z, value = journey.points.z.copy(), journey.points.log_posterior.copy()
    path = Points(np.empty((len(z), journey.records, target.size)), np.empty((len(z), journey.records)))
    u, stretch = mixture.warp.straighten(z.copy())
    tempered, (distances, parts) = kernel.tempered(z, value) - stretch, mixture.locate(u)
    totals, thresholds = np.zeros((3, KINDS)), np.cumsum(kernel.odds)[:-1]
    for record in range(journey.records):
        kinds = np.searchsorted(thresholds, rng.random((journey.spacing, len(z))))
        moved = np.empty(kinds.shape, dtype=bool)
        for kind, accept in zip(kinds, moved, strict=True):
            new_u = _propose(mixture, u, distances, parts, kind, rng)
            new, stretch = mixture.warp.restore(new_u)
            new_value = target(new)
            new_tempered = kernel.tempered(new, new_value) - stretch
            new_distances, new_parts = mixture.locate(new_u)
            imitation = np.logaddexp.reduce(new_parts) - np.logaddexp.reduce(parts)
            accept[:] = new_tempered - tempered - imitation * (kind < len(PULLS)) > -rng.exponential(
                size=len(z)
            )
            for held, taken in (z, new), (u, new_u), (value, new_value), (tempered, new_tempered):
                held[accept] = taken[accept]
            distances, parts = np.where(accept, new_distances, distances), np.where(accept, new_parts, parts)
        totals[:2] += np.bincount(kinds.ravel(), minlength=KINDS), np.bincount(kinds[moved], minlength=KINDS)
        path.z[:, record], path.log_posterior[:, record] = z, value
    keep, step = _coefficients(target.size)
    return path, Tally(totals[0], totals[1], totals[1] * ((1 - keep) ** 2 + step**2) / 2)


def join(groups: list[Points], axis: int = 0) -> Points:
    return Points(
        np.concatenate([group.z for group in groups], axis),
        np.concatenate([group.log_posterior for group in groups], axis),
    )


@cache
def _coefficients(size: int) -> tuple[Array, Array]:
    """For each kind, the weights on the old point and on the noise."""
    keep = np.r_[np.sqrt(1 - np.square(PULLS)), np.ones(len(WALKS) + 1)]
    return keep, np.r_[PULLS, np.multiply(WALKS, 2.38 / np.sqrt(size)), LEAP / np.sqrt(size)]


def _propose(
    mixture: Mixture,
    u: Array,
    distances: Array,
    parts: Array,
    kind: NDArray[np.intp],
    rng: np.random.Generator,
) -> Array:
    """Draw the component and the t's hidden scale, given u for a local step and afresh otherwise."""
    rows, (keep, step) = np.arange(len(u)), _coefficients(u.shape[1])
    local = (kind > 0) & (kind < len(PULLS))
    chosen = (np.where(local, parts, np.log(mixture.weights)[:, None]) + rng.gumbel(size=parts.shape)).argmax(
        0
    )
    spread = (FREEDOM + local * distances[chosen, rows]) / rng.chisquare(FREEDOM + local * u.shape[1])
    white = rng.standard_normal(u.shape)
    for row in np.flatnonzero(kind == KINDS - 1):
        along = mixture.roots[chosen[row], rng.integers(u.shape[1])]
        white[row] = white[row, 0] * along / np.sqrt(along @ along / u.shape[1])
    noise = (white @ mixture.roots.swapaxes(1, 2))[chosen, rows]
    centre = mixture.centres[chosen]
    return np.asarray(
        centre + keep[kind, None] * (u - centre) + (step[kind] * np.sqrt(spread))[:, None] * noise
    )
