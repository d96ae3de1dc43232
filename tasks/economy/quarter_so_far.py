"""What one series has of the round's own quarter: its prices so far, or a figure that stands in for them."""

from dataclasses import dataclass, replace

import pandas as pd

from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.economy.editions import Edition, by_period
from kowhai.tasks.economy.frequency import periods_left
from kowhai.tasks.economy.splice import Spliced

# A rate may move by a point within the quarter, or by as much as it lately did in one step. A level may move
# by a tenth, or by so many standard deviations of its recent moves over a quarter.
RATE_LEEWAY, LEVEL_LEEWAY, DEVIATIONS = 1.0, 0.1, 3
LATELY = pd.Timedelta(days=730)


@dataclass(frozen=True, eq=False, kw_only=True)
class StandIn(Edition):
    """A series' last edition, which gives the round's quarter alone, and not from the series' own prices."""

    part: PartQuarter


def record_of(spliced: Spliced, origin: pd.Period, is_rate: bool) -> PartQuarter | None:
    """Return the series' record in the round's quarter, or None if it has no prices or stand-in there."""
    if pd.isna(mean := spliced.values.get(origin)):
        return None
    if (stand_in := stand_in_of(spliced)) and origin in stand_in.values:
        part = stand_in.part
        return replace(part, mean=float(mean), last=float(mean + (part.last - part.mean)))
    edition = next((each for each in spliced.editions if origin in each.values), None)
    if edition is None or edition.prices is None:
        return None
    prices, frequency = edition.prices.values, edition.prices.frequency
    whole = 3 if frequency == "M" else len(pd.bdate_range(origin.start_time, origin.end_time))
    left, last, own_mean = periods_left(prices, frequency) / whole, prices.iloc[-1], edition.values[origin]
    lately = prices.loc[prices.index[-1] - LATELY :]
    if not is_rate:
        share = max(LEVEL_LEEWAY, DEVIATIONS * lately.pct_change().std() * whole**0.5)
        return PartQuarter(float(mean), float(last * mean / own_mean), left, float(share * mean))
    steps = lately.diff().abs().dropna()
    return PartQuarter(float(mean), float(last + mean - own_mean), left, max([RATE_LEEWAY, *steps]))


def stand_in_of(spliced: Spliced) -> StandIn | None:
    """Return the series' stand-in, if it has one."""
    return next((each for each in spliced.editions if isinstance(each, StandIn)), None)


def with_stand_in(spliced: Spliced, stand_in: StandIn) -> Spliced:
    """Return the series with this figure for the round's quarter, in place of any other."""
    whole = stand_in.filled_from(Edition(by_period(spliced.values.dropna()), spliced.origins))
    return Spliced(whole.series, whole.origins, (*spliced.editions, stand_in))


def without_stand_in(spliced: Spliced) -> Spliced:
    """Return the series without the quarter that a stand-in gave."""
    stand_in = stand_in_of(spliced)
    if stand_in is None:
        return spliced
    origins = {at: each for at, each in spliced.origins.items() if at not in stand_in.values}
    values = by_period(spliced.values)
    recorded = Edition({at: values[at] for at in origins}, origins)
    return Spliced(recorded.series, origins, spliced.editions[:-1])
