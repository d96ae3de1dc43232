"""All that one model needs from the economy: data, treatments, and the way back to published units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, DataError
from kowhai.models.statespace.measures import KEY_VARIABLES, Measure, Term
from kowhai.models.statespace.system import NamedValues
from kowhai.models.statespace.treatments import Treatments, Walk
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.transforms import Observable, observe, published_measures
from kowhai.tasks.forecasters.foreign_blocks import EstimatedBlock, estimate_block

if TYPE_CHECKING:
    from kowhai.tasks.forecasters.kinds.base import ModelKind

SHORTEST_SAMPLE = 24  # quarters


@dataclass(frozen=True, eq=False)
class Prepared:
    """One model's view of an economy: its data, its treatments, and the way back to published units."""

    model: "ModelKind[Any]"
    economy: Economy
    data: pd.DataFrame  # one column for each observable, through the origin
    treatments: Treatments
    fixed: NamedValues
    measures: Mapping[str, Measure]
    blocks: tuple[EstimatedBlock, ...] = ()  # their values are among `fixed`

    @property
    def provisional(self) -> frozenset[str]:
        """The observables with a part-quarter estimate at the origin."""
        return frozenset(self.data.columns[self.data.iloc[-1].notna()])


def prepare(economy: Economy, model: "ModelKind[Any]") -> Prepared:
    """Build the model's observables from the economy's series, as its description says."""
    spec = model.spec
    first = max(spec.start or economy.country.start, economy.country.start)
    observables = {name: observe(economy, name, recipe, first) for name, recipe in spec.observables.items()}
    _check_directions(model, economy)
    data = pd.DataFrame({name: observable.values for name, observable in observables.items()})
    data = data[data.notna().any(axis=1).cummax()]
    if len(data) < SHORTEST_SAMPLE:
        raise DataError(f"{model.name} has {len(data)} quarters of data and needs {SHORTEST_SAMPLE}.")
    treatments = Treatments(
        means=_means(observables, economy),
        walks=_walks(spec, economy),
        scales=economy.volatility(spec.shocks.volatile),
        errors={
            name: float(np.sqrt(recipe.error_share * data[name].var()))
            for name, recipe in spec.observables.items()
            if recipe.error_share and data[name].count() > 1
        },
    )
    blocks = tuple(
        estimate_block(name, block, data, treatments.scales) for name, block in spec.blocks.items()
    )
    fixed = {name: value for block in blocks for name, value in block.values.items()}
    fixed |= fixed_values(spec, economy)
    measures = _measures(model, observables, economy)
    return Prepared(model, economy, data, treatments, fixed, measures, blocks)


def fixed_values(spec: ModelSpec, economy: Economy) -> dict[str, float]:
    """Return the description's fixed parameters. The target is in 100 log points, as models' inflation is."""
    country = economy.country.assumptions
    assumed = {
        "inflation_target": float(100 * np.log1p(economy.inflation_target / 100)),
        "neutral_rate_sd": country.neutral_rate_sd,
        "trend_growth_sd": country.trend_growth_sd,
    }
    return {name: assumed[value] if isinstance(value, str) else value for name, value in spec.fixed.items()}


def _check_directions(model: "ModelKind[Any]", economy: Economy) -> None:
    for name, recipe in model.spec.observables.items():
        declared = economy.country.series[recipe.series].rise_is
        if declared and recipe.rise_is not in (None, declared):
            raise ConfigError(
                f"{model.name} takes a rise in {recipe.series} for {recipe.rise_is}, in {name}, but the "
                f'country file says rise_is = "{declared}". Give that series another name, and build '
                f'{recipe.series} from it with sources = [{{ formula = "1 / NAME" }}] and '
                f'rise_is = "{recipe.rise_is}".'
            )


def _means(observables: Mapping[str, Observable], economy: Economy) -> dict[str, float]:
    target = 25 * np.log1p(economy.inflation_target / 100)
    inflation = economy.log("cpi").diff() - economy.unseen_growth("cpi")
    means = {}
    for name, observable in observables.items():
        recipe, values = observable.recipe, observable.values
        per_quarterly_inflation = recipe.scale * (1 if recipe.transform == "growth" else 4)
        if isinstance(recipe.mean, float):
            means[name] = recipe.mean
        elif recipe.mean == "target":
            means[name] = float(per_quarterly_inflation * target)
        elif recipe.mean == "sample" and values.count():
            excess = inflation[values.dropna().index].mean() - target if recipe.nominal else 0.0
            means[name] = float(values.mean() - per_quarterly_inflation * excess)
    return means


def _walks(spec: ModelSpec, economy: Economy) -> tuple[Walk, ...]:
    assumed = economy.country.assumptions
    walks = (
        ("neutral_rate", spec.trends.neutral_rate, assumed.neutral_rate_sd, assumed.neutral_rate_initial_sd),
        ("trend_growth", spec.trends.trend_growth, assumed.trend_growth_sd, assumed.trend_growth_initial_sd),
    )
    return tuple(
        Walk(name, {shared: spec.observables[shared].scale for shared in sharing}, sd, initial_sd)
        for name, sharing, sd, initial_sd in walks
        if sharing
    )


def _measures(
    model: "ModelKind[Any]", observables: Mapping[str, Observable], economy: Economy
) -> dict[str, Measure]:
    """Where several observables describe one series, the first is the one published."""
    spec, measures = model.spec, dict[str, Measure]()
    for observable in observables.values():
        for measure in published_measures(economy, observable):
            measures.setdefault(measure.name, measure)
    for name, shown in spec.report.items():
        measures[name] = Measure(name, shown.label, shown.unit, (Term(shown.variable, 0, shown.scale),))
    measures |= _trend_measures(spec, observables, economy)
    for name in KEY_VARIABLES:
        if name not in measures:
            raise ConfigError(
                f"{model.name} cannot report {name}: it needs an observable, with data, for each of the "
                "policy rate, cpi and gdp."
            )
    return {name: measures[name] for name in (*KEY_VARIABLES, *measures)}


def _trend_measures(
    spec: ModelSpec, observables: Mapping[str, Observable], economy: Economy
) -> dict[str, Measure]:
    """Each walk in the terms of the first observable that shares it, less what varies by quarter."""
    measures = {}
    if spec.trends.neutral_rate:
        first = observables[spec.trends.neutral_rate[0]]
        spread = 0.0 if first.recipe.series == "policy_rate" else economy.long_run_spread
        terms = (Term("neutral_rate", 0, 1.0),)
        measures["neutral_rate"] = Measure(
            "neutral_rate", "Neutral rate", "percent", terms, first.removed - spread
        )
    if spec.trends.trend_growth:
        first = observables[spec.trends.trend_growth[0]]
        label = "Trend growth per person" if first.recipe.per else "Trend growth"
        unit = "percent a year, per person" if first.recipe.per else "percent a year"
        terms = (Term("trend_growth", 0, 4.0),)
        measures["trend_growth"] = Measure(
            "trend_growth", label, unit, terms, 4 * first.removed, form="percent"
        )
    return measures
