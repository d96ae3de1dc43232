"""This reader takes keyed tables: SDMX-CSV and the like, from any agency, with periods down or across.

A series' ID is the agency, the data set without its version, and the codes in the file's order, as in
ECB.EXR.D.USD.EUR.SP00.A. Labels, attributes, other series and the file's name do not change it. The BIS's
policy rates have the key alone. The OECD's older files, Eurostat's TSV and others that do not name their data
set start with OECD, ESTAT and SDMX, so two such data sets with the same dimensions and codes share IDs. A
download with no codes is named by its labels.

The unit is the unit's code and the multiplier, and a series in which it changes is refused. Values are not
rescaled. Those flagged as forecasts are projections, and so is the whole of an outlook that has no such flag.
The IMF's outlooks are history up to LATEST_ACTUAL_ANNUAL_DATA.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.blocks import known_on, latest_day, refuse_unnamed
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.keys import (
    FREQUENCIES,
    KeyedTable,
    describe,
    find_keyed_table,
    is_outlook,
    publisher,
)
from kowhai.tasks.readers.numbers import is_missing, is_number, read_numbers
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import (
    RowDates,
    dated_series,
    find_frequency,
    named_frequency,
    read_row_dates,
)
from kowhai.tasks.readers.sheets import Document, Sheet, text
from kowhai.tasks.readers.workbooks import Cells
from kowhai.warehouse.records import Frequency, SeriesData

_STATUS = re.compile(r"OBS_STATUS(_?\d)?|OBS_FLAG|FLAG_CODES")
_FORECAST = re.compile(
    r"\bF\b|^[a-z]{0,2}f[a-z]{0,2}(:|$)|(?i:forecast|projection)"
)  # Eurostat joins its letters
_FLAGGED = re.compile(r"(:|\S*\d) ?([a-z]*)(?: ?[@|]\w+)?")  # 5.2 b, or : @C
_MISSING = ("M", "L", "O")  # SDMX: it cannot exist, was not collected, or is missing for any reason
_DAYS = ("LAST_UPDATE", "PUBLICATION_DATE", "UPDATE_DATE")


@dataclass(frozen=True, eq=False)
class _Observations:
    """These are the values of one series, with the row that describes it."""

    row: int
    row_dates: RowDates
    values: Array
    forecast: NDArray[np.bool_]

    def take(self, chosen: NDArray[np.bool_]) -> "_Observations":
        return _Observations(
            self.row, self.row_dates.take(chosen), self.values[chosen], self.forecast[chosen]
        )


def read_keyed(document: Document) -> list[Reading]:
    """Return the file's keyed tables as one release, or nothing if it is of another kind.

    A series is named by its agency, its data set and its codes, whatever else the file holds.
    """
    tables = [table for sheet in document.sheets() if (table := find_keyed_table(_with_keys_apart(sheet)))]
    if not tables:
        return []
    rows = {table: _data_rows(table) for table in tables}
    found = [series for table in tables for series in _series(table, rows[table], document.frequencies)]
    published = latest_day(_published(table, rows[table]) for table in tables)
    first = tables[0]
    source = publisher(first, first.sheet.rows[rows[first][0]])
    form, listing = (f"{source} table", "statcan") if "VECTOR" in first.names else ("SDMX table", "sdmx")
    return [Reading(source, form, known_on(published, found), listing, published)]


def _with_keys_apart(sheet: Sheet) -> Sheet:
    """Eurostat's TSV holds all of a row's codes in its first cell, with commas between them."""
    corner = next((cells[0] for cells in sheet.rows[:40] if cells and "\\" in text(cells[0])), "")
    count = text(corner).count(",") + 1
    if count == 1:
        return sheet
    rows = [[*f"{cells[0]}{',' * count}".split(",")[:count], *cells[1:]] for cells in sheet.rows]
    return replace(sheet, rows=rows)


def _data_rows(table: KeyedTable) -> list[int]:
    """Rows with no period or value only carry attributes, as do the IMF's rows of other measures."""
    sheet, headings = table.sheet, table.sheet.rows[table.header]
    columns = table.periods if table.values is None else [table.values]
    rows = [
        row
        for row, cells in enumerate(sheet.rows[table.header + 1 :], table.header + 1)
        if cells[table.periods[0]] != "" or any(not is_missing(cells[column]) for column in columns)
    ]
    if "OBS_MEASURE" in table.names:
        rows = [row for row in rows if table.code(sheet.rows[row], "OBS_MEASURE") == "OBS_VALUE"]
    if not rows:
        raise DataError("it has headings but no observations. If it is cut short, get it again.")
    last = max(column for column, cell in enumerate(headings) if cell != "")
    refuse_unnamed(sheet, rows, range(last + 1, sheet.width))
    for row in _first_of_each(table, rows, table.column("ACTION")):
        if table.code(sheet.rows[row], "ACTION") == "D":
            raise DataError(
                f"{sheet.place(row, table.names['ACTION'])} deletes data. Download the data themselves."
            )
    return rows


