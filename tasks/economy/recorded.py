"""How much of the round's own quarter is already recorded, for each of a country's market prices."""

import pandas as pd

from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.economy.derived import derived
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.frequency import periods_left

# A rate may move by a point within the quarter, or by as much as it lately did in one step. A level may move
# by a tenth, or by so many standard deviations of its recent moves over a quarter.
RATE_LEEWAY, LEVEL_LEEWAY, DEVIATIONS = 1.0, 0.1, 3
LATELY = pd.Timedelta(days=730)


def part_quarters(economy: Economy) -> dict[str, PartQuarter]:
    """Return each series that has prices in the round's quarter, under its name in a forecast."""
    parts = {}
    for name, recipe in economy.country.series.items():
        if part := part_quarter(economy, name):
            parts[name if recipe.kind == "rate" else f"{name}_level"] = part
    return parts


@derived
def part_quarter(economy: Economy, name: str) -> PartQuarter | None:
    """Return the series' record in the round's quarter, or None if it has no prices there."""
    origin, spliced = economy.origin, economy.series[name]
    edition = next((each for each in spliced.editions if origin in each.values), None)
    if edition is None or edition.prices is None or pd.isna(mean := spliced.values.get(origin)):
        return None
    prices, frequency = edition.prices.values, edition.prices.frequency
    whole = 3 if frequency == "M" else len(pd.bdate_range(origin.start_time, origin.end_time))
    left, last, own_mean = periods_left(prices, frequency) / whole, prices.iloc[-1], edition.values[origin]
    lately = prices.loc[prices.index[-1] - LATELY :]
    if economy.country.series[name].kind != "rate":
        share = max(LEVEL_LEEWAY, DEVIATIONS * lately.pct_change().std() * whole**0.5)
        return PartQuarter(float(mean), float(last * mean / own_mean), left, float(share * mean))
    steps = lately.diff().abs().dropna()
    return PartQuarter(float(mean), float(last + mean - own_mean), left, max([RATE_LEEWAY, *steps]))


def unrecorded(economy: Economy, name: str) -> float:
    """Return the share of the round's quarter for which the series has no price.

    A model may read the policy rate off the market rate, which is then no better known than the policy rate.
    A formula is known as well as the least known of its inputs.
    """
    recipe, spread = economy.country.series[name], economy.country.spread
    part = part_quarter(economy, name)
    own = part.left if part else max((unrecorded(economy, each) for each in recipe.inputs), default=1.0)
    if spread is None or spread.series != name:
        return own
    policy = part_quarter(economy, "policy_rate")
    return max(own, policy.left if policy else 1.0)
