"""The Gaussian log likelihood for several draws at once.

Both recursions work on z(t) = transition s(t-1) + impact e(t), where z stacks the observed variables, less
their means, on the states s. Each returns the log likelihood, and the lanes in which no forecast variance
came near rounding error. Each also serves lone matrices, with the same operations in the same order.
"""

from typing import NamedTuple

import numpy as np

from kowhai.models.likelihood.compiled.algebra import (
    ADD,
    REPLACE,
    SUBTRACT,
    Arena,
    copy,
    duplicate,
    mirror,
    multiply,
    norm,
    one_draw,
    product,
    sum_series,
    zeros,
    zeros_like,
)
from kowhai.models.likelihood.compiled.lanes import (
    ALL,
    WIDTH,
    Lanes,
    above,
    choose,
    fused,
    kernel,
    lane,
    log,
    sqrt,
    with_lane,
)
from kowhai.models.likelihood.compiled.matrix import Matrix, pack_height, packs, transposed
from kowhai.models.likelihood.compiled.shortcuts import Shortcuts, lower_product, times_transposed
from kowhai.models.statespace.kalman import LOG_2PI
from kowhai.models.statespace.system import Array

# A forecast's sd must exceed this share of the terms that cancel in it, which leaves its variance about six
# digits at the very worst. The general filter draws its own line a hundred times lower.
OF_TERMS = 1e-5
# Less than this share of a forecast's sd can never tell on the likelihood.
NEGLIGIBLE = 1e-50
# Squared loadings on the unit roots that are clearly above, and clearly below, `kalman.DIFFUSE`.
LOADED, UNLOADED = 1e-9, 1e-15


class FilterData(NamedTuple):
    values: Array  # (T, m), NaN where missing
    scales: Array  # (T, shocks)
    presample: int
    walks: Array  # the initial variances of the last states, which are random walks
    invariant: bool  # no missing values, scales, walks or unit roots
    diffuse_quarters: int  # after these, no datum loads on a unit root that is still unknown
    first: Array  # unless empty, it is what the states give var z(1), in place of their stationary start
    shortcuts: Shortcuts


class BatchSystem(NamedTuple):
    transition: Matrix  # (m + states, states)
    impact: Matrix  # (m + states, shocks)
    covariance: Matrix  # (shocks, shocks)
    means: Matrix  # (2, m): the levels in the quarter before the data, and the slopes
    diffuse: Matrix  # (states, unit roots)
    weights: Matrix  # (1, terms) of the transition's shortcuts


@kernel
def log_likelihood(
    arena: Arena, system: BatchSystem, off: Matrix, data: FilterData, apart: int
) -> tuple[Lanes, int]:
    """If there are lanes in `apart`, filter only those, one after another.

    `off` projects the states off their unit roots, and is empty if they have none.
    """
    transition, observed = system.transition, system.means.columns
    states, stationary = transition.columns, transition.columns - len(data.walks)
    weighted = product(arena, system.impact, system.covariance)
    innovation = product(arena, system.impact, transposed(weighted))
    start, own = zeros(arena, states, states), slice(observed, observed + stationary)
    copy(start, innovation[own, own])
    persistence = transition[own, :stationary]
    if off.rows:
        persistence = product(arena, off, persistence)
        start = product(arena, product(arena, off, start), off)
    sum_series(arena, start[:stationary, :stationary], persistence, persistence, True)
    for walk in range(len(data.walks)):
        start[stationary + walk, stationary + walk] = data.walks[walk]

    multiply(innovation, transition, transposed(product(arena, transition, start)), ADD, False)
    terms = _terms(arena, transition, start, innovation)
    _add_shortcuts(terms, start, data.shortcuts, system.weights)
    first = innovation if data.invariant else start
    if not apart:
        return _filter(arena, system, data, first, terms)
    total, sound, mark = 0.0, 0, arena[0]
    for i in range(WIDTH):
        if apart >> i & 1:
            alone = BatchSystem(
                one_draw(arena, transition, i),
                one_draw(arena, system.impact, i),
                one_draw(arena, system.covariance, i),
                one_draw(arena, system.means, i),
                one_draw(arena, system.diffuse, i),
                one_draw(arena, system.weights, i),
            )
            value, clear = _filter(arena, alone, data, one_draw(arena, first, i), one_draw(arena, terms, i))
            total, sound, arena[0] = with_lane(total, i, lane(value, 0)), sound | clear & 1 << i, mark
    return total, sound


