"""This reader takes a user's own table from a CSV file or a workbook.

A wide table has a column for each series, and a long one has a row for each series and period.
"""

import re
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import chain
from pathlib import PurePath

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.layout import PUBLISHED, Layout, check_headings, find_layout
from kowhai.tasks.readers.long_tables import read_long
from kowhai.tasks.readers.numbers import is_number
from kowhai.tasks.readers.periods import read_dates, sparser_periods, to_periods
from kowhai.tasks.readers.reading import (
    Heading,
    Reading,
    SeriesSet,
    build_series,
    dated_rows,
    distinct,
    read_wide,
    split_projection,
)
from kowhai.tasks.readers.sheets import Document, fold, text
from kowhai.tasks.readers.tables import separate_tables
from kowhai.warehouse.records import Frequency, SeriesData

LISTING = "table"
_RELEASE_LIMIT = 500
_IDS = ("series id", "series", "id", "variable", "code", "series name", "name", "indicator")
_VALUES = ("value", "values", "obs value", "data value", "observation", "data", "close")


def read_plain(document: Document) -> list[Reading]:
    """Return the file as one release, or as one for each day in its `published` column, oldest first.

    Periods that end after a release's day are its projections.
    """
    layouts = [layout for layout in map(find_layout, document.sheets()) if layout]
    stem = re.sub(r" \(\d+\)$", "", PurePath(document.name).stem)  # a browser numbers repeated downloads
    found: dict[date | None, list[SeriesData]] = {}
    for layout in layouts:
        name = stem if len(layouts) == 1 else layout.sheet.name
        for table in [layout] if _long_columns(layout) else separate_tables(layout):
            for published, series in _read_sheet(table, name).items():
                found.setdefault(published, []).extend(series)
    named = len(layouts) == 1 and _is_nameless(layouts[0])
    readings, history = [], dict[str, SeriesData]()
    for published in sorted(found, key=lambda day: day or date.max):
        parts = [
            part
            for one in distinct(found[published])
            for part in split_projection(one, published or date.max)
        ]
        series = tuple(_with_earlier(part, history) if part.kind == "history" else part for part in parts)
        readings.append(Reading("user", "plain table", series, LISTING, published, named=named))
    return readings


def _with_earlier(series: SeriesData, history: dict[str, SeriesData]) -> SeriesData:
    """A day's rows add to, or revise, what the file says was published before."""
    earlier = history.get(series.id.casefold())
    if earlier and earlier.frequency == series.frequency:
        series = replace(series, values=series.values.combine_first(earlier.values))
    history[series.id.casefold()] = series
    return series


def _is_nameless(layout: Layout) -> bool:
    columns = layout.value_columns()
    generic = len(columns) == 1 and fold(layout.name(columns[0])) in ("", *_VALUES)
    return generic and _long_columns(layout) is None


def _long_columns(layout: Layout) -> tuple[int, int] | None:
    ids, values = layout.column(*_IDS), layout.column(*_VALUES)
    if ids is None:
        return None
    names = [row[ids] for row in layout.sheet.rows[layout.start :] if row[ids] != ""]
    if all(map(is_number, names)) and 2 * len(set(names)) > len(names):  # a series, not a column of codes
        return None
    if values is None and len(columns := layout.value_columns()) == 1:
        values = columns[0]
    return None if values is None or ids == values else (ids, values)


def _read_sheet(layout: Layout, name: str) -> dict[date | None, SeriesSet]:
    assert layout.dates is not None
    sheet, dates, long = layout.sheet, layout.dates, _long_columns(layout)
    columns, nameless = layout.value_columns(), _is_nameless(layout)
    if not nameless:
        check_headings(layout, columns)
    releases = _by_publication(layout, dated_rows(sheet, layout.start - 1, dates, columns))
    frequency: Frequency | None = "Q" if fold(layout.name(dates)) in ("quarter", "qtr") else None
    if frequency is None and len(releases) > 1:  # one release's rows may be too few to show their spacing
        frequency = to_periods(read_dates(sheet, sorted(chain(*releases.values())), dates)).frequency
    if long is None:
        headings = {j: Heading(name if nameless else layout.name(j), unit=_unit(layout, j)) for j in columns}
        return {
            day: tuple(map(_at_own_frequency, read_wide(sheet, rows, dates, headings, frequency)))
            for day, rows in releases.items()
        }
    ids, values = long
    heading = partial(_describe, layout, ids)
    return {
        day: read_long(sheet, rows, ids, dates, values, heading, frequency) for day, rows in releases.items()
    }


def _at_own_frequency(series: SeriesData) -> SeriesData:
    """Quarterly GDP beside daily rates is no market price, and beside monthly data it lacks no months."""
    own = sparser_periods(pd.DatetimeIndex(series.values.index)) if series.frequency in "DM" else None
    if own is None:
        return series
    heading = Heading(series.id, series.label, series.unit)
    return build_series(heading, own, np.asarray(series.values))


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
    if len(groups) > _RELEASE_LIMIT:
        raise DataError(
            f"it has over {_RELEASE_LIMIT} days of publication. Remove that column, or split the file."
        )
    return groups
