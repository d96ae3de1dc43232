"""A release's publication day is settled here, from its file, the user, the calendar or an estimate."""

import hashlib
import os
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers import plain
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.releases.calendar import Calendar, estimate_publication
from kowhai.warehouse.records import Release


@dataclass(frozen=True)
class ReleaseKey:
    """A key names a release in the warehouse, and says enough to date it again without reading its file."""

    digest: str
    part: int  # its place among the file's releases
    listing: str  # its name in the calendar
    covered: date  # the day that the file holds, or the first of its month, or the end of its newest period
    cut: str = ""  # the publication day of a plain table that runs past it, and so holds projections
    copy: int = 0  # how many withdrawn releases have the same key otherwise

    def __str__(self) -> str:
        digest = f"{self.digest}+{self.copy}" if self.copy else self.digest
        return f"{digest}/{self.part}/{self.listing}/{self.covered}/{self.cut}".rstrip("/")

    @classmethod
    def parse(cls, key: str) -> Self | None:
        """Return the key that this text spells, or None if it has another form."""
        parts = key.split("/")
        if len(parts) not in (4, 5):
            return None
        digest, _, copy = parts[0].partition("+")
        cut = "".join(parts[4:])
        return cls(digest, int(parts[1]), parts[2], date.fromisoformat(parts[3]), cut, int(copy or 0))


@dataclass(frozen=True)
class Dated:
    """This is a release with its publication day, and its key in parsed form."""

    key: ReleaseKey
    release: Release

    def with_key(self, key: ReleaseKey) -> "Dated":
        return Dated(key, replace(self.release, key=str(key)))


@dataclass(frozen=True)
class Dating:
    """A dating holds what is known of publication days from outside the file."""

    calendar: Calendar
    today: date  # a file in hand is out by then
    given: date | None = None  # by the user
    insist: bool = False  # `given` overrides the calendar's day, and an earlier one in the file
    out_by: date | None = None  # when its site says that the file last changed

    def revise(self, dated: Dated) -> Dated:
        """Return the release on its best-founded day.

        Its key changes if that moves the edge between its history and its projections.
        """
        key, release = dated.key, dated.release
        if release.basis == "estimated":
            out_by = self.out_by if self.out_by and self.out_by >= key.covered else self.today
            release = replace(release, published=min(release.published, out_by, self.today))
        listed = self.calendar.published(key.listing, release.name, key.covered)
        if listed and release.basis in ("estimated", "calendar"):
            release = replace(release, published=listed, basis="calendar")
        overruled = self.insist and self.given != release.published
        if self.given and (overruled or release.basis in ("estimated", "user")):
            release = replace(release, published=self.given, basis="user")
        cut = str(release.published) if release.published < key.covered else ""
        return Dated(key, release).with_key(replace(key, cut=cut))

    def is_future(self, day: date) -> bool:
        """Say whether the day has yet to begin in any time zone."""
        return day > self.today + timedelta(days=1)


def digests(content: bytes, name: str) -> tuple[str, str]:
    """Return two digests of a file: of its content alone, and of its content and name.

    The second identifies a file whose series ID comes from its name.
    """
    alone = hashlib.sha256(content).hexdigest()[:32]
    return alone, hashlib.sha256(os.fsencode(f"{alone}/{name}")).hexdigest()[:32]


def date_by_content(reading: Reading, digest: str, part: int, name: str, today: date) -> Dated:
    """Return the release on the day that its file states, or else on an estimated day up to `today`.

    `digest` and `name` are the file's, and `part` is the reading's place among its releases, from 0.
    """
    newest = max(series.values.index[-1] for series in reading.series).date()
    key = ReleaseKey(digest, part, reading.listing, reading.published or reading.month or newest)
    day = reading.published or estimate_publication(reading, today)
    described = (str(key), name, reading.publisher, reading.format)
    return Dated(key, Release(*described, day, "file" if reading.published else "estimated"))


def check_day(reading: Reading, dated: Dated, dating: Dating) -> None:
    """Raise a DataError if the publication day is still to come, or the release holds data from after it.

    A publisher's file may hold forecasts for later periods. A user's own table may too, if its day is known.
    """
    day, covered = dated.release.published, dated.key.covered
    if dating.is_future(day):
        raise DataError(
            f"its day of publication, {day}, is in the future. "
            "Correct the day given, calendar.csv or the file."
        )
    if day >= covered:
        return
    outcomes = [series for series in reading.series if series.kind != "projection"]
    only_forecasts = all(series.values.index[-1].date() <= day for series in outcomes)
    if reading.listing != plain.LISTING and only_forecasts and not (reading.published or reading.month):
        return
    if reading.listing != plain.LISTING or reading.published:
        raise DataError(
            f"it cannot have been published on {day}, as its own dates put it at {covered} or later. "
            "Correct the day given, calendar.csv or the file."
        )
    if dated.release.basis == "estimated" and pd.Period(covered, "Q") > pd.Period(day, "Q"):
        raise DataError(
            f"it runs to {covered}, so it holds a forecast, but does not say when that was made. "
            "Add a 'published' column, or ingest it with its publication day.",
            Remedy.GIVE_PUBLICATION_DAY,
        )