@kernel
def _filter(
    arena: Arena, system: BatchSystem, data: FilterData, first: Matrix, terms: Matrix
) -> tuple[Lanes, int]:
    if data.invariant:
        return _chandrasekhar(arena, system, data, first, terms)
    return _riccati(arena, system, data, first, terms)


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
def _add_shortcuts(terms: Matrix, start: Matrix, shortcuts: Shortcuts, weights: Matrix) -> None:
    """A change in a persistent state is then a difference of levels, which have their own rounding error."""
    for j in range(shortcuts.first):
        for term in range(shortcuts.starts[j], shortcuts.starts[j + 1]):
            if shortcuts.sources[term] >= start.rows:
                k = shortcuts.sources[term] - start.rows - terms.columns
                terms[0, j] += 2.0 * abs(weights[0, term]) * sqrt(abs(start[k, k]))


@kernel
def _sound(factor: Matrix, j: int, terms: Matrix) -> int:
    """The lanes in which pivot j of a Cholesky factor is well clear of rounding, earlier pivots' included."""
    size = terms[0, j]
    for k in range(j):
        size = fused(abs(factor[j, k]), terms[1, k], size)
    terms[1, j] = size / factor[j, j]
    return above(factor[j, j], OF_TERMS * size)


@kernel
def _riccati(
    arena: Arena, system: BatchSystem, data: FilterData, start: Matrix, terms: Matrix
) -> tuple[Lanes, int]:
    """The Kalman filter. Conditioning on the data is a partial Cholesky factorisation of var z(t).

    The mean rides along as one more row of that matrix, so the same steps update it.
    """
    transition, observed = system.transition, system.means.columns
    size, states = transition.rows, transition.columns
    joint, innovation = zeros_like(arena, start, size + 1, size), zeros_like(arena, start, size, size)
    reach = zeros_like(arena, start, size + 1, size)[observed:, :]
    known, factor = joint[observed:, observed:], joint[observed:, :observed]
    copy(known, start)
    diffuse, gain = duplicate(arena, system.diffuse), zeros_like(arena, start, size, 1)
    loadings = zeros_like(arena, start, size, diffuse.columns)
    total, sound = 0.0, ALL
    for t in range(len(data.values)):
        if t == 0 or _rescaled(data.scales, t):
            _scaled_innovation(arena, innovation, system, data.scales, t)
        if diffuse.columns:
            _widen_terms(terms, transition, known)
        times_transposed(reach, known, transition, data.shortcuts, system.weights)
        lower_product(joint, transition, reach[:states, :], data.shortcuts, system.weights)
        _add_lower(joint, innovation)
        if t == 0 and len(data.first):
            _open(joint, innovation, terms, data.first)
        for i in range(size):
            joint[size, i] = reach[states, i]
        for j in range(observed):
            if not np.isnan(data.values[t, j]):
                joint[size, j] += fused(system.means[1, j], t + 1.0, system.means[0, j]) - data.values[t, j]

        if t < data.diffuse_quarters:
            multiply(loadings, transition, diffuse, REPLACE, False)
            density, clear = _observe_diffuse(joint, loadings, gain, terms, data.values, t)
            copy(diffuse, loadings[observed:, :])
        else:
            density, clear = _observe(joint, terms, data.values, t)
            multiply(known, factor, transposed(factor), SUBTRACT, True)
        sound &= clear
        if t >= data.presample:
            total += density
        mirror(known[:states, :])
    return total, sound & _stays_unseen(loadings, transition, diffuse, data)


@kernel
def _open(joint: Matrix, innovation: Matrix, terms: Matrix, first: Array) -> None:
    for i in range(len(first)):
        for j in range(i + 1):
            joint[i, j] = innovation[i, j] + first[i, j]
    for j in range(terms.columns):
        terms[0, j] += np.sqrt(first[j, j])


