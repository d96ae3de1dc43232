"""The named assumptions behind a forecast, which a judgment can set."""

from dataclasses import dataclass, replace

import numpy as np

from kowhai.models.statespace.system import NamedValues, Names
from kowhai.tasks.config.country import POPULATION
from kowhai.tasks.forecasters.prepare import Prepared

WALKS = ("neutral_rate", "trend_growth")
OF_THE_ECONOMY = ("population_growth", "bill_spread")


@dataclass(frozen=True)
class AssumptionNote:
    unit: str
    source: str
    description: str


ASSUMPTIONS = {
    "neutral_rate": AssumptionNote(
        "percent", "estimated", "The policy rate in the long run, as read from the data"
    ),
    "trend_growth": AssumptionNote(
        "percent a year", "estimated", "Growth in the long run, as read from the data"
    ),
    "inflation_target": AssumptionNote("percent a year", "country file", "CPI inflation in the long run"),
    "population_growth": AssumptionNote(
        "percent a year", "projected", "Over the next year: the last year's rate, decaying to the sample mean"
    ),
    "bill_spread": AssumptionNote(
        "percentage points", "sample mean", "The market rate less the policy rate, in the long run"
    ),
}
# A trend in the model's own equations may return to a mean, so its value now need not be the long run's.
OWN_TRENDS = {
    "neutral_rate": "The neutral policy rate in the round's quarter. From there it follows the model",
    "trend_growth": "Trend growth in the round's quarter. From there it follows the model",
}


def assumption_note(prepared: Prepared, name: str) -> AssumptionNote:
    """Return what the assumption means in this model."""
    is_added = any(walk.name == name for walk in prepared.treatments.walks)
    if name in OWN_TRENDS and not is_added:
        return replace(ASSUMPTIONS[name], description=OWN_TRENDS[name])
    return ASSUMPTIONS[name]


def assumption_names(prepared: Prepared) -> Names:
    """Those that bear on this model."""
    spec, spread = prepared.model.spec, prepared.economy.country.spread
    recipes = spec.observables.values()
    used = {
        **{name: name in prepared.measures for name in WALKS},
        "inflation_target": any(recipe.mean == "target" for recipe in recipes)
        or "inflation_target" in spec.fixed.values(),
        "population_growth": any(recipe.per == POPULATION for recipe in recipes),
        "bill_spread": spread is not None and any(recipe.series == spread.series for recipe in recipes),
    }
    return tuple(name for name in ASSUMPTIONS if used[name])


def default_assumptions(prepared: Prepared, at_origin: NamedValues) -> dict[str, float]:
    """Their values without judgment. `at_origin` is the baseline in the round's quarter."""
    economy, names = prepared.economy, assumption_names(prepared)
    values = {
        **at_origin,
        "inflation_target": economy.inflation_target,
        "bill_spread": economy.long_run_spread,
    }
    if "population_growth" in names:
        next_year = economy.population_growth[economy.quarters >= economy.origin].iloc[:4]
        values["population_growth"] = 100 * np.expm1(next_year.sum() / 100)
    return {name: float(values[name]) for name in names}
