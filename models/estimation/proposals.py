"""The kinds of step that the samplers propose, all in the coordinates u of a fitted Student-t mixture q.

Most leave q unchanged, so they are accepted on the ratio of posterior to q, which varies little even in many
dimensions. They standardise the point by one component, u = centre + root w, and renew part of w:

    w' = sqrt(1 - b^2) w + b noise

With b = 1 the proposal is a fresh draw from q. The longer of the other steps travel as far, and are taken
more often, by renewing some entries of w wholly and keeping the rest. Now and then w' is placed in a
component drawn afresh. That carries a point to the like place in another mode, where q errs in much the same
way. The remaining kinds are plain random-walk steps, which do not rely on q having the right tails, and
leaps, which look for tails that q lacks: one parameter goes far, and the others either follow as they are
correlated with it or stay. The second finds the long, flat arm where a shock is too small to matter.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from kowhai.models.estimation.mixture import Mixture, freedom
from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array, Indices, Mask

PULLS = (1.0, 0.85, 0.65, 0.45, 0.3, 0.18)  # b
IN_BLOCKS = 3  # the last of those kinds that renews some entries wholly
CROSSING = 0.4  # the share of the shorter steps whose component is drawn afresh
WALKS = (1.0, 0.3, 0.05)  # as multiples of 2.38 / sqrt(d)
LEAP = 3.0  # in standard deviations
ALONE, LONE_LEAP = 0.6, 1.5  # the share of leaps that move nothing else, and their size in the prior's sds
KINDS = len(PULLS) + len(WALKS) + 1
DRAWN_TOGETHER = 64  # steps


class StepNoise(NamedTuple):
    """The random numbers of one step, with a row for each point."""

    kind: Indices
    local: Mask  # whether the component and the t's hidden scale depend on where the point is
    uniform: Array  # (points, 2), which pick the components that it leaves and reaches
    chi_square: Array
    leaper: Indices  # the parameter that leaps, or -1
    normal: Array  # (points, d)
    renewal: Array  # (points, d), uniform


def draw_noise(
    odds: Array, steps: int, points: int, size: int, rng: np.random.Generator
) -> Iterator[StepNoise]:
    for done in range(0, steps, DRAWN_TOGETHER):
        shape = min(DRAWN_TOGETHER, steps - done), points
        kinds = np.searchsorted(np.cumsum(odds)[:-1], rng.random(shape))
        local = (kinds > 0) & (kinds < len(PULLS))
        leapers = np.where(kinds == KINDS - 1, rng.integers(size, size=shape), -1)
        scales, normal = rng.chisquare(freedom(size) + local * size), rng.standard_normal((*shape, size))
        picks, renewals = rng.random((*shape, 2)), rng.random((*shape, size))
        yield from map(StepNoise, kinds, local, picks, scales, leapers, normal, renewals)


def propose(mixture: Mixture, u: Array, distances: Array, parts: Array, step_noise: StepNoise) -> Array:
    """`distances` and `parts` are what the mixture's `locate` gives for u."""
    fit, new = (mixture.weights, mixture.centres, mixture.roots, mixture.freedom), np.empty_like(u)
    _propose_rows(new, u, distances, parts, *fit, *coefficients(u.shape[1]), step_noise)
    return new


@cache
def coefficients(size: int) -> tuple[Array, Array]:
    """For each kind, the weights on the old point and on the noise."""
    keep = np.r_[np.sqrt(1 - np.square(PULLS)), np.ones(len(WALKS) + 1)]
    return keep, np.r_[PULLS, np.multiply(WALKS, 2.38 / np.sqrt(size)), LEAP / np.sqrt(size)]


@cached_kernel(error_model="numpy", fastmath={"reassoc", "contract"})
def _propose_rows(
    new: Array,
    u: Array,
    distances: Array,
    parts: Array,
    weights: Array,
    centres: Array,
    roots: Array,
    nu: float,
    keep: Array,
    step: Array,
    step_noise: StepNoise,
) -> None:
    kind, local, uniform, chi_square, leaper, normal, renewal = step_noise
    d, chances, white = u.shape[1], np.empty(len(weights)), np.empty(u.shape[1])
    for row in range(len(u)):
        top = parts[:, row].max()
        for k in range(len(weights)):
            chances[k] = math.exp(parts[k, row] - top) if local[row] else weights[k]
        k = _pick(chances, uniform[row, 0])
        spread = math.sqrt((nu + distances[k, row] if local[row] else nu) / chi_square[row])
        kept, reach = keep[kind[row]], step[kind[row]] * spread
        for i in range(d):
            gap = u[row, i] - centres[k, i]
            for j in range(i):
                gap -= roots[k, i, j] * white[j]
            white[i] = gap / roots[k, i, i]
        if leaper[row] >= 0 and uniform[row, 1] < ALONE:
            new[row] = u[row]
            new[row, leaper[row]] += LONE_LEAP * normal[row, 0]
            continue
        if leaper[row] >= 0:
            toward, variance = roots[k, leaper[row]], 0.0
            for j in range(d):
                variance += toward[j] * toward[j]
            for j in range(d):
                white[j] += reach * normal[row, 0] * math.sqrt(d / variance) * toward[j]
        else:
            for j in range(d):
                if kind[row] > IN_BLOCKS:
                    white[j] = kept * white[j] + reach * normal[row, j]
                elif renewal[row, j] >= kept:
                    white[j] = spread * normal[row, j]
        if local[row] and uniform[row, 1] < CROSSING:
            k = _pick(weights, uniform[row, 1] / CROSSING)
        for i in range(d):
            gap = 0.0
            for j in range(i + 1):
                gap += roots[k, i, j] * white[j]
            new[row, i] = centres[k, i] + gap


@register_jitable
def _pick(chances: Array, uniform: float) -> int:
    left = uniform * chances.sum()
    for k in range(len(chances) - 1):
        left -= chances[k]
        if left < 0:
            return k
    return len(chances) - 1
