"""The Gaussian log likelihood for several draws at once.

Both recursions work on z(t) = transition s(t-1) + impact e(t), where z stacks the observed variables, less
their means, on the states s. Each returns the log likelihood, and the lanes in which no forecast variance
came near rounding error.
"""

from typing import NamedTuple

import numpy as np

from kowhai.models.likelihood.algebra import (
    ADD,
    REPLACE,
    SUBTRACT,
    Arena,
    copy,
    duplicate,
    multiply,
    norm,
    sum_series,
    zeros,
)
from kowhai.models.likelihood.lanes import ALL, Lanes, above, kernel, log, sqrt
from kowhai.models.likelihood.matrix import Matrix, transposed
from kowhai.models.statespace import Array

LOG_2PI = float(np.log(2 * np.pi))
# A forecast's sd must exceed this share of the terms that cancel in it, which leaves its variance about six
# digits at the very worst. The general filter draws its own line a hundred times lower.
OF_TERMS = 1e-5


class Sample(NamedTuple):
    data: Array  # (T, m), NaN where missing
    scales: Array  # (T, shocks)
    presample: int
    walks: Array  # the initial variances of the last states, which are random walks
    invariant: bool  # no missing values, scales or walks


class System(NamedTuple):
    transition: Matrix  # (m + states, states)
    impact: Matrix  # (m + states, shocks)
    covariance: Matrix  # (shocks, shocks)
    means: Matrix  # (1, m)


@kernel
def log_likelihood(arena: Arena, system: System, sample: Sample) -> tuple[Lanes, int]:
    transition, observed = system.transition, system.means.columns
    size, states, stationary = transition.rows, transition.columns, transition.columns - len(sample.walks)
    innovation = zeros(arena, size, size)
    weighted = _product(arena, system.impact, system.covariance)
    multiply(innovation, system.impact, transposed(weighted), REPLACE, False)
    start, own = zeros(arena, states, states), slice(observed, observed + stationary)
    copy(start, innovation[own, own])
    persistence = transition[own, :stationary]
    sum_series(arena, start[:stationary, :stationary], persistence, persistence, True)
    for walk in range(len(sample.walks)):
        start[stationary + walk, stationary + walk] = sample.walks[walk]

    multiply(innovation, transition, transposed(_product(arena, transition, start)), ADD, False)
    terms = _terms(arena, transition, start, innovation)
    if sample.invariant:
        return _chandrasekhar(arena, system, sample, innovation, terms)
    return _riccati(arena, system, sample, start, terms)


@kernel
def _product(arena: Arena, left: Matrix, right: Matrix) -> Matrix:
    out = zeros(arena, left.rows, right.columns)
    multiply(out, left, right, REPLACE, False)
    return out


@kernel
def _terms(arena: Arena, transition: Matrix, start: Matrix, first: Matrix) -> Matrix:
    """The size of what goes into each observed variable's first forecast, and a spare row for `_sound`."""
    terms, largest = zeros(arena, 2, transition.rows - transition.columns), sqrt(norm(first))
    for j in range(terms.columns):
        terms[0, j] = sqrt(first[j, j]) + 1e-6 * largest
        for k in range(start.rows):
            terms[0, j] += abs(transition[j, k]) * sqrt(abs(start[k, k]))
    return terms


@kernel
def _sound(factor: Matrix, j: int, terms: Matrix) -> int:
    """The lanes in which pivot j of a Cholesky factor is well clear of rounding, earlier pivots' included."""
    size = terms[0, j]
    for k in range(j):
        size += abs(factor[j, k]) * terms[1, k]
    terms[1, j] = size / factor[j, j]
    return above(factor[j, j], OF_TERMS * size)


@kernel
def _riccati(arena: Arena, system: System, sample: Sample, start: Matrix, terms: Matrix) -> tuple[Lanes, int]:
    """The Kalman filter. Conditioning on the data is a partial Cholesky factorisation of var z(t).

    The mean rides along as one more row of that matrix, so the same steps update it.
    """
    transition, observed = system.transition, system.means.columns
    size, states = transition.rows, transition.columns
    joint, innovation = zeros(arena, size + 1, size), zeros(arena, size, size)
    reach = zeros(arena, size, states + 1)
    known, factor = joint[observed:, observed:], joint[observed:, :observed]
    copy(known, start)
    total, sound = 0.0, ALL
    for t in range(len(sample.data)):
        if t == 0 or _rescaled(sample.scales, t):
            _scaled_innovation(arena, innovation, system, sample.scales, t)
        multiply(reach, transition, transposed(known), REPLACE, False)
        for i in range(size):
            joint[size, i] = reach[i, states]
            for j in range(i + 1):
                joint[i, j] = innovation[i, j]
        multiply(joint[:size, :], transition, transposed(reach), ADD, True)

        squares, determinant, count = 0.0, 1.0, 0
        for j in range(observed):
            if np.isnan(sample.data[t, j]):
                for i in range(j, size + 1):
                    joint[i, j] = 0.0
                continue
            joint[size, j] += system.means[0, j] - sample.data[t, j]
            determinant *= factor_column(joint, j)
            sound &= _sound(joint, j, terms)
            squares += joint[size, j] * joint[size, j]
            count += 1
        if t >= sample.presample:
            total -= 0.5 * (squares + count * LOG_2PI) + log(determinant)
        multiply(known, factor, transposed(factor), SUBTRACT, True)
        for i in range(states):
            for j in range(i):
                known[j, i] = known[i, j]
    return total, sound


