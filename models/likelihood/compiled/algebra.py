"""Linear algebra on matrices of lanes.

Work is skipped where a factor is zero in every lane, which is how a model's sparsity pays. Skipping adds
the same as not skipping, so no lane's result depends on the others.
"""

from typing import TypeAlias

from kowhai.models.likelihood.compiled.lanes import (
    ALL,
    WIDTH,
    Lanes,
    above,
    choose,
    fused,
    is_zero,
    kernel,
    lane,
)
from kowhai.models.likelihood.compiled.matrix import (
    ELEMENT_BYTES,
    TILE_COLUMNS,
    TILE_ROWS,
    Matrix,
    laid_like,
    lone,
    matrix_at,
    pack_height,
    packs,
    tile,
    transposed,
)
from kowhai.models.statespace.system import Indices

# The first free address of some working memory, and its end.
Arena: TypeAlias = Indices

REPLACE, ADD, SUBTRACT = 0.0, 1.0, -1.0
# A power of 2^22 that has died out puts every root 5e-6 inside the unit circle, and a power of 2^18 that
# has exploded puts one 5e-4 outside it. QZ draws its line within 1e-6 of the circle.
STABLE_SQUARINGS, EXPLOSIVE_SQUARINGS = 22, 18


@kernel
def zeros(arena: Arena, rows: int, columns: int) -> Matrix:
    matrix = matrix_at(arena[0], rows, columns)
    arena[0] += rows * columns * ELEMENT_BYTES
    if arena[0] > arena[1]:
        raise MemoryError("The likelihood's working memory is too small.")
    keep(matrix, 0)
    return matrix


