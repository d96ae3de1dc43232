"""Stored rounds, series and SQL."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from kowhai.api._forecast import Forecast, Judgments, read_given, scenario_of, warn, warn_of
from kowhai.errors import ConfigError, WarehouseError, unknown_name
from kowhai.notices import Notice, notice_rows
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.rows import wide_form, with_quarters
from kowhai.tasks.judgment.file import JudgmentFile, is_workbook
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.releases.lookup import series_values
from kowhai.tasks.review.causes import error_causes, with_figures
from kowhai.tasks.review.record import errors_of, holder_of_outcomes, past_forecasts, successive_forecasts
from kowhai.tasks.review.scores import record_scores
from kowhai.tasks.review.summary import standing_remark
from kowhai.tasks.rounds.data import OUTCOMES
from kowhai.tasks.rounds.proposal import propose, tune
from kowhai.tasks.table.figures import ForecastTable
from kowhai.tasks.versions.explain import explain
from kowhai.tasks.versions.notices import (
    convergence_notices,
    estimates_used,
    forecast_notices,
    shown_notices,
    withdrawal_notices,
)
from kowhai.tasks.versions.policy_options import policy_options
from kowhai.tasks.versions.read import open_version
from kowhai.tasks.versions.trial import try_out
from kowhai.warehouse.audit import login_name
from kowhai.warehouse.export import version_views, view_rows
from kowhai.warehouse.records import Version


def open_round(name: str) -> "Round":
    """NAME@VERSION, NAME@approved, or NAME for the latest version, from the workspace in KOWHAI_HOME."""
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
    rows = series_values(Workspace.current().warehouse, id, day)
    periods = pd.PeriodIndex([pd.Period(period) for period in rows["period"]], name="period")
    return pd.Series(rows["value"].to_numpy(), periods, name=id)


class Round:
    """One stored version of a round. Where `model` is left out, it is the headline's."""

    def __init__(self, workspace: Workspace, version: Version) -> None:
        self._workspace, self._version = workspace, PackSource(workspace.warehouse, version)
        self._warned: set[Notice] = set()

    def __repr__(self) -> str:
        caveats = ", simulated data" * self._version.record.simulated + ", pseudo round" * self.pseudo
        return f"<Round {self.name}, {self.status}{caveats}>"

    @property
    def name(self) -> str:
        """With its version, such as nz-2025-11-26@2."""
        return self._version.name

    @property
    def status(self) -> str:
        """draft, approved, superseded or revoked, when it was opened."""
        return self._version.record.status

    @property
    def pseudo(self) -> bool:
        """Whether it was made afterwards, on later data cut to the ragged edge."""
        return self._version.record.pseudo

    @property
    def models(self) -> list[str]:
        return self._version.models

    @property
    def scenarios(self) -> list[str]:
        return list(self._version.rows("forecasts", model=self._model(None))["scenario"].unique())

    @property
    def notices(self) -> pd.DataFrame:
        """The errors and warnings that `kowhai show` and the pack give, each with its code."""
        return notice_rows(self._notices)

    def history(self) -> pd.DataFrame:
        """The released data that the round saw, in the names and units of its forecasts."""
        return wide_form(self._version.rows("history", model=OUTCOMES), "variable")

    def data(self, model: str | None = None) -> pd.DataFrame:
        """The observables that a model was estimated on, in its own names and units."""
        return wide_form(self._version.rows("observables", model=self._model(model)), "observable")

    def forecast(self, scenario: str | None = None, *, model: str | None = None) -> Forecast:
        """By default the headline. It warns of the notices that bear on that forecast."""
        rows = self._version.forecast_rows(model, scenario)
        model, scenario = rows["model"].iloc[0], rows["scenario"].iloc[0]
        warn_of(self._unseen(forecast_notices(self._version, model, scenario)))
        return Forecast(rows, lambda variable: self._version.fan(variable, model, scenario), self._version)

    def forecast_table(self, scenario: str | None = None, *, annual: bool = False) -> pd.DataFrame:
        """The rows of `kowhai table`: each variable by quarter or calendar year, beside last round's."""
        rows = self._forecast_table(scenario).rows(annual)
        return rows.assign(period=pd.PeriodIndex(rows["period"], freq="Y" if annual else "Q"))

    def workbook(self, path: str | PathLike[str], scenario: str | None = None) -> Path:
        """Write the forecast table as a workbook, and return its path. `tune` and `what_if` take it back."""
        from kowhai.tasks.table.workbook import write_workbook

        write_workbook(self._forecast_table(scenario), Path(path))
        return Path(path)

    def what_if(
        self, judgments: Judgments, *, scenario: str | None = None, model: str | None = None
    ) -> pd.DataFrame:
        """The central path with these judgments on top of the live ones. Nothing is stored."""
        file, edited = self._read(judgments)
        proposal = propose(self._version.round, file)
        trial = try_out(self._version, proposal, self._model(model), scenario or edited or scenario_of(file))
        on_round = [notice for notice in self._notices if not (notice.model or notice.scenario)]
        warn_of(trial.advice)
        warn_of(self._unseen([*trial.doubts, *on_round]))
        return trial.planned.path

    def tune(self, judgments: Judgments, note: str = "") -> "Round":
        """Apply judgments as `kowhai tune` does, and return the new version. This must be the latest.

        It warns of any notices that the new version adds.
        """
        version = tune(self._workspace.warehouse, self.name, self._read(judgments)[0], login_name(), note)
        tuned = Round(self._workspace, version)
        warn_of(tuned._unseen([notice for notice in tuned._notices if notice not in self._notices]))
        return tuned

    def explain(self, since: "Round", *, by: str | None = None, all_models: bool = True) -> pd.DataFrame:
        """The change from an earlier round or version: rows of model, variable, period, cause and value.

        `by` splits the causes by "series" or "judgment". Without `all_models` it explains the headline alone.
        """
        causes = explain(since._version, self._version, not all_models, [by] if by else [])
        for each in since, self:
            warn_of(each._unseen(convergence_notices(each._version)))
        return with_quarters(causes)

    def policy_options(self, scenario: str | None = None, *, model: str | None = None) -> pd.DataFrame:
        """The rows of `kowhai options`: each candidate rate path's loss and its terms, the least first."""
        table = policy_options(self._version, scenario, model)
        for name in table["scenario"].unique():
            warn_of(self._unseen(forecast_notices(self._version, self._model(model), name)))
        return table

    def review(self, against: "Round | None" = None) -> pd.DataFrame:
        """The headline's errors so far, by cause. Outcomes are the data of `against`, or of the newest round.

        It warns if any of them does not count in the record.
        """
        later = holder_of_outcomes(self._version, against.name if against else None)
        errors = errors_of(self._version, later)
        doubts = convergence_notices(self._version, estimates_used(self._version))
        warn_of(self._unseen([*withdrawal_notices(later), *doubts]))
        if remark := standing_remark(self._version, errors):
            warn(remark)
        return with_quarters(with_figures(error_causes(self._version, later), errors))

    def record(self) -> pd.DataFrame:
        """Each earlier quarter's forecast, beside the outcomes in this version and the published forecast."""
        return with_quarters(past_forecasts(self._version))

    def record_scores(self) -> pd.DataFrame:
        """The size of that record's errors by variable and horizon, with tests of bias and efficiency."""
        return record_scores(past_forecasts(self._version))

    def successive_forecasts(self, variable: str) -> pd.DataFrame:
        """By quarter: the `outcome`, and a column for each quarter's forecast. `.plot()` charts them."""
        return successive_forecasts(self._version, variable)

    def table(self, name: str) -> pd.DataFrame:
        """This version's rows of the view v_<name>, such as estimates, responses or decompositions."""
        names = version_views()
        if name not in names:
            raise WarehouseError(unknown_name("table", name, names))
        rows = view_rows(self._workspace.warehouse, self._version.record, name)
        if "model" in rows or "track" in rows:
            warn_of(self._unseen(convergence_notices(self._version)))
        return with_quarters(rows)

    def report(self, path: str | PathLike[str] | None = None) -> Path:
        """Write the forecast pack as `kowhai report` does, and return its path."""
        from kowhai.tasks.pack.write import write_pack

        return write_pack(self._workspace, self._version.record, None if path is None else Path(path))

    @cached_property
    def _notices(self) -> list[Notice]:
        return shown_notices(self._version)

    def _read(self, judgments: Judgments) -> tuple[JudgmentFile, str | None]:
        """The judgments and, if they are a workbook's, the scenario that it shows."""
        if isinstance(judgments, Mapping) or "\n" in str(judgments) or not is_workbook(Path(judgments)):
            return read_given(judgments), None
        from kowhai.tasks.table.judging import read_workbook

        edited = read_workbook(Path(judgments), self._version)
        for remark in edited.remarks:
            warn(remark)
        return edited.file, edited.scenario

    def _forecast_table(self, scenario: str | None) -> ForecastTable:
        """It has the version's status as it is now."""
        table = ForecastTable(open_version(self._workspace.warehouse, self.name), scenario)
        warn_of(self._unseen(forecast_notices(self._version, table.model, table.scenario)))
        return table

    def _unseen(self, notices: list[Notice]) -> Iterator[Notice]:
        """Each notice is raised once. One that a warning filter turns into an error stops every call."""
        for notice in notices:
            if notice not in self._warned:
                yield notice
                self._warned.add(notice)

    def _model(self, model: str | None) -> str:
        if model is not None and model not in self.models:
            raise WarehouseError(f"{self.name}: {unknown_name('model', model, self.models)}")
        return model or self._version.headline.model
