"""Series that a newer release should have brought up to date and did not, so that older figures stand in."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.releases.vintage import Vintage
from kowhai.validation.series import Shortfall, ValueSource
from kowhai.warehouse.records import Release, StoredSeries


@dataclass(frozen=True, eq=False)
class _SourceEditions:
    series: str
    release_lag: int
    editions: list[StoredSeries]  # newest first

    def held_by(self, release: Release) -> StoredSeries | None:
        return next((each for each in self.editions if each.release.key == release.key), None)


@dataclass(frozen=True)
class _Lack:
    text: str
    release: Release  # the one at fault
    due: pd.Period | None  # the last quarter of the series that come out with it


def find_shortfalls(economy: Economy, vintage: Vintage) -> dict[str, Shortfall]:
    """For each series with a source that was emptied or cut short, what is lacking and from which file.

    A user's own table may hold as little as they like. A publisher's may not, unless another makes up for it.
    """
    sources = [
        _SourceEditions(name, recipe.release_lag, editions)
        for name, recipe in economy.country.series.items()
        for id in recipe.ids
        if (editions := [each for each in vintage.editions(id) if each.data.frequency != "A"])
    ]
    found: dict[str, Shortfall] = {}
    for source in sources:
        newest = source.editions[0]
        beside = [
            other
            for other in sources
            if other.held_by(newest.release) and other.editions[0].data.id != newest.data.id
        ]
        if lack := _emptied(source, beside) or _cut_short(source, beside):
            lost = lack.due is not None and lack.due not in economy.series[source.series].origins
            own = lack.release.is_own_table
            at_fault = ValueSource(lack.release.name, newest.data.id, lack.release.key)
            if lost or not (own or source.series in found):
                found[source.series] = Shortfall(lack.text, at_fault, critical=lost and not own)
    return found


def _emptied(source: _SourceEditions, beside: list[_SourceEditions]) -> _Lack | None:
    """An empty column is not stored, so it shows as a release that renews most of its neighbours alone."""
    newest = source.editions[0]
    renewals = [release for other in beside for release in _renewals(other, newest.release)]
    for release in renewals:
        if 2 * renewals.count(release) > len(beside):
            text = (
                f"{release.name} ({release.published}) has no values for {newest.data.id}, "
                f"which {newest.release.name} ({newest.release.published}) had"
            )
            return _Lack(text, release, _due(source, beside, release))
    return None


def _renewals(source: _SourceEditions, old: Release) -> Iterator[Release]:
    """Later releases of the same kind. An archive of earlier years is not one."""
    held = source.held_by(old)
    assert held is not None
    for each in source.editions[: source.editions.index(held)]:
        if each.release.format == old.format and each.data.values.index[-1] >= held.data.values.index[-1]:
            yield each.release


def _cut_short(source: _SourceEditions, beside: list[_SourceEditions]) -> _Lack | None:
    """History that ends before its previous release did, or before most that are published with it."""
    newest = source.editions[0]
    older = [each for each in source.editions[1:] if each.release.publisher == newest.release.publisher]
    if newest.data.kind != "history":
        return None
    due = max([_due(source, beside, newest.release) or _last(newest), *map(_last, older[:1])])
    if due <= _last(newest):
        return None
    release = newest.release
    text = f"{release.name} ({release.published}) ends {newest.data.id} in {_last(newest)}, short of {due}"
    return _Lack(text, release, due)


def _due(source: _SourceEditions, beside: list[_SourceEditions], release: Release) -> pd.Period | None:
    """The quarter that most of the release's series of history with the same lag have reached."""
    peers = [other.held_by(release) for other in beside if other.release_lag == source.release_lag]
    ends = sorted(_last(held) for held in peers if held and held.data.kind == "history")
    return ends[len(ends) // 2] if ends else None


def _last(stored: StoredSeries) -> pd.Period:
    """Its last whole quarter."""
    day: pd.Timestamp = stored.data.values.index[-1]
    return (day + pd.Timedelta(days=1)).to_period("Q") - 1
