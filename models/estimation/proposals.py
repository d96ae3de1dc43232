"""The kinds of step that the samplers propose, all in the coordinates u of a fitted Student-t mixture q.

Most are Crank-Nicolson steps that leave q unchanged,

    u' = centre + sqrt(1 - b^2) (u - centre) + b noise,

so they are accepted on the ratio of posterior to q, which varies little even in many dimensions. With
b = 1 the proposal is a fresh draw from q and can cross between modes. The rest are plain random-walk
steps, which do not rely on q having the right tails, and leaps, which look for tails that q lacks: one
parameter goes far, and the others follow as they are correlated with it.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from kowhai.models.estimation.mixture import FREEDOM, Mixture
from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array, Indices, Mask

PULLS = (1.0, 0.85, 0.65, 0.45, 0.3, 0.18)  # b
WALKS = (1.0, 0.3, 0.05)  # as multiples of 2.38 / sqrt(d)
LEAP = 3.0  # in standard deviations
KINDS = len(PULLS) + len(WALKS) + 1
DRAWN_TOGETHER = 64  # steps


class StepNoise(NamedTuple):
    """The random numbers of one step, with a row for each point."""

    kind: Indices
    local: Mask  # whether the component and the t's hidden scale depend on where the point is
    uniform: Array
    chi_square: Array
    leaper: Indices  # the parameter that leaps, or -1
    normal: Array  # (points, d)


def draw_noise(
    odds: Array, steps: int, points: int, size: int, rng: np.random.Generator
) -> Iterator[StepNoise]:
    for done in range(0, steps, DRAWN_TOGETHER):
        shape = min(DRAWN_TOGETHER, steps - done), points
        kinds = np.searchsorted(np.cumsum(odds)[:-1], rng.random(shape))
        local = (kinds > 0) & (kinds < len(PULLS))
        leapers = np.where(kinds == KINDS - 1, rng.integers(size, size=shape), -1)
        scales, normal = rng.chisquare(FREEDOM + local * size), rng.standard_normal((*shape, size))
        yield from map(StepNoise, kinds, local, rng.random(shape), scales, leapers, normal)


def propose(mixture: Mixture, u: Array, distances: Array, parts: Array, step_noise: StepNoise) -> Array:
    """`distances` and `parts` are what the mixture's `locate` gives for u."""
    fit, new = (mixture.weights, mixture.centres, mixture.roots, FREEDOM), np.empty_like(u)
    _propose_rows(new, u, distances, parts, *fit, *coefficients(u.shape[1]), step_noise)
    return new


@cache
def coefficients(size: int) -> tuple[Array, Array]:
    """For each kind, the weights on the old point and on the noise."""
    keep = np.r_[np.sqrt(1 - np.square(PULLS)), np.ones(len(WALKS) + 1)]
    return keep, np.r_[PULLS, np.multiply(WALKS, 2.38 / np.sqrt(size)), LEAP / np.sqrt(size)]


@cached_kernel(error_model="numpy")
def _propose_rows(
    new: Array,
    u: Array,
    distances: Array,
    parts: Array,
    weights: Array,
    centres: Array,
    roots: Array,
    freedom: float,
    keep: Array,
    step: Array,
    step_noise: StepNoise,
) -> None:
    kind, local, uniform, chi_square, leaper, normal = step_noise
    d, chances = u.shape[1], np.empty(len(weights))
    for row in range(len(u)):
        top, total = -np.inf, 0.0
        for k in range(len(weights)):
            top = max(top, parts[k, row])
        for k in range(len(weights)):
            total += math.exp(parts[k, row] - top) if local[row] else weights[k]
            chances[k] = total
        k = 0
        while k < len(weights) - 1 and chances[k] < uniform[row] * total:
            k += 1
        spread = (freedom + distances[k, row] if local[row] else freedom) / chi_square[row]
        white, reach = normal[row], step[kind[row]] * math.sqrt(spread)
        if leaper[row] >= 0:
            white, variance = roots[k, leaper[row]], 0.0
            for j in range(d):
                variance += white[j] * white[j]
            reach *= normal[row, 0] * math.sqrt(d / variance)
        for i in range(d):
            noise = 0.0
            for j in range(i + 1):
                noise += roots[k, i, j] * white[j]
            new[row, i] = centres[k, i] + keep[kind[row]] * (u[row, i] - centres[k, i]) + reach * noise
