"""A sheet that holds several tables, or several columns of dates, is split or refused here."""

import re
from dataclasses import replace
from functools import cache

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.layout import PUBLISHED, Layout
from kowhai.tasks.readers.numbers import is_missing, is_number
from kowhai.tasks.readers.sheets import fold, text

_DATE_HEADING = re.compile(r"(?P<owner>.* )?(dates?|period|quarter|qtr|month|time)[ .]?\d*")


def separate_tables(layout: Layout) -> list[Layout]:
    """Return the tables that stand side by side, each dated by the column on its left.

    No value takes another table's date. Tables stacked one above another raise a DataError.
    """
    if layout.dates is None or layout.header is None:
        return [layout]
    values = layout.value_columns()
    starts = [layout.dates]
    for column in range(layout.sheet.width):
        if column == layout.dates or not _holds_dates(layout, column):
            continue
        between = any(starts[-1] < j < column for j in values) and any(j > column for j in values)
        if between and _heading_kind(layout, column) == _heading_kind(layout, layout.dates):
            starts.append(column)
        elif between or _heading_kind(layout, column) == "plain":
            _check_agreement(layout, starts[-1], column)
    edges = [0, *starts[1:], layout.sheet.width]
    tables = [_cut(layout, dates, range(*edges[i : i + 2])) for i, dates in enumerate(starts)]
    if len(tables) > 1:
        _check_distinct(layout, values)
    for table in tables:
        _refuse_stacked(table)
    return tables


def _holds_dates(layout: Layout, column: int) -> bool:
    name = fold(layout.name(column))
    cells = [row[column] for row in layout.sheet.rows[layout.start : layout.start + 200] if row[column] != ""]
    figures_too = bool(_DATE_HEADING.fullmatch(name))
    dated = sum(bool(read_stamps(cell)) and (figures_too or not is_number(cell)) for cell in cells)
    return name not in PUBLISHED and 2 * dated > len(cells)


def _heading_kind(layout: Layout, column: int) -> str:
    """'GDP date' and 'CPI date' head two tables, but 'date' and 'maturity date' need not."""
    name = fold(layout.name(column))
    if match := _DATE_HEADING.fullmatch(name or "date"):
        return "owned" if match["owner"] else "plain"
    return name


def _check_agreement(layout: Layout, dates: int, column: int) -> None:
    """Beside a column of quarters, one headed 'date' may be the day of release."""

    @cache
    def quarters(cell: object) -> set[tuple[int, int]]:
        return {(s.day.year, (s.day.month + 2) // 3) for s in read_stamps(cell) if s.span != "A"}

    for index, row in enumerate(layout.sheet.rows[layout.start :], layout.start):
        ours, theirs = quarters(row[dates]), quarters(row[column])
        if ours and theirs and not ours & theirs:
            raise DataError(
                f"{layout.sheet.place(index, column)}: the row is dated both '{text(row[dates])}' and "
                f"'{text(row[column])}'. Remove one column, or head a day of release 'published'."
            )


def _check_distinct(layout: Layout, columns: list[int]) -> None:
    """A terminal's export heads every table alike, and their series must not be joined into one."""
    names = [layout.name(column).casefold() for column in columns]
    for column, name in zip(columns, names, strict=True):
        if name and names.count(name) > 1:
            raise DataError(f"two tables have a column '{layout.name(column)}'. Give each its own name.")


def _cut(layout: Layout, dates: int, columns: range) -> Layout:
    """Other columns are emptied rather than removed, so that messages still give a cell's true place."""
    if len(columns) == layout.sheet.width:
        return layout
    keys = set(range(layout.dates or 0)) - set(layout.value_columns())
    kept = {*columns, *keys, layout.column(*PUBLISHED)}
    rows = [[cell if j in kept else "" for j, cell in enumerate(row)] for row in layout.sheet.rows]
    return replace(layout, sheet=replace(layout.sheet, rows=rows), dates=dates)


def _refuse_stacked(layout: Layout) -> None:
    """Values under a second row of headings would otherwise join the series named in the first."""
    assert layout.dates is not None
    rows, dates, columns = layout.sheet.rows, layout.dates, layout.value_columns()
    above = {(j, fold(row[j])) for row in rows[: layout.start] for j in columns}
    stray, stamps_of = None, cache(read_stamps)
    for index, row in enumerate(rows[layout.start :], layout.start):
        if not stamps_of(row[dates]):
            words = (j for j in columns if not is_missing(row[j]) and not is_number(row[j]))
            stray = stray or next(((index, j) for j in words if (j, fold(row[j])) not in above), None)
        elif stray and any(is_number(row[j]) for j in columns):
            raise DataError(
                f"{layout.sheet.place(*stray)}: '{text(rows[stray[0]][stray[1]])[:40]}' looks like "
                "the heading of a second table. Give each table its own sheet or file, or remove that row."
            )
