"""numba types for a strided view of a matrix, and the register tiles of its products.

A matrix of lanes holds several draws. A lone matrix holds one, column by column, and reads as if every lane
had that draw; its vectors run down its columns instead. Code that works through `packs` serves both.
"""

import operator
from functools import partial
from itertools import product
from typing import Any, Protocol, overload

from llvmlite import ir
from numba import typeof, types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.extending import make_attribute_wrapper

from kowhai.models.likelihood.compiled.lanes import (
    LANES,
    VECTOR,
    WIDTH,
    Lanes,
    call,
    cgutils,
    compiled_only,
    primitive,
    spread,
)

ELEMENT_BYTES = 8 * WIDTH
# A tile's sums, one column of the left factor and one element of the right must all fit in registers:
# there are 32 with AVX-512 and 16 with AVX2.
TILE_ROWS, TILE_COLUMNS = (4, 4) if WIDTH == 8 else (3, 4)
_INTEGER = ir.IntType(64)
_DOUBLE = ir.DoubleType()


class Matrix(Protocol):
    """Indices and slices are not checked, and cannot be negative."""

    @property
    def rows(self) -> int: ...
    @property
    def columns(self) -> int: ...
    @overload
    def __getitem__(self, at: tuple[int, int]) -> Lanes: ...
    @overload
    def __getitem__(self, at: tuple[slice, slice]) -> "Matrix": ...
    def __setitem__(self, at: tuple[int, int], value: Lanes) -> None: ...


def matrix_at(address: int, rows: int, columns: int) -> Matrix:
    compiled_only()


def lone(room: Matrix, rows: int) -> Matrix:
    """A lone matrix in the memory of `room`, a whole matrix of lanes with a row for each of its packs."""
    compiled_only()


def laid_like(kind: Matrix, room: Matrix, rows: int) -> Matrix:
    """`lone(room, rows)` if `kind` is lone, and otherwise `room`."""
    compiled_only()


def pack_height(matrix: Matrix) -> int:
    """The rows in one of its packs."""
    compiled_only()


def packs(matrix: Matrix) -> Matrix:
    """The matrix as vectors to compute with, a row of them for each pack of rows.

    A lone matrix must not be transposed. Its packs are aligned in memory, so those of a slice can take in
    some rows before and after it.
    """
    compiled_only()


def transposed(matrix: Matrix) -> Matrix:
    compiled_only()


def tile(out: Matrix, left: Matrix, right: Matrix, sign: float) -> None:
    """out += sign left right, or out = left right if the sign is zero. `out` is at most one tile.

    Only `right` can be lone.
    """
    compiled_only()


class _MatrixType(types.Type):
    pass


_MATRIX, _LONE = _MatrixType("LanesMatrix"), _MatrixType("LoneMatrix")
_PLACE, _SPANS = typeof((0, 0)), typeof((slice(0), slice(0)))  # type: ignore[no-untyped-call]
_ADDRESS, _ROWS, _COLUMNS, _DOWN, _ACROSS = range(5)


@register_default(_MatrixType)
class _MatrixModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        fields = ("address", "rows", "columns", "down", "across")
        members = [(field, types.int64) for field in fields]
        super().__init__(manager, numba_type, members)  # type: ignore[no-untyped-call]


make_attribute_wrapper(_MatrixType, "rows", "rows")
make_attribute_wrapper(_MatrixType, "columns", "columns")


