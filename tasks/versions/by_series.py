"""The way from an old round's data to a new one's, one series at a time.

Revisions replace the quarters that the old round had. For new data the calendar first moves on, with each
newly released figure at what the old forecast expected. Each series then takes its true figures, so its
effect is that of its surprise. The near-term forecasts are made again at every step.

Series are replaced in the order of the country file. The old near-term forecasts are kept through the
revisions, so what a revision does to them counts in that series' new data. A change to the country file's
recipes counts in `TIME`. The bill rate moves with the policy rate, so its own part is the surprise in its
spread.

A level's surprise is in its percent change over all the new quarters, and a rate's in its value in the last.
A daily price runs on to the round's quarter at its last value, and a track gives its rate a year ahead.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.config.country import KEY_SERIES
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.recorded import part_quarter
from kowhai.tasks.economy.splice import Spliced
from kowhai.tasks.economy.tracks import Rates
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.forecasters.indicators.forecaster import Indicators
from kowhai.tasks.judgment.conditions import LAST_HORIZON, conditions_from
from kowhai.tasks.versions.stages import Replacement, Stage

COLUMNS = ("series", "quarters", "expected", "outcome", "surprise", "unit")
TIME, AGEING, PROJECTIONS = "(time passing)", "(judgments ageing)", "published projections"
T = TypeVar("T")


def revised(old: Economy, new: Economy) -> Economy:
    """Return the quarters that the old round had, at the values that the new one has."""
    series = {
        name: _revised(then, new.series.get(name, then), old.country.series[name].kind == "rate", old.origin)
        for name, then in old.series.items()
    }
    return old.with_series(series)


def revisions(start: Stage, end: Stage) -> Iterator[Replacement]:
    """Yield each series that was revised, in the order of the country file."""
    series = dict(start.economy.series)
    for name, now in end.economy.series.items():
        if _differ(series[name].values, now.values):
            series = {**series, name: now}
            yield Replacement(name, replace(start, economy=start.economy.with_series(series)).path)


def new_data(
    start: Stage, end: Stage, expected: pd.DataFrame, unjudged: pd.DataFrame
) -> Iterator[Replacement]:
    """Yield the passing of time and what that does to judgments, each series with news, and each other path.

    Args:
        expected: The old version's forecast, as quarters by variables.
        unjudged: The scenario with no judgment that it started from.
    """
    news = _Unfolding(start, end, expected)
    foreseen = news.origin.economy
    if start.judgments:
        yield Replacement(TIME, partial(_time_alone, start, _Unfolding(start, end, unjudged).stage()))
    yield Replacement(AGEING if start.judgments else TIME, news.stage().path)
    for name in end.economy.series:
        if news.has_news(name):
            facts = _surprise(name, news.old.economy, foreseen, end.economy)
            news.release(name)
            yield Replacement(name, news.stage().path, facts)
    if _differ_by_name(
        *({name: each.path for name, each in side.projections.items()} for side in news.sides)
    ):
        news.origin = replace(news.origin, projections=news.new.projections)
        yield Replacement(PROJECTIONS, news.stage().path)
    for name in {**news.tracks, **end.context.tracks}:
        then, now = news.tracks.get(name), end.context.tracks.get(name)
        if _differ(then, now):
            news.tracks = _with(news.tracks, name, now)
            yield Replacement(f"{name} track", news.stage().path, _repricing(then, now, end.economy.origin))
    for name in end.economy.country.forecasts:
        if _differ_by_name(news.forecasts.get(name, {}), end.context.forecasts[name]):
            news.forecasts = _with(news.forecasts, name, end.context.forecasts[name])
            yield Replacement(f"{name} forecast", news.stage().path)


class _Unfolding:
    """What is known at the new round's date, as the news comes in.

    The model reads `economy`, whose revisions have been counted. The near-term forecaster reads `origin`,
    whose revisions come with each series' news, since the old near-term forecasts stood until now.
    """

    def __init__(self, start: Stage, end: Stage, expected: pd.DataFrame) -> None:
        self.sides = [start.dated.origin, end.dated.origin]
        self.old, self.new = self.sides
        self.end = end
        self.economy = _as_expected(start.economy, end.economy, expected)
        foreseen = _as_expected(self.old.economy, end.economy, expected)
        self.origin = replace(
            self.new,
            economy=foreseen,
            timely={name: self._timely_as_expected(name, foreseen) for name in self.new.timely},
            projections=self.old.projections,
        )
        self.tracks = self._ahead(start.context.tracks)
        self.forecasts: dict[str, Mapping[str, Rates]] = {
            name: self._ahead(paths) for name, paths in start.context.forecasts.items()
        }
        self.daily_rate = start.context.daily_rate
        self._indicators = lru_cache(1)(lambda origin: Indicators().forecast(origin, {}).paths)

    def has_news(self, name: str) -> bool:
        known = self.economy.series[name], self.origin.economy.series[name]
        true = self.end.economy.series[name]
        in_quarters = any(_differ(each.values, true.values) for each in known)
        return in_quarters or _differ(self.origin.timely.get(name), self.new.timely.get(name))

    def release(self, name: str) -> None:
        """Give a series its true figures."""
        self.economy = _released(self.economy, self.end.economy, name)
        indicators = self.economy.country.indicators
        if indicators and name in (*KEY_SERIES, *indicators.series):
            economy = _released(self.origin.economy, self.end.economy, name)
            timely = _with(self.origin.timely, name, self.new.timely.get(name))
            self.origin = replace(self.origin, economy=economy, timely=timely)
        if name == POLICY_RATE:
            self.daily_rate = self.end.context.daily_rate

    def stage(self) -> Stage:
        context, near_term = self.end.context, self._near_term()
        central = {name: path.to_frame("central") for name, path in near_term.items()}
        context = replace(
            context,
            tracks=self.tracks,
            daily_rate=context.daily_rate if self.daily_rate is None else self.daily_rate,
            forecasts={**self.forecasts, INDICATORS: near_term},
            conditions=conditions_from(central, context.origin) if context.conditions else {},
        )
        return replace(self.end, economy=self.economy, context=context)

    def _timely_as_expected(self, name: str, foreseen: Economy) -> "pd.Series[float]":
        """A quarterly indicator that was forecast goes on at that forecast. Any other stays as it was."""
        now = self.new.timely[name]
        then = self.old.timely.get(name, now)
        is_quarterly = all(len(each) and each.index.dtype == foreseen.quarters.dtype for each in (then, now))
        if not is_quarterly or foreseen.series[name] is self.old.economy.series.get(name):
            return then
        later = foreseen.series[name].values.dropna()
        added: pd.Series[float] = later[(later.index > then.index[-1]) & (later.index <= now.index[-1])]
        return pd.concat([then, added])

    def _near_term(self) -> dict[str, Rates]:
        if not self.end.context.forecasts.get(INDICATORS):
            return {}
        paths = {name: path["central"] for name, path in self._indicators(self.origin).items()}
        return _with(paths, POLICY_RATE, self.tracks.get("market"))

    def _ahead(self, paths: Mapping[str, Rates]) -> dict[str, Rates]:
        """The old round's paths, less any quarters that have since passed."""
        if self.old.quarter == self.new.quarter:
            return dict(paths)
        return {name: path[path.index >= self.new.quarter] for name, path in paths.items()}


