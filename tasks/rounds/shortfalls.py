"""Series that a newer release should have brought up to date and did not, so that older figures stand in."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from kowhai.tasks.config.country import Country
from kowhai.tasks.releases.vintage import Vintage
from kowhai.warehouse.records import Release, StoredSeries


@dataclass(frozen=True, eq=False)
class _SourceEditions:
    series: str
    release_lag: int
    editions: list[StoredSeries]  # newest first

    def held_by(self, release: Release) -> StoredSeries | None:
        return next((each for each in self.editions if each.release.key == release.key), None)


def find_shortfalls(country: Country, vintage: Vintage) -> Mapping[str, str]:
    """For each series with a source that was emptied or cut short, a sentence that names the file."""
    sources = [
        _SourceEditions(name, recipe.release_lag, editions)
        for name, recipe in country.series.items()
        for rank in recipe.sources
        for source in rank
        if (editions := vintage.editions(source.id))
    ]
    found: dict[str, str] = {}
    for source in sources:
        newest = source.editions[0]
        beside = [
            other
            for other in sources
            if other.held_by(newest.release) and other.editions[0].data.id != newest.data.id
        ]
        if shortfall := _emptied(newest, beside) or _cut_short(source, beside):
            found.setdefault(source.series, shortfall)
    return found


def _emptied(newest: StoredSeries, beside: list[_SourceEditions]) -> str:
    """An empty column is not stored, so it shows as a release that renews most of its neighbours alone."""
    renewals = [release for other in beside for release in _renewals(other, newest.release)]
    for release in renewals:
        if 2 * renewals.count(release) > len(beside):
            return (
                f"{release.name} ({release.published}) has no values for {newest.data.id}, "
                f"which {newest.release.name} ({newest.release.published}) had"
            )
    return ""


def _renewals(source: _SourceEditions, old: Release) -> Iterator[Release]:
    """Later releases of the same kind. An archive of earlier years is not one."""
    held = source.held_by(old)
    assert held is not None
    for each in source.editions[: source.editions.index(held)]:
        if each.release.format == old.format and each.data.values.index[-1] >= held.data.values.index[-1]:
            yield each.release


def _cut_short(source: _SourceEditions, beside: list[_SourceEditions]) -> str:
    """History that ends before its previous release did, or before all that are published with it."""
    newest, *older = source.editions
    if newest.data.kind != "history":
        return ""
    peers = [
        _last(held)
        for other in beside
        if other.release_lag == source.release_lag and (held := other.held_by(newest.release))
    ]
    due = max([min(peers, default=_last(newest)), *map(_last, older[:1])])
    if due <= _last(newest):
        return ""
    release = newest.release
    return f"{release.name} ({release.published}) ends {newest.data.id} in {_last(newest)}, short of {due}"


def _last(stored: StoredSeries) -> pd.Period:
    day: pd.Timestamp = stored.data.values.index[-1]
    return day.to_period("Q")
