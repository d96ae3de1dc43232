"""A stored version's results, in the shapes and words that charts need."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import pandas as pd

from kowhai.models.statespace.measures import GROWTH, INFLATION, OUTPUT_GAP, POLICY_RATE
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.pack.blocks import HISTORY_SHOWN, Chart, continuing, fan_chart
from kowhai.tasks.pack.words import HISTORY, LAST_ROUND, in_words
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.versions.read import StoredVersion, bands_of
from kowhai.warehouse.records import AuditEntry, Version
from kowhai.warehouse.standing import APPROVED
from kowhai.warehouse.store import Warehouse


class PackSource(StoredVersion):
    """A stored version, with the labels and charts that a pack or a notebook draws from it."""

    def __init__(self, warehouse: Warehouse, record: Version) -> None:
        super().__init__(warehouse, record)
        self.country, self.origin = self.inputs.round.country, self.inputs.round.origin
        self.lead, self.final = self.headline.model, self.headline.scenario
        self._names = {
            POLICY_RATE: self.country.series[POLICY_RATE].label,
            INFLATION: "CPI inflation",
            GROWTH: "GDP growth",
            OUTPUT_GAP: "Output gap",
        }

    @cached_property
    def signed_at(self) -> datetime | None:
        """When it was approved, if it has been."""
        entries = self.warehouse.events(self.record)
        return next((entry.recorded_at for entry in entries if entry.action == APPROVED), None)

    @cached_property
    def last_round(self) -> StoredVersion | None:
        """The forecast that it is compared with. An approval by release 0.1.0 keeps the one of its day."""
        if (then := self.signed_at) is None:
            return self.quarter_before
        events = self.warehouse.country_events(self.country.code, "carried")
        signed = {
            name: entry.recorded_at for name in events for entry in events[name] if entry.action == APPROVED
        }
        start = self.origin.start_time.date()
        earlier = [
            each
            for each in self.warehouse.versions(self.country.code)
            if each.as_of < start and each.created_at < then
        ]
        last = [each for each in earlier if each.round == earlier[-1].round]
        approved = [each for each in last if signed.get(each.name, then) < then]
        return StoredVersion(self.warehouse, (approved or last)[-1]) if last else None

    def local_day(self, entry: AuditEntry) -> date:
        """The day on which an entry was made, in the country's time zone."""
        return entry.recorded_at.astimezone(ZoneInfo(self.country.timezone)).date()

    def spec(self, model: str) -> ModelSpec:
        return dict(self.inputs.round.models)[model].spec

    def model_label(self, model: str) -> str:
        return self.spec(model).label if model in dict(self.inputs.round.models) else in_words(model)

    def plainly(self, message: str) -> str:
        """The message with labels in place of the names of the main variables and the headline's model."""
        for variable in self.main_variables:
            message = message.replace(variable, self.label(variable))
        return message.replace(f" {self.lead} ", f" {self.model_label(self.lead)} ")

    def label(self, variable: str) -> str:
        return self._names.get(variable) or self._described.get(variable, (in_words(variable),))[0]

    def unit(self, variable: str) -> str:
        return self._described[variable][1]

    @cached_property
    def main_variables(self) -> list[str]:
        own = set(self.rows("variables", model=self.lead)["variable"])
        return [variable for variable in self._names if variable in own]

    def history(self, variable: str, model: str | None = None, scenario: str = "") -> "pd.Series[float]":
        """As released or, for what no one publishes, as the model reads it in that scenario."""
        model = model or self.lead
        rows = self.rows("history", model=OUTCOMES, variable=variable)
        if rows.empty:
            rows = self.rows(
                "scenario_history", model=model, scenario=scenario or self.final, variable=variable
            )
        if rows.empty:
            rows = self.rows("history", model=model, variable=variable)
        return wide_form(rows, "variable").reindex(columns=[variable])[variable]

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
        start, past = self.origin - HISTORY_SHOWN, self.history(variable, model, scenario)
        chart = fan_chart(self.label(variable), self.unit(variable), forecast, past[past.index >= start])
        if variable in self._last_paths:
            last = self._last_paths.loc[self._last_paths.index >= start, variable]
            chart = replace(chart, lines=chart.lines.assign(**{LAST_ROUND: last}))
        return self._in_context(chart, variable)

    def _in_context(self, chart: Chart, variable: str) -> Chart:
        target = self.country.assumptions.target_band if variable == INFLATION else None
        unit = f"{chart.unit}; simulated data" if self.record.simulated else chart.unit
        return replace(chart, unit=unit, target=target, origin=self.origin)

    @cached_property
    def _described(self) -> dict[str, tuple[str, str]]:
        rows = self.rows("variables").drop_duplicates("variable")
        return {name: (label, unit) for name, label, unit in rows[["variable", "label", "unit"]].to_numpy()}

    @cached_property
    def _last_paths(self) -> pd.DataFrame:
        last = self.last_round
        return pd.DataFrame() if last is None else last.central_paths()
