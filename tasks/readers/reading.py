"""This module holds what a reader finds in a file, and the steps that all readers share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.numbers import holds_figures, is_number, read_numbers
from kowhai.tasks.readers.periods import Periods, name_periods, read_dates, to_periods
from kowhai.tasks.readers.sheets import Sheet, fold
from kowhai.tasks.readers.workbooks import Cells
from kowhai.warehouse.records import Frequency, SeriesData

# Monthly interest and nominal exchange rates of the RBNZ, the RBA and FRED, which are never revised.
_MARKET = re.compile(r"INM\.|EXR\.|EXRT\.MS|FIRMM|FXR|FCMY|FZC|(FEDFUNDS|TB\dMS|GS\d+)$", re.IGNORECASE)
_FOOTER = re.compile(
    r"#(?!n/a|\S+[!?]$)|\*|(grand )?totals?\b|(sum|average|mean|count|sources?|notes?|page)\b"
)
SeriesSet: TypeAlias = tuple[SeriesData, ...]  # those read from one file or table


@dataclass(frozen=True, eq=False)
class Reading:
    """A reading is one release as a file gives it, before its publication day is settled."""

    publisher: str
    format: str
    series: SeriesSet
    listing: str  # its name in the release calendar
    published: date | None = None  # where the file holds the day
    month: date | None = None  # its first day, where the file holds only the month
    named: bool = False  # a series ID comes from the file's name


@dataclass(frozen=True)
class Heading:
    """A heading is the ID, label and unit that a file gives to a series."""

    id: str
    label: str = ""
    unit: str = ""


def read_columns(
    sheet: Sheet,
    header: int,
    dates: int,
    headings: Mapping[int, Heading],
    order: str = "",
    frequency: Frequency | None = None,
) -> SeriesSet:
    """Return the series in the rows under row `header`, dated by column `dates`.

    The other arguments are those of `read_wide`.
    """
    rows = dated_rows(sheet, header, dates, list(headings))
    return read_wide(sheet, rows, dates, headings, frequency, order)


def read_wide(
    sheet: Sheet,
    rows: Sequence[int],
    dates: int,
    headings: Mapping[int, Heading],
    frequency: Frequency | None = None,
    order: str = "",
) -> SeriesSet:
    """Return one series for each column in `headings`, from these `rows`, dated by column `dates`.

    `frequency` is inferred unless given. `order` is the publisher's habit, 'day first' or 'month first'.
    """
    periods = to_periods(read_dates(sheet, rows, dates, order), frequency)
    columns = [j for j in headings if holds_figures(sheet.rows[row][j] for row in rows)]
    values = read_numbers(sheet, rows, columns)
    return distinct(
        build_series(headings[j], periods, found) for j, found in zip(columns, values.T, strict=True)
    )


def dated_rows(sheet: Sheet, header: int, dates: int, columns: Sequence[int]) -> list[int]:
    """Return the rows of data under row `header`, leaving out notes and totals.

    `dates` is the column of dates, and `columns` are those of values. A row with numbers is kept even if its
    date is unreadable, so that it is refused and not lost.
    """

    stamps_of = cache(read_stamps)

    def first(cells: Cells) -> object:
        return next((cell for cell in cells if cell != ""), "")

    def holds_data(cells: Cells) -> bool:
        if stamps := stamps_of(cells[dates]):
            # In a row of totals, the sum of the dates can look like a spreadsheet's serial number.
            return stamps[0].style != "serial number" or fold(first(cells)) != "total"
        label = first(cells) if cells[dates] == "" or is_number(cells[dates]) else cells[dates]
        return not is_footer(label) and any(is_number(cells[column]) for column in columns)

    rows = [row for row in range(header + 1, len(sheet.rows)) if holds_data(sheet.rows[row])]
    if not rows:
        raise DataError("it has headings but no dated rows. If it is cut short, get it again.")
    return rows


def is_footer(label: object) -> bool:
    """Say whether a row with this label is a total, a note or the like."""
    name = fold(label)
    marked_date = name.startswith(("#", "*")) and read_stamps(name.lstrip("#* "))
    return _FOOTER.match(name) is not None and not marked_date


def build_series(heading: Heading, periods: Periods, values: Array) -> SeriesData:
    """Return a series from one value for each period, without the missing ones and in order of date.

    Daily series, and monthly interest and exchange rates, are market prices. The rest are history.
    """
    known = ~np.isnan(values)
    frequency = periods.frequency
    market = frequency == "D" or (frequency == "M" and _MARKET.match(heading.id))
    ends = periods.ends if known.all() else periods.ends[known]
    found = _one_value_each(heading.id, pd.Series(values[known], ends, copy=False), frequency)
    label = heading.label or heading.id
    return SeriesData(heading.id, label, heading.unit, frequency, "market" if market else "history", found)


def distinct(found: Iterable[SeriesData]) -> SeriesSet:
    """Drop empty series, and join those that share an ID as long as they agree."""
    by_id: dict[tuple[str, str], SeriesData] = {}
    for series in found:
        if series.values.empty:
            continue
        key = (series.id.casefold(), series.kind)
        if first := by_id.get(key):
            if first.frequency != series.frequency:
                raise DataError(f"{series.id} appears at two frequencies. Give each its own ID.")
            joined = pd.concat([first.values, series.values])
            series = replace(first, values=_one_value_each(first.id, joined, first.frequency))
        by_id[key] = series
    return tuple(by_id.values())


def split_projection(series: SeriesData, last_known: date) -> SeriesSet:
    """Return the series' history, and as a projection the periods that end after `last_known`, if any."""
    known = series.values.index.values <= np.datetime64(last_known)
    if series.kind == "projection" or (known.size and known.all()):
        return (series,)
    parts = (
        replace(series, values=series.values[known]),
        replace(series, kind="projection", values=series.values[~known]),
    )
    return tuple(part for part in parts if not part.values.empty)


def split_projections(found: Iterable[SeriesData], last_known: date) -> SeriesSet:
    """Return the series cut at `last_known`, with each one's later periods joined to its own projection."""
    return distinct(part for series in found for part in split_projection(series, last_known))


def _one_value_each(name: str, values: "pd.Series[float]", frequency: Frequency) -> "pd.Series[float]":
    if not values.index.is_monotonic_increasing:
        values = values.sort_index(kind="stable")
    if values.index.is_unique:
        return values
    repeated = values.index.duplicated()
    for i in np.flatnonzero(repeated & (values.diff() != 0)):
        period = name_periods(pd.DatetimeIndex(values.index[i : i + 1]), frequency)[0]
        raise DataError(
            f"{name} has two values for {period}: {values.iloc[i - 1]:.10g} and {values.iloc[i]:.10g}. "
            "Remove the duplicate."
        )
    return values[~repeated]
