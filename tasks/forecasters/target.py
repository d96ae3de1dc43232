"""A new inflation target, from a stated quarter.

The target is taken to be believed at once, so real variables stay as they were. Prices and wages grow faster
by the change from that quarter. From the next, interest rates are higher by it and the currency falls at that
rate. Data from those quarters on are read against the new target, and earlier ones against the old.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.tasks.config.model_spec import ObservableRecipe
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.forecasters.prepare import Prepared


def retargeted(prepared: Prepared, targets: Mapping[pd.Period, float]) -> Prepared:
    """Return the model's data and measures under these targets, in percent by their first quarters."""
    economy, recipes = prepared.economy, prepared.model.spec.observables
    target = pd.Series(economy.inflation_target, economy.quarters)
    for start in sorted(targets):
        target[target.index >= start] = targets[start]
    excess = 25 * (np.log1p(target / 100) - np.log1p(economy.inflation_target / 100))  # log points a quarter

    data, moves = prepared.data.copy(), {}
    for name, recipe in recipes.items():
        moves[name] = _move(recipe, economy, excess)
        data[name] -= recipe.scale * _as_observed(moves[name], recipe).reindex(data.index)
    unobserved = {
        name: _over_a_year(excess) for name, shown in prepared.model.spec.report.items() if shown.nominal
    }
    unobserved["neutral_rate"] = _as_rate(excess)
    measures = {
        name: replace(
            measure, offset=measure.offset + unobserved.get(name, moves.get(measure.terms[0].variable, 0.0))
        )
        for name, measure in prepared.measures.items()
    }
    return replace(prepared, data=data, measures=measures)


def _move(recipe: ObservableRecipe, economy: Economy, excess: "pd.Series[float]") -> "pd.Series[float]":
    """What is added to a rate, or to a level's quarterly growth."""
    country = economy.country
    series, spread = country.series[recipe.series], country.spread
    anchored = recipe.series in ("cpi", "policy_rate", spread and spread.series)
    nominal = anchored or recipe.nominal or recipe.mean == "target"
    if series.rise_is:
        return excess.shift(fill_value=0.0) * (1 if series.rise_is == "depreciation" else -1)
    if not nominal:
        return 0 * excess
    return _as_rate(excess) if series.kind == "rate" else excess


def _as_rate(excess: "pd.Series[float]") -> "pd.Series[float]":
    return 4 * excess.shift(fill_value=0.0)


def _as_observed(move: "pd.Series[float]", recipe: ObservableRecipe) -> "pd.Series[float]":
    if recipe.transform == "log":
        return move.cumsum()
    return _over_a_year(move) if recipe.transform == "annual_growth" else move


def _over_a_year(move: "pd.Series[float]") -> "pd.Series[float]":
    return move.rolling(4, min_periods=1).sum()
