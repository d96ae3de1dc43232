"""Setting a solution's unit roots apart, and finding its growth path, for several draws at once.

The states follow s(t) = intercept + T s(t-1) + shocks. Their trends are the directions U in which
(T - I)^depth U = 0. How many there are is a property of the model, and each draw is checked to have just
those.
"""

from typing import NamedTuple

from kowhai.models.likelihood.compiled.algebra import (
    ADD,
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
    zeros,
)
from kowhai.models.likelihood.compiled.lanes import above, choose, kernel, sqrt
from kowhai.models.likelihood.compiled.matrix import Matrix, transposed
from kowhai.models.statespace.initial_state import FELT
from kowhai.models.statespace.system import Array, Indices

EXACT = 1e-9  # what may be left of a sum of terms near one that should cancel


class UnitRoots(NamedTuple):
    basis: Array  # (states, roots): the trends at typical parameters, orthonormal
    depth: int  # 2 if a trend's growth has a unit root too, and otherwise 1


@kernel
def set_apart(
    arena: Arena, transition: Matrix, roots: UnitRoots, lanes: int
) -> tuple[Matrix, Matrix, int, int]:
    """Split the states between their trends and the rest. Their rows are the last of `transition`.

    It returns the diffuse start, the projection I - U U' off the trends, the lanes in which all other roots
    are clearly stable, and those in which one clearly explodes. The start has the scale that
    `initial_state.filter_start` gives it.
    """
    size, count = roots.basis.shape
    states = transition[transition.rows - size :, :]
    change = _less_identity(arena, states)
    vanishing = change if roots.depth == 1 else product(arena, change, change)
    unit, regular = _null_space(arena, vanishing, roots.basis)
    off = zeros(arena, size, size)
    for i in range(size):
        off[i, i] = 1.0
    multiply(off, unit, transposed(unit), SUBTRACT, False)

    step, trace = product(arena, change, unit), 0.0
    both = zeros(arena, 2 * size, count)
    for i in range(size):
        effect = norm(transition[:, i : i + 1])
        counted = above(effect, 1e3 * FELT)
        lanes &= counted | above(0.1 * FELT, effect)
        for k in range(count):
            trace += unit[i, k] * step[i, k]
            both[i, k], both[size + i, k] = choose(counted, unit[i, k], 0.0), unit[i, k] - step[i, k]
    left_over = abs(trace) + norm(product(arena, vanishing, unit)) + norm(product(arena, off, step))
    stable, explosive = growth(arena, product(arena, off, states), lanes & regular & above(EXACT, left_over))
    _orthonormalise(arena, both, size)
    return both[size:, :], off, stable, explosive


@kernel
def growth_path(
    arena: Arena, means: Matrix, transition: Matrix, intercept: Matrix, off: Matrix, solved: Indices
) -> int:
    """Put the observables' levels and slopes in `means`, and return the lanes in which growth is steady.

    A level is left as it is where `solved` is negative.
    """
    observed, size = means.columns, off.rows
    system = zeros(arena, size, size + 1)
    multiply(system[:, :size], off, transition[observed:, :], SUBTRACT, False)
    multiply(system[:, size:], off, intercept[observed:, :], ADD, False)
    for i in range(size):
        system[i, i] += 1.0
    regular = eliminate(system)
    first, step = duplicate(arena, intercept), zeros(arena, size, 1)
    multiply(first, transition, system[:, size:], ADD, False)
    for i in range(size):
        step[i, 0] = first[observed + i, 0] - system[i, size]
    slope, quickening = product(arena, transition, step), 0.0
    for i in range(size):
        quickening += abs(slope[observed + i, 0] - step[i, 0])
    for j in range(observed):
        means[1, j] = slope[j, 0]
        if solved[j] >= 0:
            means[0, j] = first[j, 0] - slope[j, 0]
    return regular & above(EXACT, quickening)


@kernel
def _less_identity(arena: Arena, matrix: Matrix) -> Matrix:
    out = duplicate(arena, matrix)
    for i in range(out.rows):
        out[i, i] -= 1.0
    return out


@kernel
def _null_space(arena: Arena, matrix: Matrix, near: Array) -> tuple[Matrix, int]:
    """An orthonormal basis, and the lanes that have one. It solves (matrix + near near') X = near."""
    size, count = near.shape
    given, system = zeros(arena, size, count), zeros(arena, size, size + count)
    for i in range(size):
        for k in range(count):
            given[i, k] = near[i, k]
    copy(system, matrix)
    copy(system[:, size:], given)
    multiply(system[:, :size], given, transposed(given), ADD, False)
    regular = eliminate(system)
    basis = duplicate(arena, system[:, size:])
    keep(basis, regular)
    _orthonormalise(arena, basis, size)
    return basis, regular


@kernel
def _orthonormalise(arena: Arena, basis: Matrix, rows: int) -> None:
    """Combine the columns so that their first `rows` rows are orthonormal, by Gram and Schmidt's method."""
    for k in range(basis.columns):
        column, later = basis[:, k : k + 1], basis[:, k + 1 :]
        across = transposed(column[:rows, :])
        scale(column, 1.0 / sqrt(product(arena, across, column[:rows, :])[0, 0]))
        multiply(later, column, product(arena, across, later[:rows, :]), SUBTRACT, False)
