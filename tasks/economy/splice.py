"""One quarterly series from a recipe's ranked sources."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import QuarterValues
from kowhai.tasks.config.country import SeriesRecipe, SeriesSource
from kowhai.tasks.economy.frequency import quarterly_means
from kowhai.tasks.releases.vintage import Vintage
from kowhai.warehouse.records import Release, StoredSeries


@dataclass(frozen=True)
class Provenance:
    source: SeriesSource
    release: Release


@dataclass(frozen=True, eq=False)
class Edition:
    """One source as quarterly levels, and where each quarter came from."""

    values: "pd.Series[float]"
    origins: dict[pd.Period, Provenance]
    unit: str
    previous: "Edition | None" = None  # the same source in the release before


@dataclass(frozen=True, eq=False)
class Spliced:
    values: "pd.Series[float]"  # on consecutive quarters, with NaN in any gap
    origins: dict[pd.Period, Provenance]
    editions: tuple[Edition, ...]  # every source that was found, in order of use


def splice(recipe: SeriesRecipe, vintage: Vintage) -> Spliced:
    """Take the leading source, and fill the quarters it lacks from each next one.

    Levels are joined by growth rates, since bases and reference years differ. Rates are joined as they are.
    """
    editions = [edition for rank in recipe.sources for edition in _rank(rank, recipe, vintage)]
    values: QuarterValues = {}
    origins: dict[pd.Period, Provenance] = {}
    for edition in editions:
        theirs = dict(zip(edition.values.index, edition.values, strict=True))
        by_changes = any(origin.source.by_changes for origin in edition.origins.values())
        if not values or (recipe.kind == "rate" and not by_changes):
            added = {quarter: value for quarter, value in theirs.items() if quarter not in values}
        else:
            added = _by_changes(values, theirs, additive=recipe.kind == "rate")
        values |= added
        origins |= {quarter: edition.origins[quarter] for quarter in added}
    quarters = pd.period_range(min(values), max(values)) if values else pd.PeriodIndex([], freq="Q")
    spliced = pd.Series(values, index=quarters, dtype=float)
    return Spliced(spliced, origins, tuple(editions))


def ragged_edge(release_lag: int, as_of: date) -> pd.Period:
    """The last quarter that is out by `as_of`, if each is released `release_lag` days after it ends."""
    return pd.Period(as_of - timedelta(days=max(release_lag - 1, 0)), freq="Q") - 1


def _by_changes(ours: QuarterValues, theirs: QuarterValues, additive: bool) -> QuarterValues:
    joined = dict(ours)
    missing = sorted(theirs.keys() - ours.keys())
    for step, quarters in ((-1, missing), (1, missing[::-1])):
        for quarter in quarters:
            beside = quarter + step
            if quarter in joined or beside not in joined or beside not in theirs:
                continue
            if additive:
                joined[quarter] = joined[beside] + theirs[quarter] - theirs[beside]
            elif theirs[beside]:
                joined[quarter] = joined[beside] * theirs[quarter] / theirs[beside]
    return {quarter: joined[quarter] for quarter in missing if quarter in joined}


def _rank(rank: tuple[SeriesSource, ...], recipe: SeriesRecipe, vintage: Vintage) -> list[Edition]:
    """The newest release leads. Prices are never revised, so their releases are pooled date by date."""
    edge = None if vintage.revised_to is None else ragged_edge(recipe.release_lag, vintage.as_of)
    found = [(source, stored) for source in rank for stored in vintage.editions(source.id, edge)]
    found.sort(key=lambda pair: pair[1].release.published, reverse=True)
    editions: list[Edition] = []
    for frequency in "DMQ":
        prices = [
            pair for pair in found if (pair[1].data.kind, pair[1].data.frequency) == ("market", frequency)
        ]
        editions += [_pooled_prices(prices, vintage)] if prices else []
    history = [pair for pair in found if pair[1].data.kind == "history"]
    for source in dict.fromkeys(source for source, _ in history):
        releases = [stored for other, stored in history if other == source][:2]
        newest, *older = (_history(source, stored, vintage) for stored in releases)
        editions.append(replace(newest, previous=next(iter(older), None)))
    return [edition for edition in editions if len(edition.values)]


def _pooled_prices(prices: list[tuple[SeriesSource, StoredSeries]], vintage: Vintage) -> Edition:
    parts = [
        pd.DataFrame({"value": _as_level(stored.data.values, source), "from": position})
        for position, (source, stored) in enumerate(prices)
    ]
    days = pd.concat(parts)
    days = days[~days.index.duplicated()].sort_index()
    values = quarterly_means(replace(prices[0][1].data, values=days["value"]), vintage.as_of)
    suppliers = days["from"].groupby(pd.DatetimeIndex(days.index).to_period("Q")).last()
    provenance = [Provenance(source, stored.release) for source, stored in prices]
    origins = {quarter: provenance[at] for quarter, at in zip(suppliers.index, suppliers, strict=True)}
    return Edition(values, origins, prices[0][1].data.unit)


def _history(source: SeriesSource, stored: StoredSeries, vintage: Vintage) -> Edition:
    # Cut before changes are chained, or a gap in quarters that are not used would discard those that are.
    past = stored.data.values[stored.data.values.index < vintage.origin.start_time]
    levels = replace(stored.data, values=_as_level(past, source, stored.data.frequency))
    values = quarterly_means(levels, vintage.as_of)
    return Edition(values, dict.fromkeys(values.index, Provenance(source, stored.release)), stored.data.unit)


def _as_level(values: "pd.Series[float]", source: SeriesSource, frequency: str = "D") -> "pd.Series[float]":
    if source.form == "level":
        return values + source.shift
    if source.form == "log":
        return values.apply(np.exp)
    if source.form == "quarterly_log_rate":
        return 100 * (4 * values).apply(np.expm1) + source.shift
    changes = (values / 100).apply(np.log1p) if source.form == "percent_change" else values
    return 100 * _since_last_gap(changes, frequency).cumsum().apply(np.exp)


def _since_last_gap(changes: "pd.Series[float]", frequency: str) -> "pd.Series[float]":
    """Changes cannot be chained across a missing one."""
    steps = np.diff(pd.DatetimeIndex(changes.index).to_period("M" if frequency == "M" else "Q").asi8)
    gaps = np.flatnonzero(steps > 1)
    return changes.iloc[gaps[-1] + 1 :] if len(gaps) else changes