def _address(builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    down = builder.mul(row, builder.extract_value(matrix, _DOWN))
    across = builder.mul(column, builder.extract_value(matrix, _ACROSS))
    return builder.add(builder.add(builder.extract_value(matrix, _ADDRESS), down), across)


def _element(builder: Any, matrix: Any, row: Any, column: Any, held: Any = VECTOR) -> Any:
    return builder.inttoptr(_address(builder, matrix, row, column), held.as_pointer())


def _load(kind: Any, builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    if kind == _LONE:
        return spread(builder, builder.load(_element(builder, matrix, row, column, _DOUBLE)))
    return builder.load(_element(builder, matrix, row, column))


def _fields(builder: Any, matrix: Any) -> list[Any]:
    return [builder.extract_value(matrix, field) for field in range(5)]


@primitive(matrix_at, _MATRIX, types.int64, types.int64, types.int64)
def _matrix_at(builder: Any, address: Any, rows: Any, columns: Any) -> Any:
    across = _INTEGER(ELEMENT_BYTES)
    return cgutils.pack_struct(builder, [address, rows, columns, builder.mul(columns, across), across])


@primitive(lone, _LONE, _MATRIX, types.int64)
def _lone(builder: Any, room: Any, rows: Any) -> Any:
    address, count, columns, _, _ = _fields(builder, room)
    across = builder.mul(count, _INTEGER(ELEMENT_BYTES))
    return cgutils.pack_struct(builder, [address, rows, columns, _INTEGER(8), across])


@primitive(packs, _MATRIX, _LONE)
def _packs(builder: Any, matrix: Any) -> Any:
    address, rows, columns, _, across = _fields(builder, matrix)
    start = builder.and_(address, _INTEGER(-ELEMENT_BYTES))
    span = builder.add(builder.sub(address, start), builder.mul(rows, _INTEGER(8)))
    count = builder.udiv(builder.add(span, _INTEGER(ELEMENT_BYTES - 1)), _INTEGER(ELEMENT_BYTES))
    return cgutils.pack_struct(builder, [start, count, columns, _INTEGER(ELEMENT_BYTES), across])


def _transposed(builder: Any, matrix: Any) -> Any:
    address, rows, columns, down, across = _fields(builder, matrix)
    return cgutils.pack_struct(builder, [address, columns, rows, across, down])


def _get(kind: Any, builder: Any, matrix: Any, at: Any) -> Any:
    return _load(kind, builder, matrix, *cgutils.unpack_tuple(builder, at))


@primitive(operator.setitem, types.none, _MATRIX, _PLACE, LANES)
def _set(builder: Any, matrix: Any, at: Any, value: Any) -> None:
    builder.store(value, _element(builder, matrix, *cgutils.unpack_tuple(builder, at)))


@primitive(operator.setitem, types.none, _LONE, _PLACE, LANES)
def _set_lone(builder: Any, matrix: Any, at: Any, value: Any) -> None:
    row, column = cgutils.unpack_tuple(builder, at)
    place = _element(builder, matrix, row, column, _DOUBLE)
    builder.store(builder.extract_element(value, _INTEGER(0)), place)


def _block(builder: Any, matrix: Any, at: Any) -> Any:
    _, rows, columns, down, across = _fields(builder, matrix)
    starts, lengths = [], []
    for span, size in zip(cgutils.unpack_tuple(builder, at), (rows, columns), strict=True):
        start, stop = builder.extract_value(span, 0), builder.extract_value(span, 1)
        starts.append(start)
        lengths.append(builder.sub(builder.select(builder.icmp_signed("<", stop, size), stop, size), start))
    return cgutils.pack_struct(builder, [_address(builder, matrix, *starts), *lengths, down, across])


def _tile(kind: Any, builder: Any, out: Any, left: Any, right: Any, sign: Any) -> None:
    """Branch to an unrolled loop for each size of tile."""
    builder.function.attributes.add("noinline")
    _, rows, columns, _, _ = _fields(builder, out)
    done = builder.append_basic_block()
    sizes = builder.switch(builder.add(builder.mul(rows, _INTEGER(8)), columns), done)
    for height, width in product(range(1, TILE_ROWS + 1), range(1, TILE_COLUMNS + 1)):
        case = builder.append_basic_block()
        sizes.add_case(_INTEGER(8 * height + width), case)
        builder.position_at_end(case)
        _store_sums(builder, out, _sums(kind, builder, left, right, height, width), sign)
        builder.branch(done)
    builder.position_at_end(done)


def _sums(
    kind: Any, builder: Any, left: Any, right: Any, height: int, width: int
) -> dict[tuple[int, int], Any]:
    sums = {
        at: cgutils.alloca_once_value(builder, VECTOR(None)) for at in product(range(height), range(width))
    }
    with cgutils.for_range(builder, builder.extract_value(left, _COLUMNS)) as loop:
        column = [builder.load(_element(builder, left, _INTEGER(i), loop.index)) for i in range(height)]
        for j in range(width):
            factor = _load(kind, builder, right, loop.index, _INTEGER(j))
            for i in range(height):
                builder.store(
                    call("fmuladd", builder, column[i], factor, builder.load(sums[i, j])), sums[i, j]
                )
    return {at: builder.load(total) for at, total in sums.items()}


def _store_sums(builder: Any, out: Any, sums: dict[tuple[int, int], Any], sign: Any) -> None:
    places = {at: _element(builder, out, *map(_INTEGER, at)) for at in sums}
    replace = builder.fcmp_ordered("==", builder.extract_element(sign, _INTEGER(0)), _DOUBLE(0))
    with builder.if_else(replace) as (replacing, adding):
        with replacing:
            for at, total in sums.items():
                builder.store(total, places[at])
        with adding:
            for at, total in sums.items():
                builder.store(call("fmuladd", builder, sign, total, builder.load(places[at])), places[at])


primitive(packs, _MATRIX, _MATRIX)(lambda builder, matrix: matrix)
primitive(pack_height, types.int64, _MATRIX)(lambda builder, matrix: _INTEGER(1))
primitive(pack_height, types.int64, _LONE)(lambda builder, matrix: _INTEGER(WIDTH))
primitive(laid_like, _MATRIX, _MATRIX, _MATRIX, types.int64)(lambda builder, kind, room, rows: room)
primitive(laid_like, _LONE, _LONE, _MATRIX, types.int64)(lambda builder, kind, *rest: _lone(builder, *rest))
for _kind in (_MATRIX, _LONE):
    primitive(transposed, _kind, _kind)(_transposed)
    primitive(operator.getitem, LANES, _kind, _PLACE)(partial(_get, _kind))
    primitive(operator.getitem, _kind, _kind, _SPANS)(_block)
    primitive(tile, types.none, _MATRIX, _MATRIX, _kind, LANES)(partial(_tile, _kind))
