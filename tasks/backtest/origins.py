"""The day of each past quarter's round, and the data that it sees."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.config.country import KEY_SERIES, Country
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.splice import Spliced, ragged_edge, splice
from kowhai.tasks.economy.tracks import Rates, Tracks, build_tracks, by_quarter, daily_rate
from kowhai.tasks.releases.vintage import Vintage

TRUE, PSEUDO = "true-vintage", "pseudo-real-time"
LONGEST_WAIT = timedelta(days=21)  # past its usual day, for a release that makes a true vintage


@dataclass(frozen=True, eq=False)
class Origin:
    """All that a forecaster may see. It holds no warehouse, so nothing later can be reached from it."""

    economy: Economy
    data: str  # TRUE or PSEUDO
    data_to: date  # no release after this day was read
    tracks: Tracks
    projections: dict[str, Rates]  # the central bank's own, by variable and quarter
    fixings: dict[str, float]  # the last daily value of each rate that has a recent one

    @property
    def quarter(self) -> pd.Period:
        return self.economy.origin


def find_origin(country: Country, latest: Vintage, quarter: pd.Period, pseudo: bool = False) -> Origin:
    """A true vintage if there is one and `pseudo` is not set; otherwise `latest`, cut to the ragged edge."""
    usual = usual_day(country, quarter)
    if usual > latest.as_of:
        raise DataError(f"Its round falls on {usual}, after {latest.as_of}.")
    published = release_days(country, latest)
    limit = min(usual + LONGEST_WAIT, quarter.end_time.date())
    for day in () if pseudo else (usual, *(day for day in published if usual < day <= limit)):
        vintage = latest.at(day)
        if _shortfall(country, day, partial(_spliced, country, vintage)) is None:
            return _origin(build_economy(country, vintage), vintage, TRUE)
    vintage = latest.at(usual, max([usual, *published]))
    economy = build_economy(country, vintage)
    shortfall = _shortfall(country, usual, economy.series.__getitem__)
    if shortfall is not None:
        raise DataError(shortfall)
    return _origin(economy, vintage, PSEUDO)


def usual_day(country: Country, quarter: pd.Period) -> date:
    """The day in the country's schedule or, if that names no plain day, the 15th of the second month."""
    start = quarter.start_time.date()
    day, months = [*country.schedule.split(), "", "", "", ""][2:4]
    within = [
        int(month) for month in months.split(",") if month.isdigit() and 0 <= int(month) - start.month < 3
    ]
    if within and day.isdigit() and 1 <= int(day) <= 28:
        return date(start.year, within[0], int(day))
    return date(start.year, start.month + 1, 15)


def release_days(country: Country, vintage: Vintage) -> list[date]:
    """When any history that the country's recipes read was published, oldest first."""
    ids = {source.id for recipe in country.series.values() for rank in recipe.sources for source in rank}
    editions = (stored for id in ids for stored in vintage.editions(id))
    return sorted({stored.release.published for stored in editions if stored.data.kind == "history"})


def _spliced(country: Country, vintage: Vintage, name: str) -> Spliced:
    return splice(country.series[name], vintage)


def _shortfall(country: Country, as_of: date, series: Callable[[str], Spliced]) -> str | None:
    """Why these data would not do for a round: a needed series is absent or stops short of its edge."""
    for name, recipe in sorted(country.series.items(), key=lambda item: item[1].kind == "rate"):
        timely = recipe.timely or name in KEY_SERIES
        if timely or recipe.required:
            values = series(name).values.dropna()
            edge = ragged_edge(recipe.release_lag, as_of)
            if values.empty or (timely and values.index[-1] < edge):
                return f"There are no data on {name} for {edge}."
    return None


def _origin(economy: Economy, vintage: Vintage, data: str) -> Origin:
    country, settings = economy.country, economy.country.tracks
    tracks = build_tracks(settings, vintage, economy.spread, float("nan"))
    projections = {}
    for variable, id in settings.projections.items():
        stored = vintage.projection(id)
        if stored and (vintage.as_of - stored.release.published).days <= settings.published_stale_days:
            projections[variable] = by_quarter(stored.data.values)
    daily = {"policy_rate": settings.policy_rate}
    if country.spread and settings.curve:
        daily[country.spread.series] = settings.curve.fixings
    since = pd.Timestamp(vintage.as_of - timedelta(days=settings.market_stale_days))
    recent = {name: daily_rate(vintage, ids).loc[since:] for name, ids in daily.items()}
    fixings = {name: float(rates.iloc[-1]) for name, rates in recent.items() if len(rates)}
    return Origin(economy, data, vintage.revised_to or vintage.as_of, tracks, projections, fixings)
