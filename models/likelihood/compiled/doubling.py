"""The first-order solution for several draws at once, by structure-preserving doubling.

The model is now x(t) = lead f(t+1) + lag s(t-1) + shock e(t), where f and s are the variables that appear
with a lead and with a lag. A verdict is given only where it is certain; QZ decides the other lanes.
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
    eliminate,
    growth,
    keep,
    multiply,
    norm,
    product,
    scale,
    sum_series,
    take_rows,
    zeros,
)
from kowhai.models.likelihood.compiled.lanes import ALL, above, choose, kernel, sqrt
from kowhai.models.likelihood.compiled.matrix import Matrix, transposed
from kowhai.models.statespace.system import Array, Indices

DOUBLINGS = 24
# The first pass solves. Each further one checks the residual and, if it is too large, solves for it.
PASSES = 4
RESIDUAL = 1e-13


class Timing(NamedTuple):
    """Where the variables are. The Jacobian's columns are [now | lead | lag | shock]."""

    led: Indices
    # The lagged variables are consecutive: endogenous ones from `first`, and then exogenous ones, which
    # depend on nothing but each other's past and shocks, from `middle` until `last`.
    first: int
    middle: int
    last: int
    # An arbitrary first guess at f(t+1) = G s(t) for the endogenous s. Zero would make `now` the matrix
    # to invert, and that can be singular in a determinate model.
    guess: Array
    # The model has unit roots. The first shock column then holds the constants of the equations.
    trending: bool


@kernel
def solve(arena: Arena, jacobian: Matrix, timing: Timing, lanes: int) -> tuple[Matrix, int, int]:
    """The rule x(t) = rule (s(t-1), e(t)), the lanes in which it is unique, and those that have none.

    If the model is trending, the rule's own roots are left for `trends.set_apart` to judge.
    """
    n, leads, inner = jacobian.rows, len(timing.led), timing.middle - timing.first
    work = zeros(arena, n, jacobian.columns)
    lanes = _solve_endogenous(arena, work, jacobian, timing, lanes)
    news, rule = work[:, n : n + leads], work[:, n + leads :]
    forward = zeros(arena, leads, leads)
    take_rows(forward, news, timing.led)
    processes = rule[timing.middle : timing.last, inner:]

    # The model's roots are those of these two blocks of the transition, and the inverses of forward's.
    bounded, indeterminate = growth(arena, forward, lanes)
    unique, refused = bounded, 0
    if not timing.trending:
        stable, explosive = growth(arena, rule[timing.first : timing.middle, :inner], lanes)
        stationary, unbounded = growth(arena, processes[:, : processes.rows], lanes)
        unique = stable & stationary & bounded
        refused = (stable & stationary & indeterminate) | ((explosive | unbounded) & bounded)

    keep(work[:, n:], unique)
    keep(forward, unique)
    expected = zeros(arena, leads, processes.rows)
    take_rows(expected, rule[:, inner : inner + processes.rows], timing.led)
    sum_series(arena, expected, forward, transposed(processes[:, : processes.rows]), False)
    foreseen = product(arena, expected, processes)
    multiply(rule[:, inner:], news, foreseen, ADD, False)
    if timing.trending:
        lagged = timing.last - timing.first
        unique &= _foresee_constants(arena, rule[:, lagged : lagged + 1], news, forward, timing.led)
    return rule, unique, refused


@kernel
def _foresee_constants(arena: Arena, impact: Matrix, news: Matrix, forward: Matrix, led: Indices) -> int:
    """Turn the impact of the constants, as if they were one quarter's shock, into the rule's intercept."""
    system = zeros(arena, forward.rows, forward.rows + 1)
    _accumulate(system[:, : forward.rows], forward, SUBTRACT)
    for i in range(forward.rows):
        system[i, i] += 1.0
    take_rows(system[:, forward.rows :], impact, led)
    regular = eliminate(system) if forward.rows else ALL
    multiply(impact, news, system[:, forward.rows :], ADD, False)
    return regular


