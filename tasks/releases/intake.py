"""One file at a time is stored here, once and with its publication day."""

from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from kowhai.errors import DataError, FileSetAside, Remedy
from kowhai.progress import Progress
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.reading import Reading, SeriesSet, split_projections
from kowhai.tasks.readers.recognise import read_releases
from kowhai.tasks.readers.sheets import read_content
from kowhai.tasks.releases.dating import Dated, Dating, ReleaseKey, check_day, date_by_content, digests
from kowhai.tasks.releases.revisions import date_revision, refuse_idle_prices
from kowhai.warehouse.audit import login_name
from kowhai.warehouse.records import Frequency, Release
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True)
class Ingested:
    """This is the outcome of an ingest: what became of each release, and which files were not read."""

    stored: list[Release] = field(default_factory=list)
    redated: list[Release] = field(default_factory=list)
    unchanged: list[Release] = field(default_factory=list)
    passed_over: dict[Path, DataError] = field(default_factory=dict)


class Intake:
    """An intake stores files in a warehouse, and keeps account of them in `outcome`."""

    def __init__(self, warehouse: Warehouse, progress: Progress, frequency: Frequency | None) -> None:
        self.outcome = Ingested()
        self._warehouse, self._progress, self._frequency = warehouse, progress, frequency
        stored = [Dated(key, one) for one in warehouse.releases() if (key := ReleaseKey.parse(one.key))]
        self._withdrawn = {dated.key for dated in stored if dated.release.withdrawn}
        self._held = {(each.key.digest, each.key.part): each for each in stored if not each.release.withdrawn}

    def take(self, path: Path, dating: Dating) -> None:
        """Store the file's releases, or give them the days that `dating` now implies."""
        content = read_content(path)
        alone, with_name = own = digests(content, path.name)
        held = [dated for dated in self._held.values() if dated.key.digest in own]
        settled = any(each.key.part == 0 for each in held) and all(dating.revise(one) == one for one in held)
        if settled and not dating.insist:
            self.outcome.unchanged.extend(dated.release for dated in held)
            return
        withdrawn = not held and any(key.digest in own for key in self._withdrawn)
        if withdrawn and not (dating.given and dating.insist):
            raise FileSetAside(
                "it was withdrawn. To restore it, ingest it by name with its publication day.",
                Remedy.GIVE_PUBLICATION_DAY,
            )
        readings = read_releases(
            content, path.name, Frequencies(self._frequency, self._warehouse.frequencies())
        )
        self._refuse_other_reading(held, readings)
        if dating.given and len(readings) > 1:
            if dating.insist and not withdrawn:
                raise DataError(
                    "it holds several releases, so one day cannot apply.", Remedy.OMIT_PUBLICATION_DAY
                )
            dating = replace(dating, given=None)
        releases = [
            self._dated(reading, with_name if reading.named else alone, part, path.name, dating)
            for part, reading in enumerate(readings)
        ]
        # Part 0 goes in last, and so shows that the whole file is in.
        for dated, reading in zip(releases[::-1], readings[::-1], strict=True):
            self._store(dated, reading)
        found = f"{len(releases)} releases" if len(releases) > 1 else _describe(releases[0].release)
        self._progress(f"Read {path.name}: {found}")

    def redate_stored(self, dating: Dating) -> None:
        """Apply the calendar to every stored release."""
        for before in list(self._held.values()):
            after = dating.revise(before)
            name, day = after.release.name, after.release.published
            if after == before:
                continue
            if after.key != before.key or dating.is_future(day):
                self._progress(
                    f"The calendar's {day} for {name} is not applied. Check it, and ingest the file."
                )
            else:
                self._redate(after)
                self._progress(f"Redated {name}: {_describe(after.release)}")

    def _refuse_other_reading(self, held: list[Dated], readings: list[Reading]) -> None:
        """Another frequency, or a mended reader, can find other figures in a file than were stored."""
        for dated in held:
            stored = tuple(self._warehouse.read_release(dated.release.key))
            read = _contents(dated, readings[dated.key.part]) if dated.key.part < len(readings) else ()
            if not _same_figures(stored, read):
                raise DataError(
                    "it is stored with other series or values than it now reads as. "
                    "Withdraw it, and ingest it again with its publication day.",
                    Remedy.CORRECT_DATA,
                )

    def _dated(self, reading: Reading, digest: str, part: int, name: str, dating: Dating) -> Dated:
        held = self._held.get((digest, part))
        dated = dating.revise(held or date_by_content(reading, digest, part, name, dating.today))
        if not held and dated.release.basis == "estimated":
            release = date_revision(self._warehouse, reading, dated.release, dating.today)
            dated = dating.revise(replace(dated, release=release))
        check_day(reading, dated, dating)
        if not held:
            refuse_idle_prices(self._warehouse, reading, dated.release)
        while dated.key in self._withdrawn:
            dated = dated.with_key(replace(dated.key, copy=dated.key.copy + 1))
        return dated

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
            reason = f"Published on {release.published}, which changes where its projections start."
            self._warehouse.withdraw_releases([before.release.key], login_name(), reason)
            self._withdrawn.add(before.key)
        added = self._warehouse.add_release(release, _contents(dated, reading))
        if (
            not added and release.basis != "estimated"
        ):  # another run was quicker, but may not have had the day
            self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[key.digest, key.part] = dated
        (self.outcome.redated if before else self.outcome.stored).append(release)

    def _redate(self, dated: Dated) -> None:
        release = dated.release
        self._warehouse.redate_release(release.key, release.published, release.basis)
        self._held[dated.key.digest, dated.key.part] = dated
        self.outcome.redated.append(release)


def _contents(dated: Dated, reading: Reading) -> SeriesSet:
    cut = dated.key.cut
    return split_projections(reading.series, date.fromisoformat(cut)) if cut else reading.series


def _same_figures(stored: SeriesSet, read: SeriesSet) -> bool:
    def figures(contents: SeriesSet) -> dict[tuple[str, ...], list[tuple[object, float]]]:
        return {
            (each.id.casefold(), each.kind, each.frequency): list(each.values.items()) for each in contents
        }

    return figures(stored) == figures(read)


def _describe(release: Release) -> str:
    basis = {"file": "", "calendar": " (calendar)", "user": " (as given)", "estimated": " (estimated)"}
    return f"{release.format}, published {release.published}{basis[release.basis]}"
