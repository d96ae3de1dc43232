"""This reader takes ALFRED's vintages, and gives one release for each day on which a series changed.

A file has a column for each vintage, headed like GDPC1_20240425, or a row for each value with its
realtime_start. In the second form a value that ALFRED later deleted stays.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import PurePath
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.blocks import ColumnBlock, check_named, find_blocks, known_on, read_figures
from kowhai.tasks.readers.dates import read_day
from kowhai.tasks.readers.fred import stated_frequency
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import RowDates, dated_series, find_frequency, read_row_dates
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import SeriesData

_VINTAGE = re.compile(r"([A-Z][A-Z\d_]*)_((?:19|20)\d{6})")
_DATES = ("observation date", "period start date", "date")
_STARTS = ("realtime start date", "realtime start")
_ENDS = ("realtime end date", "realtime end")
_IDS = ("series id", "series", "id")
_Vintages: TypeAlias = Iterator[tuple[date, SeriesData]]


def read_alfred(document: Document) -> list[Reading]:
    """Return one release for each vintage day, oldest first, or nothing if the file is of another kind.

    The file has a column for each vintage, or a row for each value with the day from which it held.
    """
    by_day: dict[date, list[SeriesData]] = {}
    for sheet in document.sheets():
        for day, series in _by_row(sheet, document) if sheet.find(*_STARTS) else _by_column(sheet, document):
            by_day.setdefault(day, []).append(series)
    if len(by_day) == 1:  # the series as they stood on one day, as FRED itself gives them
        by_day = {day: list(map(mark_listed_price, series)) for day, series in by_day.items()}
    named = any(_is_nameless(sheet) for sheet in document.sheets()) if by_day else False
    return [
        Reading("FRED", "ALFRED", known_on(day, by_day[day]), "alfred", day, named=named)
        for day in sorted(by_day)
    ]


def _by_column(sheet: Sheet, document: Document) -> _Vintages:
    for block in find_blocks(sheet, *_DATES):
        if not any(map(_VINTAGE.fullmatch, block.names.values())):
            continue
        check_named(block)
        by_series: dict[str, list[tuple[date, RowDates, Array]]] = {}
        for column, row_dates, values in read_figures(block, block.names):
            name, day = _vintage(block, column)
            by_series.setdefault(name, []).append((day, row_dates, values))
        for name, vintages in by_series.items():
            rows = np.unique(np.concatenate([row_dates.rows for _, row_dates, _ in vintages]))
            assumed = stated_frequency(block) or document.frequencies.of(name)
            frequency = find_frequency(name, read_row_dates(sheet, rows.tolist(), block.dates), assumed)
            for day, row_dates, values in vintages:
                yield day, dated_series(Heading(name), row_dates, values, frequency)


def _vintage(block: ColumnBlock, column: int) -> tuple[str, date]:
    heading = text(block.cell(block.header, column))
    match = _VINTAGE.fullmatch(heading)
    if match and (day := read_day(match[2])):
        return match[1], day
    raise DataError(
        f"{block.sheet.place(block.header, column)}: '{heading}' has no vintage day, unlike the columns "
        "beside it. Head it like GDPC1_20240425, or give it a file of its own."
    )


def _by_row(sheet: Sheet, document: Document) -> _Vintages:
    header, starts = sheet.find(*_STARTS) or (0, 0)
    columns = {fold(cell): column for column, cell in enumerate(sheet.rows[header]) if cell != ""}
    dates = next((columns[name] for name in _DATES if name in columns), None)
    if dates is None:
        return
    block = ColumnBlock(sheet, header, dates, range(dates + 1, sheet.width))
    check_named(block)
    others = [column for name, column in columns.items() if name not in (*_DATES, *_STARTS, *_ENDS, *_IDS)]
    ids = next((columns[name] for name in _IDS if name in columns), None)
    for column, row_dates, values in read_figures(
        block, [columns["value"]] if "value" in columns else others
    ):
        own = _stem(document) if "value" in columns else text(block.cell(header, column))
        names = np.array([own if ids is None else text(sheet.rows[row][ids]) for row in row_dates.rows])
        for name in map(str, np.unique(names)):
            yield from _changes(name, row_dates.take(names == name), values[names == name], starts, document)


def _is_nameless(sheet: Sheet) -> bool:
    corner = sheet.find(*_STARTS)
    headings = set(map(fold, sheet.rows[corner[0]])) if corner else set()
    return "value" in headings and not headings.intersection(_IDS)


def _changes(name: str, row_dates: RowDates, values: Array, column: int, document: Document) -> _Vintages:
    """Each day holds the values that were new or revised on it, and those whose periods had yet to end."""
    starts = read_row_dates(row_dates.sheet, row_dates.rows.tolist(), column)
    for position in np.flatnonzero(starts.spans != "D"):
        raise DataError(f"{starts.place(position)} needs the day of the vintage, like 2024-04-25.")
    frequency = find_frequency(name, row_dates, document.frequencies.of(name))
    running = pd.Series(dtype=float)
    for day in np.unique(starts.days):
        new = starts.days == day
        series = dated_series(Heading(name), row_dates.take(new), values[new], frequency)
        held = series.values.combine_first(running) if len(running) else series.values
        running = held[held.index > day]
        yield day.item(), replace(series, values=held)


def _stem(document: Document) -> str:
    """FRED's web service heads every series 'value', so only the file's name says which it is."""
    return re.sub(r" \(\d+\)$", "", PurePath(document.name).stem)
