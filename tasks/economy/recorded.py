"""How much of the round's own quarter is already recorded, for each of a country's market prices."""

from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.economy.derived import derived
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.quarter_so_far import record_of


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
    return record_of(economy.series[name], economy.origin, economy.country.series[name].kind == "rate")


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