@kernel
def _solve_endogenous(arena: Arena, work: Matrix, jacobian: Matrix, timing: Timing, lanes: int) -> int:
    """Find G, and leave `work` holding the Jacobian solved for x(t), given f(t+1) = G s(t) + g(t+1)."""
    n, leads, inner = jacobian.rows, len(timing.led), timing.middle - timing.first
    expectation, pair = zeros(arena, leads, inner), zeros(arena, inner + leads, inner + leads)
    for i in range(leads):
        for j in range(inner):
            expectation[i, j] = timing.guess[i, j]
    news, lags = work[:, n : n + leads], work[:, n + leads : n + leads + inner]
    residual, solved = pair[inner:, :inner], 0
    for done in range(PASSES):
        needed = work if done else work[:, : n + leads + inner]
        copy(needed, jacobian[:, : needed.columns])
        multiply(work[:, timing.first : timing.middle], news, expectation, SUBTRACT, False)
        regular = eliminate(needed)
        copy(pair[:inner, :inner], lags[timing.first : timing.middle, :])
        copy(pair[:inner, inner:], news[timing.first : timing.middle, :])
        take_rows(residual, lags, timing.led)
        take_rows(pair[inner:, inner:], news, timing.led)
        _accumulate(residual, expectation, SUBTRACT)
        lanes &= regular
        if done:
            solved = lanes & above(RESIDUAL * (1.0 + norm(expectation)), norm(residual))
        if solved == lanes or done == PASSES - 1:
            break
        keep(pair, lanes & ~solved)
        lanes &= _double(arena, pair, inner)
        _accumulate(expectation, residual, ADD)
    return solved & lanes


@kernel
def _double(arena: Arena, pair: Matrix, inner: int) -> int:
    """Double k in s(t+k-1) = E s(t-1) + Y g(t+k), g(t) = X s(t-1) + F g(t+k) until X stops changing.

    `pair` is [[E, Y], [X, F]]. The result is the lanes that converge.
    """
    mark, leads = arena[0], pair.rows - inner
    e, y, x, f = pair[:inner, :inner], pair[:inner, inner:], pair[inner:, :inner], pair[inner:, inner:]
    system, halfway = zeros(arena, leads, leads + pair.columns), zeros(arena, inner, pair.columns)
    step = duplicate(arena, pair)
    converged = 0
    for _ in range(DOUBLINGS):
        size_e, size_f = norm(e), norm(f)
        converged = above(1e-17, size_e * size_f)
        lanes = ~converged & above(np.inf, size_e * size_f)
        if not lanes:
            break
        # Only the product of E and F matters, and either alone may explode.
        balance = choose(lanes, sqrt(size_f / size_e), 1.0)
        scale(e, balance)
        scale(f, 1.0 / balance)
        keep(e, lanes)
        keep(f, lanes)

        multiply(system[:, :leads], x, y, REPLACE, False)
        scale(system[:, :leads], -1.0)
        for i in range(leads):
            system[i, i] += 1.0
        multiply(system[:, leads : leads + inner], x, e, REPLACE, False)
        copy(system[:, leads + inner :], f)
        eliminate(system)
        multiply(halfway, y, system[:, leads:], REPLACE, False)
        _accumulate(halfway[:, :inner], e, ADD)
        multiply(step[:inner, :], e, halfway, REPLACE, False)
        multiply(step[inner:, :], f, system[:, leads:], REPLACE, False)
        _accumulate(step[:inner, inner:], y, ADD)
        _accumulate(step[inner:, :inner], x, ADD)
        copy(pair, step)
    arena[0] = mark
    return converged


@kernel
def _accumulate(total: Matrix, term: Matrix, sign: float) -> None:
    for i in range(total.rows):
        for j in range(total.columns):
            total[i, j] += sign * term[i, j]
