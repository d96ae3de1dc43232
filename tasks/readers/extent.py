"""How far a sheet reaches is settled here, so that the cost of reading it follows its filled cells."""

import re
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from kowhai.errors import DataError

CELL_LIMIT = 10_000_000
_NOTES_BELOW, _NOTES_BESIDE = 1000, 50  # the rows and columns past the last figure that belong to a table
_WORD = re.compile(r"[^\W\d]{2}|^\D*$")


class Filled(NamedTuple):
    """A cell that holds something."""

    row: int
    column: int
    note: bool  # it holds words, and no figure or date


def is_note(cell: object) -> bool:
    """Say whether the cell holds words."""
    return isinstance(cell, str) and _WORD.search(cell) is not None


def is_sparse(height: int, width: int, filled: int) -> bool:
    """Say whether so few of a sheet's cells are filled that a stray one may have set its size."""
    return height * width > 20_000 + 30 * filled


def reach(name: str, cells: Sequence[Filled]) -> tuple[int, int]:
    """Return the height and width of a sparse sheet, without the notes that lie far from every figure.

    A DataError names a figure that lies far from the rest. `name` is the sheet's, or '' in a text file.
    """
    figures = [cell for cell in cells if not cell.note]
    bottom = max((cell.row for cell in figures), default=0) + _NOTES_BELOW
    side = max((cell.column for cell in figures), default=0) + _NOTES_BESIDE
    kept = [cell for cell in cells if cell.row <= bottom and cell.column <= side]
    height = max((cell.row + 1 for cell in kept), default=0)
    width = max((cell.column + 1 for cell in kept), default=0)
    if height * width > 250_000 + 500 * len(kept):
        raise DataError(
            f"{_subject(name)} reaches row {height} and column {width}, but is nearly empty. "
            "Delete the cells outside the table."
        )
    check_extent(name, height, width)
    return height, width


def check_extent(name: str, height: int, width: int) -> None:
    """Raise a DataError if a sheet of this size is past `CELL_LIMIT`."""
    if height * width > CELL_LIMIT:
        raise DataError(
            f"{_subject(name)} reaches row {height} and column {width}, "
            f"past the limit of {CELL_LIMIT:,} cells. Keep only the series you need."
        )


def square_up(name: str, rows: list[list[object]]) -> None:
    """Give all the `rows` one length, in place, leaving out any notes that lie far from the table."""
    height, width = len(rows), max(map(len, rows), default=0)
    if is_sparse(height, width, sum(map(len, rows)) - sum(map(list.count, rows, repeat("")))):
        used = ((i, row) for i, row in enumerate(rows) if row.count("") < len(row))
        cells = [Filled(i, j, is_note(cell)) for i, row in used for j, cell in enumerate(row) if cell != ""]
        height, width = reach(name, cells)
    check_extent(name, height, width)
    del rows[height:]
    for index, row in enumerate(rows):
        if len(row) != width:
            rows[index] = row[:width] + [""] * (width - len(row))


def _subject(name: str) -> str:
    return f"sheet '{name}'" if name else "it"