@kernel
def _chandrasekhar(
    arena: Arena, system: System, sample: Sample, first: Matrix, terms: Matrix
) -> tuple[Lanes, int]:
    """The square-root Chandrasekhar recursion (Morf, Sidhu and Kailath, 1974).

    From a stationary start, var z(t) falls each quarter by C C', where C has only m columns. A hyperbolic
    reflection for each observed variable takes C out of the Cholesky factor and leaves the next fall.
    """
    transition, observed = system.transition, system.means.columns
    for j in range(observed):
        factor_column(first, j)
    factor = duplicate(arena, first[:, :observed])
    # The mean is one more column of C, which the transition moves in the same product.
    change, before = zeros(arena, first.rows, observed + 1), zeros(arena, first.rows, observed + 1)
    total, sound = 0.0, ALL
    for t in range(len(sample.data)):
        squares, determinant = 0.0, 1.0
        for j in range(observed):
            if t:
                _reflect(factor[j:, j : j + 1], change[j:, :observed])
            sd = factor[j, j]
            error = (sample.data[t, j] - system.means[0, j] - change[j, observed]) / sd
            for i in range(j + 1, factor.rows):
                change[i, observed] += factor[i, j] * error
            sound &= _sound(factor, j, terms)
            squares += error * error
            determinant *= sd
        if t >= sample.presample:
            total -= 0.5 * (squares + observed * LOG_2PI) + log(determinant)
        if t == 0:
            copy(change, factor)
        change, before = before, change
        multiply(change, transition, before[observed:, :], REPLACE, False)
    return total, sound


@kernel
def _reflect(column: Matrix, change: Matrix) -> None:
    """Empty the first row of `change`, keeping column column' - change change' as it is."""
    old, length = column[0, 0], 0.0
    for k in range(change.columns):
        length += change[0, k] * change[0, k]
    new = sqrt(old * old - length)
    column[0, 0], by_new, by_both = new, 1.0 / new, 1.0 / (old + new)
    # Rows go in pairs to share the loads of the first row. An odd one out pairs with itself.
    for i in range(1, column.rows, 2):
        h = min(i + 1, column.rows - 1)
        entry_i, entry_h = column[i, 0] * old, column[h, 0] * old
        for k in range(change.columns):
            entry_i -= change[i, k] * change[0, k]
            entry_h -= change[h, k] * change[0, k]
        entry_i, entry_h = entry_i * by_new, entry_h * by_new
        share_i, share_h = (column[i, 0] + entry_i) * by_both, (column[h, 0] + entry_h) * by_both
        column[i, 0], column[h, 0] = entry_i, entry_h
        for k in range(change.columns):
            top = change[0, k]
            change[i, k], change[h, k] = change[i, k] - share_i * top, change[h, k] - share_h * top


@kernel
def factor_column(matrix: Matrix, j: int) -> Lanes:
    """Make column j, from the diagonal down, that of the Cholesky factor, as the earlier ones are."""
    for k in range(j):
        weight = matrix[j, k]
        for i in range(j, matrix.rows):
            matrix[i, j] -= matrix[i, k] * weight
    sd = sqrt(matrix[j, j])
    inverse = 1.0 / sd
    for i in range(j, matrix.rows):
        matrix[i, j] *= inverse
    return sd


@kernel
def _rescaled(scales: Array, t: int) -> bool:
    changed = False
    for k in range(scales.shape[1]):
        changed |= scales[t, k] != scales[t - 1, k]
    return changed


@kernel
def _scaled_innovation(arena: Arena, out: Matrix, system: System, scales: Array, t: int) -> None:
    mark = arena[0]
    impact = duplicate(arena, system.impact)
    for i in range(impact.rows):
        for k in range(impact.columns):
            impact[i, k] *= scales[t, k]
    multiply(out, impact, transposed(_product(arena, impact, system.covariance)), REPLACE, True)
    arena[0] = mark
