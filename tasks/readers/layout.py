"""The headings and dates are found here in a table that follows no publisher's layout."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, pairwise

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.formats import UNCOMPUTED
from kowhai.tasks.readers.numbers import holds_figures, is_missing, is_number
from kowhai.tasks.readers.sheets import Sheet, fold, text, uncomputed
from kowhai.tasks.readers.workbooks import Cells
from kowhai.tasks.readers.years import with_whole_dates

DATE_NAMES = (
    "date",
    "dates",
    "period",
    "quarter",
    "qtr",
    "time period",
    "observation date",
    "month",
    "time",
    "day",
    "year",
)
REMARKS = re.compile(r"(foot)?notes?|comments?|remarks?|sources?|flags?|(obs )?status|description")
PUBLISHED = ("published", "publication date", "release date")
_ID_LABEL = re.compile(r"\b(id|key|code)$")
_SEARCHED_ROWS = 60
_MOST_SERIES = 20_000  # in a table whose dates run across


@dataclass(frozen=True, eq=False)
class Layout:
    """A layout says where a table's headings, dates and first row of data lie on its sheet."""

    sheet: Sheet  # turned, if need be, so that time runs down
    header: int | None  # the row of headings
    start: int  # the first row of data
    dates: int | None  # the column of dates

    def name(self, column: int) -> str:
        """Return the column's heading, or '' if it has none."""
        return "" if self.header is None else text(self.sheet.rows[self.header][column])

    def column(self, *names: str) -> int | None:
        """Return the column under the first of these headings that the table has. Give them folded."""
        folded = [fold(self.name(column)) for column in range(self.sheet.width)]
        return next((folded.index(name) for name in names if name in folded), None)

    def value_columns(self) -> list[int]:
        """Return the columns that hold a number, or nothing at all under a heading."""
        return list(self._value_columns)

    @cached_property
    def _value_columns(self) -> list[int]:
        return [j for j in range(self.sheet.width) if j != self.dates and self._holds_values(j)]

    def _holds_values(self, column: int) -> bool:
        name = fold(self.name(column))
        if REMARKS.fullmatch(name) or name in PUBLISHED:
            return False
        rows = range(self.start, len(self.sheet.rows))
        if self.dates is not None and name in DATE_NAMES:
            return not all(map(_could_tell_time, set(self.sheet.cells(rows, column))))
        if name and holds_figures(self.sheet.cells(rows[:_SEARCHED_ROWS], column)):
            return True
        cells = self.sheet.cells(rows, column)
        filled = set(filterfalse(is_missing, set(cells)))
        if not name and self.header is not None and _counts_rows([cell for cell in cells if cell in filled]):
            return False
        return holds_figures(filled) or (bool(name) and not filled)


def find_layout(sheet: Sheet, dates_required: bool = True) -> Layout | None:
    """Return the layout of the table on this sheet, or None if there is no table.

    Dates may run down or across. Without `dates_required`, they run down or are absent.
    """
    sheet = with_whole_dates(sheet)
    layout = _under_a_date_heading(sheet) or _beside_dates(sheet, figures_too=False)
    if layout or not dates_required:
        return layout or _undated(sheet)
    across = _beside_dates(sheet.transpose(), figures_too=False) if len(sheet.rows) < _MOST_SERIES else None
    return across or _beside_dates(sheet, figures_too=True) or _under_years(sheet)


def check_headings(layout: Layout, columns: list[int]) -> None:
    """Raise a DataError if one of these columns has no heading."""
    for column in columns:
        if layout.header is not None and layout.name(column) == UNCOMPUTED:
            raise uncomputed(layout.sheet, layout.header, column)
        if not layout.name(column):
            row = next(
                i for i in range(layout.start, len(layout.sheet.rows)) if layout.sheet.rows[i][column] != ""
            )
            raise DataError(
                f"{layout.sheet.place(row, column)} holds a value under no heading. "
                "Name the column, and quote any number that holds a comma."
            )


def check_no_table(sheet: Sheet) -> None:
    """Raise a DataError if a sheet in which no table was found holds one that could not be read."""
    top = sheet.rows[:_SEARCHED_ROWS]
    for row, (above, cells) in enumerate(pairwise(top), 1):
        if UNCOMPUTED in cells and (UNCOMPUTED in above or any(map(read_stamps, [*above, *cells]))):
            raise uncomputed(sheet, row, cells.index(UNCOMPUTED))
    for header, (cells, below) in enumerate(pairwise(top)):
        for column in (j for j, cell in enumerate(cells) if cell != "" and fold(cell) in DATE_NAMES):
            beside = [cell for j, cell in enumerate(below) if j != column and cells[j] != ""]
            if below[column] != "" and not read_stamps(below[column]) and any(map(is_number, beside)):
                raise DataError(
                    f"{sheet.place(header + 1, column)}: '{text(below[column])[:40]}' is not a date. "
                    "Write dates like 2025Q3, 2025-09 or 2025-09-30."
                )


