"""Numbers are read here as people and publishers write them, and an ambiguous one is refused."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import date, time, timedelta

import numpy as np

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.sheets import Sheet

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


def read_numbers(sheet: Sheet, rows: Sequence[int], columns: Sequence[int]) -> Array:
    """Return the cells as a (rows, columns) array, with NaN where a value is missing.

    One decimal mark holds for them all. Currency and percent signs are dropped, so 2.5% is 2.5, and (2.5) is
    -2.5. A DataError names a cell that is not a number, or whose mark could mean decimals or thousands.
    """
    values = np.full((len(rows), len(columns)), np.nan)
    written: dict[tuple[int, int], str] = {}
    for i, row in enumerate(rows):
        cells = sheet.rows[row]
        for j, column in enumerate(columns):
            cell = cells[column]
            if isinstance(cell, float) or type(cell) is int:
                values[i, j] = cell
            elif not is_missing(cell):
                written[i, j] = _bare(cell)
    mark = _decimal_mark(sheet, {figure: (rows[i], columns[j]) for (i, j), figure in written.items()})
    plain = str.maketrans({" ": None, ",": None} if mark == "." else {" ": None, ".": None, ",": "."})
    for (i, j), figure in written.items():
        values[i, j] = float(figure.translate(plain))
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
    return any(is_number(cell) or (str(cell)[:1].isdigit() and not read_stamps(cell)) for cell in cells)


def _bare(cell: object) -> str:
    """The figure without its currency or percent sign, and with a plain minus."""
    figure = str(cell)
    if _PLAIN.fullmatch(figure):
        return figure
    figure = figure.translate(_GROUPING).strip()
    if figure.startswith("(") and figure.endswith(")"):
        figure = "-" + figure[1:-1]
    return _CURRENCY.sub("", figure)


def _decimal_mark(sheet: Sheet, figures: dict[str, tuple[int, int]]) -> str:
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
    # Commas between cells imply a decimal point, and semicolons a decimal comma if there is a comma at all.
    if sheet.delimiter == ";" and "," in doubtful:
        return ","
    mark = {",": "", ";": "."}.get(sheet.delimiter, ",")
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
    return DataError(
        f"{sheet.place(row, column)}: '{str(cell)[:40]}' is not a finite number. "
        "Correct it, or leave the cell empty if the value is missing."
    )
