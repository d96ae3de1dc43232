"""One statistic as quarterly levels, gathered from all the releases that hold it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import QuarterValues
from kowhai.tasks.config.country import SeriesSource
from kowhai.tasks.economy.frequency import lone_months, quarterly_means
from kowhai.tasks.releases.vintage import Vintage, overlaid
from kowhai.warehouse.records import Release, SeriesData, SeriesKind, StoredSeries

# A release that repeats this many known quarters restates the series, perhaps on a new base.
# One that repeats fewer amends it.
RESTATED_QUARTERS = 8
_ROUNDING = 1e-3  # two routes to one statistic differ by this share
CHANGE_FORMS = ("percent_change", "log_change")

Holding: TypeAlias = tuple[SeriesSource, StoredSeries]  # a source as one release has it


@dataclass(frozen=True)
class Provenance:
    """Where a value came from."""

    source: SeriesSource
    release: Release
    unit: str  # as the release states it
    interpolated: pd.Period | None = None  # a month of the quarter that was never published


@dataclass(frozen=True, eq=False)
class Edition:
    """An edition is a statistic's quarterly levels at one time, and where each came from."""

    values: QuarterValues
    origins: dict[pd.Period, Provenance]
    prices: SeriesData | None = None  # the daily or monthly ones, if its values are their means

    @property
    def series(self) -> "pd.Series[float]":
        """The values on consecutive quarters, with NaN in any gap."""
        known = {quarter.ordinal: value for quarter, value in self.values.items()}
        ordinals = range(min(known, default=0), max(known, default=-1) + 1)
        quarters = pd.PeriodIndex.from_ordinals(ordinals, freq="Q")
        return pd.Series([known.get(ordinal, np.nan) for ordinal in ordinals], quarters, dtype=float)

    @property
    def by_changes(self) -> bool:
        """Whether it is a rate of which only the changes stand in for another."""
        return any(origin.source.by_changes for origin in self.origins.values())

    def filled_from(self, other: "Edition") -> "Edition":
        """This edition, with the other's values as they are in the quarters that it lacks."""
        return Edition(other.values | self.values, other.origins | self.origins)

    def extended_by(self, other: "Edition", additive: bool) -> "Edition":
        """This edition, carried on through the quarters that it lacks by the other's growth or changes."""
        joined, theirs = dict(self.values), other.values
        missing = sorted(theirs.keys() - joined.keys(), key=lambda quarter: quarter.ordinal)
        for step, quarters in ((-1, missing), (1, missing[::-1])):
            for quarter in quarters:
                beside = _period(quarter.ordinal + step, quarter.freqstr)
                if quarter in joined or beside not in joined or beside not in theirs:
                    continue
                if additive:
                    joined[quarter] = joined[beside] + theirs[quarter] - theirs[beside]
                elif theirs[beside]:
                    joined[quarter] = joined[beside] * theirs[quarter] / theirs[beside]
        added = {quarter: other.origins[quarter] for quarter in missing if quarter in joined}
        return Edition(joined, self.origins | added)


def holdings(rank: Sequence[SeriesSource], vintage: Vintage, edge: pd.Period | None = None) -> list[Holding]:
    """Every known release of these sources, newest first."""
    editions = [(source, stored) for source in rank for stored in vintage.editions(source.id, edge)]
    found = [(source, stored) for source, stored in editions if source.is_in(stored.release.name)]
    return sorted(found, key=lambda pair: pair[1].release.published, reverse=True)


def of_kind(found: Sequence[Holding], kind: SeriesKind, frequencies: str = "DMQ") -> list[Holding]:
    """Those of this kind, and of any of these frequencies. Annual data give no quarters."""
    return [each for each in found if each[1].data.kind == kind and each[1].data.frequency in frequencies]


def pooled_prices(prices: Sequence[Holding]) -> pd.DataFrame:
    """Each date's `value`, and the position in `prices` of the newest release that has it, as `from`."""
    return overlaid(
        [
            pd.DataFrame({"value": _as_level(stored.data.values, source), "from": position})
            for position, (source, stored) in enumerate(prices)
        ]
    )


def price_edition(prices: Sequence[Holding], as_of: date, stale_after: timedelta) -> Edition:
    """Quarterly means of prices of one frequency, with an estimate for the quarter of `as_of`."""
    days = pooled_prices(prices)
    pooled = replace(prices[0][1].data, values=days["value"])
    means = quarterly_means(pooled, as_of, stale_after)
    lasts = on_periods(days["from"], "Q")
    suppliers = by_period(lasts[~lasts.index.duplicated(keep="last")])
    provenance = [Provenance(source, stored.release, stored.data.unit) for source, stored in prices]
    values = by_period(means)
    return Edition(values, {quarter: provenance[suppliers[quarter]] for quarter in values}, pooled)


