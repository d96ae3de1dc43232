"""Numbers are read here as people and publishers write them, and an ambiguous one is refused."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta

import numpy as np

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.formats import UNCOMPUTED
from kowhai.tasks.readers.sheets import Sheet, uncomputed
from kowhai.tasks.readers.workbooks import Cells

_MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":", "c", "s", "np", "n.p.", "missing"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none"}
    | {"#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#n/a n/a"}  # as in a workbook
)
_GROUPING = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "'": " ", "\u2019": " "}
)
_CURRENCY = re.compile(r"(?:NZ|AU?|US)?[$\u20ac\u00a3] ?| ?[%$\u20ac]$")
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} ])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?", re.ASCII)
_FIGURE_START = re.compile(r"[-+\u2212(<>~\u2248$\u20ac\u00a3 ]*[.,]?\d|=[^=]")
_DIGITS_ALIKE = bytes.maketrans(b"23456789", b"11111111")
_SPELLINGS = {".": str.maketrans("", "", " ,"), ",": str.maketrans(",", ".", " .")}


def read_numbers(sheet: Sheet, rows: Sequence[int], columns: Sequence[int], habit: str = ".") -> Array:
    """Return the cells as a (rows, columns) array, with NaN where a value is missing.

    One decimal mark holds for them all. Currency and percent signs are dropped, so 2.5% is 2.5, and (2.5) is
    -2.5. A DataError names a cell that is not a number, or whose mark could mean decimals or thousands.
    `habit` is '.' for a publisher, whose "4,020" between commas marks thousands, and '' for anyone else.
    """
    examples = [_examples(sheet.cells(rows, column)) for column in columns]
    figures: dict[str, tuple[int, int]] = {}
    for column, found in zip(columns, examples, strict=True):
        for cell, position in found.items():
            if not is_missing(cell):
                figures.setdefault(_bare(cell), (rows[position], column))
    mark = _decimal_mark(sheet, dict(sorted(figures.items(), key=lambda item: item[1])), habit)
    values = np.empty((len(rows), len(columns)))
    for j, column in enumerate(columns):
        values[:, j] = _convert(sheet.cells(rows, column), examples[j], mark)
    for i, j in np.argwhere(np.isinf(values)):
        raise _not_a_number(sheet, rows[i], columns[j])
    return values


def is_missing(cell: object) -> bool:
    """Say whether the cell is empty or holds a mark for no value, such as NA or '..'."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_number(cell: object) -> bool:
    """Say whether the cell could be a number, with either a decimal point or a decimal comma."""
    if isinstance(cell, str):
        figure = _bare(cell)
        return any(shape.fullmatch(figure) for shape in _SHAPES.values())
    return type(cell) is int or (isinstance(cell, float) and math.isfinite(cell))


def holds_figures(cells: Iterable[object]) -> bool:
    """Say whether a column is one of values, even if none can be read, rather than of words or dates."""
    return any(
        is_number(cell) or (_FIGURE_START.match(str(cell)) and not read_stamps(cell)) for cell in cells
    )


def _examples(cells: Cells) -> dict[str, int]:
    """The first cell written in each way, and its position. 12.5 stands for 47.3, so there are few."""
    first: dict[bytes, int] = {}
    for position, cell in enumerate(cells):
        if not isinstance(cell, float) and type(cell) is not int:
            first.setdefault(str(cell).encode(errors="replace").translate(_DIGITS_ALIKE), position)
    return {str(cells[position]): position for position in first.values()}


def _convert(cells: Cells, examples: Iterable[str], mark: str) -> list[float]:
    missing = set(filter(is_missing, examples))
    written = [cell for cell in examples if cell not in missing]
    bare = str if all(_bare(cell) == cell for cell in written) else _bare
    if mark == "." and all(map(_PLAIN.fullmatch, written)):
        return [math.nan if cell in missing else float(cell) for cell in cells]  # type: ignore[arg-type]

    def number(cell: object) -> float:
        return float(cell) if isinstance(cell, float | int) else float(bare(cell).translate(_SPELLINGS[mark]))

    return [math.nan if cell in missing else number(cell) for cell in cells]


def _bare(cell: object) -> str:
    """The figure without its currency or percent sign, and with a plain minus."""
    figure = str(cell)
    if _PLAIN.fullmatch(figure):
        return figure
    figure = figure.translate(_GROUPING).strip()
    if figure.startswith("(") and figure.endswith(")"):
        figure = "-" + figure[1:-1]
    return _CURRENCY.sub("", figure)


def _decimal_mark(sheet: Sheet, figures: dict[str, tuple[int, int]], habit: str) -> str:
    """The mark that the unmistakable figures use, such as 1.5 or 1.234,5."""
    witness: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for figure, cell in figures.items():
        marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(figure)]
        if not marks:
            raise _not_a_number(sheet, *cell)
        if len(marks) == 1:
            witness.setdefault(marks[0], figure)
        elif "," in figure or "." in figure:
            doubtful.setdefault("," if "," in figure else ".", figure)
    if len(witness) == 2:
        point, comma = (f"'{witness[mark]}' ({sheet.place(*figures[witness[mark]])})" for mark in ".,")
        raise DataError(
            f"{point} has a decimal point but {comma} a decimal comma. Use one of them throughout."
        )
    if witness:
        return next(iter(witness))
    # Semicolons between cells imply a decimal comma, if there is a comma at all.
    if sheet.delimiter == ";" and "," in doubtful:
        return ","
    if sheet.delimiter == "," and habit:
        return habit
    mark = "." if sheet.delimiter == ";" else ","
    if figure := doubtful.get(mark, ""):
        raise DataError(
            f"{sheet.place(*figures[figure])}: '{figure}' is ambiguous, as '{mark}' could mark "
            "decimals or thousands. Remove the thousands separators, or show a fourth decimal."
        )
    return "."


def _not_a_number(sheet: Sheet, row: int, column: int) -> DataError:
    cell = sheet.rows[row][column]
    if isinstance(cell, date | time | timedelta):
        return DataError(f"{sheet.place(row, column)} is formatted as a date. Format the values as numbers.")
    if cell == UNCOMPUTED:
        return uncomputed(sheet, row, column)
    return DataError(
        f"{sheet.place(row, column)}: '{str(cell)[:40]}' is not a finite number. "
        "Correct it, or leave the cell empty if the value is missing."
    )