def _time_alone(start: Stage, later: Stage) -> pd.DataFrame:
    """The old forecast, moved as the passing of time would move it if nobody had judged it."""
    return start.path() - start.path(start.start) + later.path(start.start)


def _as_expected(old: Economy, new: Economy, expected: pd.DataFrame) -> Economy:
    """The new economy, had each series that the old round forecast come out at that forecast."""
    series = dict(new.series)
    for name in (name for name in new.series if name in old.series):
        recipe, then, now = new.country.series[name], old.series[name], new.series[name]
        known, path = then.values.dropna(), expected.get(recipe.rate_names(name)[-1])
        if not _differ(then.values, now.values):
            continue
        if path is None or known.empty:
            series[name] = then
            continue
        if new.origin > old.origin:
            known = known[known.index < old.origin]  # a part-quarter estimate gives way to the forecast
        later = path.reindex(pd.period_range(known.index[-1] + 1, new.origin))
        if recipe.kind != "rate":
            later = known.iloc[-1] * (1 + later / 100).cumprod(skipna=False)
        later = later[later.index.isin(now.values.dropna().index)]
        values = pd.concat([known, later]).reindex(pd.period_range(known.index[0], new.origin))
        values = values.loc[: values.last_valid_index()]
        sources = now.origins | then.origins
        origins = {at: sources[at] for at in values.dropna().index if at in sources}
        series[name] = replace(now, values=values, origins=origins, editions=then.editions)
    return new.with_series(series)


