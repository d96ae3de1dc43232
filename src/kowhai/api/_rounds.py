"""Stored rounds, series and SQL."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from kowhai.api._forecast import Forecast, Judgments, read_given, scenario_of, warn
from kowhai.errors import ConfigError, WarehouseError, unknown_name
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.scenario import what_if
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.releases.lookup import series_values
from kowhai.tasks.rounds import judging, state
from kowhai.tasks.rounds.carrying import live_in, with_file
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.versions.convergence import behind, convergence_warning
from kowhai.tasks.versions.explain import explain
from kowhai.tasks.versions.read import by_quarter, forecast_rows
from kowhai.warehouse.export import view_rows
from kowhai.warehouse.records import Version
from kowhai.warehouse.results import round_tables


def open_round(name: str) -> "Round":
    """NAME@VERSION, or NAME for the latest version, from the workspace in KOWHAI_HOME."""
    workspace = Workspace.current()
    return Round(workspace, workspace.warehouse.version(name))


def query(sql: str, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Run one read-only statement. Write parameters as :name."""
    return Workspace.current().warehouse.query(sql, params)


def series(id: str, as_of: date | str | None = None) -> "pd.Series[float]":
    """A publisher's series as known on a day, by default today, on a PeriodIndex of its own frequency."""
    try:
        day = None if as_of is None else datetime.fromisoformat(str(as_of)).date()
    except ValueError:
        raise ConfigError(f"'{as_of}' is not a date. Write it like 2025-11-26.") from None
    rows = series_values(Workspace.current().warehouse, id, day, False)
    periods = pd.PeriodIndex([pd.Period(period) for period in rows["period"]], name="period")
    return pd.Series(rows["value"].to_numpy(), periods, name=id)


class Round:
    """One stored version of a round. Where `model` is left out, it is the round's first."""

    def __init__(self, workspace: Workspace, version: Version) -> None:
        self._workspace, self._version = workspace, version
        self._source = PackSource(workspace.warehouse, version)
        self._flagged: set[str] = set()

    def __repr__(self) -> str:
        return f"<Round {self.name}, {self.status}{', simulated data' * self._version.simulated}>"

    @property
    def name(self) -> str:
        """With its version, such as nz-2025-11-26@2."""
        return self._version.name

    @property
    def status(self) -> str:
        """draft or approved, when it was opened."""
        return self._version.status

    @property
    def models(self) -> list[str]:
        return list(self._source.models)

    @property
    def scenarios(self) -> list[str]:
        return list(self._source.rows("forecasts", model=self._source.lead)["scenario"].unique())

    def history(self) -> pd.DataFrame:
        """The released data that the round saw, in the names and units of its forecasts."""
        return by_quarter(self._source.rows("history", model=OUTCOMES), "variable")

    def data(self, model: str | None = None) -> pd.DataFrame:
        """The observables that a model was estimated on, in its own names and units."""
        return by_quarter(self._source.rows("observables", model=self._model(model)), "observable")

    def forecast(self, scenario: str | None = None, *, model: str | None = None) -> Forecast:
        """By default the forecast of record: `judgment`, or `baseline` if there is none."""
        rows = forecast_rows(self._workspace.warehouse, self._version, model, scenario)
        chosen = rows["model"].iloc[0], rows["scenario"].iloc[0]
        self._flag_unconverged(behind(self._version, *chosen))
        return Forecast(rows, lambda variable: self._source.fan(variable, *chosen))

    def what_if(
        self, judgments: Judgments, *, scenario: str | None = None, model: str | None = None
    ) -> pd.DataFrame:
        """The central path with these judgments on top of the live ones. Nothing is stored."""
        file = read_given(judgments)
        live = with_file(self._round, Ledger(live_in(self._version)), file).live
        forecaster = self._round.forecaster(self._model(model))
        scenario = scenario or scenario_of(file)
        path, notices = what_if(forecaster, scenario, live, self._round.context)
        for notice in (notice for notice in notices if notice.severity != "info"):
            warn(notice.message)
        self._flag_unconverged(behind(self._version, model, scenario, live))
        return path

    def tune(self, judgments: Judgments) -> "Round":
        """Apply judgments as `kowhai tune` does, and return the new version. This must be the latest."""
        return Round(
            self._workspace, judging.tune(self._workspace.warehouse, self.name, read_given(judgments))
        )

    def explain(self, since: "Round") -> pd.DataFrame:
        """The change from an earlier round or version: rows of model, variable, period, cause and value."""
        causes = explain(self._workspace.warehouse, since._version, self._version)
        for each in since, self:
            each._flag_unconverged(each.models)
        return _with_quarters(causes)

    def table(self, name: str) -> pd.DataFrame:
        """This version's rows of the view v_<name>, such as estimates, responses or decompositions."""
        names = round_tables()
        if name not in names:
            raise WarehouseError(unknown_name("table", name, names))
        rows = view_rows(self._workspace.warehouse, self._version, name)
        if "model" in rows or "track" in rows:
            self._flag_unconverged(self.models)
        return _with_quarters(rows)

    def report(self, path: str | PathLike[str] | None = None) -> Path:
        """Write the forecast pack as `kowhai report` does, and return its path."""
        from kowhai.tasks.pack.write import write_pack

        return write_pack(self._workspace, self._version, None if path is None else Path(path))

    def _flag_unconverged(self, models: list[str]) -> None:
        """Once for each model, since a session of what-ifs would otherwise ask the warehouse each time."""
        if fresh := [name for name in models if name not in self._flagged]:
            self._flagged.update(fresh)
            if warning := convergence_warning(self._workspace.warehouse, self._version, fresh):
                warn(warning)

    def _model(self, model: str | None) -> str:
        if model is not None and model not in self.models:
            raise WarehouseError(f"{self.name}: {unknown_name('model', model, self.models)}")
        return model or self._source.lead

    @cached_property
    def _round(self) -> state.Round:
        return state.Round.stored(self._workspace.warehouse, self._version)


def _with_quarters(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(period=pd.PeriodIndex(rows["period"], freq="Q")) if "period" in rows else rows
