"""The day of each past quarter's round, and the data that it sees."""

from datetime import timedelta

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.schedule import usual_day
from kowhai.tasks.economy.origin import Origin, build_origin
from kowhai.tasks.economy.pseudo import cut_back, pseudo_origin, release_days, shortfall
from kowhai.tasks.economy.splice import Splicer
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
        if shortfall(country, day, Splicer(country, vintage).series) is None:
            return build_origin(country, vintage, stand_ins=False)
    return pseudo_origin(country, cut_back(country, latest, usual), stand_ins=False)


def kind_of_data(origin: Origin) -> str:
    """TRUE or PSEUDO, as a backtest stores it."""
    return TRUE if origin.revised_to is None else PSEUDO
