"""The values of a MATLAB file, and its operators and indexing.

Numbers are always matrices. Their elements are floats or, where they depend on a model's parameters, nodes
of its graph. A cell array is a list, and a structure a dict.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from kowhai.models.language import limits
from kowhai.models.language.graph import OPERATIONS, Graph, Node
from kowhai.models.language.source import Mistake

Matrix: TypeAlias = NDArray[Any]
Content: TypeAlias = Matrix | str | list["Content"] | dict[str, "Content"]
Subscript: TypeAlias = Matrix | None  # None is a lone colon

EMPTY = np.zeros((0, 0))
LARGEST_SYSTEM = 6  # of linear equations in a model's parameters
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")


def scalar(value: float | Node) -> Matrix:
    return np.full((1, 1), value, dtype=object if isinstance(value, Node) else float)


def as_matrix(value: Content) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise Mistake("Numbers are needed here, not text, a cell array or a structure.")
    return value


def known(value: Content) -> Matrix:
    matrix = as_matrix(value)
    if matrix.dtype == object:
        raise Mistake("A number that does not depend on the parameters is needed here.")
    return matrix.astype(float)


def whole(value: Content) -> int:
    matrix = known(value)
    if matrix.size != 1 or not matrix.item().is_integer():
        raise Mistake("One whole number is needed here.")
    return int(matrix.item())


def check_size(count: float) -> None:
    if not count <= limits.ELEMENTS:
        raise Mistake(f"A matrix would have more than {limits.ELEMENTS:,} elements.")


def by_element(function: Callable[..., Node], graph: Graph, *matrices: Matrix) -> Matrix:
    """Apply a function of nodes to matching elements. The result holds floats if all are known."""
    spread = np.broadcast_arrays(*matrices)
    nodes = [
        function(*(each if isinstance(each, Node) else graph.number(each) for each in elements))
        for elements in zip(*(matrix.flat for matrix in spread), strict=True)
    ]
    return _settled(np.array(nodes, dtype=object).reshape(spread[0].shape))


def operate(operation: str, graph: Graph, *matrices: Matrix) -> Matrix:
    """Apply one of the graph's operations to matching elements."""
    check_size(math.prod(np.broadcast_shapes(*(matrix.shape for matrix in matrices))))
    if any(matrix.dtype == object for matrix in matrices):
        return by_element(lambda *nodes: graph.apply(operation, *nodes), graph, *matrices)
    # MATLAB would go on with complex numbers where numpy gives NaN, which would read as missing data.
    with np.errstate(all="ignore", invalid="raise"):
        result = np.asarray(OPERATIONS[operation].compute(*(matrix.astype(float) for matrix in matrices)))
    return result if operation in _COMPARISONS else result.astype(float)


def combine(sign: str, graph: Graph, left: Matrix, right: Matrix) -> Matrix:
    """Apply a binary operator, as MATLAB writes it."""
    if sign[0] in "&|":
        truths = [operate("!=", graph, side, scalar(0)) for side in (left, right)]
        return operate("!=", graph, operate("min" if "&" in sign else "max", graph, *truths), scalar(0))
    if sign == "*" and left.size != 1 and right.size != 1:
        return _product(graph, left, right)
    if sign == "\\" and left.size != 1:
        return _solution(graph, left, right)
    if (sign in "/^" and right.size != 1) or (sign == "^" and left.size != 1):
        raise Mistake(f"`{sign}` is not supported on matrices.")
    if sign.endswith("\\"):
        return operate("/", graph, right, left)
    return operate(sign.lstrip(".").replace("~", "!"), graph, left, right)


def truth(test: str, graph: Graph, matrix: Matrix) -> Matrix:
    """Apply isnan or isinf to each element, or any or all to a vector."""
    if test == "isnan":
        return operate("!=", graph, matrix, matrix)
    if test == "isinf":
        return operate("==", graph, operate("abs", graph, matrix), scalar(math.inf))
    if min(matrix.shape) > 1:
        raise Mistake(f"{test} is supported only on a vector.")
    result: Matrix = np.array([[test == "all"]])
    for element in matrix.flat:
        result = combine("&" if test == "all" else "|", graph, result, scalar(element))
    return result


def span(first: Content, step: Content, last: Content) -> Matrix:
    start, stride, end = (known(each).item() for each in (first, step, last))
    count = np.floor((end - start) / stride + 1e-10) + 1 if stride else 0
    check_size(count)
    return np.asarray(start + stride * np.arange(max(count, 0)))[None]


def concatenate(rows: list[list[Content]]) -> Content:
    if len(rows) == 1 and all(isinstance(each, str) for each in rows[0]):
        check_size(sum(map(len, rows[0])))
        return "".join(map(str, rows[0]))
    blocks = [[each for each in map(as_matrix, row) if each.size] for row in rows]
    check_size(sum(each.size for row in blocks for each in row))
    return np.vstack([np.hstack(row) for row in blocks if row]) if any(blocks) else EMPTY


