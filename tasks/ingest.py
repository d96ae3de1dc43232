"""Storing release files in the warehouse, each once and with its publication day."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from kowhai.models.errors import DataError
from kowhai.tasks.readers import plain
from kowhai.tasks.readers.reading import Reading, split_projection
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.readers.sheets import read_content
from kowhai.tasks.release_calendar import estimate_publication, load_calendar
from kowhai.warehouse.records import DateBasis, Release

if TYPE_CHECKING:
    from kowhai.tasks.workspace import Workspace

# The warehouse deletes nothing, so a release that another replaces is dated out of every round's sight.
WITHDRAWN = date(2199, 12, 31)
_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|sources)(\.txt)?|.*\.(md|rst)|thumbs\.db|desktop\.ini", re.IGNORECASE
)


@dataclass(frozen=True)
class Ingested:
    stored: list[Release] = field(default_factory=list)
    redated: list[Release] = field(default_factory=list)
    unchanged: list[Release] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)  # with the reason


def ingest(
    workspace: "Workspace",
    paths: Iterable[Path],
    published: date | None = None,
    progress: Callable[[str], None] = lambda line: None,
) -> Ingested:
    """Store the files and the folders' contents, and apply the calendar to what is already stored.

    An unreadable file in a folder is passed over. A named one is an error, raised once the rest are stored.
    `published` dates each named file, and those in a folder whose day would otherwise be estimated.
    """
    files = list(_files(paths))
    intake, failures = _Intake(workspace, progress), []
    for path, named in files:
        try:
            intake.take(path, published, named)
        except DataError as error:
            if named:
                failures.append(f"Cannot read {path}: {error}")
            else:
                intake.outcome.passed_over[path] = str(error)
                progress(f"Passed over {path}: {error}")
    intake.apply_calendar()
    if failures:
        raise DataError("\n".join(failures))
    return intake.outcome


def _files(paths: Iterable[Path]) -> Iterator[tuple[Path, bool]]:
    for path in paths:
        if not path.exists():
            raise DataError(f"{path} does not exist. Name a release file, or a folder of them.")
        if not path.is_dir():
            yield path, True
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            yield from (
                (Path(folder, name), False) for name in sorted(names) if not _NOT_DATA.fullmatch(name)
            )


@dataclass(frozen=True)
class _Key:
    """A release's key, which says enough to date the release again without reading its file."""

    digest: str
    part: str  # a file's releases are stored from the last to part 0, so that one shows the file is all in
    listing: str
    covered: date  # the day the file holds, or the first of its month, or else the end of its newest period
    cut: str = ""  # for a plain table that runs past its publication day, that day

    def __str__(self) -> str:
        return "/".join(filter(None, (self.digest, self.part, self.listing, str(self.covered), self.cut)))

    @classmethod
    def parse(cls, key: str) -> "_Key | None":
        parts = key.split("/")
        return cls(*parts[:3], date.fromisoformat(parts[3]), *parts[4:]) if len(parts) in (4, 5) else None

    def on(self, day: date) -> "_Key":
        return replace(self, cut=str(day) if day < self.covered else "")


