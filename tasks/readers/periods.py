"""A column of dates is read here as a whole, which settles its spelling and its frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import Stamp, read_stamps
from kowhai.tasks.readers.sheets import Sheet, text
from kowhai.warehouse.records import Frequency


@dataclass(frozen=True, eq=False)
class Periods:
    """These are the periods of a table's rows, and their frequency."""

    ends: pd.DatetimeIndex  # the last day of each row's period, in the file's order
    frequency: Frequency


def read_dates(sheet: Sheet, rows: Sequence[int], column: int, order: str = "") -> list[Stamp]:
    """Return one stamp for each of the `rows`, reading the whole `column` in one style.

    `order` is the publisher's habit, 'day first' or 'month first', and decides only where the dates do not. A
    DataError names a cell that is no date or stays ambiguous.
    """
    readings = [read_stamps(sheet.rows[row][column]) for row in rows]
    styles: list[str] = []
    for row, stamps in zip(rows, readings, strict=True):
        if stamps and not stamps[0].style:
            continue
        styles = [stamp.style for stamp in stamps if not styles or stamp.style in styles]
        if not styles:
            cause = "is not written like the dates above it" if stamps else "is not a date"
            raise DataError(
                f"{sheet.place(row, column)}: '{text(sheet.rows[row][column])[:40]}' {cause}. "
                "Write dates like 2025Q3, 2025-09 or 2025-09-30."
            )
    choices = {
        style: _mend_centuries([next(s for s in stamps if s.style in ("", style)) for stamps in readings])
        for style in styles or [""]
    }
    chosen = _choose(choices, order)
    if chosen is None:
        row = next(
            row for row, stamps in zip(rows, readings, strict=True) if len({s.day for s in stamps}) > 1
        )
        raise DataError(
            f"{sheet.place(row, column)}: '{text(sheet.rows[row][column])}' is ambiguous: it could be "
            f"{' or '.join(choices)}. Write dates like 2025Q3 or 2025-09-30."
        )
    return chosen


def to_periods(stamps: Sequence[Stamp], frequency: Frequency | None = None) -> Periods:
    """Return the period of each stamp. Unless given, the frequency is inferred from spelling and spacing."""
    stamps = _numbered_quarters(stamps, frequency)
    _refuse_split_years(stamps)
    days = np.array([stamp.day.toordinal() for stamp in stamps]) - date(1970, 1, 1).toordinal()
    index = pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[us]"))
    frequency = frequency or _frequency(stamps)
    if frequency == "D":
        return Periods(index, frequency)
    if frequency == "A" and set(index.month) == {1}:  # a calendar year, dated by its first day
        return Periods(index + pd.offsets.YearEnd(0), frequency)
    return Periods(
        index + (pd.offsets.QuarterEnd(0) if frequency == "Q" else pd.offsets.MonthEnd(0)), frequency
    )


def sparser_periods(ends: pd.DatetimeIndex) -> Periods | None:
    """Return the months or quarters of a series that fills only every so many rows of its table.

    `ends` are the dates of its values, in order. The result is None if they are not regular.
    """
    steps = set(np.diff(12 * ends.year + ends.month))
    if len(ends) < 3 or not (all(ends.day >= 25) or all(ends.day <= 4)) or min(steps) not in (1, 3):
        return None
    if all(step % 3 == 0 for step in steps):
        return Periods(ends + pd.offsets.QuarterEnd(0), "Q")
    return Periods(ends + pd.offsets.MonthEnd(0), "M") if steps == {1} else None


def name_periods(ends: pd.DatetimeIndex, frequency: Frequency) -> list[str]:
    """Return the periods that end on these days as users read them: 2025-09-30, 2025-09, 2025Q3 or 2025."""
    if frequency == "A" and set(ends.month) != {12}:
        frequency = "M"
    return list(ends.to_period("Y" if frequency == "A" else frequency).astype(str))


def _choose(choices: dict[str, list[Stamp]], order: str) -> list[Stamp] | None:
    if "year and quarter" in choices:  # 20241, 20242 ... as serial numbers would be a few days of the 1950s
        return choices["year and quarter"]
    first, *others = choices.values()
    if "year" in choices or all([s.day for s in other] == [s.day for s in first] for other in others):
        return first
    # 01/04/2020, 01/07/2020 ... 01/01/2021 are quarters, since nobody samples a few days of each January.
    steady = [stamps for stamps in choices.values() if _steady_over_years(stamps)]
    return steady[0] if len(steady) == 1 else choices.get(order)


