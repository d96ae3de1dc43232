"""Estimating a country's satellite equations on one model's reading of history, and joining them to it.

Each regresses a series' change on other changes: growth for a level, and the difference for a rate or a gap.
Growth is taken less its mean. So a level keeps its usual growth when all else does, and a rate has no drift.
GDP, and any quantity that follows it, is also taken less trend growth, and so moves one for one with that.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.measures import OUTPUT_GAP, POLICY_RATE, Measure, Term
from kowhai.models.statespace.satellites import Satellite, with_satellites
from kowhai.models.statespace.system import Array, Window
from kowhai.notices import Code, Notice
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.model_spec import ObservableRecipe
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.transforms import Observable, observe, published_measures
from kowhai.tasks.forecasters.target import retargeted_observable

GROUP = "satellites"  # of their shocks
TREND = "trend_growth"  # a measure, at an annual rate
FEWEST_QUARTERS = 20
QUARTERS_PER_COEFFICIENT = 3


class _Change(NamedTuple):
    """A variable's change on the quarter, in the terms of the model's states."""

    terms: tuple[Term, ...]
    is_growth: bool


@dataclass(frozen=True)
class SatelliteEstimate:
    """One series' estimated satellite, and that estimate in words."""

    series: str
    satellite: Satellite
    description: str


def estimate_satellites(
    alone: Fitted, economy: Economy, on_trend: Collection[str] = ()
) -> tuple[list[SatelliteEstimate], list[Notice]]:
    """Return the equations that the model can have, and a warning for each that lacks only data.

    A model has none for a series that it forecasts itself, or that follows something it does not forecast.
    `on_trend` has the series, beside GDP, that the model gives its trend growth.
    """
    country, measures = economy.country, dict(alone.measures)
    wanted = [name for name in country.satellite_order if _measure(name, country, measures) is None]
    if not wanted:
        return [], []
    quarters, equations, notices = pd.PeriodIndex(alone.data.index), [], []
    calm = np.where(economy.volatile(quarters), np.nan, 1.0)
    states = {name: calm * values for name, values in _known_states(alone).items()}
    trending = {"gdp", *on_trend}
    for name in wanted:
        if any(_measure(driver, country, measures) is None for driver in country.satellites[name].on):
            continue
        observable = _observe(name, alone, economy)
        states[observable.name] = calm * observable.values.to_numpy()
        own = {measure.name: measure for measure in published_measures(economy, observable)}
        if country.series[name].kind == "quantity" and trending & {*country.satellites[name].on}:
            trending.add(name)
        try:
            equations.append(_estimate(observable, states, {**measures, **own}, economy, trending))
            measures |= own
        except DataError as error:
            message = f"{name} is not forecast, as its satellite equation {error}"
            notices.append(Notice(Code.NOT_OBSERVED, "warning", message, name, alone.name))
    return equations, notices


def joined(
    alone: Fitted,
    equations: Sequence[SatelliteEstimate],
    economy: Economy,
    targets: Mapping[pd.Period, float],
) -> Fitted:
    """Return the model with these satellites, under any new inflation targets by their first quarters."""
    if not equations:
        return alone
    columns, measures, satellites = {}, dict(alone.measures), []
    for equation in equations:
        observable = retargeted_observable(_observe(equation.series, alone, economy), economy, targets)
        columns[observable.name] = values = np.append(observable.values.to_numpy()[:-1], np.nan)
        measures |= {each.name: each for each in published_measures(economy, observable)}
        satellites.append(replace(equation.satellite, released=_spans(values, alone.data.index)))
    labels = {each.satellite.shock: economy.country.series[each.series].label for each in equations}
    own = dict(alone.shocks.own)
    for each in satellites:
        upstream = [shock for term in each.terms for shock in own.get(term.variable, ())]
        own[each.variable] = tuple(dict.fromkeys([each.shock, *upstream]))
    roles = replace(
        alone.shocks,
        groups={**alone.shocks.groups, GROUP: (*alone.shocks.groups.get(GROUP, ()), *labels)},
        labels={**alone.shocks.labels, **{shock: f"{label}, residual" for shock, label in labels.items()}},
        own=own,
    )
    return replace(
        alone,
        data=pd.concat([alone.data, pd.DataFrame(columns, alone.data.index)], axis=1),
        measures=measures,
        shocks=roles,
        central=with_satellites(alone.central, satellites),
        draw=lambda number: with_satellites(alone.draw(number), satellites),
    )


def _observe(name: str, alone: Fitted, economy: Economy) -> Observable:
    country = economy.country
    satellite, kind = country.satellites[name], country.series[name].kind
    rates = POLICY_RATE, country.spread and country.spread.series
    recipe = ObservableRecipe(
        series=name,
        transform="level" if kind == "rate" else "growth",
        per=satellite.per,
        mean="sample",
        nominal=kind == "price" or (kind == "rate" and any(rate in satellite.on for rate in rates)),
    )
    return observe(economy, f"{name} satellite", recipe, alone.data.index[0])