class _Intake:
    def __init__(self, workspace: "Workspace", progress: Callable[[str], None]) -> None:
        self.outcome = Ingested()
        self._warehouse, self._progress = workspace.warehouse, progress
        self._calendar = load_calendar(workspace.home)
        self._today = date.today()
        self._held = {
            key: release
            for release in self._warehouse.releases()
            if (key := _Key.parse(release.key)) and release.published != WITHDRAWN
        }

    def take(self, path: Path, published: date | None, named: bool) -> None:
        content = read_content(path)
        digests = _digests(content, path.name)
        held = {key: release for key, release in self._held.items() if key.digest in digests}
        days = {
            key: self._date(key, path.name, release.published, release.basis, published, named)
            for key, release in held.items()
        }
        complete = any(key.part == "0" for key in held)
        if complete and all(day == (held[key].published, held[key].basis) for key, day in days.items()):
            self.outcome.unchanged.extend(held.values())
            return
        readings = read_releases(content, path.name)
        if published and len(readings) > 1 and named:
            raise DataError("it holds several releases, so one --published day cannot apply. Leave that out.")
        dated = [
            self._release(
                reading,
                digests[reading.named],
                str(part),
                path.name,
                published if len(readings) == 1 else None,
                named,
            )
            for part, reading in enumerate(readings)
        ]
        for (key, release), reading in reversed(list(zip(dated, readings, strict=True))):
            self._store(key, release, reading)
        if len(dated) > 1:
            self._progress(f"Read {path.name}: {len(dated)} releases")
        else:
            self._progress(f"Read {path.name}: {_describe(dated[0][1])}")

    def apply_calendar(self) -> None:
        for key, release in list(self._held.items()):
            day, basis = self._date(key, release.name, release.published, release.basis, None, False)
            if (day, basis) == (release.published, release.basis):
                continue
            if day < key.covered or key.cut:
                self._progress(
                    f"The calendar's {day} for {release.name} is not applied: its data run past that day."
                )
                continue
            self._redate(key, replace(release, published=day, basis=basis))
            self._progress(f"Redated {release.name}: {_describe(self._held[key])}")

    def _date(
        self, key: _Key, name: str, day: date, basis: DateBasis, published: date | None, named: bool
    ) -> tuple[date, DateBasis]:
        """The best-founded day, given the one so far."""
        if basis in ("estimated", "calendar") and (
            listed := self._calendar.published(key.listing, name, key.covered)
        ):
            day, basis = listed, "calendar"
        if published and published != day and (named or basis in ("estimated", "user")):
            return published, "user"
        return (day, "user") if published == day and basis == "estimated" else (day, basis)

    def _release(
        self, reading: Reading, digest: str, part: str, name: str, published: date | None, named: bool
    ) -> tuple[_Key, Release]:
        newest = max(series.values.index[-1] for series in reading.series).date()
        key = _Key(digest, part, reading.listing, reading.published or reading.month or newest)
        day = reading.published or estimate_publication(reading, self._today)
        basis: DateBasis = "file" if reading.published else "estimated"
        if earlier := self._earlier(key):
            day, basis = earlier[1].published, earlier[1].basis
        day, basis = self._date(key, name, day, basis, published, named)
        _check_day(reading, key.covered, day, basis)
        key = key.on(day)
        return key, Release(str(key), name, reading.publisher, reading.format, day, basis)

    def _earlier(self, key: _Key) -> tuple[_Key, Release] | None:
        return next(
            (held for held in self._held.items() if (held[0].digest, held[0].part) == (key.digest, key.part)),
            None,
        )

    def _store(self, key: _Key, release: Release, reading: Reading) -> None:
        earlier = self._earlier(key)
        if earlier and earlier[0] == key:
            if (earlier[1].published, earlier[1].basis) == (release.published, release.basis):
                self.outcome.unchanged.append(earlier[1])
            else:
                self._redate(key, release)
            return
        # A plain table's day decides which values are projections, so a new day can make a new release.
        series = reading.series
        if key.cut:
            series = tuple(part for one in series for part in split_projection(one, release.published))
        if earlier:
            self._warehouse.redate_release(earlier[1].key, WITHDRAWN, release.basis)
            del self._held[earlier[0]]
        if not self._warehouse.add_release(release, series):
            self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[key] = release
        (self.outcome.redated if earlier else self.outcome.stored).append(release)

    def _redate(self, key: _Key, release: Release) -> None:
        self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[key] = release
        self.outcome.redated.append(release)


def _digests(content: bytes, name: str) -> tuple[str, str]:
    """Of the content alone, and with the name, for a file whose series ID comes from its name."""
    alone = hashlib.sha256(content).hexdigest()[:32]
    return alone, hashlib.sha256(os.fsencode(f"{alone}/{name}")).hexdigest()[:32]


def _check_day(reading: Reading, covered: date, day: date, basis: DateBasis) -> None:
    if day >= covered:
        return
    if reading.listing != plain.LISTING or reading.published:
        raise DataError(
            f"it cannot have been published on {day}, as its own dates put it at {covered} or later. "
            "Correct --published, calendar.csv or the file."
        )
    if basis == "estimated" and pd.Period(covered, "Q") > pd.Period(day, "Q"):
        raise DataError(
            f"it runs to {covered}, so it holds a forecast, but does not say when that was made. "
            "Add a 'published' column, or use: kowhai ingest FILE --published DATE"
        )


def _describe(release: Release) -> str:
    basis = {"file": "", "calendar": " (calendar)", "user": " (as given)", "estimated": " (estimated)"}
    return f"{release.format}, published {release.published}{basis[release.basis]}"
