"""The compiled likelihood: from rows of parameters, through the solution, to the filter."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from kowhai.models.kernels import cached_kernel
from kowhai.models.likelihood.compiled.algebra import (
    Arena,
    copy,
    eliminate,
    keep,
    norm,
    scale,
    take_rows,
    zeros,
)
from kowhai.models.likelihood.compiled.doubling import Timing, solve
from kowhai.models.likelihood.compiled.lanes import ALL, WIDTH, Lanes, above, kernel, lane, with_lane
from kowhai.models.likelihood.compiled.matrix import ELEMENT_BYTES, Matrix
from kowhai.models.likelihood.compiled.recursions import (
    BatchSystem,
    FilterData,
    factor_column,
    log_likelihood,
)
from kowhai.models.likelihood.compiled.tape import Tape, play
from kowhai.models.likelihood.compiled.trends import UnitRoots, growth_path, set_apart
from kowhai.models.statespace.system import Array, Indices

# Up to this many draws are filtered sooner one after another than side by side.
FEW = WIDTH // 2 - 1


class Steady(NamedTuple):
    means: Indices  # the entries of the observed variables' means, where the tape gives them
    constants: Indices  # the entries of a linear model's constants, if its steady state is to be solved for
    solved: Indices  # for each observed variable, its row in that steady state, or -1


class Selection(NamedTuple):
    """The part of the solution that the data can see."""

    rows: Indices  # the observed variables, then the states
    states: Indices  # among the lagged variables
    added: Array  # (rows + walks, walks + errors): loadings on what the treatments and measurement add


class BatchPlan(NamedTuple):
    """A table of entries has a row (row, column, register of the tape) for each."""

    tape: Tape
    jacobian: Indices
    variables: int
    shocks: int
    timing: Timing
    unit_roots: UnitRoots
    steady: Steady
    covariance: Indices
    correlation: Indices
    trends: Indices  # added to the observed variables' levels and slopes
    selection: Selection
    weights: Indices  # of the terms of `data.shortcuts`
    data: FilterData


def working_memory(plan: BatchPlan) -> int:
    """More floats than a call can use. The pages that it leaves untouched cost nothing."""
    side = plan.variables + len(plan.selection.added) + len(plan.timing.led) + plan.data.scales.shape[1]
    return int(WIDTH * (len(plan.tape.registers) + 2 * len(plan.weights) + 28 * (side + 1) ** 2))


@kernel
def _evaluate_lanes(arena: Arena, plan: BatchPlan, registers: Matrix, wanted: int) -> tuple[Lanes, int, int]:
    """The log likelihood, the lanes in which it can be trusted, and those with no unique solution."""
    timing, shocks = plan.timing, plan.data.scales.shape[1]
    valid = wanted & play(plan.tape, registers)
    if len(plan.correlation):
        valid &= _positive_definite(_matrix(arena, shocks, shocks, plan.correlation, registers))
    lagged = timing.last - timing.first
    dated = plan.variables + len(timing.led) + lagged
    jacobian = _matrix(arena, plan.variables, dated + timing.trending + plan.shocks, plan.jacobian, registers)
    constants = _matrix(arena, plan.variables, 1, plan.steady.constants, registers)
    for i in range(plan.variables):
        factor = 1.0 / norm(jacobian[i : i + 1, :dated])
        scale(jacobian[i : i + 1, :], factor)
        constants[i, 0] *= factor
    means = _matrix(arena, 2, len(plan.steady.solved), plan.steady.means, registers)
    if len(plan.steady.constants):
        valid &= _solve_means(arena, means, jacobian, constants, timing, plan.steady.solved)
    rule, unique, refused = solve(arena, jacobian, timing, valid)
    if not unique:
        return 0.0, 0, refused
    transition, impact = _select(arena, rule, plan.selection, plan.shocks, len(plan.data.walks))
    covariance = _matrix(arena, shocks, shocks, plan.covariance, registers)
    diffuse = off = zeros(arena, 0, 0)
    if timing.trending:
        diffuse, off, unique, refused = set_apart(arena, transition, plan.unit_roots, unique)
        keep(transition, unique)
        intercept = zeros(arena, transition.rows, 1)
        take_rows(intercept, rule[:, lagged : lagged + 1], plan.selection.rows)
        unique &= growth_path(arena, means, transition, intercept, off, plan.steady.solved)
        if not unique:
            return 0.0, 0, refused
    for i in range(len(plan.trends)):
        means[plan.trends[i, 0], plan.trends[i, 1]] += registers[0, plan.trends[i, 2]]
    count = 0
    for i in range(WIDTH):
        count += unique >> i & 1
    apart = unique if count <= FEW else 0
    weights = _matrix(arena, 1, len(plan.weights), plan.weights, registers)
    system = BatchSystem(transition, impact, covariance, means, diffuse, weights)
    total, sound = log_likelihood(arena, system, off, plan.data, apart)
    return total, unique & sound & above(np.inf, abs(total)), refused


@kernel
def _matrix(arena: Arena, rows: int, columns: int, entries: Indices, registers: Matrix) -> Matrix:
    matrix = zeros(arena, rows, columns)
    for i in range(len(entries)):
        matrix[entries[i, 0], entries[i, 1]] = registers[0, entries[i, 2]]
    return matrix


@kernel
def _positive_definite(correlation: Matrix) -> int:
    lanes = ALL
    for j in range(correlation.rows):
        correlation[j, j] = 1.0
        lanes &= above(factor_column(correlation, j), 1e-6)
    return lanes


@kernel
def _solve_means(
    arena: Arena, means: Matrix, jacobian: Matrix, constants: Matrix, timing: Timing, rows: Indices
) -> int:
    n, leads = jacobian.rows, len(timing.led)
    system = zeros(arena, n, n + 1)
    copy(system, jacobian[:, :n])
    for i in range(n):
        system[i, n] -= constants[i, 0]
        for j in range(leads):
            system[i, timing.led[j]] -= jacobian[i, n + j]
        for j in range(timing.last - timing.first):
            system[i, timing.first + j] -= jacobian[i, n + leads + j]
    regular = eliminate(system)
    for j in range(len(rows)):
        if rows[j] >= 0:
            means[0, j] = system[rows[j], n]
    return regular


@kernel
def _select(
    arena: Arena, rule: Matrix, selection: Selection, shocks: int, walks: int
) -> tuple[Matrix, Matrix]:
    size, added = selection.added.shape
    states = len(selection.states)
    transition, impact = zeros(arena, size, states + walks), zeros(arena, size, shocks + added)
    for i in range(len(selection.rows)):
        for j in range(states):
            transition[i, j] = rule[selection.rows[i], selection.states[j]]
        for k in range(shocks):
            impact[i, k] = rule[selection.rows[i], rule.columns - shocks + k]
    for i in range(size):
        for j in range(added):
            impact[i, shocks + j] = selection.added[i, j]
        for j in range(walks):
            transition[i, states + j] = selection.added[i, j]
    return transition, impact


@cached_kernel(*sorted(Path(__file__).parent.glob("*.py")), error_model="numpy")
def evaluate_batch(plan: BatchPlan, theta: Array, out: Array, memory: Array, arena: Arena) -> None:
    """Fill `out`, with NaN for each draw that is too close to call."""
    start = np.int64(memory.ctypes.data)
    for first in range(0, len(theta), WIDTH):
        arena[0], arena[1] = start + -start % ELEMENT_BYTES, start + 8 * len(memory)
        registers, count = zeros(arena, 1, len(plan.tape.registers)), min(WIDTH, len(theta) - first)
        for j in range(registers.columns):
            registers[0, j] = theta[first, j] if j < theta.shape[1] else plan.tape.registers[j]
        for i in range(1, count):
            for j in range(theta.shape[1]):
                registers[0, j] = with_lane(registers[0, j], i, theta[first + i, j])
        total, trusted, refused = _evaluate_lanes(arena, plan, registers, (1 << count) - 1)
        for i in range(count):
            out[first + i] = lane(total, i) if trusted >> i & 1 else -np.inf if refused >> i & 1 else np.nan
