"""The MATLAB functions of matrices and texts that a data file or a steady-state file may use."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kowhai.models.language.script_values import (
    Content,
    Matrix,
    as_matrix,
    check_size,
    known,
    scalar,
    shape_of,
    whole,
)
from kowhai.models.language.source import Mistake


def _shape(*sizes: Content) -> tuple[int, int]:
    lengths = [whole(scalar(length)) for size in sizes for length in known(size).flat] or [1]
    rows, columns = lengths * 2 if len(lengths) == 1 else lengths
    check_size(rows * columns)
    return rows, columns


def _filled(value: float, *sizes: Content) -> Matrix:
    return np.full(_shape(*sizes), value)


def _along(reduce: Callable[..., Any], value: Content, dimension: Content | None = None) -> Matrix:
    """As in MATLAB, a function works down the columns, unless there is only one row."""
    matrix = known(value)
    axis = int(len(matrix) == 1) if dimension is None else whole(dimension) - 1
    return np.asarray(reduce(matrix, axis=axis))


def _detrend(value: Content, degree: Content | None = None) -> Matrix:
    def residuals(matrix: Matrix, axis: int) -> Matrix:
        columns = np.swapaxes(matrix, 0, axis)
        if np.isnan(columns).any():
            raise Mistake("detrend is not supported on missing values.")
        powers = np.vander(np.linspace(-1, 1, len(columns)), order + 1)
        return np.swapaxes(columns - powers @ np.linalg.lstsq(powers, columns)[0], 0, axis)

    order = 1 if degree is None else 0 if isinstance(degree, str) and degree == "constant" else whole(degree)
    if order not in (0, 1, 2):
        raise Mistake("detrend is supported up to degree 2.")
    return _along(residuals, value)


def _size(value: Content, dimension: Content | None = None) -> Matrix:
    sizes = np.array([shape_of(value)], dtype=float)
    return sizes if dimension is None else scalar(sizes[0, whole(dimension) - 1])


def _reshape(value: Content, *sizes: Content) -> Matrix:
    shape = _shape(*(size if as_matrix(size).size else scalar(-1) for size in sizes))
    return as_matrix(value).reshape(shape, order="F")


def _repeat(value: Content, *times: Content) -> Matrix:
    check_size(as_matrix(value).size * math.prod(_shape(*times)))
    return np.tile(as_matrix(value), _shape(*times))


def _find(value: Content) -> Matrix:
    positions = np.flatnonzero(known(value).ravel("F"))[:, None] + 1.0
    return positions.T if len(known(value)) == 1 else positions


def _text(value: Content) -> str:
    return value if isinstance(value, str) else str(whole(value))


def _format(pattern: Content, *values: Content) -> str:
    pieces = re.split(r"%[sdiu]", _text(pattern))
    return "".join(piece + value for piece, value in zip(pieces, [*map(_text, values), ""], strict=True))


def _equal_texts(first: Content, second: Content) -> Matrix:
    texts, one = (first, second) if isinstance(first, list) else (second, first)
    return np.array([[_text(each) == _text(one)] for each in (texts if isinstance(texts, list) else [texts])])


def _match(name: Content, names: Content, how: Content) -> Matrix:
    if _text(how) != "exact":
        raise Mistake("strmatch is supported only with 'exact'.")
    return _find(_equal_texts(name, names))


FUNCTIONS: dict[str, Callable[..., Content]] = {
    "pi": lambda: scalar(math.pi),
    "eps": lambda: scalar(math.ulp(1.0)),
    "true": lambda: np.array([[True]]),
    "false": lambda: np.array([[False]]),
    "zeros": partial(_filled, 0.0),
    "ones": partial(_filled, 1.0),
    **dict.fromkeys(["NaN", "nan"], partial(_filled, math.nan)),
    **dict.fromkeys(["Inf", "inf"], partial(_filled, math.inf)),
    "eye": lambda *sizes: np.eye(*_shape(*sizes)),
    "size": _size,
    "length": lambda value: scalar(max(shape_of(value)) if min(shape_of(value)) else 0),
    "numel": lambda value: scalar(math.prod(shape_of(value))),
    "isempty": lambda value: np.array([[0 in shape_of(value)]]),
    # What would be complex is NaN here, and is refused where it is used.
    "isreal": lambda value: np.array([[True]]),
    "imag": lambda value: np.zeros(shape_of(value)),
    "reshape": _reshape,
    "repmat": _repeat,
    "transpose": lambda value: as_matrix(value).T,
    "flipud": lambda value: as_matrix(value)[::-1],
    "find": _find,
    "sum": partial(_along, partial(np.sum, keepdims=True)),
    "mean": partial(_along, partial(np.mean, keepdims=True)),
    "nanmean": partial(_along, partial(np.nanmean, keepdims=True)),
    "std": lambda value: _along(partial(np.std, ddof=1, keepdims=True), value),
    "cumsum": partial(_along, np.cumsum),
    "diff": lambda value: _along(np.diff, value),
    "detrend": _detrend,
    **dict.fromkeys(["int2str", "num2str", "char"], _text),
    **dict.fromkeys(["deblank", "strtrim"], lambda value: _text(value).strip()),
    "sprintf": _format,
    "strcat": lambda *values: "".join(_text(value).rstrip() for value in values),
    "strcmp": _equal_texts,
    "strmatch": _match,
}
