"""A backtest's origins, and the agenda's jobs at each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import pandas as pd

from kowhai.errors import ConfigError, DataError, KowhaiError, Remedy
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.notices import Code, Notice
from kowhai.progress import Progress, silent
from kowhai.tasks.backtest.origins import find_origin, kind_of_data
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.forecasters.forecaster import Projection
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.forecasters.kinds.estimation import estimate_job
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.forecasters.registry import forecasters_of
from kowhai.tasks.forecasters.samples import refuse_empty
from kowhai.tasks.jobs import Job, Outcome, Results, left_out
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.agenda import AgendaScope, agenda
from kowhai.tasks.rounds.opening import country_model, model_descriptions
from kowhai.tasks.scoring.past_errors import errors_at, errors_result, recorded_errors
from kowhai.tasks.scoring.pool import POOL
from kowhai.tasks.scoring.targets import HORIZONS, SCORED

FORECASTS = ForecastSettings(horizon=HORIZONS)


@dataclass(frozen=True)
class BacktestRequest:
    """What a person asks of a backtest. `first` and `last` are the quarters of its origins."""

    country: Country
    first: pd.Period
    last: pd.Period
    as_of: date  # the "latest data" are those known on this day
    pseudo: bool = False  # cut the latest data even where there is a true vintage
    refit: int = 1  # quarters between estimations of a DSGE model

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise ConfigError(f"The first origin, {self.first}, is after the last, {self.last}.")
        if self.refit < 1:
            raise ConfigError(f"Models are estimated every 1 or more quarters, not every {self.refit}.")

    @property
    def name(self) -> str:
        return f"{self.country.code}-{self.first}-{self.last}"


@dataclass(frozen=True, eq=False)
class BacktestPlan:
    """A backtest before any of it is computed."""

    request: BacktestRequest
    models: tuple[str, ...]
    latest: Vintage
    agendas: Mapping[Origin, Mapping[str, Job]]
    notices: Sequence[tuple[pd.Period, Notice]]  # of what cannot even be started, by origin

    @property
    def jobs(self) -> list[Job]:
        return [job for jobs in self.agendas.values() for job in jobs.values()]


def backtest_models(workspace: Workspace, country: Country, picked: Sequence[str]) -> list[ModelKind[Any]]:
    """The picked DSGE models, or else the country's, and its BVAR. A faulty one is an error."""
    descriptions = model_descriptions(country, picked)
    return [
        country_model(workspace, country, name, description) for name, description in descriptions.items()
    ]


def plan_backtest(
    workspace: Workspace,
    request: BacktestRequest,
    models: Sequence[ModelKind[Any]],
    progress: Progress = silent,
) -> BacktestPlan:
    """Find the origins, and list the agenda's jobs at each.

    Every estimation starts cold. None is shared between kinds of data, so no revision
    reaches a true vintage.
    """
    latest, settings = Vintage(workspace.warehouse, request.as_of), workspace.settings
    origins, notices = _find_origins(request, latest, progress)
    agendas: dict[Origin, dict[str, Job]] = {}
    held: dict[str, tuple[object, Job]] = {}  # each model's newest estimate, with the stretch that it serves
    for origin in origins:
        quarter, estimates = origin.quarter, {}
        seed = settings.seed * 100_000 + 4 * quarter.year + quarter.quarter
        for model in models:
            try:
                prepared = prepare(origin.economy, model)
                refuse_empty(prepared)
            except KowhaiError as error:
                notices.append((quarter, left_out(model.name, error)))
                continue
            stretch = quarter.ordinal // (1 if model.quick else request.refit), kind_of_data(origin)
            if model.name not in held or held[model.name][0] != stretch:
                held[model.name] = (
                    stretch,
                    replace(estimate_job(prepared, settings.backtest, seed), kept=False),
                )
            estimates[prepared] = held[model.name][1]
        scope = AgendaScope(
            FORECASTS,
            seed,
            tuple(forecasters_of(request.country)),
            scoring=True,
            lead=models[0].name if models else "",
        )
        agendas[origin] = agenda(origin, estimates, _errors_job(origin, agendas), _record_job(origin), scope)
    return BacktestPlan(request, tuple(model.name for model in models), latest, agendas, notices)


def _find_origins(
    request: BacktestRequest, latest: Vintage, progress: Progress
) -> tuple[list[Origin], list[tuple[pd.Period, Notice]]]:
    origins, notices = [], []
    for quarter in pd.period_range(request.first, request.last):
        if quarter.quarter == 1 or quarter == request.first:
            progress(f"Reading the data as they stood in {quarter.year}")
        try:
            origins.append(find_origin(request.country, latest, quarter, request.pseudo))
        except DataError as error:
            notices.append((quarter, Notice(Code.ORIGIN_LEFT_OUT, "error", f"Left out: {error}")))
            if len(notices) == 1:
                first_reason = f"{quarter}: {error}"
    if not origins:
        message = f"No origin from {request.first} to {request.last} can be run. {first_reason}"
        raise DataError(message, Remedy.ADD_DATA)
    return origins, notices


def _errors_job(origin: Origin, agendas: Mapping[Origin, Mapping[str, Job]]) -> Job:
    """The pool learns only from forecasts that read no later data than its own origin does."""
    needs = tuple(
        member
        for earlier, jobs in agendas.items()
        if earlier.data_to <= origin.data_to
        for member in jobs[POOL].needs[1:]
    )
    key = step_key(Part.ERRORS, origin.key, [need.key for need in needs])
    compute = partial(_past_errors, origin)
    return Job(f"errors known at {origin.quarter}", (Role(Part.ERRORS),), key, compute, needs, kept=False)


def _record_job(origin: Origin) -> Job:
    """The bands rest on the shipped record alone, so that origins need not wait for each other."""
    errors, role = recorded_errors(origin.economy), Role(Part.ERRORS)
    key = step_key(Part.ERRORS, errors)
    return Job(f"record at {origin.quarter}", (role,), key, lambda: {role: errors_result(errors)}, kept=False)


def _past_errors(origin: Origin, *members: Outcome) -> Results:
    none = Projection({}).rows.assign(origin="", forecaster="", horizon=0)
    rows = [outcome.first.tables[SCORED] for outcome in members if outcome.results]
    forecasts = pd.concat([none, *rows], ignore_index=True)
    return {Role(Part.ERRORS): errors_result(errors_at(forecasts, origin.economy))}
