"""The agenda: the jobs that forecast from one origin. A round, its replay and a backtest all run it.

The BVAR goes first, since its rate is a track for the other models, and every model waits for `indicators`.
The caller supplies the jobs that give the posteriors and the past errors, and the three callers differ only
in that:

    rounds.run       estimates or keeps the posteriors, and reads errors from stored backtests and rounds
    versions.replay  takes both as the version stored them, and reuses no forecast
    backtest.plan    shares a posterior within each stretch, and learns from its own earlier origins

A KowhaiError in a forecaster's job leaves that forecaster out with a notice, and the others go on. A fault of
the warehouse or the cluster stops the run, and so does any other exception.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.statespace.measures import KEY_VARIABLES, POLICY_RATE
from kowhai.notices import Code, Notice, notice_rows, read_notices
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.rows import long_form
from kowhai.tasks.economy.tracks import Rates
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.forecasters.analysis import compare_models, not_compared
from kowhai.tasks.forecasters.forecaster import VALUES, Forecaster, Projection, Projections
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.forecasters.model import EstimatedModel, context_of
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.forecasters.registry import forecasters_of
from kowhai.tasks.jobs import Job, Outcome, Results
from kowhai.tasks.judgment.conditions import conditions_from
from kowhai.tasks.judgment.context import BASELINE, INFORMED, TRACKS, RoundContext, track_scenarios
from kowhai.tasks.judgment.scenario import run_scenario
from kowhai.tasks.keys import step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.inputs import BVAR, RoundInputs
from kowhai.tasks.scoring.error_widths import error_widths
from kowhai.tasks.scoring.pool import POOL, Pool
from kowhai.tasks.scoring.targets import SCORED, as_scored, look_up, scored_name
from kowhai.warehouse.records import Result, Tables

SCORED_TRACKS = ("market", BVAR, "published")
_NOT_CONVERGED = Notice(
    Code.NOT_CONVERGED, "warning", "The sampler stopped short of its convergence standard."
)
_ABOUT_MODEL = (Part.MODEL, Part.SENSITIVITY, Part.ANALYSIS)


@dataclass(frozen=True)
class AgendaScope:
    """How much the agenda is to do at an origin."""

    forecast: ForecastSettings
    seed: int
    forecasters: tuple[str, ...]  # those of the registry that run
    # A backtest adds the rows that it scores. A round follows each track two ways, and describes each model.
    scoring: bool = False
    lead: str = ""  # the model whose `informed` a backtest scores as the headline
    releases: Mapping[str, date] = field(default_factory=dict)  # which a round's descriptions cite


def agenda(
    origin: Origin, estimates: Mapping[Prepared, Job], errors: Job, record: Job, scope: AgendaScope
) -> dict[str, Job]:
    """The job of each forecaster, by name: the models, then those of the registry, then the pool.

    `estimates` gives each model's posterior. `errors` gives the past errors that the pool learns from, and
    `record` those that size the headline's bands.
    """
    jobs: dict[str, Job] = {}
    near_term = [_forecaster_job(INDICATORS, origin, scope, jobs)] if INDICATORS in scope.forecasters else []
    # The BVAR goes first, since its rate is a track for the others.
    for prepared in sorted(estimates, key=lambda prepared: prepared.model.name != BVAR):
        name = prepared.model.name
        is_informed = not scope.scoring or name == scope.lead
        needs = estimates[prepared], record, *near_term, *_among(jobs, [BVAR])
        jobs[name] = _model_job(origin, prepared, scope, is_informed, needs)
    jobs = {prepared.model.name: jobs[prepared.model.name] for prepared in estimates}
    members = list(jobs)
    for name, forecaster in forecasters_of(origin.economy.country).items():
        if name in scope.forecasters:
            jobs[name] = near_term[0] if name == INDICATORS else _forecaster_job(name, origin, scope, jobs)
            members += [name] * forecaster.pooled
    needs = errors, *_among(jobs, members)
    return jobs | {
        POOL: _light_job(POOL, Role(Part.POOL), partial(_run_pool, origin, scope), needs, origin, scope)
    }


def round_agenda(
    origin: Origin, inputs: RoundInputs, estimates: Mapping[Prepared, Job], errors: Job
) -> list[Job]:
    """Every job whose steps a version holds, but for its data and its judgment."""
    scope = AgendaScope(inputs.forecast, inputs.seed, inputs.forecasters, releases=inputs.releases)
    jobs = agenda(origin, estimates, errors, errors, scope)
    models = _among(jobs, [prepared.model.name for prepared in estimates])
    bvar, rivals = _among(jobs, [BVAR]), (*estimates.values(), *models)
    tracks = _light_job("tracks", Role(Part.TRACKS), partial(_tracks, origin), bvar, origin, scope)
    comparison = _light_job("comparison", Role(Part.COMPARISON), _comparison, rivals, origin, scope)
    return [*estimates.values(), tracks, *(job for job in jobs.values() if job.kept), errors, comparison]


def _among(jobs: Mapping[str, Job], names: Sequence[str]) -> tuple[Job, ...]:
    return tuple(jobs[name] for name in names if name in jobs)


def _forecaster_job(name: str, origin: Origin, scope: AgendaScope, earlier: Mapping[str, Job]) -> Job:
    forecaster = forecasters_of(origin.economy.country)[name]
    compute = partial(_run_forecaster, name, forecaster, origin, scope)
    role, needs = Role(Part.FORECAST, name, BASELINE), _among(earlier, forecaster.uses)
    return _light_job(name, role, compute, needs, origin, scope, forecaster)


def _model_job(
    origin: Origin, prepared: Prepared, scope: AgendaScope, is_informed: bool, needs: tuple[Job, ...]
) -> Job:
    name, spec = prepared.model.name, prepared.model.spec
    conditioned = [*[INFORMED] * is_informed, *_on_tracks(name, scope)]
    roles = [Role(Part.FORECAST, name, scenario) for scenario in (BASELINE, *conditioned)]
    roles += [] if scope.scoring else [Role(part, name) for part in _ABOUT_MODEL]
    described = name, spec.model_dump(mode="json", exclude={"file"}), prepared.model.text
    settings = scope.forecast, scope.seed, scope.scoring, scope.releases, conditioned
    key = step_key(described, origin.key, settings, [need.key for need in needs])
    compute = partial(_run_model, origin, prepared, scope, conditioned)
    return Job(f"forecast {name} at {origin.quarter}", tuple(roles), key, compute, needs, name, heavy=True)


def _light_job(
    name: str,
    role: Role,
    compute: Callable[..., Tables],
    needs: tuple[Job, ...],
    origin: Origin,
    scope: AgendaScope,
    forecaster: Forecaster | None = None,
) -> Job:
    """A quick job of one step, which only a round stores."""
    key = step_key(role, origin.key, origin.notices, scope, [need.key for need in needs])
    kept = not (scope.scoring or (forecaster and forecaster.benchmark))
    return Job(
        f"{name} at {origin.quarter}",
        (role,),
        key,
        lambda *needed: {role: Result(compute(*needed))},
        needs,
        name if forecaster else "",
        kept=kept,
    )


def _on_tracks(model: str, scope: AgendaScope) -> list[str]:
    """The scenarios in which a model follows a track."""
    return [track for track in SCORED_TRACKS if track != model] if scope.scoring else track_scenarios(TRACKS)


def _run_model(
    origin: Origin,
    prepared: Prepared,
    scope: AgendaScope,
    conditioned: Sequence[str],
    posterior: Outcome,
    record: Outcome,
    *needed: Outcome,
) -> Results:
    model = EstimatedModel(prepared, posterior.first, scope.forecast, scope.seed)
    earlier = _projections(needed)
    baseline = model.forecast(origin, earlier)
    conditions = conditions_from(earlier.get(INDICATORS, Projection({})).paths, origin.quarter)
    errors = pd.DataFrame(dict(record.first.arrays))
    context = replace(
        context_of(origin.economy),
        tracks=_all_tracks(origin, {**earlier, model.name: baseline}),
        conditions=conditions,
        error_widths=error_widths(errors, origin.economy, POLICY_RATE in conditions),
    )
    scenarios = dict[str, Tables]()
    if scope.scoring:
        doubts = notice_rows([] if model.estimate.converged else [_NOT_CONVERGED])
        tables = {"forecasts": baseline.rows, "notices": doubts}
        scenarios[BASELINE] = _baseline(tables, model.name, origin, scope)
        context = replace(context, inflation_target=None)  # a backtest keeps no probabilities
    else:
        scenarios[BASELINE] = baseline.tables
    for scenario in conditioned:
        if scenario in context.built_in:
            scenarios[scenario] = _on_track(model, scenario, context, origin, scope)
    results = {Role(Part.FORECAST, model.name, name): Result(tables) for name, tables in scenarios.items()}
    if not scope.scoring:
        about = model.description(context), model.sensitivities(), model.analysis()
        results |= {
            Role(part, model.name): Result(each) for part, each in zip(_ABOUT_MODEL, about, strict=True)
        }
    return results


def _on_track(
    model: EstimatedModel, scenario: str, context: RoundContext, origin: Origin, scope: AgendaScope
) -> Tables:
    """A track that the model cannot follow is left out for that model, and the rest go on."""
    try:
        tables = run_scenario(model, scenario, (), context)
    except JudgmentError as error:
        notice = Notice(Code.TRACK_NOT_FOLLOWED, "warning", f"Left out. {error}")
        return _owned({"notices": notice_rows([notice])}, model.name, scenario)
    if scope.scoring:
        scored = as_scored(Projection(tables), origin.economy, scored_name(model.name, scenario))
        left_out = [
            each
            for each in read_notices(tables.get("notices", notice_rows([])))
            if each.code == Code.CONDITIONS_LEFT_OUT
        ]
        return {**scored, "notices": notice_rows(left_out)}
    return tables


def _run_forecaster(
    name: str, forecaster: Forecaster, origin: Origin, scope: AgendaScope, *needed: Outcome
) -> Tables:
    projection = forecaster.forecast(origin, _projections(needed))
    rows = _to_be_forecast(projection.rows, origin, scope.forecast.horizon)
    rows = rows if forecaster.benchmark else _bounded(rows, origin)
    return _baseline({**projection.tables, "forecasts": rows}, name, origin, scope)


def _to_be_forecast(rows: pd.DataFrame, origin: Origin, horizon: int) -> pd.DataFrame:
    """The rows of the horizon's quarters, and any of the year before that await their release."""
    released, periods, variables = released_history(origin.economy), rows["period"], rows["variable"]
    awaited = variables.isin(released.columns) & np.isnan(look_up(released, periods, variables))
    within = periods.between(str(origin.quarter - 4), str(origin.quarter + horizon - 1))
    return rows[within & (awaited | (periods >= str(origin.quarter)))]


