"""A change of coordinates that straightens a posterior's curved ridges, funnels and lopsided tails.

It is a sequence of folds and then one of bends. A fold straightens a corner, such as the L that two shocks'
sizes make when the data tell only their joint effect. It keeps t and volumes as they are:

    t = across . x,    x' = x - along (sqrt(1 + (t - corner)^2) - slope t - level),    across . along = 0

A bend moves one coordinate by a rule that reads the others, so it too is easily undone:

    r = (x - line - curve) / spread,    x' = line + gain (r + skew sqrt(4 + r^2)) + shift

`line` is linear in the other coordinates, `curve` is a few products of two of them, and the log of `spread`
is linear in a few. The last two read the coordinates squashed, which holds them still far beyond the draws.
"""

import math
from typing import NamedTuple

import numpy as np

from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array, Indices

LEVEL = 4.5  # standard deviations beyond which a squashed coordinate stays put


class Bends(NamedTuple):
    """Every array has a row for each bend. Coordinates are standardised."""

    moved: Indices
    lines: Array  # (bends, d)
    pairs: Indices  # (bends, terms, 2)
    curves: Array  # (bends, terms)
    spreads: Array  # (bends, d)
    numbers: Array  # the constants of the curve and of the log spread, then skew, gain and shift


class Folds(NamedTuple):
    """Every array has a row for each fold. Coordinates are standardised."""

    across: Array  # (folds, d)
    along: Array  # (folds, d)
    numbers: Array  # corner, slope and level


class Warp(NamedTuple):
    centre: Array
    scale: Array
    folds: Folds | None = None
    bends: Bends | None = None

    def straighten(self, z: Array) -> tuple[Array, Array]:
        """Points (n, d) in the new coordinates u, and the log of |du / dz| at each."""
        return self._move(z, undo=False)

    def restore(self, u: Array) -> tuple[Array, Array]:
        """The points z, and again the log of |du / dz|."""
        return self._move(u, undo=True)

    def _move(self, points: Array, undo: bool) -> tuple[Array, Array]:
        stretch = np.zeros(len(points))
        if self.folds is None and self.bends is None:
            return points, stretch
        x = np.ascontiguousarray((points - self.centre) / self.scale)
        if self.folds and not undo:
            fold_rows(x, self.folds, False)
        if self.bends:
            bend_rows(x, stretch, self.bends, undo)
        if self.folds and undo:
            fold_rows(x, self.folds, True)
        return self.centre + self.scale * x, stretch


STRAIGHT = Warp(np.zeros(0), np.ones(0))


def squash(x: Array) -> Array:
    return np.clip(x, -LEVEL, LEVEL)


@cached_kernel(error_model="numpy", fastmath={"reassoc", "contract"})
def fold_rows(points: Array, folds: Folds, undo: bool) -> None:
    """Move standardised points in place."""
    count = len(folds.across)
    for x in points:
        for turn in range(count):
            i = count - 1 - turn if undo else turn
            (corner, slope, level), t = folds.numbers[i], 0.0
            for k in range(len(x)):
                t += folds.across[i, k] * x[k]
            distance = math.sqrt(1 + (t - corner) ** 2) - slope * t - level
            for k in range(len(x)):
                x[k] += folds.along[i, k] * (distance if undo else -distance)


@cached_kernel(error_model="numpy", fastmath={"reassoc", "contract"})
def bend_rows(points: Array, stretch: Array, bends: Bends, undo: bool) -> None:
    """Move standardised points in place, and add the log of the forward Jacobian to `stretch`."""
    count, squashed = len(bends.moved), np.empty(points.shape[1])
    for row, x in enumerate(points):
        for k in range(len(x)):
            squashed[k] = min(max(x[k], -LEVEL), LEVEL)
        for turn in range(count):
            i = count - 1 - turn if undo else turn
            j, (curve, log_spread, skew, gain, shift) = bends.moved[i], bends.numbers[i]
            line = 0.0
            for k in range(len(x)):
                line += bends.lines[i, k] * x[k]
                log_spread += bends.spreads[i, k] * squashed[k]
            for k in range(bends.curves.shape[1]):
                curve += bends.curves[i, k] * squashed[bends.pairs[i, k, 0]] * squashed[bends.pairs[i, k, 1]]
            if undo:
                y, flat = (x[j] - line - shift) / gain, 1 - skew**2
                r = (y - skew * math.sqrt(y * y + 4 * flat)) / flat
                x[j] = line + curve + r * math.exp(log_spread)
            else:
                r = (x[j] - line - curve) * math.exp(-log_spread)
                x[j] = line + gain * (r + skew * math.sqrt(4 + r * r)) + shift
            stretch[row] += math.log(gain * (1 + skew * r / math.sqrt(4 + r * r))) - log_spread
            squashed[j] = min(max(x[j], -LEVEL), LEVEL)