def _measure(name: str, country: Country, measures: Mapping[str, Measure]) -> Measure | None:
    """The rate or gap, or the level's quarterly growth, if it is forecast."""
    return measures.get(name if name == OUTPUT_GAP else country.series[name].rate_names(name)[-1])


def _change(measure: Measure | None) -> _Change:
    assert measure is not None
    if measure.form == "percent":
        return _Change(measure.terms, is_growth=True)
    return _Change((*measure.terms, *_weighted(measure.terms, lag=1, weight=-1.0)), is_growth=False)


def _weighted(terms: Sequence[Term], lag: int, weight: float) -> list[Term]:
    return [Term(term.variable, term.lag + lag, term.weight * weight) for term in terms]


def _known_states(alone: Fitted) -> dict[str, Array]:
    """Each smoothed state by quarter, with an observed one only where it has data."""
    tables = smooth(alone.central, alone.data).states, alone.data
    return {
        str(name): each for table in tables for name, each in zip(table, table.to_numpy(float).T, strict=True)
    }


def _estimate(
    observable: Observable,
    states: Mapping[str, Array],
    measures: Mapping[str, Measure],
    economy: Economy,
    trending: Collection[str],
) -> SatelliteEstimate:
    """Least squares, on the quarters before the origin. A DataError says what stands in its way."""
    country, name = economy.country, observable.recipe.series
    recipe = country.satellites[name]
    regressors = [(driver, lag) for driver in recipe.on for lag in range(recipe.lags + 1)]
    regressors += [(name, lag) for lag in range(1, recipe.own_lags + 1)]
    needed = max(FEWEST_QUARTERS, QUARTERS_PER_COEFFICIENT * len(regressors))
    if _measure(name, country, measures) is None:
        raise DataError(f"has no data: {name} comes from {' or '.join(country.series[name].source_names)}.")
    changes = {each: _change(_measure(each, country, measures)) for each in (name, *recipe.on)}
    trend = _weighted(measures[TREND].terms, lag=0, weight=1 / 4) if TREND in measures else []
    for each in changes.keys() & trending:
        changes[each] = _Change((*changes[each].terms, *_weighted(trend, lag=0, weight=-1.0)), is_growth=True)
    columns = [_values(changes[each], states, lag) for each, lag in [(name, 0), *regressors]]
    table = np.column_stack(columns)[:-1]
    complete = np.flatnonzero(~np.isnan(table).any(axis=1))
    table, quarters = table[complete], observable.values.index[:-1][complete]
    if len(table) < needed:
        raise DataError(f"has {len(table)} calm quarters of data and needs {needed}.")

    means = table.mean(axis=0) * [changes[each].is_growth for each, _ in [(name, 0), *regressors]]
    centred = table - means
    weights = np.linalg.lstsq(centred[:, 1:], centred[:, 0])[0]
    _refuse_explosive(weights[len(weights) - recipe.own_lags :])
    residuals = centred[:, 0] - centred[:, 1:] @ weights
    sd = float(np.linalg.norm(residuals) / np.sqrt(len(table) - len(regressors) - changes[name].is_growth))
    if not sd > 1e-6:
        raise DataError("fits its data exactly, so it could have no band and take no judgment.")

    terms = [] if changes[name].is_growth else [Term(observable.name, 1, 1.0)]
    terms += trend if name in trending else []
    for (driver, lag), weight in zip(regressors, weights, strict=True):
        terms += _weighted(changes[driver].terms, lag, float(weight))
    constant = float(means[0] - means[1:] @ weights)
    satellite = Satellite(observable.name, f"{name}_residual", constant, tuple(terms), sd)
    parts = [
        f"{weight:+.2f} {driver}{f'(-{lag})' if lag else ''}"
        for (driver, lag), weight in zip(regressors, weights, strict=True)
    ]
    sample = f"{len(table)} quarters of {quarters[0]}-{quarters[-1]}"
    return SatelliteEstimate(
        name, satellite, f"In changes, {constant:.2f} {' '.join(parts)}; sd {sd:.2f}, on {sample}"
    )


def _values(change: _Change, states: Mapping[str, Array], lag: int) -> Array:
    lagged = Measure("change", "", "", tuple(_weighted(change.terms, lag, weight=1.0)))
    names = [term.variable for term in change.terms]
    return lagged.combine(np.column_stack([states[name] for name in names]), names)


def _refuse_explosive(own_weights: Array) -> None:
    if (np.abs(np.roots([1.0, *-own_weights])) >= 1).any():
        raise DataError("explodes when it is estimated on these data.")


def _spans(values: Array, quarters: pd.Index) -> tuple[Window, ...]:
    """Each run of quarters that have data."""
    edges = np.flatnonzero(np.diff(np.isnan(values), prepend=True, append=True))
    return tuple((quarters[first], quarters[after - 1]) for first, after in edges.reshape(-1, 2))