def _first_of_each(table: KeyedTable, rows: list[int], column: int | None) -> list[int]:
    """The first row with each distinct cell in a column."""
    return (
        []
        if column is None
        else list({table.sheet.rows[row][column]: row for row in reversed(rows)}.values())
    )


def _published(table: KeyedTable, rows: list[int]) -> date | None:
    columns = [table.names[name] for name in _DAYS if name in table.names]
    cells = [
        table.sheet.rows[row][column] for column in columns for row in _first_of_each(table, rows, column)
    ]
    return latest_day(filter(None, cells), "day first")


def _series(table: KeyedTable, rows: list[int], frequencies: Frequencies) -> Iterator[SeriesData]:
    units: dict[str, str] = {}
    for found in _across(table, rows) if table.values is None else _down(table, rows, table.values):
        if np.isnan(found.values).all():
            continue
        cells = table.sheet.rows[found.row]
        heading = _heading(table, found.row)
        if (first := units.setdefault(heading.id, heading.unit)) != heading.unit:
            raise DataError(
                f"{table.sheet.place(found.row, 0)}: {heading.id} changes its unit from '{first}' "
                f"to '{heading.unit}'. Download only the periods in one unit."
            )
        found = replace(
            found, forecast=found.forecast | _past_last_outcome(table, cells, heading, found.row_dates)
        )
        for part, frequency in _by_frequency(table, heading.id, found, frequencies):
            own = heading if table.key_has_frequency else replace(heading, id=f"{heading.id}.{frequency}")
            yield from _by_kind(own, part, frequency)


def _heading(table: KeyedTable, row: int) -> Heading:
    cells = table.sheet.rows[row]
    required = table.key_columns if table.keeps_order else table.key_columns[:1]
    for column in required if table.whole_key is None else [table.whole_key]:
        if cells[column] == "":
            raise DataError(f"{table.sheet.place(row, column)} is empty, so the row belongs to no series.")
    return describe(table, cells)


