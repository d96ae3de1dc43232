"""A file that changes stored values, and does not say when, is dated here so that no change is back-dated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.tasks.readers import plain
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.releases.vintage import Vintage, overlaid
from kowhai.warehouse.records import Release, SeriesData
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True)
class _Revised:
    """A stored series that the file changes."""

    id: str
    last: pd.Timestamp  # the end of its newest stored period
    release: Release  # the newest that holds it


def date_revision(warehouse: Warehouse, reading: Reading, release: Release, today: date) -> Release:
    """Return the release, whose day is estimated from its newest period, on a day that allows for revisions.

    A file that adds a period brought its revisions with that period. One that adds none is a correction of
    unknown age, and counts from `today`. A publisher's file that ends earlier is an older edition.
    """
    revised = list(_revised(warehouse, reading))
    if not revised:
        return release
    last = max(series.values.index[-1] for series in reading.series)
    furthest = max(revised, key=lambda each: each.last)
    if last == furthest.last:
        return replace(release, published=today)
    if last > furthest.last:
        days = [release.published, *(each.release.published for each in revised)]
        return replace(release, published=min(max(days), today))
    if reading.listing != plain.LISTING:
        return release
    raise DataError(
        f"it changes values of {furthest.id}, but ends before {furthest.release.name} does. It could be a "
        "correction or an older edition, so it needs its day of publication.",
        Remedy.GIVE_PUBLICATION_DAY,
    )


def _revised(warehouse: Warehouse, reading: Reading) -> Iterator[_Revised]:
    everything, stored_ids = Vintage.of_everything(warehouse), warehouse.frequencies()
    for series in reading.series:
        if series.kind != "projection" and series.id.casefold() in stored_ids:
            yield from _change(everything, series)


def _change(everything: Vintage, series: SeriesData) -> Iterator[_Revised]:
    alike = [each for each in everything.editions(series.id) if each.data.frequency == series.frequency]
    if alike:
        stored = overlaid([each.data.values for each in alike])
        if (series.values - stored).abs().max() > 0:
            yield _Revised(series.id, stored.index[-1], alike[0].release)
