"""Each indicator at the finest frequency at which it is known, since a quarter's mean comes too late."""

import pandas as pd

from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.editions import on_periods
from kowhai.tasks.economy.splice import Splicer
from kowhai.tasks.releases.vintage import Vintage


def timely_values(economy: Economy, vintage: Vintage) -> dict[str, "pd.Series[float]"]:
    """Return each series of [indicators] by day, month or quarter: whichever reaches furthest."""
    country = economy.country
    splicer = Splicer(country, vintage)
    values = {}
    for name in country.indicators.series if country.indicators else ():
        spliced = economy.series[name]
        prices = [
            on_periods(each.prices.values, each.prices.frequency) for each in spliced.editions if each.prices
        ]
        quarters = spliced.values.dropna()
        if country.series[name].release_lag >= 0:
            quarters = quarters[quarters.index < economy.origin]  # that quarter's would be an estimate
        finest_first = [*prices, splicer.months(name), quarters]
        values[name] = max(finest_first, key=_reach)
    return values


def _reach(values: "pd.Series[float]") -> tuple[bool, int]:
    """The month in which the values end, so that days lose nothing by ending before their month does."""
    return (True, values.index[-1].asfreq("M").ordinal) if len(values) else (False, 0)
