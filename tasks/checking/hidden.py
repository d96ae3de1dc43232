"""Files that a back-dated round does not see only because their day of publication is an estimate."""

from collections.abc import Iterator

import pandas as pd

from kowhai.errors import DataError, Remedy
from kowhai.notices import Code, Notice, Notices
from kowhai.tasks.config.country import SeriesRecipe
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.frequency import quarterly_means
from kowhai.tasks.economy.splice import ragged_edge
from kowhai.tasks.releases.dating import ReleaseKey
from kowhai.tasks.releases.vintage import Vintage
from kowhai.warehouse.records import Release, StoredSeries


def check_hidden(economy: Economy, vintage: Vintage) -> Notices:
    """A notice for each such file. If one holds a new quarter of a required series, its day must be given."""
    country = economy.country
    needed = {
        stored.release: f"{name} for {quarter}"
        for name, recipe in country.series.items()
        if recipe.required or recipe.timely
        for id in recipe.ids
        for stored in _maybe_out(vintage, id)
        if (quarter := _new_quarter(stored, recipe, economy.series[name].values, vintage))
    }
    if needed:
        lines = "".join(f"\n  - {_described(release)}, holds {held}." for release, held in needed.items())
        raise DataError(
            f"The round depends on whether these files were out by {vintage.as_of}:{lines}",
            Remedy.GIVE_PUBLICATION_DAY,
        )
    others = dict.fromkeys(stored.release for id in country.ids for stored in _maybe_out(vintage, id))
    advice = f"is left out. If it was out by {vintage.as_of}, ingest it again with its day."
    return tuple(
        Notice(Code.FILE_HIDDEN, "warning", f"{_described(each)}, {advice}", each.name) for each in others
    )


def _maybe_out(vintage: Vintage, series_id: str) -> Iterator[StoredSeries]:
    """A file whose own dates run past the round's day was certainly not out."""
    for stored in vintage.hidden(series_id):
        key = ReleaseKey.parse(stored.release.key)
        if key and key.covered <= vintage.as_of:
            yield stored


def _new_quarter(
    stored: StoredSeries, recipe: SeriesRecipe, known: "pd.Series[float]", vintage: Vintage
) -> pd.Period | None:
    """The release's last quarter, if the round lacks it. None comes out in under half its usual lag."""
    if stored.data.kind != "history" or stored.data.frequency == "A":
        return None
    quarters = pd.PeriodIndex(quarterly_means(stored.data, vintage.as_of).index)
    could_be_out = len(quarters) and quarters[-1] <= ragged_edge(recipe.release_lag // 2, vintage.as_of)
    return quarters[-1] if could_be_out and quarters[-1] not in known.dropna().index else None


def _described(release: Release) -> str:
    return f"{release.name}, whose day is estimated as {release.published}"
