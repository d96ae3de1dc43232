"""An origin: all that a forecast may know. A round has one, and a backtest many."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from kowhai.models.forecasting.part_quarter import PublishedMean
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import NamedValues
from kowhai.notices import Code, Notice, Notices
from kowhai.tasks.config.country import Country
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.feasible import feasible_tracks
from kowhai.tasks.economy.recorded import part_quarter, part_quarters
from kowhai.tasks.economy.timely import timely_values
from kowhai.tasks.economy.tracks import Rates, Tracks, annual_rates, build_tracks, daily_rate
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage


@dataclass(frozen=True, eq=False)
class Projected:
    """Someone's projection of one variable, by quarter, and the day on which it came out."""

    path: Rates
    published: date
    by_year: bool = False  # it was given for calendar years, and each is dated in its last quarter


@dataclass(frozen=True, eq=False)
class Origin:
    """A country's data as known on a day. It holds no warehouse, so nothing later can be reached from it."""

    economy: Economy
    tracks: Tracks
    projections: Mapping[str, Projected]  # the central bank's own, by variable
    forecasts: Mapping[str, Mapping[str, Projected]]  # the bank's others, by name and variable
    fixings: NamedValues  # the last daily value of each rate that has a recent one
    timely: Mapping[str, "pd.Series[float]"]  # each indicator, by day, month or quarter
    notices: Notices
    # In pseudo-real time, the day of the newest release that its history was cut back from.
    revised_to: date | None

    @property
    def quarter(self) -> pd.Period:
        """The quarter in which its forecasts start."""
        return self.economy.origin

    @property
    def data_to(self) -> date:
        """No release after this day was read."""
        return self.revised_to or self.economy.as_of

    @cached_property
    def key(self) -> str:
        """A hash of its figures. It stays the same when a later release only repeats them."""
        economy = self.economy
        series = {
            name: (spliced.values, [at for at, each in spliced.origins.items() if each.source.adjusted])
            for name, spliced in economy.series.items()
        }
        published = self.projections, self.forecasts
        prices = self.tracks.paths, self.fixings, part_quarters(economy)
        return step_key(economy.country, economy.as_of, series, *published, *prices, self.timely)


def build_origin(country: Country, vintage: Vintage, stand_ins: bool = True) -> Origin:
    """Read everything that the country file names. `vintage.seen` then holds the releases that were read.

    Without `stand_ins`, the models estimate any policy rate that the series lack, so that it can be scored.
    """
    return origin_of(build_economy(country, vintage, stand_ins), vintage)


def origin_of(economy: Economy, vintage: Vintage) -> Origin:
    """Add all else that the country file names to an economy that was built from this vintage."""
    country, settings = economy.country, economy.country.tracks
    current = part_quarter(economy, POLICY_RATE)
    if isinstance(current, PublishedMean):  # a mean does not say which rate `constant` should hold
        quoted = _starting_at(
            build_tracks(settings, vintage, economy.spread, None), economy.origin, current.mean
        )
    else:
        quoted = build_tracks(settings, vintage, economy.spread, current)
    tracks, moves = feasible_tracks(quoted, economy.origin, current, country.assumptions.lower_bound)
    projections = recent_projections(settings.projections, vintage, settings.published_stale_days)
    forecasts = {
        name: recent_projections(ids, vintage, settings.published_stale_days)
        for name, ids in country.forecasts.items()
    }
    daily = {POLICY_RATE: settings.policy_rate}
    if country.spread and settings.curve:
        daily[country.spread.series] = settings.curve.fixings
    since = pd.Timestamp(vintage.as_of - timedelta(days=settings.market_stale_days))
    recent = {name: daily_rate(vintage, ids).loc[since:] for name, ids in daily.items()}
    fixings = {name: float(rates.iloc[-1]) for name, rates in recent.items() if len(rates)}
    notices = *_interpolations(economy), *_rate_source(economy), *tracks.notices(), *moves
    timely = timely_values(economy, vintage)
    return Origin(economy, tracks, projections, forecasts, fixings, timely, notices, vintage.revised_to)


def recent_projections(ids: Mapping[str, str], vintage: Vintage, oldest: int) -> dict[str, Projected]:
    """The newest projection of each variable, unless that is over `oldest` days old."""
    newest = {variable: vintage.projection(id) for variable, id in ids.items()}
    fresh = {
        variable: Projected(annual_rates(stored.data), stored.release.published, stored.data.frequency == "A")
        for variable, stored in newest.items()
        if stored and (vintage.as_of - stored.release.published).days <= oldest
    }
    return {variable: each for variable, each in fresh.items() if len(each.path)}


def _interpolations(economy: Economy) -> Iterator[Notice]:
    for name, spliced in economy.series.items():
        for quarter, each in spliced.origins.items():
            if each.interpolated and each.source.id and quarter >= economy.country.start:
                message = (
                    f"{each.source.id} has no value for {each.interpolated}, so {name} in {quarter} takes "
                    "the mean of the months on either side for it."
                )
                yield Notice(Code.MONTH_INTERPOLATED, "warning", message, name)


def _starting_at(tracks: Tracks, origin: pd.Period, mean: float) -> Tracks:
    """Without the daily rate, the market track could only guess at the days already past."""
    paths = {name: path.mask(path.index == origin, mean) for name, path in tracks.paths.items()}
    return replace(tracks, paths=paths)


def _rate_source(economy: Economy) -> Iterator[Notice]:
    """Where the quarter's policy rate comes from, if not from a record of it."""
    origin, spread, part = economy.origin, economy.country.spread, part_quarter(economy, POLICY_RATE)
    policy = economy.series[POLICY_RATE].origins.get(origin)
    if policy and isinstance(part, PublishedMean):
        message = (
            f"The daily policy rate does not cover {origin}, so the round takes that quarter's mean, "
            f"{part.mean:z.2f}, from the bank's own track in {policy.release.name}, published "
            f"{policy.release.published}."
        )
        yield Notice(Code.RATE_FROM_TRACK, "warning", message, POLICY_RATE)
    elif policy is None and spread and origin in economy.series[spread.series].origins:
        message = f"The data have no policy rate for {origin}, so the models infer it from {spread.series}."
        yield Notice(Code.RATE_INFERRED, "warning", message, POLICY_RATE)
