"""A stored version's results, in the shapes and words that charts need."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import pandas as pd

from kowhai.models.statespace.measures import GROWTH, INFLATION, OUTPUT_GAP, POLICY_RATE
from kowhai.tasks.pack.blocks import HISTORY_SHOWN, Chart, continuing, fan_chart
from kowhai.tasks.pack.words import HISTORY, LAST_ROUND, in_words
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.rounds.inputs import VersionInputs
from kowhai.tasks.rounds.state import round_before
from kowhai.tasks.versions.read import bands_of, by_quarter, central_paths, final_scenario, model_names
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse

_NAMES = {
    POLICY_RATE: "Cash rate",
    INFLATION: "CPI inflation",
    GROWTH: "GDP growth",
    OUTPUT_GAP: "Output gap",
}


class PackSource:
    def __init__(self, warehouse: Warehouse, version: Version) -> None:
        self.warehouse, self.version = warehouse, version
        self.basis = VersionInputs.restore(version.inputs).basis
        self.models = model_names(version)
        self.lead = self.models[0]
        self.final = final_scenario(version, self.lead)
        self._tables: dict[str, pd.DataFrame] = {}

    @cached_property
    def last_round(self) -> Version | None:
        """The version of the round before that was last approved or, with none approved, its latest."""
        latest = round_before(self.warehouse, self.basis)
        versions = self.warehouse.versions(self.version.country) if latest else []
        approved = [
            each for each in versions if latest and (each.round, each.status) == (latest.round, "approved")
        ]
        return approved[-1] if approved else latest

    def rows(self, table: str, **wanted: str) -> pd.DataFrame:
        if table not in self._tables:
            self._tables[table] = self.warehouse.table(self.version, table)
        rows = self._tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    def model_label(self, model: str) -> str:
        described = dict(self.basis.models)
        return described[model].spec.label if model in described else in_words(model)

    def label(self, variable: str) -> str:
        return _NAMES.get(variable) or self._described.get(variable, (in_words(variable),))[0]

    def unit(self, variable: str) -> str:
        return self._described[variable][1]

    @cached_property
    def main_variables(self) -> list[str]:
        own = set(self.rows("variables", model=self.lead)["variable"])
        return [variable for variable in _NAMES if variable in own]

    def history(self, variable: str, model: str | None = None) -> "pd.Series[float]":
        """As released or, for what no one publishes, as the model estimates it."""
        released = self.rows("history", model=OUTCOMES, variable=variable)
        if len(released):
            return by_quarter(released, "variable")[variable]
        estimated = self.rows("history", model=model or self.lead, variable=variable)
        return by_quarter(estimated, "variable").reindex(columns=[variable])[variable]

    def path(self, variable: str, model: str, scenario: str) -> "pd.Series[float]":
        """The central path, which is empty if the model has no such scenario."""
        rows = self.rows("forecasts", model=model, scenario=scenario, variable=variable)
        return rows["central"].set_axis(pd.PeriodIndex(rows["period"], freq="Q"))

    def compare(self, variable: str, paths: Mapping[str, "pd.Series[float]"], title: str = "") -> Chart:
        """Paths that carry on from the last four quarters of history."""
        past = self.history(variable).iloc[-4:]
        lines = {
            HISTORY: past,
            **{label: continuing(past, path) for label, path in paths.items() if len(path)},
        }
        chart = Chart(title or self.label(variable), self.unit(variable), pd.DataFrame(lines))
        return self._in_context(chart, variable)

    def fan(self, variable: str, model: str, scenario: str) -> Chart:
        forecast = bands_of(self.rows("forecasts", model=model, scenario=scenario), variable)
        start, past = self.basis.origin - HISTORY_SHOWN, self.history(variable, model)
        chart = fan_chart(self.label(variable), self.unit(variable), forecast, past[past.index >= start])
        if variable in self._last_paths:
            last = self._last_paths.loc[self._last_paths.index >= start, variable]
            chart = replace(chart, lines=chart.lines.assign(**{LAST_ROUND: last}))
        return self._in_context(chart, variable)

    def _in_context(self, chart: Chart, variable: str) -> Chart:
        target = self.basis.country.assumptions.target_band if variable == INFLATION else None
        unit = f"{chart.unit}; simulated data" if self.version.simulated else chart.unit
        return replace(chart, unit=unit, target=target, origin=self.basis.origin)

    @cached_property
    def _described(self) -> dict[str, tuple[str, str]]:
        rows = self.rows("variables").drop_duplicates("variable")
        return {name: (label, unit) for name, label, unit in rows[["variable", "label", "unit"]].to_numpy()}

    @cached_property
    def _last_paths(self) -> pd.DataFrame:
        last = self.last_round
        return pd.DataFrame() if last is None else central_paths(self.warehouse, last, model_names(last)[0])
