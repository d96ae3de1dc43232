"""A file that changes stored values, and does not say when, is dated here so that no change is back-dated."""

from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.releases.vintage import overlaid
from kowhai.warehouse.records import Release, SeriesData, StoredSeries
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True, eq=False)
class _Overlap:
    """A series of the new file against what is stored of it."""

    id: str
    end: pd.Timestamp
    stored_end: pd.Timestamp
    changed: bool
    newest: Release  # the newest that holds it


def date_revision(warehouse: Warehouse, reading: Reading, release: Release, today: date) -> Release:
    """Return the release, whose day is estimated from its newest period, on one that allows for revisions."""
    stored_ids = warehouse.frequencies(withdrawn_too=True)
    live, replaced = [], []
    for series in reading.series:
        if series.kind != "projection" and series.id.casefold() in stored_ids:
            stored = [each for each in warehouse.read_series(series.id)[::-1] if _alike(each.data, series)]
            live += _overlap(series, [each for each in stored if not each.release.withdrawn])
            replaced += _overlap(series, [each for each in stored if each.release.withdrawn])
    own_table = release.is_own_table
    days = [_earliest_day(each, own_table, today) for each in (live if own_table else _as_one(live))]
    if any(each.changed and each.end <= each.stored_end for each in _as_one(replaced)) and _adds(live):
        days.append(today)  # it stands in for a withdrawn file, and is a correction of that
    return replace(release, published=min(max([release.published, *days]), today))


def refuse_idle_prices(warehouse: Warehouse, reading: Reading, release: Release) -> None:
    """Raise a DataError if a user's prices would lose to others whose later day is only an estimate."""
    for series in reading.series if release.is_own_table else ():
        for stored in warehouse.read_series(series.id) if series.kind == "market" else ():
            other = stored.release
            leads = not other.withdrawn and other.basis == "estimated" and other.published > release.published
            if leads and any(each.changed for each in _overlap(series, [stored])):
                raise DataError(
                    f"its prices of {series.id} would have no effect, as {other.name} has others and is "
                    f"estimated to be later, on {other.published}. Withdraw that file, or give it its day.",
                    Remedy.CORRECT_DATA,
                )


def _earliest_day(overlap: _Overlap, own_table: bool, today: date) -> date:
    """The day before which the series cannot count as known.

    Revisions that come with a new period came out with it. Without one they are a correction of unknown
    age, which counts from `today`. A copy is no older than what it repeats. A publisher's file that ends
    earlier is an older edition.
    """
    if overlap.end == overlap.stored_end:
        return today if overlap.changed else overlap.newest.published
    if overlap.changed and overlap.end > overlap.stored_end:
        return overlap.newest.published
    if overlap.changed and own_table:
        raise DataError(
            f"it changes values of {overlap.id}, but ends before {overlap.newest.name} does. It could be a "
            "correction or an older edition, so it needs its day of publication.",
            Remedy.GIVE_PUBLICATION_DAY,
        )
    return date.min


def _overlap(series: SeriesData, newest_first: list[StoredSeries]) -> list[_Overlap]:
    if not newest_first:
        return []
    known = overlaid([each.data.values for each in newest_first])
    changed = bool((series.values - known).abs().max() > 0)
    return [_Overlap(series.id, series.values.index[-1], known.index[-1], changed, newest_first[0].release)]


def _as_one(overlaps: list[_Overlap]) -> list[_Overlap]:
    """A publisher's series share one edition, which is as new as the newest of them."""
    if not overlaps:
        return []
    end, stored_end = max(each.end for each in overlaps), max(each.stored_end for each in overlaps)
    return [replace(each, end=end, stored_end=stored_end) for each in overlaps]


def _adds(live: list[_Overlap]) -> bool:
    """Whether the file goes beyond the releases that stand, and so is no older edition."""
    return all(each.end > each.stored_end for each in _as_one(live))


def _alike(stored: SeriesData, series: SeriesData) -> bool:
    return stored.kind != "projection" and stored.frequency == series.frequency
