"""A file that does not state its publication day gets one here, from the calendar or else by estimate."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from kowhai.errors import ConfigError, DataError, unknown_name
from kowhai.tasks.readers.dates import read_day, read_stamps
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.readers.sheets import fold, open_document, read_content, text
from kowhai.warehouse.records import SeriesData

_COLUMNS = ("release", "period", "published")
_LISTINGS = (
    *("mps", "smp", "rbnz", "rba", "abs", "asx", "fred", "fredqd", "gvar", "infoshare"),
    *("alfred", "fredmd", "sdmx", "ons", "valet", "statcan", "haver", "terminal", "pinksheet"),
)
_FAMILY_OR_FILE = re.compile(r"abs-[\d.]+|statsnz-\w{3}|.+\.\w+")

# Days from a period's end to its release, at the slow end of each publisher's habit. The first pattern
# that matches "<calendar name> <frequency> <series ID>" applies.
_LAGS = (
    (r"^gvar ", 460),
    (r"^(sdmx|haver|terminal) A ", 550),
    (r"^\S+ A ", 366),
    (r"^(sdmx|haver|terminal) Q ", 183),
    (r"^(ons|valet|statcan) Q ", 122),
    (r"^(sdmx|haver|terminal|ons|valet|statcan) M ", 92),
    (r"^\S+ D ", 31),
    (r"^fredqd ", 95),
    (r"^abs-6401|^abs-6202| [MQ] G?CPI| Q FRER| M A\d{7,9}[A-Z]$", 35),
    (r" Q (HLF|LCI|QE[SMX])", 45),
    (r"^abs-6345", 58),
    (r"^abs-5206|^abs-5302|^table Q A\d{7,9}[A-Z]$", 70),
    (r"^\S+ M ", 62),
    (r"", 92),
)


@dataclass(frozen=True)
class ListedDay:
    """A listed day is one line of a calendar: when a release for a period came out."""

    release: str  # a calendar name or a file's name, in lower case
    period: pd.Period | None  # None for any
    published: date


@dataclass(frozen=True)
class Calendar:
    """A calendar lists the days on which releases came out."""

    entries: tuple[ListedDay, ...]  # later ones override earlier ones

    def published(self, listing: str, file: str, covered: date) -> date | None:
        """Return the day listed for a release, or None.

        It is looked up by its `file` name, then by its `listing`, or calendar name, such as statsnz-cpi.
        `covered` is a day in its newest period, or in its own month.
        """
        for name in (file.casefold(), listing):
            for entry in reversed(self.entries):
                period = entry.period
                if entry.release == name and (period is None or period == pd.Period(covered, period.freqstr)):
                    return entry.published
        return None


def load_calendar(home: Path) -> Calendar:
    """Return the shipped calendar, overridden by the calendar.csv in the workspace folder `home`."""
    entries: list[ListedDay] = []
    for path in (Path(__file__).with_suffix(".csv"), home / "calendar.csv"):
        try:
            entries += _read_entries(path) if path.exists() else []
        except DataError as error:
            raise ConfigError(f"Cannot read {path}: {error}") from error
    return Calendar(tuple(entries))


def estimate_publication(reading: Reading, today: date) -> date:
    """Return a day by which the release was out. It errs late, but a file in hand is out by `today`."""
    if reading.month:
        return min(pd.Period(reading.month, "M").end_time.date(), today)
    return min(max(_due(reading.listing, series) for series in reading.series), today)


def _due(listing: str, series: SeriesData) -> date:
    subject = f"{listing} {series.frequency} {series.id}"
    lag = (
        1
        if series.kind == "market"
        else next(days for pattern, days in _LAGS if re.search(pattern, subject, re.IGNORECASE))
    )
    last: date = series.values.index[-1].date()
    return last + timedelta(lag)


def _read_entries(path: Path) -> list[ListedDay]:
    sheet = open_document(read_content(path), path.name).first_sheet
    header = next((i for i, row in enumerate(sheet.rows) if set(_COLUMNS) <= set(map(fold, row))), None)
    if header is None:
        raise DataError(f"it needs the headings {','.join(_COLUMNS)}.")
    columns = [[*map(fold, sheet.rows[header])].index(name) for name in _COLUMNS]
    entries: dict[tuple[str, str], ListedDay] = {}
    for line, row in enumerate(sheet.rows[header + 1 :], header + 2):
        cells = [row[column] for column in columns]
        if any(cells) and not text(row[0]).startswith("#"):
            entry = _entry(line, *cells)
            if entries.setdefault((entry.release, str(entry.period)), entry) != entry:
                raise DataError(f"line {line} gives a second day for the same release. Remove one.")
    return list(entries.values())


def _entry(line: int, release: object, period: object, published: object) -> ListedDay:
    name, day, stamps = text(release).casefold(), read_day(published), read_stamps(period)
    is_file = "." in name and not name.startswith("abs-")
    if name not in _LISTINGS and not _FAMILY_OR_FILE.fullmatch(name):
        raise DataError(
            f"line {line}: {unknown_name('release', name, (*_LISTINGS, 'statsnz-cpi', 'abs-5206.0'))}"
        )
    if day is None:
        raise DataError(
            f"line {line}: '{text(published)}' is no day, or an ambiguous one. Write it like 2025-11-26."
        )
    if period == "" and is_file:
        return ListedDay(name, None, day)
    if (
        len({(stamp.day.year, stamp.day.month) for stamp in stamps}) != 1
        and not text(period).isdigit()
        or not stamps
    ):
        raise DataError(f"line {line}: '{text(period)}' is no clear period. Write it like 2025Q3 or 2025-11.")
    frequency = {"A": "Y", "Q": "Q"}.get(stamps[0].span, "M")
    return ListedDay(name, pd.Period(stamps[0].day, frequency), day)
