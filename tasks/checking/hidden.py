"""Files that a back-dated round does not see only because their day of publication is an estimate."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from kowhai.errors import DataError, Remedy
from kowhai.notices import Code, Notice, Notices
from kowhai.tasks.config.country import KEY_SERIES
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.splice import Splicer, ragged_edge
from kowhai.tasks.releases.dating import ReleaseKey
from kowhai.tasks.releases.vintage import Vintage
from kowhai.warehouse.records import Release


def check_hidden(economy: Economy, vintage: Vintage) -> Notices:
    """A notice for each such file. If one holds a new quarter of a required series, its day must be given."""
    hidden = dict.fromkeys(stored.release for id in economy.country.ids for stored in vintage.hidden(id))
    maybe_out = [release for release in hidden if _earliest_day(release, vintage) <= vintage.as_of]
    needed = {release: held for release in maybe_out for held in _new_quarters(release, economy, vintage)}
    if needed:
        lines = "".join(f"\n  - {_described(release)}, holds {held}." for release, held in needed.items())
        raise DataError(
            f"The round depends on whether these files were out by {vintage.as_of}:{lines}",
            Remedy.GIVE_PUBLICATION_DAY,
        )
    advice = f"is left out. If it was out by {vintage.as_of}, ingest it again with its day."
    return tuple(
        Notice(Code.FILE_HIDDEN, "warning", f"{_described(each)}, {advice}", each.name) for each in maybe_out
    )


def _earliest_day(release: Release, vintage: Vintage) -> date:
    """A file is not out before its own month, or before the end of its newest outcome."""
    key, contents = ReleaseKey.parse(release.key), vintage.warehouse.read_release(release.key)
    ends = {series.values.index[-1].date(): series.kind for series in contents}
    if key and ends.get(key.covered) != "projection":
        return key.covered
    return max((end for end, kind in ends.items() if kind != "projection"), default=date.min)


def _new_quarters(release: Release, economy: Economy, vintage: Vintage) -> Iterator[str]:
    """What required series would gain if the release were out. None comes out in under half its usual lag."""
    with_it = Splicer(economy.country, replace(vintage, pinned={**vintage.seen, release.key: vintage.as_of}))
    for name, recipe in economy.country.series.items():
        if recipe.required or recipe.timely or name in KEY_SERIES:
            edge = ragged_edge(recipe.release_lag // 2, vintage.as_of)
            last = max((at for at in with_it.series(name).origins if at < economy.origin), default=None)
            if last and last <= edge and last not in economy.series[name].origins:
                yield f"{name} for {last}"


def _described(release: Release) -> str:
    return f"{release.name}, whose day is estimated as {release.published}"