def shape_of(value: Content) -> tuple[int, ...]:
    if isinstance(value, np.ndarray):
        return value.shape
    return (
        (1, len(value)) if isinstance(value, str) else (len(value), 1) if isinstance(value, list) else (1, 1)
    )


def select(value: Content, subscripts: Sequence[Subscript]) -> Content:
    """Return `value(subscripts)`. Of a list of names, one is chosen by either kind of bracket."""
    if isinstance(value, list):
        positions = _positions(subscripts[0], len(value))
        return value[positions[0]] if len(positions) == 1 else [value[position] for position in positions]
    matrix = as_matrix(value)
    if len(subscripts) != 1:
        rows, columns = (_positions(*pair) for pair in zip(subscripts, matrix.shape, strict=True))
        check_size(len(rows) * len(columns))
        return _settled(matrix[np.ix_(rows, columns)])
    [subscript] = subscripts
    chosen = _settled(matrix.ravel("F")[_positions(subscript, matrix.size)])
    if subscript is None:
        return chosen[:, None]
    if 1 in matrix.shape and matrix.size > 1 and 1 in subscript.shape:
        return chosen[None] if len(matrix) == 1 else chosen[:, None]
    return chosen[:, None] if subscript.dtype == bool else chosen.reshape(subscript.shape, order="F")


def replaced(matrix: Matrix, subscripts: Sequence[Subscript], new: Matrix) -> Matrix:
    """Return the matrix after `matrix(subscripts) = new`, which may make it grow."""
    if len(subscripts) == 1 and min(matrix.shape) > 1:
        column = replaced(matrix.reshape(-1, 1, order="F"), subscripts, new)
        return column.reshape(matrix.shape, order="F")
    if len(subscripts) == 1:
        subscripts = [subscripts[0], scalar(1)] if len(matrix) > 1 else [scalar(1), subscripts[0]]
    sizes = matrix.shape if matrix.size else new.shape
    rows, columns = (_positions(*pair) for pair in zip(subscripts, sizes, strict=True))
    shape = np.maximum(matrix.shape, [rows.max(initial=-1) + 1, columns.max(initial=-1) + 1])
    check_size(math.prod(shape.tolist()))
    grown = np.zeros(shape, dtype=np.result_type(matrix, new, float))
    grown[: len(matrix), : matrix.shape[1]] = matrix
    is_vector = 1 in new.shape and 1 in (len(rows), len(columns)) and new.size > 1
    if not is_vector and new.size != 1 and new.shape != (len(rows), len(columns)):
        raise Mistake("The two sides of this assignment differ in size.")
    grown[np.ix_(rows, columns)] = new.reshape(len(rows), len(columns)) if is_vector else new
    return _settled(grown)


def _positions(subscript: Subscript, size: int) -> NDArray[np.intp]:
    if subscript is None:
        return np.arange(size)
    if subscript.dtype == bool:
        return np.flatnonzero(subscript.ravel("F"))
    numbers = known(subscript).ravel("F")
    if not ((numbers >= 1) & (numbers <= limits.ELEMENTS) & (numbers == np.floor(numbers))).all():
        raise Mistake("An index must be a whole number of one or more.")
    return np.asarray(numbers - 1, dtype=np.intp)


def _settled(matrix: Matrix) -> Matrix:
    if matrix.dtype != object:
        return matrix
    numbers = [each.number if isinstance(each, Node) else each for each in matrix.flat]
    return matrix if None in numbers else np.array(numbers, dtype=float).reshape(matrix.shape)


def _nodes(graph: Graph, matrix: Matrix) -> Matrix:
    nodes = [each if isinstance(each, Node) else graph.number(each) for each in matrix.flat]
    return np.array(nodes, dtype=object).reshape(matrix.shape)


def _product(graph: Graph, left: Matrix, right: Matrix) -> Matrix:
    check_size(left.size * right.shape[1])
    if object in (left.dtype, right.dtype):
        return _settled(_nodes(graph, left) @ _nodes(graph, right))
    return np.asarray(known(left) @ known(right))


def _solution(graph: Graph, left: Matrix, right: Matrix) -> Matrix:
    """Solve left x = right by Cramer's rule, as no pivot can be chosen that suits all parameters."""
    if left.shape != (len(right), len(right)) or right.shape[1] != 1 or len(left) > LARGEST_SYSTEM:
        raise Mistake(f"`\\` is supported for square systems of up to {LARGEST_SYSTEM} equations.")
    left, right = _nodes(graph, left), _nodes(graph, right)
    tops = [_determinant(np.hstack([left[:, :j], right, left[:, j + 1 :]])) for j in range(len(left))]
    return _settled(np.array(tops, dtype=object)[:, None] / scalar(_determinant(left)))


def _determinant(matrix: Matrix) -> Node:
    if len(matrix) == 1:
        only: Node = matrix[0, 0]
        return only
    minors = [_determinant(np.delete(matrix[1:], j, axis=1)) * (-1) ** j for j in range(len(matrix))]
    terms: list[Node] = [minor * entry for minor, entry in zip(minors, matrix[0], strict=True)]
    return sum(terms[1:], terms[0])