@kernel
def _observe(joint: Matrix, terms: Matrix, values: Array, t: int) -> tuple[Lanes, int]:
    """Factor the columns of quarter t's data, and return their log density."""
    squares, determinant, count, sound, size = 0.0, 1.0, 0, ALL, joint.columns
    for j in range(terms.columns):
        if np.isnan(values[t, j]):
            for i in range(j, size + 1):
                joint[i, j] = 0.0
            continue
        determinant *= factor_column(joint, j)
        sound &= _sound(joint, j, terms)
        squares += joint[size, j] * joint[size, j]
        count += 1
    return -(0.5 * (squares + count * LOG_2PI) + log(determinant)), sound


@kernel
def _observe_diffuse(
    joint: Matrix, loadings: Matrix, gain: Matrix, terms: Matrix, values: Array, t: int
) -> tuple[Lanes, int]:
    """Condition on quarter t's data one by one, as `statespace.kalman` does, and return their log density.

    With P the finite variance, D the loadings and g the gain, which is D D[j]' / |D[j]|^2 if datum j loads on
    an unknown unit root and P[:, j] / P[j, j] if not, each step is

        P <- (I - g e_j') P (I - g e_j')',    D <- D - g D[j]
    """
    density, sound, size = 0.0, ALL, joint.columns
    copy(terms[1:, :], terms[:1, :])
    for j in range(terms.columns):
        if np.isnan(values[t, j]):
            continue
        error, variance, loading = joint[size, j], joint[j, j], _overlap(loadings, j, j)
        loaded = above(loading, LOADED)
        sound &= loaded | (above(UNLOADED, loading) & above(sqrt(variance), OF_TERMS * terms[1, j]))
        spread = choose(loaded, loading, variance)
        density -= 0.5 * (LOG_2PI + log(spread) + choose(loaded, 0.0, error * error / variance))
        for i in range(j + 1, size):
            share = choose(loaded, _overlap(loadings, i, j), joint[i, j]) / spread
            gain[i, 0] = share
            rest = fused(share, variance, -joint[i, j])
            for h in range(j + 1, i + 1):
                joint[i, h] = fused(rest, gain[h, 0], fused(-share, joint[h, j], joint[i, h]))
            joint[size, i] = fused(-share, error, joint[size, i])
            for k in range(loadings.columns):
                loadings[i, k] = fused(-share, loadings[j, k], loadings[i, k])
            if i < terms.columns:
                terms[1, i] = fused(abs(share), terms[1, j], terms[1, i])
    return density, sound


@kernel
def _overlap(loadings: Matrix, i: int, j: int) -> Lanes:
    total = 0.0
    for k in range(loadings.columns):
        total = fused(loadings[i, k], loadings[j, k], total)
    return total


@kernel
def _stays_unseen(loadings: Matrix, transition: Matrix, diffuse: Matrix, data: FilterData) -> int:
    """The lanes in which no later datum loads on `diffuse`. Trends are straight, so two quarters decide."""
    lanes, observed = ALL, data.values.shape[1]
    for _ in range(2 if diffuse.columns else 0):
        multiply(loadings, transition, diffuse, REPLACE, False)
        copy(diffuse, loadings[observed:, :])
        for t in range(data.diffuse_quarters, len(data.values)):
            for j in range(observed):
                if not np.isnan(data.values[t, j]):
                    lanes &= above(1e-4 * UNLOADED, _overlap(loadings, j, j))
    return lanes


@kernel
def _widen_terms(terms: Matrix, transition: Matrix, known: Matrix) -> None:
    """A trend's variance can outgrow that of the start, and its rounding error with it."""
    for j in range(terms.columns):
        terms[1, j] = 0.0
    for k in range(known.columns):
        sd = sqrt(abs(known[k, k]))
        for j in range(terms.columns):
            terms[1, j] = fused(abs(transition[j, k]), sd, terms[1, j])
    for j in range(terms.columns):
        terms[0, j] = choose(above(terms[1, j], terms[0, j]), terms[1, j], terms[0, j])


@kernel
def _add_lower(out: Matrix, source: Matrix) -> None:
    target, values, height = packs(out), packs(source), pack_height(source)
    for i in range(values.rows):
        for j in range(min((i + 1) * height, values.columns)):
            target[i, j] += values[i, j]


