"""A numba type for a strided view of a matrix of lanes, and the register tiles of its products."""

import operator
from itertools import product
from typing import Any, Protocol, cast, overload

from llvmlite import ir
from numba import typeof, types
from numba.core.datamodel import models
from numba.core.datamodel.registry import register_default
from numba.extending import make_attribute_wrapper

from kowhai.models.likelihood.lanes import (
    LANES,
    VECTOR,
    WIDTH,
    Lanes,
    call,
    cgutils,
    compiled_only,
    primitive,
)

ELEMENT_BYTES = 8 * WIDTH
# A tile's sums, one column of the left factor and one element of the right must all fit in registers:
# there are 32 with AVX-512 and 16 with AVX2.
TILE_ROWS, TILE_COLUMNS = (4, 4) if WIDTH == 8 else (3, 4)
_INTEGER = ir.IntType(64)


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
    return cast(Matrix, compiled_only())


def transposed(matrix: Matrix) -> Matrix:
    return cast(Matrix, compiled_only())


def tile(out: Matrix, left: Matrix, right: Matrix, sign: float) -> None:
    """out += sign left right, or out = left right if the sign is zero. `out` is at most one tile."""
    compiled_only()


class _MatrixType(types.Type):
    pass


_MATRIX = _MatrixType("LanesMatrix")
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


def _element(builder: Any, matrix: Any, row: Any, column: Any) -> Any:
    return builder.inttoptr(_address(builder, matrix, row, column), VECTOR.as_pointer())


def _fields(builder: Any, matrix: Any) -> list[Any]:
    return [builder.extract_value(matrix, field) for field in range(5)]


@primitive(matrix_at, _MATRIX, types.int64, types.int64, types.int64)
def _matrix_at(builder: Any, address: Any, rows: Any, columns: Any) -> Any:
    across = _INTEGER(ELEMENT_BYTES)
    return cgutils.pack_struct(builder, [address, rows, columns, builder.mul(columns, across), across])


@primitive(transposed, _MATRIX, _MATRIX)
def _transposed(builder: Any, matrix: Any) -> Any:
    address, rows, columns, down, across = _fields(builder, matrix)
    return cgutils.pack_struct(builder, [address, columns, rows, across, down])


@primitive(operator.getitem, LANES, _MATRIX, _PLACE)
def _get(builder: Any, matrix: Any, at: Any) -> Any:
    return builder.load(_element(builder, matrix, *cgutils.unpack_tuple(builder, at)))


@primitive(operator.setitem, types.none, _MATRIX, _PLACE, LANES)
def _set(builder: Any, matrix: Any, at: Any, value: Any) -> None:
    builder.store(value, _element(builder, matrix, *cgutils.unpack_tuple(builder, at)))


@primitive(operator.getitem, _MATRIX, _MATRIX, _SPANS)
def _block(builder: Any, matrix: Any, at: Any) -> Any:
    _, rows, columns, down, across = _fields(builder, matrix)
    starts, lengths = [], []
    for span, size in zip(cgutils.unpack_tuple(builder, at), (rows, columns), strict=True):
        start, stop = builder.extract_value(span, 0), builder.extract_value(span, 1)
        starts.append(start)
        lengths.append(builder.sub(builder.select(builder.icmp_signed("<", stop, size), stop, size), start))
    return cgutils.pack_struct(builder, [_address(builder, matrix, *starts), *lengths, down, across])


@primitive(tile, types.none, _MATRIX, _MATRIX, _MATRIX, LANES)
def _tile(builder: Any, out: Any, left: Any, right: Any, sign: Any) -> None:
    """Branch to an unrolled loop for each size of tile."""
    builder.function.attributes.add("noinline")
    _, rows, columns, _, _ = _fields(builder, out)
    done = builder.append_basic_block()
    sizes = builder.switch(builder.add(builder.mul(rows, _INTEGER(8)), columns), done)
    for height, width in product(range(1, TILE_ROWS + 1), range(1, TILE_COLUMNS + 1)):
        case = builder.append_basic_block()
        sizes.add_case(_INTEGER(8 * height + width), case)
        builder.position_at_end(case)
        _store_sums(builder, out, _sums(builder, left, right, height, width), sign)
        builder.branch(done)
    builder.position_at_end(done)


def _sums(builder: Any, left: Any, right: Any, height: int, width: int) -> dict[tuple[int, int], Any]:
    sums = {
        at: cgutils.alloca_once_value(builder, VECTOR(None)) for at in product(range(height), range(width))
    }
    with cgutils.for_range(builder, builder.extract_value(left, _COLUMNS)) as loop:
        column = [builder.load(_element(builder, left, _INTEGER(i), loop.index)) for i in range(height)]
        for j in range(width):
            factor = builder.load(_element(builder, right, loop.index, _INTEGER(j)))
            for i in range(height):
                builder.store(
                    call(builder, "fmuladd", column[i], factor, builder.load(sums[i, j])), sums[i, j]
                )
    return {at: builder.load(total) for at, total in sums.items()}


def _store_sums(builder: Any, out: Any, sums: dict[tuple[int, int], Any], sign: Any) -> None:
    places = {at: _element(builder, out, *map(_INTEGER, at)) for at in sums}
    replace = builder.fcmp_ordered("==", builder.extract_element(sign, _INTEGER(0)), ir.DoubleType()(0))
    with builder.if_else(replace) as (replacing, adding):
        with replacing:
            for at, total in sums.items():
                builder.store(total, places[at])
        with adding:
            for at, total in sums.items():
                builder.store(call(builder, "fmuladd", sign, total, builder.load(places[at])), places[at])
