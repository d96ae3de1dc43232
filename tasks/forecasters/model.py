"""An estimated model as a forecaster, and the rows that describe it."""

from dataclasses import replace
from functools import cache, cached_property, partial

import pandas as pd

from kowhai.models.forecasting.history import measure_history
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.notices import notice_rows
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.recorded import part_quarters
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.forecasters.assumptions import (
    ASSUMPTIONS,
    assumption_names,
    assumption_note,
    default_assumptions,
)
from kowhai.tasks.forecasters.fitting import fit
from kowhai.tasks.forecasters.forecaster import Forecaster, Projection, Projections
from kowhai.tasks.forecasters.kinds.estimation import model_seed
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.forecasters.satellites import estimate_satellites, joined
from kowhai.tasks.judgment.context import BASELINE, INFORMED, RoundContext
from kowhai.tasks.judgment.scenario import central_path, run_scenario
from kowhai.tasks.judgment.sensitivity import sensitivities
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.warehouse.records import Result, Tables


def context_of(economy: Economy) -> RoundContext:
    """Return what every scenario must respect in this economy. A round adds its tracks and daily rate."""
    country = economy.country
    return RoundContext(
        economy.as_of,
        lower_bound=country.assumptions.lower_bound,
        recorded=part_quarters(economy),
        market_rate=country.spread.series if country.spread else None,
        inflation_target=country.assumptions.inflation_target,
        target_band=country.assumptions.target_band,
    )


class EstimatedModel(TunableModel, Forecaster):
    """A model joined to its data and stored posterior: a forecaster that can also take judgment."""

    def __init__(self, prepared: Prepared, posterior: Result, settings: ForecastSettings, seed: int) -> None:
        self.prepared, self.posterior, self.settings = prepared, posterior, settings
        self.name, self.estimate = prepared.model.name, prepared.model.restore(posterior)
        self.seed, self._no_judgment = model_seed(seed, self.name), context_of(prepared.economy)
        self.alone = fit(prepared, self.estimate)  # without its satellites
        spec = prepared.model.spec
        on_trend = [spec.observables[name].series for name in spec.trends.trend_growth]
        self.satellites, self._lacking = estimate_satellites(self.alone, prepared.economy, on_trend)
        build = partial(fit, prepared, self.estimate, satellites=self.satellites)
        model = prepared.model
        super().__init__(
            build, settings, self.seed, model.parameters, assumption_names(prepared), model.derived
        )

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        """The baseline: the model alone."""
        return Projection(run_scenario(self, BASELINE, (), self._no_judgment))

    def description(self, context: RoundContext) -> Tables:
        """Its rows of `observables`, `variables`, `history`, `assumptions` and `notices`."""
        fitted = self.fitted
        satellites = [each.satellite.variable for each in self.satellites]
        states = self.outlook().states.copy()
        states[satellites] = states[satellites].where(fitted.data[satellites].notna().cummax())
        history = pd.DataFrame(
            {name: measure_history(each, states) for name, each in fitted.measures.items()}
        )
        variables = [(measure.name, measure.label, measure.unit) for measure in fitted.measures.values()]
        tables = {
            "observables": self._observables(),
            "variables": pd.DataFrame(variables, columns=["variable", "label", "unit"]),
            "history": long_form(history[history.index < fitted.origin], "variable"),
            "assumptions": self._assumption_rows(context),
            "notices": notice_rows(self._lacking),
        }
        return {name: table.assign(model=self.name) for name, table in tables.items()}

    def sensitivities(self) -> Tables:
        """How far the baseline moves when each assumption does."""
        return {"sensitivities": sensitivities(self, self._no_judgment, self.defaults)}

    def analysis(self) -> Tables:
        """Its responses, variance shares, decompositions and statistics of fit."""
        from kowhai.tasks.forecasters.analysis import analyse

        problem = self.prepared.model.problem(self.prepared)
        estimated = (problem, self.estimate.mean) if problem else None
        alone = replace(self.alone, draw=cache(self.alone.draw))  # its fit and its responses share the draws
        fitted = joined(alone, self.satellites, self.prepared.economy, {})
        tables = analyse(fitted, alone, self.settings.horizon, self.seed, estimated)
        return {**tables, "decompositions": self._with_the_bound(tables["decompositions"])}

    @cached_property
    def defaults(self) -> dict[str, float]:
        """The value of each of its assumptions in the baseline."""
        return self._assumed(BASELINE, self._no_judgment)

    def unit_of(self, assumption: str) -> str:
        """The unit in which it reads an assumption. Trend growth may be per person."""
        return (self.fitted.measures.get(assumption) or ASSUMPTIONS[assumption]).unit

    def _assumed(self, scenario: str, context: RoundContext) -> dict[str, float]:
        paths = central_path(self, scenario, (), context)
        return default_assumptions(self.prepared, {str(name): path.iloc[0] for name, path in paths.items()})

    def _with_the_bound(self, parts: pd.DataFrame) -> pd.DataFrame:
        """The decomposition with a part for the lower bound if that binds, so that it adds up."""
        lifts = central_path(self, BASELINE, (), self._no_judgment) - self.outlook().central().path
        if not (lifts.abs() > 0).any(axis=None):
            return parts
        places = parts.drop(columns="value").assign(shock_group="lower_bound").drop_duplicates()
        lifted = places.merge(long_form(lifts, "variable"), how="left").fillna({"value": 0.0})
        return pd.concat([parts, lifted], ignore_index=True)

    def _observables(self) -> pd.DataFrame:
        rows, economy = long_form(self.prepared.data, "observable"), self.prepared.economy
        sources = {
            (name, str(quarter)): f"{origin.source.name} in {origin.release.name}"
            for name, recipe in self.prepared.model.spec.observables.items()
            for quarter, origin in economy.series[recipe.series].origins.items()
        }
        return rows.assign(
            source=[sources.get(place, "") for place in zip(rows["observable"], rows["period"], strict=True)],
            provisional=rows["period"] == str(economy.origin),
        )

    def _assumption_rows(self, context: RoundContext) -> pd.DataFrame:
        rows = [
            {
                "name": name,
                "value": value,
                **vars(assumption_note(self.prepared, name)),
                "unit": self.unit_of(name),
            }
            for name, value in self._assumed(INFORMED, context).items()
        ]
        rows += [
            {"name": f"{block.name}.{variable}", "source": source, "description": how}
            for block in self.prepared.blocks
            for source, described in (("estimated", block.estimated), ("calibrated", block.calibrated))
            for variable, how in described.items()
        ]
        rows += [
            {"name": f"satellite.{each.series}", "source": "estimated", "description": each.description}
            for each in self.satellites
        ]
        return pd.DataFrame(rows)