@kernel
def _chandrasekhar(
    arena: Arena, system: BatchSystem, data: FilterData, first: Matrix, terms: Matrix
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
    change = zeros_like(arena, first, first.rows, observed + 1)
    before = duplicate(arena, change)
    total, sound = 0.0, ALL
    for t in range(len(data.values)):
        squares, determinant = 0.0, 1.0
        for j in range(observed):
            if t:
                _reflect(factor[j:, j : j + 1], change[j:, :observed])
            sd = factor[j, j]
            error = (data.values[t, j] - system.means[0, j] - change[j, observed]) / sd
            later, gains = packs(change[j + 1 :, :]), packs(factor[j + 1 :, :])
            for i in range(later.rows):
                later[i, observed] = fused(gains[i, j], error, later[i, observed])
            sound &= _sound(factor, j, terms)
            squares += error * error
            determinant *= sd
        if t >= data.presample:
            total -= 0.5 * (squares + observed * LOG_2PI) + log(determinant)
        if t == 0:
            copy(change, factor)
        if t % 4 == 3:
            _round_off(change[observed:, :observed], NEGLIGIBLE * factor[0, 0])
        change, before = before, change
        multiply(change, transition, before[observed:, :], REPLACE, False)
    return total, sound


@kernel
def _round_off(matrix: Matrix, tiny: Lanes) -> None:
    """Zero what is far below `tiny`, lest it decay to subnormal numbers, which are very slow on Intel."""
    values = packs(matrix)
    for i in range(values.rows):
        for j in range(values.columns):
            values[i, j] = (values[i, j] + tiny) - tiny


@kernel
def _reflect(column: Matrix, change: Matrix) -> None:
    """Empty the first row of `change`, keeping column column' - change change' as it is."""
    old, length = column[0, 0], 0.0
    for k in range(change.columns):
        length = fused(change[0, k], change[0, k], length)
    new = sqrt(old * old - length)
    by_new, by_both = 1.0 / new, 1.0 / (old + new)
    entries, rest = packs(column[1:, :]), packs(change[1:, :])
    # Packs go in pairs to share the loads of the first row, and an odd one out pairs with itself. They go
    # upwards, since the highest may take in the first row.
    for i in range(rest.rows - 1, -1, -2):
        h = max(i - 1, 0)
        entry_i, entry_h = entries[i, 0] * old, entries[h, 0] * old
        for k in range(change.columns):
            entry_i = fused(-rest[i, k], change[0, k], entry_i)
            entry_h = fused(-rest[h, k], change[0, k], entry_h)
        entry_i, entry_h = entry_i * by_new, entry_h * by_new
        share_i, share_h = (entries[i, 0] + entry_i) * by_both, (entries[h, 0] + entry_h) * by_both
        entries[i, 0], entries[h, 0] = entry_i, entry_h
        for k in range(change.columns):
            top = change[0, k]
            rest[i, k], rest[h, k] = fused(-share_i, top, rest[i, k]), fused(-share_h, top, rest[h, k])
    column[0, 0] = new


@kernel
def factor_column(matrix: Matrix, j: int) -> Lanes:
    """Make column j, from the diagonal down, that of the Cholesky factor, as the earlier ones are."""
    below = packs(matrix[j:, :])
    for k in range(j):
        weight = matrix[j, k]
        for i in range(below.rows):
            below[i, j] = fused(-below[i, k], weight, below[i, j])
    sd = sqrt(matrix[j, j])
    inverse = 1.0 / sd
    for i in range(below.rows):
        below[i, j] *= inverse
    return sd


@kernel
def _rescaled(scales: Array, t: int) -> bool:
    changed = False
    for k in range(scales.shape[1]):
        changed |= scales[t, k] != scales[t - 1, k]
    return changed


@kernel
def _scaled_innovation(arena: Arena, out: Matrix, system: BatchSystem, scales: Array, t: int) -> None:
    mark = arena[0]
    impact = duplicate(arena, system.impact)
    for i in range(impact.rows):
        for k in range(impact.columns):
            impact[i, k] *= scales[t, k]
    multiply(out, impact, transposed(product(arena, impact, system.covariance)), REPLACE, True)
    arena[0] = mark
