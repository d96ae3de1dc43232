"""The dates of a publisher's table are read here, and each series in it is given its own frequency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import DataError, Remedy
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.periods import read_dates
from kowhai.tasks.readers.reading import Heading
from kowhai.tasks.readers.sheets import Sheet, fold, text
from kowhai.warehouse.records import Frequency, SeriesData

_WEEK = re.compile(r"(\d{4})-?W(0[1-9]|[1-4]\d|5[0-3])")
_HALF_YEAR = re.compile(r"\d{4}-?[SH][12]")
_NAMES: dict[Frequency, str] = {
    "D": r"[dbw]|(daily|(bi)?weekly|business)\b.*",
    "M": r"m|monthly\b.*",
    "Q": r"q|quarterly\b.*",
    "A": r"[ay]|(annual|yearly).*",
}
_MONTHS: dict[Frequency, int] = {"D": 0, "M": 1, "Q": 3, "A": 12}


@dataclass(frozen=True, eq=False)
class RowDates:
    """These are the dates of some rows of a sheet, in the same order as the rows."""

    sheet: Sheet
    column: int
    rows: NDArray[np.intp]
    days: NDArray[np.datetime64]  # a month, quarter or year is a day in its last month
    spans: NDArray[np.str_]  # what each date spells: a day (D), month (M), quarter (Q) or year (A)

    def take(self, chosen: NDArray[np.intp] | NDArray[np.bool_]) -> "RowDates":
        """Return the dates at the chosen positions."""
        return RowDates(self.sheet, self.column, self.rows[chosen], self.days[chosen], self.spans[chosen])

    def place(self, position: int | np.intp) -> str:
        return self.sheet.place(int(self.rows[position]), self.column)

    def written(self, position: int | np.intp) -> str:
        return text(self.sheet.rows[self.rows[position]][self.column])


def read_row_dates(sheet: Sheet, rows: Sequence[int], column: int, order: str = "") -> RowDates:
    """Return the dates in these `rows` of a `column`, which may mix frequencies. A week is its last day.

    `order` is the publisher's habit, 'day first' or 'month first'. Each distinct date is read once.
    """
    codes, _ = pd.factorize(np.array([sheet.rows[row][column] for row in rows], dtype=object))
    firsts = [int(rows[position]) for position in np.unique(codes, return_index=True)[1]]
    respelled = list(sheet.rows)
    for row in firsts:
        respelled[row] = [*sheet.rows[row][:column], _plain_date(sheet, row, column)]
    stamps = read_dates(replace(sheet, rows=respelled), firsts, column, order) if firsts else []
    days = np.array([stamp.day for stamp in stamps], dtype="datetime64[D]")
    spans = np.array([stamp.span for stamp in stamps], dtype=str)
    return RowDates(sheet, column, np.asarray(rows, dtype=np.intp), days[codes], spans[codes])


def named_frequency(name: object) -> Frequency | None:
    """Return the frequency that a word or letter names, if any. Weekly data are dated as daily."""
    return next((frequency for frequency, words in _NAMES.items() if re.fullmatch(words, fold(name))), None)


def find_frequency(name: str, row_dates: RowDates, assumed: Frequency | None = None) -> Frequency:
    """Return the frequency that the dates of series `name` show, or else the `assumed` one."""
    shown = named_frequency(row_dates.spans[0])
    if shown in ("Q", "A"):
        return shown
    days = np.unique(row_dates.days)
    if frequency := (_spacing(name, days, row_dates) if len(days) > 1 else None) or assumed:
        return frequency
    if shown == "M" and len(days) == 1 and days[0].item().month % 3 == 2:  # no quarter is dated by it
        return "M"
    raise DataError(
        f"{row_dates.place(0)}: the dates of {name} are too few or too uneven to show its frequency.",
        Remedy.GIVE_FREQUENCY,
    )


def dated_series(heading: Heading, row_dates: RowDates, values: Array, frequency: Frequency) -> SeriesData:
    """Return the history that has one of the `values` at each of these dates, less missing ones."""
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(row_dates.days[known], kind="stable")]
    row_dates, values = row_dates.take(known), values[known]
    _check_spans(heading.id, row_dates, frequency)
    ends = _period_ends(row_dates.days, frequency)
    repeated = np.flatnonzero(ends[1:] == ends[:-1]) + 1
    for position in repeated[values[repeated] != values[repeated - 1]]:
        raise DataError(
            f"{row_dates.place(position)}: {heading.id} has two values for '{row_dates.written(position)}', "
            f"{values[position - 1]:.10g} and {values[position]:.10g}. Nothing in the file tells them apart."
        )
    ends, first = np.unique(ends, return_index=True)
    found = pd.Series(values[first], pd.DatetimeIndex(ends.astype("datetime64[us]")))
    return SeriesData(heading.id, heading.label or heading.id, heading.unit, frequency, "history", found)


def _plain_date(sheet: Sheet, row: int, column: int) -> object:
    cell = sheet.rows[row][column]
    if not isinstance(cell, str):
        return cell
    if _HALF_YEAR.fullmatch(cell):
        raise DataError(f"{sheet.place(row, column)}: '{cell}' is a half-year. Those cannot be stored.")
    if week := _WEEK.fullmatch(cell):
        first_sunday = date.fromisocalendar(int(week[1]), 1, 7)
        return date.fromordinal(first_sunday.toordinal() + 7 * (int(week[2]) - 1))
    return re.sub(r"^(\d{4})M(\d\d)D(\d\d)$", r"\1-\2-\3", cell)


def _spacing(name: str, days: NDArray[np.datetime64], row_dates: RowDates) -> Frequency | None:
    if np.median(np.diff(days).astype(int)) < 20:
        return "D"
    months = days.astype("datetime64[M]")
    day_of_month = (days - months).astype(int) + 1
    steps = np.diff(months).astype(int)
    regular = day_of_month.max() <= 4 or day_of_month.min() >= 25 or np.ptp(day_of_month) == 0
    if not regular or steps.min() == 0:
        return None
    if steps.min() == 1:
        return "M"
    if not (steps % 12).any():
        return "A"
    if steps.min() == 3 and not (steps % 3).any():
        return "Q"
    raise DataError(
        f"{row_dates.place(0)}: {name} has values {steps.min()} months apart. "
        "Only daily, weekly, monthly, quarterly and annual series can be stored."
    )


def _check_spans(name: str, row_dates: RowDates, frequency: Frequency) -> None:
    """A quarter may be dated by a day or month in it, but not by its year."""
    spans = row_dates.spans.tolist()
    for span in set(spans):
        if _MONTHS[span] > _MONTHS[frequency]:
            position = spans.index(span)
            raise DataError(
                f"{row_dates.place(position)}: '{row_dates.written(position)}' is a longer period than "
                f"the frequency of {name}, which is {frequency}. Get the file again."
            )


def _period_ends(days: NDArray[np.datetime64], frequency: Frequency) -> NDArray[np.datetime64]:
    if frequency == "D":
        return days
    months = days.astype("datetime64[M]").astype(int)
    length = _MONTHS[frequency]
    if frequency == "A" and (months % 12).any():  # a year that is not dated by January ends in its own month
        length = 1
    following = (months // length + 1) * length
    ends: NDArray[np.datetime64] = following.astype("datetime64[M]").astype("datetime64[D]") - 1
    return ends