def _run_pool(origin: Origin, scope: AgendaScope, errors: Outcome, *members: Outcome) -> Tables:
    """A backtest pools all that it scores, and a round the key variables."""
    pool = Pool(pd.DataFrame(dict(errors.first.arrays)), None if scope.scoring else KEY_VARIABLES)
    earlier = _projections(members)
    if scope.scoring:
        earlier = {name: Projection({"forecasts": each.tables[SCORED]}) for name, each in earlier.items()}
    pooled = pool.forecast(origin, earlier)
    bounded = {"forecasts": _bounded(pooled.rows, origin)} if pooled.tables else {}
    return _baseline({**pooled.tables, **bounded}, POOL, origin, scope)


def _bounded(rows: pd.DataFrame, origin: Origin) -> pd.DataFrame:
    """The rows of a forecast, with the policy rate and its bands raised to the country's lower bound."""
    context = context_of(origin.economy)
    if context.lower_bound is None:
        return rows
    floor, rates = context.floor(context.lower_bound), rows["variable"] == POLICY_RATE
    lowest = pd.Series(floor.value, rows.index).where(rates & (rows["period"] >= str(origin.quarter)))
    if floor.at_origin is not None:
        lowest = lowest.mask(rates & (rows["period"] == str(origin.quarter)), floor.at_origin)
    return rows.assign(**{name: rows[name].mask(rows[name] < lowest, lowest) for name in VALUES})