def _down(table: KeyedTable, rows: list[int], column: int) -> Iterator[_Observations]:
    sheet = table.sheet
    row_dates = read_row_dates(sheet, rows, table.periods[0])
    values = read_numbers(sheet, rows, [column])[:, 0]
    values[_flagged_missing(table, rows)] = np.nan
    forecast = _flagged_forecasts(table, rows)
    groups = np.zeros(len(rows), dtype=np.intp)
    for key in table.key_columns + table.unit_columns:
        codes, distinct = pd.factorize(np.array([sheet.rows[row][key] for row in rows], dtype=object))
        groups = pd.factorize(groups * len(distinct) + codes)[0]
    order = np.argsort(groups, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield _Observations(rows[members[0]], row_dates.take(members), values[members], forecast[members])


def _flagged_missing(table: KeyedTable, rows: list[int]) -> list[int]:
    """The positions of rows whose status says that they have no value, whatever stands in its place."""
    column = table.column("OBS_STATUS")
    if column is None:
        return []
    sheet, kinds = table.sheet, _first_of_each(table, rows, column)
    missing = {
        sheet.rows[row][column] for row in kinds if table.code(sheet.rows[row], "OBS_STATUS") in _MISSING
    }
    return [position for position, row in enumerate(rows) if sheet.rows[row][column] in missing]


def _flagged_forecasts(table: KeyedTable, rows: list[int]) -> NDArray[np.bool_]:
    sheet, forecast = table.sheet, np.zeros(len(rows), dtype=bool)
    for column in (column for name, column in table.names.items() if _STATUS.fullmatch(name)):
        flags = {sheet.rows[row][column]: row for row in _first_of_each(table, rows, column)}
        for flag, row in flags.items():
            if is_number(flag):
                raise DataError(
                    f"{sheet.place(row, column)} holds a number in place of a flag. Get it again."
                )
        marked = {flag for flag in flags if _FORECAST.search(text(flag))}
        forecast |= np.array([sheet.rows[row][column] in marked for row in rows])
    return forecast


def _across(table: KeyedTable, rows: list[int]) -> Iterator[_Observations]:
    sheet, columns = table.sheet, table.periods
    headings = replace(sheet, rows=sheet.rows[: table.header + 1]).transpose()
    row_dates = read_row_dates(headings, columns, table.header)
    forecast = np.zeros((len(rows), len(columns)), dtype=bool)
    if table.is_eurostat_tsv:
        sheet = replace(sheet, rows=[list(cells) for cells in sheet.rows])
        for position, row in enumerate(rows):
            forecast[position] = ["f" in _take_flags(sheet.rows[row], column) for column in columns]
    for row, values, flags in zip(rows, read_numbers(sheet, rows, columns), forecast, strict=True):
        yield _Observations(row, row_dates, values, flags).take(~np.isnan(values))


def _take_flags(cells: Cells, column: int) -> str:
    """Leave only the figure in a cell of Eurostat's, and return its letters."""
    cell = cells[column]
    flagged = _FLAGGED.fullmatch(cell) if isinstance(cell, str) else None
    if flagged is None:
        return ""
    cells[column] = flagged[1]
    return flagged[2]


def _past_last_outcome(
    table: KeyedTable, cells: Cells, heading: Heading, row_dates: RowDates
) -> NDArray[np.bool_]:
    """An outlook that does not say where its outcomes end is all projection."""
    if year := re.search(r"\d{4}", table.code(cells, "LATEST_ACTUAL_ANNUAL_DATA")):
        return row_dates.days > np.datetime64(f"{year[0]}-12-31")
    return np.full(len(row_dates.days), is_outlook(table, heading.id))


def _by_frequency(
    table: KeyedTable, name: str, found: _Observations, frequencies: Frequencies
) -> Iterator[tuple[_Observations, Frequency]]:
    code = table.code(table.sheet.rows[found.row], *FREQUENCIES)
    if stated := named_frequency(code):
        yield found, stated
        return
    if code.upper() in ("S", "H") or re.match("half|semi", code, re.IGNORECASE):
        raise DataError(f"{table.sheet.place(found.row, 0)}: {name} is half-yearly, which cannot be stored.")
    for span in np.unique(found.row_dates.spans):
        part = found.take(found.row_dates.spans == span)
        # Statistics Canada dates a quarter by its first month.
        spelled = None if span == "D" or "VECTOR" in table.names else named_frequency(span)
        yield part, spelled or find_frequency(name, part.row_dates, frequencies.of(name))


def _by_kind(heading: Heading, found: _Observations, frequency: Frequency) -> Iterator[SeriesData]:
    for is_forecast in np.unique(found.forecast[~np.isnan(found.values)]):
        part = found.take(found.forecast == is_forecast)
        series = dated_series(heading, part.row_dates, part.values, frequency)
        yield replace(series, kind="projection") if is_forecast else mark_listed_price(series)
