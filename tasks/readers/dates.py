"""One cell is read here as a day, month, quarter or year. `periods` settles what a whole column means."""

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache

from kowhai.warehouse.records import Frequency

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:size]: number for number, name in enumerate(_MONTHS, 1) for size in (3, 4, 9)}
_PARTS = {
    "Y": r"(?P<year>(?:1[89]|2[01])\d\d)",
    "X": r"(?P<year>(?:1[89]|2[01])\d\d|\d\d)",
    "K": r"(?P<quarter>[1-4])",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<name>[a-z]{3,9})\.?",
    "D": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "_": r"[-/ .,:_']{0,3}",
    "~": r"[-/ .] ?",
}
_FORMS = [
    re.compile("".join(_PARTS.get(letter, letter) for letter in form), re.ASCII)
    for form in (
        *("Y~M~D", "Y_q_0?K", "Xq_K", "q_K_X", "Kq_X", "Y:K", "Y_m_M", "Y[-/:]M", "M[-/]Y"),
        *("D_N_X", "N_X", "N_D,? Y", "Y_N", "Y~N~D", "N~D~Y"),
    )
]
_EITHER_ORDER = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)", re.ASCII)
_FIGURE = re.compile(r"(\d{4,8})(?:[.,](\d{1,9}))?", re.ASCII)
_TRIMMINGS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
    r"|[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m|z|utc|[-+]\d\d:?\d\d)?$"
    r"| (?:quarter|qtr)\b|(?<=[a-z]{3}) q(?= )"
)
_SIGN = r"[*\u2020\u2021\u00b9\u00b2\u00b3]+"
_MARK = re.compile(  # as in *2024Q3, 2024Q3 (p) and 2025f
    rf"^({_SIGN}) ?| ?({_SIGN})$| ?[(\[]([a-z]{{1,11}}|\d|{_SIGN})\.?[)\]]$"
    r"|(?:(?<=\d)| )([aefpr]|est|prov|prel|rev|proj|fc|fcst)\.?$"
    r"|^[(\[]([a-z])[)\]] ?"
    r"|(?<!^\d{4}) (actual|estimate|forecast|projection|provisional|revised)$"
)
_EXCEL_EPOCH = date(1899, 12, 30)
_CENTURY_TURN = 45  # two-digit years below this are in the 2000s


@dataclass(frozen=True, slots=True)
class Stamp:
    """A stamp is one way to read a cell as a date. A month, quarter or year is a day in its last month."""

    day: date
    span: Frequency
    style: str = ""  # which reading this is, where the spelling allows several
    short_year: bool = False
    numbered: bool = False  # a month given by a bare number, which its column may show to be something else
    mark: str = ""  # a footnote's, such as '*' or 'p'


class Number1904(float):
    """A number in a workbook that counts its days from 1904, as Excel for the Mac once did."""


def read_stamps(cell: object) -> tuple[Stamp, ...]:
    """Return every way to read the cell: none if it is no date, and several for 01/02/2024 or 2025.1."""
    if isinstance(cell, date):
        return (Stamp(date(cell.year, cell.month, cell.day), "D"),) if cell.year > 1904 else ()
    if isinstance(cell, float):
        stamps = _from_text(f"{cell:.6f}".rstrip("0").rstrip("."))
        return tuple(map(_from_1904, stamps)) if isinstance(cell, Number1904) else stamps
    return _from_text(str(cell)) if isinstance(cell, str | int) and len(str(cell)) < 40 else ()


def read_day(cell: object) -> date | None:
    """Return the day that the cell names, or None if it names none or could be either of two."""
    days = {stamp.day for stamp in read_stamps(cell) if stamp.span == "D"}
    return days.pop() if len(days) == 1 else None


def _from_1904(stamp: Stamp) -> Stamp:
    later = date(1904, 1, 1) - _EXCEL_EPOCH
    return replace(stamp, day=stamp.day + later) if stamp.style == "serial number" else stamp


@lru_cache(maxsize=200_000)  # more than the days that can be read
def _from_text(written: str) -> tuple[Stamp, ...]:
    if stamps := _from_unmarked(written):
        return stamps
    written = " ".join(written.casefold().split())
    found = _MARK.search(written)
    if found is None:
        return ()
    mark = next(filter(None, found.groups()))
    stamps = _from_unmarked(written[: found.start()] + written[found.end() :])
    return tuple(replace(stamp, mark=mark) for stamp in stamps if stamp.style != "serial number")


def _from_unmarked(written: str) -> tuple[Stamp, ...]:
    written = _TRIMMINGS.sub("", " ".join(written.casefold().replace("\u2013", "-").lstrip("'").split()))
    stamps: list[Stamp | None] = []
    if match := _FIGURE.fullmatch(written):
        stamps = _from_figure(match[1], match[2] or "")
    elif match := _EITHER_ORDER.fullmatch(written):
        first, second, year = int(match[1]), int(match[2]), match[3]
        stamps = [
            _stamp(year, second, first, "D", "day first"),
            _stamp(year, first, second, "D", "month first"),
        ]
    elif match := next(filter(None, (form.fullmatch(written) for form in _FORMS)), None):
        stamps = [_from_parts(match.groupdict())]
    bare = not any(map(str.isalpha, written))
    return tuple(
        replace(stamp, numbered=True) if bare and stamp.span == "M" else stamp for stamp in stamps if stamp
    )


def _from_parts(parts: dict[str, str]) -> Stamp | None:
    if "quarter" in parts:
        return _stamp(parts["year"], 3 * int(parts["quarter"]), 1, "Q")
    month = int(parts["month"]) if "month" in parts else _MONTH_NUMBERS.get(parts["name"], 0)
    return _stamp(parts["year"], month, int(parts.get("day", 1)), "D" if "day" in parts else "M")


def _from_figure(whole: str, fraction: str) -> list[Stamp | None]:
    if len(whole) == 5:
        serial = Stamp(_EXCEL_EPOCH + timedelta(int(whole)), "D", "serial number")
        quarter = None if fraction else _stamp(whole[:4], 3 * int(whole[4]), 1, "Q", "year and quarter")
        return [serial, quarter] if int(whole) < 60_000 else []
    year, digits = whole[:4], fraction.rstrip("0")
    if len(whole) > 4:
        span: Frequency = "D" if whole[6:] else "M"
        return [] if digits or len(whole) == 7 else [_stamp(year, int(whole[4:6]), int(whole[6:] or 1), span)]
    stamps = [] if digits else [_stamp(year, 12, 1, "A", "year")]
    if len(digits) <= 2:  # a spreadsheet shortens 2025.10 to 2025.1
        stamps.append(_stamp(year, int(digits.ljust(2, "0")), 1, "M", "year.month"))
    if digits in ("1", "2", "3", "4"):
        stamps.append(_stamp(year, 3 * int(digits), 1, "Q", "year.quarter"))
    if digits in (quarters := ("", "25", "5", "75")):
        stamps.append(_stamp(year, 3 * quarters.index(digits) + 3, 1, "Q", "fraction of a year"))
    return stamps


def _stamp(year: str, month: int, day: int, span: Frequency, style: str = "") -> Stamp | None:
    short = len(year) == 2
    number = int(year) + (0 if not short else 2000 if int(year) < _CENTURY_TURN else 1900)
    try:
        return Stamp(date(number, month, day), span, style, short) if 1800 <= number < 2200 else None
    except ValueError:
        return None
