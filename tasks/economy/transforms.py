"""The transformation from a published series to an observable, and its inverse."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError
from kowhai.models.statespace.measures import Measure, Term
from kowhai.models.statespace.system import scale_table
from kowhai.tasks.config.country import POPULATION, SeriesRecipe
from kowhai.tasks.config.model_spec import ObservableRecipe
from kowhai.tasks.economy.derived import derived
from kowhai.tasks.economy.economy import Economy

# Ten times the usual Hodrick-Prescott weight, which would take much of a rate cycle for trend.
SMOOTHNESS = 16_000


@dataclass(frozen=True, eq=False)
class Observable:
    """values = scale x (the transformed series - unseen). `unseen` runs on through the forecast."""

    name: str
    recipe: ObservableRecipe
    values: "pd.Series[float]"
    unseen: "pd.Series[float]"
    removed: "pd.Series[float] | float"  # the sample mean or trend within `unseen`


@derived
def observe(economy: Economy, name: str, recipe: ObservableRecipe, first: pd.Period) -> Observable:
    """Return the observable from the quarter `first` to the origin."""
    published, sample = economy.values(recipe.series), pd.period_range(first, economy.origin)
    is_rate = economy.country.series[recipe.series].kind == "rate"
    if is_rate != (recipe.transform == "level") or (is_rate and recipe.per):
        raise ConfigError(
            f'{name}: a rate takes transform = "level" and no "per"; other series take the rest.'
        )
    if is_rate:
        whole, unseen = published, pd.Series(0.0, index=economy.quarters)
    else:
        whole = _transform(economy.log(recipe.series), recipe)
        unseen = _transform(_unseen_log(recipe, economy), recipe)
    seen = (whole - unseen).reindex(sample)
    smooth = recipe.remove == "smooth_trend"
    removed = _smooth_trend(seen, economy) if smooth else _fitted_line(seen, recipe, economy.quarters)
    unseen = unseen + removed
    return Observable(name, recipe, recipe.scale * (whole - unseen).reindex(sample), unseen, removed)


@derived
def published_measures(economy: Economy, observable: Observable) -> Sequence[Measure]:
    """What the observable says about its series in published units; nothing if that cannot be undone."""
    recipe, name = observable.recipe, observable.recipe.series
    series = economy.country.series[name]
    terms: tuple[Term, ...] = (Term(observable.name, 0, 1 / recipe.scale),)
    if recipe.per not in (None, POPULATION) or recipe.transform == "annual_growth":
        return []
    if observable.values.isna().all() or recipe.remove == "smooth_trend":
        return []
    if series.kind == "rate":
        return _rate_measures(name, terms, observable.unseen, economy)
    offset = observable.unseen
    if recipe.transform == "log":
        terms, offset = (*terms, Term(observable.name, 1, -1 / recipe.scale)), offset.diff()
    released = economy.values(name).loc[: economy.origin - 1].dropna()
    measures = [
        Measure(variable, label, unit, terms, offset, window, "percent")
        for variable, label, unit, window in growth_names(name, series)
    ]
    if len(released):
        base = released.index[-1], float(released.iloc[-1])
        unit = series.unit or "index"
        measures.append(Measure(f"{name}_level", series.label, unit, terms, offset, form="level", base=base))
    return measures


def growth_names(name: str, series: SeriesRecipe) -> list[tuple[str, str, str, int]]:
    """The name, label, unit and window of a level's annual and quarterly rates of change."""
    word = "inflation" if series.kind == "price" else "growth"
    annual, quarterly = series.rate_names(name)
    return [
        (annual, f"{series.label} {word}, annual", "percent on a year earlier", 4),
        (quarterly, f"{series.label} {word}, quarterly", "percent on the quarter", 1),
    ]


def released_history(economy: Economy) -> pd.DataFrame:
    """Every series in the names and units of the forecasts, for complete quarters."""
    columns = {}
    for name, series in economy.country.series.items():
        values = economy.values(name)
        columns[name if series.kind == "rate" else f"{name}_level"] = values
        for variable, _, _, window in growth_names(name, series) if series.kind != "rate" else ():
            columns[variable] = 100 * (values / values.shift(window) - 1)
    history = pd.DataFrame(columns)
    return history[(history.index >= economy.country.start) & (history.index < economy.origin)]


def _rate_measures(
    name: str, terms: tuple[Term, ...], unseen: "pd.Series[float]", economy: Economy
) -> list[Measure]:
    offsets = {name: unseen}
    spread = economy.country.spread
    if spread is not None and spread.series == name:
        offsets["policy_rate"] = unseen - economy.spread
    labels = economy.country.series
    return [Measure(rate, labels[rate].label, "percent", terms, offset) for rate, offset in offsets.items()]


def _unseen_log(recipe: ObservableRecipe, economy: Economy) -> "pd.Series[float]":
    unseen = economy.unseen_growth(recipe.series).cumsum()
    if recipe.per == POPULATION:
        return unseen + economy.population_growth.cumsum()
    if recipe.per is not None:
        return unseen + economy.log(recipe.per) - economy.unseen_growth(recipe.per).cumsum()
    return unseen


def _transform(log: "pd.Series[float]", recipe: ObservableRecipe) -> "pd.Series[float]":
    return log if recipe.transform == "log" else log.diff(1 if recipe.transform == "growth" else 4)


def _fitted_line(
    values: "pd.Series[float]", recipe: ObservableRecipe, quarters: pd.PeriodIndex
) -> "pd.Series[float] | float":
    known = values.dropna()
    if recipe.remove == "nothing" or known.empty:
        return 0.0
    if recipe.remove == "mean" or len(known) < 2:
        return float(known.mean())
    line = np.polynomial.Polynomial.fit(pd.PeriodIndex(known.index).asi8, known.to_numpy(), 1)
    return pd.Series(line(quarters.asi8), index=quarters)


def _smooth_trend(values: "pd.Series[float]", economy: Economy) -> "pd.Series[float] | float":
    """The Hodrick-Prescott trend, in which missing quarters have no weight and volatile ones little."""
    if values.count() < 3:
        return float(values.mean())
    scales = scale_table(economy.volatility(("noise",)), ("noise",), values.index)[:, 0]
    weights = values.notna().to_numpy() / scales**2
    curvature = np.diff(np.eye(len(values)), 2, axis=0)
    normal = np.diag(weights) + SMOOTHNESS * curvature.T @ curvature
    trend = np.linalg.solve(normal, weights * values.fillna(0.0).to_numpy())
    return pd.Series(trend, index=values.index).reindex(economy.quarters)