def _could_tell_time(cell: object) -> bool:
    """A second column headed 'time' or 'month' may count periods, or be a series such as time deposits."""
    return not is_number(cell) or bool(read_stamps(cell)) or (text(cell).isdigit() and len(text(cell)) < 4)


def _under_a_date_heading(sheet: Sheet) -> Layout | None:
    for header, cells in enumerate(sheet.rows[:_SEARCHED_ROWS]):
        names = [fold(cell) for cell in cells]
        filled = [cell for cell in cells if cell != ""]
        if len(filled) < 2 or any(read_stamps(cell) for cell in filled):
            continue
        for column in (names.index(name) for name in DATE_NAMES if name in names):
            below = range(header + 1, min(header + _SEARCHED_ROWS, len(sheet.rows)))
            if any(read_stamps(sheet.rows[row][column]) for row in below):
                start = next(row for row in below if _starts_data(sheet.rows[row], column))
                return Layout(sheet, header, start, column)
    return None


def _starts_data(cells: Cells, dates: int) -> bool:
    return bool(read_stamps(cells[dates])) or any(map(is_number, cells)) or UNCOMPUTED in cells


def _beside_dates(sheet: Sheet, figures_too: bool) -> Layout | None:
    """A first column of dates, or a later one. Figures such as 2025.09 count only in the first."""
    top = sheet.rows[: 3 * _SEARCHED_ROWS]
    used = [column for column in range(min(sheet.width, 20)) if any(row[column] != "" for row in top)]
    for column in used[:1] if figures_too else used:
        cells = [row[column] for row in top]
        dated = [
            i for i, cell in enumerate(cells) if read_stamps(cell) and (figures_too or not is_number(cell))
        ]
        dated = [i for i in dated if sum(cell != "" for cell in sheet.rows[i]) > 1]
        if not dated or 2 * len(dated) <= sum(cell != "" for cell in cells[dated[0] : dated[-1] + 1]):
            continue
        if figures_too and (
            sum(map(is_number, cells)) > len(dated) or any(len(text(cells[i])) == 5 for i in dated)
        ):
            continue
        if not any(is_number(cell) for i in dated for j, cell in enumerate(sheet.rows[i]) if j != column):
            continue
        header = _header_above(sheet, dated[0], column)
        if header is not None and fold(sheet.rows[header][column]) in PUBLISHED:
            continue
        if len(dated) == 1 and (header is None or sheet.transposed):
            continue
        below = range(0 if header is None else header + 1, dated[0] + 1)
        return Layout(sheet, header, next(i for i in below if _starts_data(sheet.rows[i], column)), column)
    return None


def _under_years(sheet: Sheet) -> Layout | None:
    """A row of consecutive years, with a row for each series under it."""
    for row, cells in enumerate(sheet.rows[:_SEARCHED_ROWS] if len(sheet.rows) < _MOST_SERIES else []):
        figures = {column: text(cell) for column, cell in enumerate(cells) if is_number(cell)}
        years = [int(year) for year in figures.values() if re.fullmatch(r"(19|20)\d\d", year)]
        steps = {after - before for before, after in pairwise(years)}
        if len(years) == len(figures) and steps in ({1}, {-1}):
            turned, start = sheet.transpose(), min(figures)
            return Layout(turned, _header_above(turned, start, row), start, row)
        if figures:
            break
    return None


def _header_above(sheet: Sheet, start: int, dates: int | None) -> int | None:
    """The row with the most distinct names. Of equals, the top one of the block nearest the data."""

    def names(row: int) -> int:
        cells = [cell for column, cell in enumerate(sheet.rows[row]) if column != dates and cell != ""]
        return 0 if any(map(is_number, cells)) else len(set(map(fold, cells)))

    counts = {row: names(row) for row in range(max(0, start - _SEARCHED_ROWS), start)}
    if not any(counts.values()):
        return None
    labelled = {row for row in counts if dates is not None and _ID_LABEL.search(fold(sheet.rows[row][dates]))}
    row = max(counts, key=lambda row: (counts[row], row in labelled, row))
    if row in labelled:
        return row
    while counts.get(row - 1) == counts[row] and (counts[row] > 1 or _is_unit_row(sheet.rows[row])):
        row -= 1
    return row


def _is_unit_row(cells: Cells) -> bool:
    return any(fold(cell) in ("unit", "units") or not text(cell)[0].isalpha() for cell in cells if cell != "")


def _undated(sheet: Sheet) -> Layout | None:
    def numeric(cells: Cells) -> bool:
        return 2 * sum(map(is_number, cells)) > sum(not is_missing(cell) for cell in cells) - 2 and any(
            map(is_number, cells)
        )

    for start, cells in enumerate(sheet.rows[:1000]):
        if numeric(cells) and (header := _header_above(sheet, start, None)) is not None:
            return Layout(sheet, header, header + 1, None)
    return None


def _counts_rows(cells: Cells) -> bool:
    """Whether this is the row number that pandas and R write."""
    return any(all(text(cell) == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))
