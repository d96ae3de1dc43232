"""A stored version's results, in the shapes and words that charts need."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import pandas as pd

from kowhai.models.forecasting.plan import InflationTarget
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, OUTPUT_GAP, POLICY_RATE
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.setting import TARGET, Assumption
from kowhai.tasks.judgment.lineage import lineage, relevant
from kowhai.tasks.judgment.wording import Wording, capitalised, day, in_sentence, in_words
from kowhai.tasks.pack.blocks import HISTORY_SHOWN, Chart, Panel, fan_chart
from kowhai.tasks.pack.styles import THEN
from kowhai.tasks.pack.words import (
    ESTIMATED,
    FORECAST,
    LAST_ROUND,
    PARTS,
    RELEASED,
    TARGET_EDGES,
    scenario_label,
)
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.versions.read import StoredVersion, bands_of
from kowhai.warehouse.forecast_table import table_rows
from kowhai.warehouse.records import AuditEntry, Version
from kowhai.warehouse.standing import APPROVED
from kowhai.warehouse.store import Warehouse

YEAR = 4  # quarters
_WORD = re.compile(r"(?<![\w'./@-])\w+(?![\w'/@-]|\.\w)")  # not in quotes, nor part of a file's name


class PackSource(StoredVersion):
    """A stored version, with the labels and charts that a pack or a notebook draws from it.

    It is compared with last round's forecast, or with the version `against`. Sentences call that one `then`.
    """

    def __init__(self, warehouse: Warehouse, record: Version, against: Version | None = None) -> None:
        super().__init__(warehouse, record)
        self._against = against
        self.then = f"version {against.name}" if against else in_sentence(LAST_ROUND)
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
    def last_round(self) -> "PackSource | None":
        """The forecast that it is compared with. An approval by release 0.1.0 keeps the one of its day."""
        if self._against is not None:
            return PackSource(self.warehouse, self._against)
        if (then := self.signed_at) is None:
            before = self.quarter_before
            return None if before is None else PackSource(self.warehouse, before.record)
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
        return PackSource(self.warehouse, (approved or last)[-1]) if last else None

    @cached_property
    def table_rows(self) -> pd.DataFrame:
        """The headline's rows of the forecast table."""
        return table_rows(self.warehouse, self.record, self.final)

    def local_day(self, entry: AuditEntry) -> str:
        """The day on which an entry was made, in the country's time zone."""
        return day(entry.recorded_at.astimezone(ZoneInfo(self.country.timezone)).date())

    def spec(self, model: str) -> ModelSpec:
        """The model's description, as the version stored it."""
        return dict(self.inputs.round.models)[model].spec

    def model_label(self, model: str) -> str:
        """The label of a model, or of any other forecaster."""
        return self.spec(model).label if model in dict(self.inputs.round.models) else in_words(model)

    def scenario_label(self, scenario: str) -> str:
        """The label of one of the scenarios of the headline's model."""
        return FORECAST if scenario == self.final else scenario_label(scenario)

    def series_label(self, series: str) -> str:
        """The label of one of the country's series."""
        return self.country.series[series].label if series in self.country.series else in_words(series)

    def shock_label(self, group: str) -> str:
        """The label of a shock of the headline's model, of a group of them, or of another part of a path."""
        return self.spec(self.lead).shocks.labels.get(group) or PARTS.get(group) or in_words(group)

    def plainly(self, message: str) -> str:
        """The message with labels in place of the names of models, variables and series."""
        series = {name: in_sentence(recipe.label) for name, recipe in self.country.series.items()}
        names = series | {name: self.wording.name(name) for name in self._described}
        names |= {name: self.model_label(name) for name in self.models}

        def label(word: re.Match[str]) -> str:
            """A series called wage is told from the plain word by the source or date that follows it."""
            is_name = "_" in word[0] or word[0] in self.models or message.startswith(" (", word.end())
            if not is_name or word[0] not in names:
                return word[0]
            return names[word[0]] if word.start() else capitalised(names[word[0]])

        return _WORD.sub(label, message)

    def label(self, variable: str) -> str:
        """The variable's label in a chart or a table."""
        return self._names.get(variable) or self._described.get(variable, (in_words(variable),))[0]

    def unit(self, variable: str) -> str:
        """The variable's published unit."""
        return self._described[variable][1]

    @cached_property
    def wording(self) -> Wording:
        """What judgments and sentences call the names of the headline's model, and then of the others."""
        assumed = self.rows("assumptions", model=self.lead).dropna(subset="unit")
        specs = [frozen.spec for _, frozen in reversed(self.inputs.round.models)]
        return Wording(
            labels={name: label for name, (label, _) in self._described.items()},
            units={name: unit for name, (_, unit) in self._described.items()}
            | dict(zip(assumed["name"], assumed["unit"], strict=True)),
            shocks={name: label for spec in specs for name, label in spec.shocks.labels.items()},
            parameters=self.inputs.round.model(self.lead).labels,
        )

    def reported(self, variables: Sequence[str]) -> list[str]:
        """Those of these variables that the headline has."""
        own = set(self.rows("forecasts", model=self.lead, scenario=self.final)["variable"])
        return [variable for variable in variables if variable in own]

    @cached_property
    def end(self) -> pd.Period:
        """The forecast's last quarter."""
        last: pd.Period = self.path(POLICY_RATE).index[-1]
        return last

    def ahead(self, *steps: int) -> list[pd.Period]:
        """The quarters so many after the round's own, or the forecast's last if that is sooner."""
        return sorted({min(self.origin + step, self.end) for step in steps})

    def judgments_behind(self, scenario: str, model: str | None = None) -> list[Judgment]:
        """The judgments in force in a scenario and its starts, the earliest scenario's first."""
        bearing = relevant(self.inputs.in_force, scenario, model or self.lead)
        order = lineage(bearing, scenario)
        return sorted(bearing, key=lambda each: order.index(each.scenario))

    def target_band(self, scenario: str | None = None, model: str | None = None) -> pd.DataFrame:
        """The band's edges by quarter, which move with any new target. It is empty if there is no band."""
        anchors = self.country.assumptions
        if anchors.target_band is None:
            return pd.DataFrame()
        later = {
            each.starts or self.origin: each.value
            for each in self.judgments_behind(scenario or self.final, model)
            if isinstance(each, Assumption) and each.name == TARGET
        }
        quarters = pd.period_range(self.history(INFLATION).index[0], self.end)
        move = (
            InflationTarget(anchors.inflation_target, later).by_quarter(quarters) - anchors.inflation_target
        )
        edges = zip(TARGET_EDGES, sorted(anchors.target_band), strict=True)
        return pd.DataFrame({label: edge + move for label, edge in edges}, quarters)

    def history(self, variable: str, model: str | None = None, scenario: str = "") -> "pd.Series[float]":
        """As released or, for what no one publishes, as the model reads it in that scenario."""
        model = model or self.lead
        rows = self.rows("history", variable=variable, model=OUTCOMES)
        if rows.empty:
            rows = self.rows(
                "scenario_history", variable=variable, model=model, scenario=scenario or self.final
            )
        if rows.empty:
            rows = self.rows("history", variable=variable, model=model)
        return _by_quarter(rows, "value").dropna()

    def path(
        self, variable: str, scenario: str | None = None, model: str | None = None
    ) -> "pd.Series[float]":
        """A central path, by default the headline's. It is empty if the model has no such scenario."""
        wanted = {"model": model or self.lead, "scenario": scenario or self.final}
        return _by_quarter(self.rows("forecasts", variable=variable, **wanted), "central")

    def compare(self, variable: str, paths: Mapping[str, "pd.Series[float]"]) -> Chart:
        """Paths that carry on from the last year of history."""
        past = self.history(variable).loc[self.origin - YEAR :].to_frame(self._past_label(variable))
        lines = pd.DataFrame({label: path for label, path in paths.items() if len(path)})
        chart = Chart(self.label(variable), self.unit(variable), lines, past=past)
        return self._in_context(chart, variable, self.final, self.lead)

    def compare_scenarios(self, title: str, scenarios: Sequence[str], note: str = "") -> Panel:
        """The key variables in these scenarios of the headline's model."""
        charts = [
            self.compare(
                variable, {self.scenario_label(name): self.path(variable, name) for name in scenarios}
            )
            for variable in KEY_VARIABLES
        ]
        return Panel(title, charts, note)

    def fan(self, variable: str, model: str, scenario: str) -> Chart:
        """A forecast with its bands, its history and last round's forecast."""
        forecast = bands_of(self.rows("forecasts", model=model, scenario=scenario), variable)
        start = self.origin - HISTORY_SHOWN
        past = self.history(variable, model, scenario).loc[start:]
        chart = fan_chart(
            self.label(variable), self.unit(variable), forecast, past, self._past_label(variable)
        )
        if variable in self._last_paths:
            last = self._last_paths[variable].loc[start : self.end].dropna()
            lines = pd.concat([chart.lines, last.rename(capitalised(self.then))], axis=1, sort=True)
            chart = replace(chart, lines=lines, styles={capitalised(self.then): THEN})
        return self._in_context(chart, variable, scenario, model)

    def _past_label(self, variable: str) -> str:
        return ESTIMATED if self.rows("history", variable=variable, model=OUTCOMES).empty else RELEASED

    def _in_context(self, chart: Chart, variable: str, scenario: str, model: str) -> Chart:
        target = self.target_band(scenario, model) if variable == INFLATION else pd.DataFrame()
        unit = f"{chart.unit}{'; simulated' * self.record.simulated}{'; pseudo round' * self.record.pseudo}"
        starts = chart.past.index[-1] + 1 if len(chart.past) else None
        return replace(chart, unit=unit, target=target, origin=starts)

    @cached_property
    def _described(self) -> dict[str, tuple[str, str]]:
        rows = pd.concat([self.rows("variables", model=self.lead), self.rows("variables")])
        rows = rows.drop_duplicates("variable").fillna({"unit": ""})
        return {name: (label, unit) for name, label, unit in rows[["variable", "label", "unit"]].to_numpy()}

    @cached_property
    def _last_paths(self) -> pd.DataFrame:
        last = self.last_round
        return pd.DataFrame() if last is None else last.central_paths()


def _by_quarter(rows: pd.DataFrame, column: str) -> "pd.Series[float]":
    return rows[column].set_axis(pd.PeriodIndex(rows["period"], freq="Q")).sort_index()