@kernel
def zeros_like(arena: Arena, kind: Matrix, rows: int, columns: int) -> Matrix:
    return laid_like(kind, zeros(arena, -(-rows // pack_height(kind)), columns), rows)


@kernel
def one_draw(arena: Arena, source: Matrix, position: int) -> Matrix:
    """One lane, as a lone matrix."""
    out = lone(zeros(arena, -(-source.rows // WIDTH), source.columns), source.rows)
    for i in range(source.rows):
        for j in range(source.columns):
            out[i, j] = lane(source[i, j], position)
    return out


@kernel
def copy(out: Matrix, source: Matrix) -> None:
    for i in range(source.rows):
        for j in range(source.columns):
            out[i, j] = source[i, j]


@kernel
def duplicate(arena: Arena, source: Matrix) -> Matrix:
    out = zeros_like(arena, source, source.rows, source.columns)
    copy(out, source)
    return out


@kernel
def mirror(matrix: Matrix) -> None:
    """Copy what lies below the diagonal to its place above."""
    for i in range(matrix.rows):
        for j in range(i):
            matrix[j, i] = matrix[i, j]


@kernel
def take_rows(out: Matrix, source: Matrix, rows: Indices) -> None:
    for i in range(len(rows)):
        for j in range(source.columns):
            out[i, j] = source[rows[i], j]


@kernel
def keep(matrix: Matrix, lanes: int) -> None:
    """Zero every other lane, and any entry on its way to being subnormal, which is slow."""
    for i in range(matrix.rows):
        for j in range(matrix.columns):
            matrix[i, j] = choose(lanes & ~above(1e-100, abs(matrix[i, j])), matrix[i, j], 0.0)


@kernel
def scale(matrix: Matrix, factor: Lanes) -> None:
    for i in range(matrix.rows):
        for j in range(matrix.columns):
            matrix[i, j] *= factor


@kernel
def norm(matrix: Matrix) -> Lanes:
    """The sum of absolute values, which bounds the modulus of every root."""
    total = 0.0
    for i in range(matrix.rows):
        row = 0.0
        for j in range(matrix.columns):
            row += abs(matrix[i, j])
        total += row
    return total


@kernel
def multiply(out: Matrix, left: Matrix, right: Matrix, how: float, lower: bool) -> None:
    """Put left right into `out`. With `lower`, what lies above the diagonal is left undefined.

    If they are lone, `out` and `left` must start in the same row of their packs.
    """
    _multiply_packs(packs(out), packs(left), right, how, pack_height(out) if lower else 0)


@kernel
def product(arena: Arena, left: Matrix, right: Matrix) -> Matrix:
    """Return left right as a new matrix, which is lone if `left` is."""
    out = zeros_like(arena, left, left.rows, right.columns)
    multiply(out, left, right, REPLACE, False)
    return out


@kernel
def _multiply_packs(out: Matrix, left: Matrix, right: Matrix, how: float, height: int) -> None:
    """With the `height` of a pack, which is otherwise zero, leave out tiles above the diagonal."""
    for i in range(0, out.rows, TILE_ROWS):
        band = left[i : i + TILE_ROWS, :]
        first, last = 0, band.columns
        while first < last and _is_empty(band, first):
            first += 1
        while first < last and _is_empty(band, last - 1):
            last -= 1
        target = out[i : i + TILE_ROWS, : (i + band.rows) * height if height else out.columns]
        for j in range(0, target.columns, TILE_COLUMNS):
            top = max(j // WIDTH - i, 0) if height > 1 else 0
            tile(target[top:, j : j + TILE_COLUMNS], band[top:, first:last], right[first:last, j:], how)


@kernel
def _is_empty(band: Matrix, column: int) -> bool:
    total = abs(band[0, column])
    for i in range(1, band.rows):
        total += abs(band[i, column])
    return is_zero(total)


@kernel
def eliminate(system: Matrix) -> int:
    """Turn [A | B] into [. | A^-1 B], and return the lanes in which A is clearly not singular."""
    n, regular = system.rows, ALL
    smallest = 1e-10 * norm(system[:, :n]) / float(max(n, 1))
    for k in range(n):
        _pivot(system[k:, k:])
        regular &= above(abs(system[k, k]), smallest)
        inverse = 1.0 / system[k, k]
        for j in range(k + 1, system.columns):
            system[k, j] *= inverse
        for i in range(k + 1, n):
            factor = system[i, k]
            if not is_zero(factor):
                for j in range(k + 1, system.columns):
                    system[i, j] = fused(-factor, system[k, j], system[i, j])
    for i in range(n - 2, -1, -1):
        for k in range(i + 1, n):
            factor = system[i, k]
            if not is_zero(factor):
                for j in range(n, system.columns):
                    system[i, j] = fused(-factor, system[k, j], system[i, j])
    return regular


@kernel
def _pivot(rest: Matrix) -> None:
    """Threshold pivoting, lane by lane. Most rows are in place already, and then nothing moves."""
    for i in range(1, rest.rows):
        swap = above(abs(rest[i, 0]), 4.0 * abs(rest[0, 0]))
        if swap:
            for j in range(rest.columns):
                top, other = rest[0, j], rest[i, j]
                rest[0, j], rest[i, j] = choose(swap, other, top), choose(swap, top, other)


@kernel
def growth(arena: Arena, matrix: Matrix, lanes: int) -> tuple[int, int]:
    """Of `lanes`, those in which the matrix is clearly stable, and those in which it clearly explodes."""
    mark = arena[0]
    power, spare = duplicate(arena, matrix), duplicate(arena, matrix)
    stable, explosive = 0, 0
    for squarings in range(STABLE_SQUARINGS + 1):
        size = norm(power)
        stable |= lanes & above(1e-9, size)
        if squarings <= EXPLOSIVE_SQUARINGS:
            explosive |= lanes & above(size, 1e60)
        lanes &= ~stable & above(1e60, size)
        if not lanes:
            break
        keep(power, lanes)
        multiply(spare, power, power, REPLACE, False)
        power, spare = spare, power
    arena[0] = mark
    return stable, explosive


@kernel
def sum_series(arena: Arena, total: Matrix, left: Matrix, right: Matrix, same: bool) -> None:
    """Solve X = total + left X right' in place by doubling, for stable factors.

    If they are the `same`, `total` must be symmetric, and only its lower half is read.
    """
    mark = arena[0]
    if same:
        mirror(total)
    left, next_left = duplicate(arena, left), zeros(arena, left.rows, left.rows)
    right, next_right = (left, next_left) if same else (duplicate(arena, right), duplicate(arena, right))
    half = zeros(arena, total.columns, total.rows)
    for _ in range(STABLE_SQUARINGS + 2):
        size = norm(left)
        lanes = above(size * (size if same else norm(right)), 1e-20)
        if not lanes:
            break
        keep(left, lanes)
        multiply(half, right, transposed(total), REPLACE, False)
        multiply(total, left, transposed(half), ADD, same)
        multiply(next_left, left, left, REPLACE, False)
        if same:
            mirror(total)
        else:
            keep(right, lanes)
            multiply(next_right, right, right, REPLACE, False)
        left, next_left, right, next_right = next_left, left, next_right, right
    arena[0] = mark
