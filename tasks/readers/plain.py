"""A user's own table, wide or long, in a CSV file or a workbook."""

import re
from datetime import date
from pathlib import PurePath

from kowhai.models.errors import DataError
from kowhai.tasks.readers.layout import PUBLISHED, Layout, check_headings, find_layout
from kowhai.tasks.readers.long_tables import read_long
from kowhai.tasks.readers.numbers import read_numbers
from kowhai.tasks.readers.periods import read_dates, to_periods
from kowhai.tasks.readers.reading import (
    Heading,
    Reading,
    build_series,
    dated_rows,
    distinct,
    split_projection,
)
from kowhai.tasks.readers.sheets import Document, fold, text
from kowhai.warehouse.records import Frequency, SeriesData

LISTING = "table"
_IDS = ("series id", "series", "id", "variable", "code", "series name", "name", "indicator")
_VALUES = ("value", "values", "obs value", "data value", "observation", "data", "close")


def read_plain(document: Document) -> list[Reading]:
    """One release, or one for each day in a `published` column."""
    layouts = [layout for layout in map(find_layout, document.sheets()) if layout]
    stem = re.sub(r" \(\d+\)$", "", PurePath(document.name).stem)  # a browser numbers repeated downloads
    found: dict[date | None, list[SeriesData]] = {}
    for layout in layouts:
        name = stem if len(layouts) == 1 else layout.sheet.name
        for published, series in _read_sheet(layout, name).items():
            found.setdefault(published, []).extend(series)
    named = len(layouts) == 1 and _is_nameless(layouts[0])
    return [
        Reading("user", "plain table", _as_known(series, published), LISTING, published, named=named)
        for published, series in found.items()
    ]


def _as_known(found: list[SeriesData], published: date | None) -> tuple[SeriesData, ...]:
    return tuple(
        part for series in distinct(found) for part in split_projection(series, published or date.max)
    )


def _is_nameless(layout: Layout) -> bool:
    columns = layout.value_columns()
    generic = len(columns) == 1 and fold(layout.name(columns[0])) in ("", *_VALUES)
    return generic and _long_columns(layout) is None


def _long_columns(layout: Layout) -> tuple[int, int] | None:
    ids, values = layout.column(*_IDS), layout.column(*_VALUES)
    if ids is not None and values is None and len(columns := layout.value_columns()) == 1:
        values = columns[0]
    return None if ids is None or values is None or ids == values else (ids, values)


def _read_sheet(layout: Layout, name: str) -> dict[date | None, tuple[SeriesData, ...]]:
    assert layout.dates is not None
    sheet, dates, long = layout.sheet, layout.dates, _long_columns(layout)
    columns, nameless = layout.value_columns(), _is_nameless(layout)
    if not nameless:
        check_headings(layout, columns)
    releases = _by_publication(layout, dated_rows(sheet, layout.start - 1, dates, columns))
    frequency = _declared_frequency(layout, dates)
    if long:
        return {
            day: read_long(
                sheet,
                rows,
                long[0],
                dates,
                long[1],
                lambda cells: _describe(layout, long[0], cells),
                frequency,
            )
            for day, rows in releases.items()
        }
    headings = [Heading(name if nameless else layout.name(j), unit=_unit(layout, j)) for j in columns]
    found = {}
    for day, rows in releases.items():
        periods = to_periods(read_dates(sheet, rows, dates), frequency)
        values = read_numbers(sheet, rows, columns)
        found[day] = tuple(build_series(heading, periods, values[:, j]) for j, heading in enumerate(headings))
    return found


def _declared_frequency(layout: Layout, dates: int) -> Frequency | None:
    return "Q" if fold(layout.name(dates)) in ("quarter", "qtr") else None


def _describe(layout: Layout, ids: int, cells: list[object]) -> Heading:
    details = layout.column("label", "description"), layout.column("unit", "units")
    return Heading(text(cells[ids]), *("" if column is None else text(cells[column]) for column in details))


def _unit(layout: Layout, column: int) -> str:
    rows = layout.sheet.rows[: layout.start]
    return next((text(row[column]) for row in rows if fold(row[layout.dates or 0]) in ("unit", "units")), "")


def _by_publication(layout: Layout, rows: list[int]) -> dict[date | None, list[int]]:
    """Group rows by their `published` cell. An empty cell repeats the one above."""
    column = layout.column(*PUBLISHED)
    filled = [] if column is None else [row for row in rows if layout.sheet.rows[row][column] != ""]
    if column is None or not filled:
        return {None: rows}
    stamps = dict(zip(filled, read_dates(layout.sheet, filled, column), strict=True))
    groups: dict[date | None, list[int]] = {}
    stamp = None
    for row in rows:
        stamp = stamps.get(row, stamp)
        if stamp is None or stamp.span != "D":
            raise DataError(
                f"{layout.sheet.place(row, column)} needs the day of publication, like 2026-05-05."
            )
        groups.setdefault(stamp.day, []).append(row)
    return groups