def _released(economy: Economy, new: Economy, name: str) -> Economy:
    """A market rate that is still to come moves with the policy rate, so its own news is of its spread."""
    series, spread = {**economy.series, name: new.series[name]}, economy.country.spread
    if name == POLICY_RATE and spread and series[spread.series] is not new.series[spread.series]:
        market, move = series[spread.series], new.values(name) - economy.values(name)
        moved = market.values + move.reindex(market.values.index).fillna(0.0)
        series[spread.series] = replace(market, values=moved)
    return economy.with_series(series)


def _surprise(name: str, old: Economy, expected: Economy, new: Economy) -> dict[str, object]:
    """A rate in its last new quarter, or a level's change over all its new quarters.

    A price such as oil's goes on to the round's own quarter, since its latest days are most of its news.
    """
    then, now = (old if name in old.series else new).values(name), new.values(name)
    recipe = new.country.series[name]
    if recipe.release_lag >= 0 and (recipe.kind == "rate" or part_quarter(new, name) is None):
        now = now[now.index < new.origin]  # that quarter's figure is an estimate, and no outcome
    last, seen = now.last_valid_index(), then[then.index < old.origin].last_valid_index()
    if not isinstance(last, pd.Period) or not isinstance(seen, pd.Period) or last <= seen:
        return {}
    if recipe.kind == "rate":
        return _facts(str(last), expected.values(name)[last], now[last], "percent")
    changes = [100 * (values[last] / values[seen] - 1) for values in (expected.values(name), now)]
    return _facts(str(last) if last == seen + 1 else f"{seen + 1}-{last}", *changes, "percent change")


def _repricing(then: "Rates | None", now: "Rates | None", origin: pd.Period) -> dict[str, object]:
    """A track's rate in the last quarter of the conditions."""
    quarter = origin + LAST_HORIZON
    before, after = (np.nan if track is None else track.get(quarter, np.nan) for track in (then, now))
    return _facts(str(quarter), before, after, "percent")


def _facts(quarters: str, expected: float, outcome: float, unit: str) -> dict[str, object]:
    return dict(zip(COLUMNS[1:], (quarters, expected, outcome, outcome - expected, unit), strict=True))


def _with(named: Mapping[str, T], name: str, value: T | None) -> dict[str, T]:
    return {key: each for key, each in {**named, name: value}.items() if each is not None}


def _differ(one: "Rates | None", other: "Rates | None") -> bool:
    return one is not other if one is None or other is None else not one.dropna().equals(other.dropna())


def _differ_by_name(one: Mapping[str, Rates], other: Mapping[str, Rates]) -> bool:
    return any(_differ(one.get(name), other.get(name)) for name in {*one, *other})


def _revised(then: Spliced, now: Spliced, is_rate: bool, origin: pd.Period) -> Spliced:
    """A part-quarter estimate stays as it was, since more prices are new data and not a revision."""
    released = then.values[then.values.index < origin].dropna()
    if released.empty or not released.index.isin(now.values.dropna().index)[-1]:
        return then
    last = released.index[-1]
    rest = then.values[then.values.index > last] * (1.0 if is_rate else now.values[last] / released[last])
    values = pd.concat([now.values[now.values.index <= last], rest])
    origins = {quarter: (now if quarter <= last else then).origins.get(quarter) for quarter in values.index}
    return replace(now, values=values, origins={at: source for at, source in origins.items() if source})
