"""The day of each past quarter's round, and the data that it sees."""

from collections.abc import Callable
from datetime import date, timedelta

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.config.country import KEY_SERIES, Country
from kowhai.tasks.config.schedule import usual_day
from kowhai.tasks.economy.origin import Origin, build_origin
from kowhai.tasks.economy.splice import Spliced, Splicer, ragged_edge
from kowhai.tasks.releases.vintage import Vintage

TRUE, PSEUDO = "true-vintage", "pseudo-real-time"
LONGEST_WAIT = timedelta(days=21)  # past its usual day, for a release that makes a true vintage


def find_origin(country: Country, latest: Vintage, quarter: pd.Period, pseudo: bool = False) -> Origin:
    """A true vintage if there is one and `pseudo` is not set; otherwise `latest`, cut to the ragged edge."""
    usual = usual_day(country.schedule, quarter)
    if usual > latest.as_of:
        raise DataError(f"Its round falls on {usual}, after {latest.as_of}.")
    published = release_days(country, latest)
    limit = min(usual + LONGEST_WAIT, quarter.end_time.date())
    for day in () if pseudo else (usual, *(day for day in published if usual < day <= limit)):
        vintage = latest.at(day)
        if _shortfall(country, day, Splicer(country, vintage).series) is None:
            return build_origin(country, vintage)
    origin = build_origin(country, latest.at(usual, max([usual, *published])))
    shortfall = _shortfall(country, usual, origin.economy.series.__getitem__)
    if shortfall is not None:
        raise DataError(shortfall)
    return origin


def kind_of_data(origin: Origin) -> str:
    """TRUE or PSEUDO, as a backtest stores it."""
    return TRUE if origin.revised_to is None else PSEUDO


def release_days(country: Country, vintage: Vintage) -> list[date]:
    """When any history that the country's recipes read was published, oldest first."""
    ids = {id for recipe in country.series.values() for id in recipe.ids}
    editions = (stored for id in ids for stored in vintage.editions(id))
    return sorted({stored.release.published for stored in editions if stored.data.kind == "history"})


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
