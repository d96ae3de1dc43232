"""What a set of dates shows of its frequency is worked out here, and how surely."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from statistics import median_high, median_low

import numpy as np

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import Stamp
from kowhai.warehouse.records import Frequency

FREQUENCY_NAMES: dict[Frequency, str] = {"D": "daily", "M": "monthly", "Q": "quarterly", "A": "annual"}


@dataclass(frozen=True)
class Spacing:
    """The frequencies that some dates could have."""

    likely: Frequency
    plain: bool  # the dates show it without help
    possible: frozenset[Frequency]
    count: int  # of distinct dates
    regular: bool = True  # they keep to one point of the month

    def settled(self, frequency: Frequency) -> "Spacing":
        """Return the spacing with no doubt left that it has this frequency."""
        return replace(self, likely=frequency, plain=True, possible=frozenset({frequency}))


def find_spacing(stamps: Sequence[Stamp]) -> Spacing:
    """Return what the spelling and spacing of these dates show. Mixed frequencies raise a DataError."""
    spans = {stamp.span for stamp in stamps}
    days = sorted({stamp.day for stamp in stamps})
    if spans in ({"Q"}, {"A"}):
        return _certain(spans.pop(), days)
    likely = _likely(days, spans)
    if "A" in spans or ("Q" in spans and likely in ("D", "M")) or ("M" in spans and likely == "D"):
        raise DataError("its dates mix frequencies. Give days, months, quarters and years a table each.")
    if "Q" in spans:
        return _certain("Q", days)
    if likely == "D" and len(days) > 1:
        _refuse_mangled_quarters([stamp.day for stamp in stamps])
        return _certain("D", days)
    regular = spans != {"D"} or _keep_one_point(days)
    shown = _shown_by_steps(days, spans) if regular else None
    if shown and len(days) > 2:
        return _certain(shown, days)
    return Spacing(shown or likely, bool(shown), _possible(days, spans), len(days), regular)


def _certain(frequency: Frequency, days: list[date]) -> Spacing:
    return Spacing(frequency, True, frozenset({frequency}), len(days))


def _likely(days: list[date], spans: set[Frequency]) -> Frequency:
    if len(days) == 1:
        return "D" if spans == {"D"} else "M" if days[0].month % 3 else "Q"
    gaps = [(after - before).days for before, after in pairwise(days)]
    if min(gaps) > 360 and len(days) > 2:
        return "A"
    usual = median_high(gaps)
    return "D" if usual < 20 else "M" if usual < 45 else "Q"


def _steps(days: list[date]) -> list[int]:
    """The number of months from each date to the next."""
    return [12 * (after.year - before.year) + after.month - before.month for before, after in pairwise(days)]


def _shown_by_steps(days: list[date], spans: set[Frequency]) -> Frequency | None:
    steps = _steps(days)
    if not steps:
        return "M" if spans == {"M"} and days[0].month % 3 else None
    if 0 in steps:
        return None
    if median_low(steps) == 1:
        return "M"
    common = math.gcd(*steps)
    return "Q" if common == 3 else "A" if common % 12 == 0 and len(steps) > 1 else None


def _possible(days: list[date], spans: set[Frequency]) -> frozenset[Frequency]:
    steps = _steps(days)
    fits: dict[Frequency, bool] = {
        "D": spans == {"D"},
        "M": 0 not in steps,
        "Q": len({(day.year, (day.month - 1) // 3) for day in days}) == len(days),
        "A": all(step and step % 12 == 0 for step in steps),
    }
    return frozenset(frequency for frequency, fit in fits.items() if fit)


def _keep_one_point(days: list[date]) -> bool:
    """Whether the dates share a day of the month, or nearly all are first, or last, working days."""
    if len(days) > 1 and len({day.day for day in days}) == 1:
        return True
    index = np.array(days, dtype="datetime64[D]")
    months = index.astype("datetime64[M]")
    before = np.busday_count(months.astype("datetime64[D]"), index)
    after = np.busday_count(index + 1, (months + 1).astype("datetime64[D]"))
    # One working day of slack allows for a holiday, and a rare date may have up to four.
    return any(np.mean(slack <= 1) >= 0.75 and slack.max() <= 4 for slack in (before, after))


def _refuse_mangled_quarters(days: list[date]) -> None:
    """Excel reads Sep-25 as 25 September of the current year, so years turn into days of the month."""
    if len({day.year for day in days}) > 1:
        return
    steps = [after.month != before.month for before, after in pairwise(days)]
    ordered = days in (sorted(days), sorted(days, reverse=True))
    cycling = sum(before.day == after.day for before, after in pairwise(days)) > len(steps) / 2
    if all(steps) and cycling and not ordered:
        raise DataError(
            f"its dates all fall in {days[0].year}, as when a spreadsheet turns Sep-25 into 25 September. "
            "Write quarters like 2025Q3."
        )
