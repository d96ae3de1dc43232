"""Release files are stored in the warehouse here, each once and with its publication day."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from kowhai.errors import DataError, Remedy
from kowhai.hints import with_hint
from kowhai.notices import Progress, silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.reading import Reading, split_projection
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.readers.sheets import read_content
from kowhai.tasks.releases.calendar import load_calendar
from kowhai.tasks.releases.dating import (
    Dated,
    Dating,
    ReleaseKey,
    after_originals,
    check_day,
    date_by_content,
    digests,
)
from kowhai.tasks.releases.withdrawal import WITHDRAWN
from kowhai.warehouse.records import Frequency, Release
from kowhai.warehouse.store import Warehouse

_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|sources)(\.txt)?|.*\.(md|rst)|thumbs\.db|desktop\.ini", re.IGNORECASE
)


@dataclass(frozen=True)
class Ingested:
    """This is the outcome of an ingest: what became of each release, and which files were not read."""

    stored: list[Release] = field(default_factory=list)
    redated: list[Release] = field(default_factory=list)
    unchanged: list[Release] = field(default_factory=list)
    passed_over: dict[Path, str] = field(default_factory=dict)  # with the reason


def ingest(
    workspace: Workspace,
    paths: Iterable[Path],
    published: date | None = None,
    progress: Progress = silent,
    frequency: Frequency | None = None,
) -> Ingested:
    """Store the files and the folders' contents, and apply the calendar to what is already stored.

    An unreadable file in a folder is passed over. A named one is an error, raised once the rest are stored.
    `published` dates each named file, and those in a folder whose day would otherwise be estimated.
    """
    files, calendar = list(_files(paths)), load_calendar(workspace.home)
    intake, failures = _Intake(workspace.warehouse, progress, frequency), {}
    for path, named in files:
        try:
            intake.take(path, Dating(calendar, published, insist=named))
        except DataError as error:
            if named:
                failures[path] = error
            else:
                intake.outcome.passed_over[path] = str(error)
                progress(f"Passed over {path}: {with_hint(error)}")
    intake.redate_stored(Dating(calendar))
    if failures:
        lines = [f"Cannot read {path}: {error}" for path, error in failures.items()]
        remedies = [error.remedy for error in failures.values() if error.remedy]
        raise DataError("\n".join(lines), remedies[0] if remedies else None)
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


class _Intake:
    def __init__(self, warehouse: Warehouse, progress: Progress, frequency: Frequency | None) -> None:
        self._frequencies = Frequencies(frequency, warehouse.frequencies())
        self.outcome = Ingested()
        self._warehouse, self._progress = warehouse, progress
        stored = [Dated(key, one) for one in warehouse.releases() if (key := ReleaseKey.parse(one.key))]
        self._known = {dated.key.digest for dated in stored}
        self._held = {
            (dated.key.digest, dated.key.part): dated
            for dated in stored
            if dated.release.published != WITHDRAWN
        }

    def take(self, path: Path, dating: Dating) -> None:
        content = read_content(path)
        alone, with_name = digests(content, path.name)
        held = [dated for dated in self._held.values() if dated.key.digest in (alone, with_name)]
        if any(dated.key.part == 0 for dated in held) and all(dating.revise(one) == one for one in held):
            self.outcome.unchanged.extend(dated.release for dated in held)
            return
        withdrawn = not held and bool(self._known & {alone, with_name})
        if withdrawn and not (dating.given and dating.insist):
            raise DataError(
                "it was withdrawn. To restore it, ingest it by name with its publication day.",
                Remedy.GIVE_PUBLICATION_DAY,
            )
        readings = read_releases(content, path.name, self._frequencies)
        if dating.given and len(readings) > 1:
            if dating.insist and not withdrawn:
                raise DataError(
                    "it holds several releases, so one day cannot apply.", Remedy.OMIT_PUBLICATION_DAY
                )
            dating = replace(dating, given=None)
        settled = []
        for part, reading in enumerate(readings):
            digest = with_name if reading.named else alone
            first = date_by_content(reading, digest, part, path.name, date.today())
            first = after_originals(first, self._held.values())
            settled.append(dating.revise(self._held.get((digest, part), first)))
            check_day(reading, settled[-1])
        # Part 0 goes in last, and so shows that the whole file is in.
        for dated, reading in zip(settled[::-1], readings[::-1], strict=True):
            self._store(dated, reading)
        found = f"{len(settled)} releases" if len(settled) > 1 else _describe(settled[0].release)
        self._progress(f"Read {path.name}: {found}")

    def redate_stored(self, dating: Dating) -> None:
        for before in list(self._held.values()):
            after = dating.revise(before)
            if after.key != before.key:
                name, day = after.release.name, after.release.published
                self._progress(
                    f"The calendar's {day} for {name} is not applied. Check it, and ingest the file."
                )
            elif after != before:
                self._redate(after)
                self._progress(f"Redated {after.release.name}: {_describe(after.release)}")

    def _store(self, dated: Dated, reading: Reading) -> None:
        key, release = dated.key, dated.release
        before = self._held.get((key.digest, key.part))
        if before == dated:
            self.outcome.unchanged.append(release)
            return
        if before and before.key == key:
            self._redate(dated)
            return
        if before:
            self._warehouse.redate_release(before.release.key, WITHDRAWN, release.basis)
        last_known = release.published if key.cut else date.max
        series = [part for whole in reading.series for part in split_projection(whole, last_known)]
        if not self._warehouse.add_release(release, series):
            self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[key.digest, key.part] = dated
        (self.outcome.redated if before else self.outcome.stored).append(release)

    def _redate(self, dated: Dated) -> None:
        release = dated.release
        self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[dated.key.digest, dated.key.part] = dated
        self.outcome.redated.append(release)


def _describe(release: Release) -> str:
    basis = {"file": "", "calendar": " (calendar)", "user": " (as given)", "estimated": " (estimated)"}
    return f"{release.format}, published {release.published}{basis[release.basis]}"