def history_editions(
    history: Sequence[Holding], is_rate: bool, as_of: date, interpolate: bool = False
) -> Iterator[Edition]:
    """The statistic as it stood after each of these releases, which come newest first. Oldest first.

    No release shortens it. An amendment's values go in as they are. Around a restatement of a level, the
    quarters that it lacks keep their growth. With `interpolate`, a lone missing month costs no quarter.
    """
    known = Edition({}, {})
    so_far: dict[tuple[SeriesSource, str], pd.Series[float]] = {}
    for source, stored in reversed(history):
        route = source, stored.data.frequency
        # Cut before changes are chained, or a gap in quarters that are not used would discard those that are.
        past = stored.data.values[stored.data.values.index < pd.Period(as_of, "Q").start_time]
        so_far[route] = overlaid([past, so_far[route]]) if route in so_far else past
        new = _released(source, stored, so_far[route], as_of, interpolate)
        is_chained = source.form in CHANGE_FORMS
        known = new.extended_by(known, False) if is_chained else _updated(known, new, stored.release, is_rate)
        yield known


def monthly_edition(history: Sequence[Holding], is_rate: bool, last: pd.Period) -> Edition:
    """A statistic by month, to the month `last`. Its releases, newest first, add up as for quarters."""
    known = Edition({}, {})
    for source, stored in reversed(history):
        if source.form not in CHANGE_FORMS:
            levels = on_periods(_as_level(stored.data.values, source), "M")
            values = by_period(levels[levels.index <= last])
            origins = dict.fromkeys(values, Provenance(source, stored.release, stored.data.unit))
            known = _updated(known, Edition(values, origins), stored.release, is_rate)
    return known


def without_superseded(history: Sequence[Holding]) -> list[Holding]:
    """The releases, newest first, less those of which a later one of the same source replaces every value."""
    kept: list[Holding] = []
    for source, stored in history:
        dates = stored.data.values.index.to_numpy()
        later = (each.data.values.index.to_numpy() for other, each in kept if other == source)
        if not any(np.isin(dates, theirs).all() for theirs in later):
            kept.append((source, stored))
    return kept


def on_periods(values: "pd.Series[float]", frequency: str) -> "pd.Series[float]":
    """Dated values, on the days, months or quarters in which their dates lie."""
    return values.set_axis(pd.DatetimeIndex(values.index).to_period(frequency))


def by_period(values: "pd.Series[Any]") -> dict[pd.Period, Any]:
    index = pd.PeriodIndex(values.index)
    periods = map(_period, index.asi8.tolist(), repeat(index.freqstr))
    return dict(zip(periods, values.tolist(), strict=True))


@cache
def _period(ordinal: int, frequency: str) -> pd.Period:
    """One object for each period. pandas is slow to make them, and to compare two that are not one object."""
    return pd.Period(ordinal=ordinal, freq=frequency)


def _updated(known: Edition, new: Edition, release: Release, is_rate: bool) -> Edition:
    if not is_rate and _restates(new, known, release):
        return new.extended_by(known, additive=False).filled_from(known)
    return new.filled_from(known)


def _restates(new: Edition, known: Edition, release: Release) -> bool:
    """A user's own table that leaves most of what it repeats unchanged is an amendment, however long."""
    shared = new.values.keys() & known.values.keys()
    unchanged = sum(math.isclose(new.values[at], known.values[at], rel_tol=_ROUNDING) for at in shared)
    return len(shared) >= RESTATED_QUARTERS and not (release.is_own_table and 2 * unchanged > len(shared))


def _released(
    source: SeriesSource, stored: StoredSeries, so_far: "pd.Series[float]", as_of: date, interpolate: bool
) -> Edition:
    """The quarters that a release gives, with the help of earlier ones for their other months.

    Changes have no level of their own, so a release of them gives all the quarters so far.
    """
    levels = _as_level(so_far, source, stored.data.frequency)
    guesses = lone_months(levels) if interpolate and stored.data.frequency == "M" else levels.iloc[:0]
    filled = overlaid([levels, guesses]) if len(guesses) else levels
    means = quarterly_means(replace(stored.data, values=filled), as_of)
    if source.form not in CHANGE_FORMS:
        means = means[means.index.isin(pd.DatetimeIndex(stored.data.values.index).to_period("Q"))]
    values = by_period(means)
    origins = dict.fromkeys(values, Provenance(source, stored.release, stored.data.unit))
    for month in (pd.Period(day, "M") for day in guesses.index):
        if (quarter := month.asfreq("Q")) in origins:
            origins[quarter] = replace(origins[quarter], interpolated=month)
    return Edition(values, origins)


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