def _baseline(tables: Tables, name: str, origin: Origin, scope: AgendaScope) -> Tables:
    """The tables as this forecaster's baseline. In a backtest too, later forecasters read all of it."""
    scored = as_scored(Projection(tables), origin.economy, name) if scope.scoring else {}
    return {**_owned(tables, name, BASELINE), **scored}


def _tracks(origin: Origin, *needed: Outcome) -> Tables:
    paths, notices = _all_tracks(origin, _projections(needed)), list(origin.notices)
    if BVAR not in paths:
        message = f"The {BVAR} track is left out. The BVAR could not be estimated."
        notices.append(Notice(Code.TRACK_LEFT_OUT, "warning", message, BVAR, scenario=BVAR))
    return {"tracks": long_form(pd.DataFrame(paths), "track"), "notices": notice_rows(notices)}


def _comparison(*needed: Outcome) -> Tables:
    """Of the models that were both estimated and forecast."""
    results = {role: result for outcome in needed for role, result in outcome.results.items()}
    models = [role.model for role in results if role.part == Part.MODEL]
    details = {model: results[Role(Part.ESTIMATE, model)].details for model in models}
    tables, notices = {"model_statistics": compare_models(details)}, list(not_compared(details))
    return {**tables, "notices": notice_rows(notices)} if notices else tables


def _projections(outcomes: Sequence[Outcome]) -> Projections:
    """The baseline of each forecaster that has one."""
    return {
        next(iter(each.results)).model: Projection(each.first.tables) for each in outcomes if each.results
    }


def _all_tracks(origin: Origin, projections: Projections) -> dict[str, Rates]:
    paths = dict(origin.tracks.paths)
    if BVAR in projections:
        rate = projections[BVAR].paths[POLICY_RATE]["central"]
        paths[BVAR] = rate[rate.index >= origin.quarter]
    return {name: paths[name] for name in TRACKS if name in paths}


def _owned(tables: Tables, model: str, scenario: str) -> Tables:
    """The tables, with the forecasts and notices marked as this model's in this scenario."""
    marked = [name for name in ("forecasts", "notices") if name in tables]
    return {**tables, **{name: tables[name].assign(model=model, scenario=scenario) for name in marked}}
