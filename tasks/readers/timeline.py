"""Each series of a user's table is given its frequency here, and each of its rows a period."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers.dates import Stamp
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.layout import Layout
from kowhai.tasks.readers.periods import (
    Periods,
    numbered_quarters,
    read_dates,
    refuse_split_years,
    to_periods,
)
from kowhai.tasks.readers.sheets import fold, text
from kowhai.tasks.readers.spacing import FREQUENCY_NAMES, Spacing, find_spacing
from kowhai.warehouse.records import Frequency

Positions: TypeAlias = NDArray[np.intp]  # among a table's rows of data

_FINEST_FIRST = list(FREQUENCY_NAMES)


@dataclass(frozen=True, eq=False)
class _Dates:
    """Some distinct dates. Most series of a table have the same ones, and share this."""

    stamps: Sequence[Stamp]
    spacing: Spacing
    periods: dict[Frequency, Periods]


class Timeline:
    """The dates of a table's `rows`. Each of the `groups` holds the rows of one set of series."""

    def __init__(self, layout: Layout, rows: Sequence[int], groups: Sequence[Positions]) -> None:
        assert layout.dates is not None
        self._sheet, self._column, self._rows, self._groups = layout.sheet, layout.dates, rows, groups
        self._heading = fold(layout.name(layout.dates))
        numbers: dict[Stamp, int] = {}
        stamps = read_dates(layout.sheet, rows, layout.dates)
        self._codes = np.array([numbers.setdefault(stamp, len(numbers)) for stamp in stamps])
        self._stamps = self._as_quarters(list(numbers)) if self._by_quarter else list(numbers)
        self._refuse_stray_figures()
        self._seen: dict[bytes, tuple[_Dates, Positions]] = {}

    @property
    def marks(self) -> list[str]:
        """The footnote mark on each row's date, or ''."""
        return [self._stamps[code].mark for code in self._codes.tolist()]

    def periods(self, group: Positions, filled: Positions, frequency: Frequency) -> Periods:
        """Return the period of each of the `filled` rows of a `group`."""
        dates, order = self._dates(group)
        chosen = order[np.searchsorted(group, filled)]
        if frequency == "A" != dates.spacing.likely:  # the month in which a year ends is the series' own
            return to_periods([dates.stamps[index] for index in chosen], frequency)
        if frequency not in dates.periods:
            dates.periods[frequency] = to_periods(dates.stamps, frequency)
        return dates.periods[frequency].at(chosen)

    def frequency(self, name: str, group: Positions, filled: Positions, known: Frequencies) -> Frequency:
        """Return the frequency of series `name`, which has values in the `filled` rows of its `group`.

        A DataError asks for it if neither the dates nor what is `known` give it.
        """
        stored = known.stored.get(name.casefold())
        table = self._of_rows(name, group, known.given, stored)
        if len(filled) == len(group) or table not in ("D", "M"):
            return table
        # Quarterly GDP beside daily rates is no market price, and beside monthly data it lacks no months.
        gaps = np.diff(np.sort(self.periods(group, filled, table).ends.to_numpy()))
        if gaps.size and np.median(gaps) < np.timedelta64(20 if table == "D" else 45, "D"):
            return table
        own = find_spacing([self._stamps[code] for code in pd.unique(self._codes[filled])])
        if own.plain and own.count > 2:
            return max(table, own.likely, key=_FINEST_FIRST.index)
        if stored and stored in own.possible and own.regular and not known.given:
            return max(table, stored, key=_FINEST_FIRST.index)
        return table

    def _of_rows(
        self, name: str, group: Positions, given: Frequency | None, stored: Frequency | None
    ) -> Frequency:
        spacing = self._dates(group)[0].spacing
        if given and given not in spacing.possible:
            shown = FREQUENCY_NAMES[spacing.likely] if spacing.plain else "too close or uneven"
            raise DataError(
                f"{self._place(group)}: the dates of {name} are {shown}, "
                f"so it cannot be {FREQUENCY_NAMES[given]}, the frequency given. Correct one or the other."
            )
        if given:
            return given
        if stored == "D" and "D" in spacing.possible:
            return "D"
        if spacing.plain:
            return spacing.likely
        if stored and stored in spacing.possible and (spacing.regular or spacing.count == 1):
            return stored
        # A month's end among daily or monthly series could as well be a quarter's.
        usual = self._usual
        if usual and usual in spacing.possible and usual in (("Q", "A") if spacing.regular else ("D",)):
            return usual
        raise DataError(f"{self._place(group)}: {_doubt(name, spacing)}", Remedy.GIVE_FREQUENCY)

    @cached_property
    def _usual(self) -> Frequency | None:
        """The frequency of all the table's series that show theirs."""
        spacings = (self._dates(group)[0].spacing for group in self._groups)
        shown = {spacing.likely for spacing in spacings if spacing.plain}
        return shown.pop() if len(shown) == 1 else None

    @property
    def _by_quarter(self) -> bool:
        return self._heading in ("quarter", "qtr")

    def _dates(self, positions: Positions) -> tuple[_Dates, Positions]:
        """The distinct dates of these rows, and which of them each row has."""
        key = self._codes[positions].tobytes()
        if key not in self._seen:
            order, codes = pd.factorize(self._codes[positions])
            stamps = numbered_quarters([self._stamps[code] for code in codes.tolist()], None)
            self._seen[key] = _Dates(stamps, self._with_heading(stamps), {}), order
        return self._seen[key]

    def _with_heading(self, stamps: Sequence[Stamp]) -> Spacing:
        refuse_split_years(stamps)
        spacing = find_spacing(stamps)
        yearly_days = spacing.likely == "A" and stamps[0].span != "A"
        if self._by_quarter and ("Q" in spacing.possible or yearly_days):
            return spacing.settled("Q")
        if self._heading == "year" and "A" in spacing.possible:
            return spacing.settled("A")
        if self._heading == "month" and spacing.count == 1 and "M" in spacing.possible:
            return spacing.settled("M")
        return spacing

    def _refuse_stray_figures(self) -> None:
        """Among quarters or months, 45596 is a value that has slipped into the column of dates."""
        figures = [code for code, stamp in enumerate(self._stamps) if stamp.style == "serial number"]
        if figures and any(stamp.span != "D" for stamp in self._stamps):
            row = self._rows[int(np.argmax(self._codes == figures[0]))]
            raise DataError(
                f"{self._sheet.place(row, self._column)}: '{text(self._sheet.rows[row][self._column])}' is "
                "not written like the other dates. Write dates like 2025Q3, 2025-09 or 2025-09-30."
            )

    def _as_quarters(self, stamps: list[Stamp]) -> Sequence[Stamp]:
        quarters = numbered_quarters(stamps, "Q")
        small = all(stamp.numbered and stamp.day.month <= 4 for stamp in quarters)
        if small and any(stamp.day.month > 1 for stamp in stamps):
            written = text(self._sheet.rows[self._rows[0]][self._column])
            raise DataError(
                f"{self._sheet.place(self._rows[0], self._column)}: '{written}' is ambiguous, "
                "as it could give a quarter's number or its month. Write quarters like 2025Q3."
            )
        return quarters

    def _place(self, group: Positions) -> str:
        return self._sheet.place(self._rows[group[0]], self._column)


def _doubt(name: str, spacing: Spacing) -> str:
    if spacing.count < 3:
        return f"{name} has too few dates to show its frequency."
    if spacing.regular:
        return (
            f"the dates of {name} are not a day, month, quarter or year apart, so its frequency is unknown. "
            "Half-yearly values can be stored as quarterly, each in the quarter of its date."
        )
    return (
        f"the dates of {name} are neither daily nor at a regular point of the month, so its frequency is "
        "unknown. For a rate that holds until the next date, give a row for every day instead."
    )
