"""A column of dates is read here as a whole, which settles its spelling and its frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import Stamp, read_stamps
from kowhai.tasks.readers.formats import UNCOMPUTED
from kowhai.tasks.readers.sheets import Sheet, text, uncomputed
from kowhai.tasks.readers.spacing import find_spacing
from kowhai.warehouse.records import Frequency


@dataclass(frozen=True, eq=False)
class Periods:
    """These are the periods of a table's rows, and their frequency."""

    ends: pd.DatetimeIndex  # the last day of each row's period, in the file's order
    frequency: Frequency

    def at(self, positions: NDArray[np.intp]) -> "Periods":
        """Return the periods at these positions."""
        if len(positions) == len(self.ends) and (positions == np.arange(len(positions))).all():
            return self  # series that share an index cost far less
        return Periods(self.ends.take(positions), self.frequency)


def read_dates(sheet: Sheet, rows: Sequence[int], column: int, order: str = "") -> list[Stamp]:
    """Return one stamp for each of the `rows`, reading the whole `column` in one style.

    `order` is the publisher's habit, 'day first' or 'month first', and decides only where the dates do not. A
    DataError names a cell that is no date or stays ambiguous.
    """
    cells = sheet.cells(rows, column)
    readings = {cell: read_stamps(cell) for cell in dict.fromkeys(cells)}
    styles: list[str] = []
    for cell, stamps in readings.items():
        if stamps and not stamps[0].style:
            continue
        styles = [stamp.style for stamp in stamps if not styles or stamp.style in styles]
        if cell == UNCOMPUTED:
            raise uncomputed(sheet, rows[cells.index(cell)], column)
        if not styles:
            cause = "is not written like the dates above it" if stamps else "is not a date"
            raise DataError(
                f"{sheet.place(rows[cells.index(cell)], column)}: '{text(cell)[:40]}' {cause}. "
                "Write dates like 2025Q3, 2025-09 or 2025-09-30."
            )
    choices = {}
    for style in styles or [""]:
        meant = {cell: next(s for s in stamps if s.style in ("", style)) for cell, stamps in readings.items()}
        choices[style] = _mend_centuries([meant[cell] for cell in cells])
    chosen = _choose(choices, order)
    if chosen is None:
        cell = next(cell for cell, stamps in readings.items() if len({s.day for s in stamps}) > 1)
        raise DataError(
            f"{sheet.place(rows[cells.index(cell)], column)}: '{text(cell)}' is ambiguous: it could be "
            f"{' or '.join(choices)}. Write dates like 2025Q3 or 2025-09-30."
        )
    return chosen


def to_periods(stamps: Sequence[Stamp], frequency: Frequency | None = None) -> Periods:
    """Return the period of each stamp. Unless given, the frequency is inferred from spelling and spacing."""
    stamps = numbered_quarters(stamps, frequency)
    refuse_split_years(stamps)
    days = np.array([stamp.day.toordinal() for stamp in stamps]) - date(1970, 1, 1).toordinal()
    index = pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[us]"))
    frequency = frequency or _inferred(stamps)
    if frequency == "D":
        return Periods(index, frequency)
    if frequency == "A" and set(index.month) == {1}:  # a calendar year, dated by its first day
        return Periods(index + pd.offsets.YearEnd(0), frequency)
    return Periods(
        index + (pd.offsets.QuarterEnd(0) if frequency == "Q" else pd.offsets.MonthEnd(0)), frequency
    )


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
    leaps = np.diff([stamp.day.year for stamp in stamps])
    short = np.array([stamp.short_year for stamp in stamps[1:]], dtype=bool)
    shifts = np.cumsum([0, *np.where(short & (np.abs(leaps) == 99), -100 * np.sign(leaps), 0)])
    return [
        replace(stamp, day=(pd.Timestamp(stamp.day) + pd.DateOffset(years=shift)).date()) if shift else stamp
        for stamp, shift in zip(stamps, (shifts - shifts.max()).tolist(), strict=True)
    ]


def numbered_quarters(stamps: Sequence[Stamp], frequency: Frequency | None) -> Sequence[Stamp]:
    """Return 2024-3, 2024-4, 2025-1 as quarters, since months would go on to 5. Other dates stay."""
    if not all(stamp.numbered and stamp.day.month <= 4 for stamp in stamps):
        return stamps
    held = {(stamp.day.year, stamp.day.month) for stamp in stamps}
    in_a_row = any((year, number + 1) in held for year, number in held)
    starts_again = any(number == 4 and (year + 1, 1) in held for year, number in held)
    if not (in_a_row and (starts_again or frequency == "Q")):
        return stamps
    return [Stamp(stamp.day.replace(month=3 * stamp.day.month), "Q", mark=stamp.mark) for stamp in stamps]


def refuse_split_years(stamps: Sequence[Stamp]) -> None:
    """Raise a DataError if the dates are such as 2009-10 and 2010-11."""
    years = sorted({stamp.day.year for stamp in stamps})
    if len(years) > 1 and all(s.numbered and s.day.month == (s.day.year + 1) % 100 for s in stamps):
        raise DataError(
            f"its dates, such as {years[0]}-{(years[0] + 1) % 100:02}, look like financial years. "
            f"Date each by its last month, like Jun-{years[0] + 1}."
        )


def _inferred(stamps: Sequence[Stamp]) -> Frequency:
    spacing = find_spacing(stamps)
    inside = {stamp.day.day: stamp.day for stamp in stamps if 4 < stamp.day.day < 25}
    if not spacing.regular and len(inside) > 3:
        raise DataError(
            f"its dates, such as {min(inside.values())}, are neither daily nor "
            "at a regular point of the month. Write months like 2025-09 and quarters like 2025Q3."
        )
    return spacing.likely