def _steady_over_years(stamps: list[Stamp]) -> bool:
    days = {stamp.day for stamp in stamps}
    months = {(day.year, day.month) for day in days}
    years = {day.year for day in days}
    return len(days) == len(months) > len(years) + 1 > 2 and len({day.day for day in days}) == 1


def _mend_centuries(stamps: list[Stamp]) -> list[Stamp]:
    """Two-digit years that run on, as from 44 to 45, stay in one century."""
    if not any(stamp.short_year for stamp in stamps):
        return stamps
    shifts = [0]
    for before, after in pairwise(stamps):
        leap = after.day.year - before.day.year
        shifts.append(shifts[-1] - (100 * int(np.sign(leap)) if after.short_year and abs(leap) == 99 else 0))
    latest = max(shifts)
    return [
        replace(stamp, day=(pd.Timestamp(stamp.day) + pd.DateOffset(years=shift - latest)).date())
        if shift != latest
        else stamp
        for stamp, shift in zip(stamps, shifts, strict=True)
    ]


def _numbered_quarters(stamps: Sequence[Stamp], frequency: Frequency | None) -> Sequence[Stamp]:
    """2024-3, 2024-4, 2025-1 count quarters, since months would go on to 5."""
    if not all(stamp.numbered and stamp.day.month <= 4 for stamp in stamps):
        return stamps
    held = {(stamp.day.year, stamp.day.month) for stamp in stamps}
    in_a_row = any((year, number + 1) in held for year, number in held)
    starts_again = any(number == 4 and (year + 1, 1) in held for year, number in held)
    if not (in_a_row and (starts_again or frequency == "Q")):
        return stamps
    return [Stamp(stamp.day.replace(month=3 * stamp.day.month), "Q") for stamp in stamps]


def _refuse_split_years(stamps: Sequence[Stamp]) -> None:
    years = sorted({stamp.day.year for stamp in stamps})
    if len(years) > 1 and all(s.numbered and s.day.month == (s.day.year + 1) % 100 for s in stamps):
        raise DataError(
            f"its dates, such as {years[0]}-{(years[0] + 1) % 100:02}, look like financial years. "
            f"Date each by its last month, like Jun-{years[0] + 1}."
        )


def _frequency(stamps: Sequence[Stamp]) -> Frequency:
    spans = {stamp.span for stamp in stamps}
    if spans in ({"Q"}, {"A"}):
        return spans.pop()
    days = sorted({stamp.day for stamp in stamps})
    spaced = _spacing(days, spans)
    if "A" in spans or ("Q" in spans and spaced in ("D", "M")) or ("M" in spans and spaced == "D"):
        raise DataError("its dates mix frequencies. Give days, months, quarters and years a table each.")
    if spaced == "D":
        _refuse_mangled_quarters([stamp.day for stamp in stamps])
    elif spans == {"D"} and len(inside := {day.day for day in days if 4 < day.day < 25}) > 3:
        raise DataError(
            f"its dates, such as {next(day for day in days if day.day in inside)}, are neither daily nor "
            "at a regular point of the month. Write months like 2025-09 and quarters like 2025Q3."
        )
    return "Q" if "Q" in spans else spaced


def _spacing(days: list[date], spans: set[Frequency]) -> Frequency:
    if len(days) == 1:
        return "D" if spans == {"D"} else "M" if days[0].month % 3 else "Q"
    gaps = [(after - before).days for before, after in pairwise(days)]
    usual = sorted(gaps)[len(gaps) // 2]
    if min(gaps) > 360 and len(days) > 2:
        return "A"
    return "D" if usual < 20 else "M" if usual < 45 else "Q"


def _refuse_mangled_quarters(days: list[date]) -> None:
    """Excel reads Sep-25 as 25 September of the current year, so years turn into days of the month."""
    steps = [after.month != before.month for before, after in pairwise(days)]
    ordered = days in (sorted(days), sorted(days, reverse=True))
    cycling = sum(before.day == after.day for before, after in pairwise(days)) > len(steps) / 2
    if steps and all(steps) and cycling and not ordered and len({day.year for day in days}) == 1:
        raise DataError(
            f"its dates all fall in {days[0].year}, as when a spreadsheet turns Sep-25 into 25 September. "
            "Write quarters like 2025Q3."
        )
