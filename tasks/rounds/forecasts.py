"""The steps that follow estimation: each model's history, the tracks, scenarios, analysis and the pool."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.history import measure_history
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.tracks import build_tracks
from kowhai.tasks.forecasters.assumptions import ASSUMPTIONS, default_assumptions
from kowhai.tasks.forecasters.estimation import as_problem, model_seed
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.judgment.context import BASELINE, TRACKS, RoundContext, track_scenarios
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import relevant, scenario_names
from kowhai.tasks.judgment.scenario import central_path, run_scenario
from kowhai.tasks.judgment.sensitivity import sensitivities
from kowhai.tasks.keys import step_key
from kowhai.tasks.rounds.data import long_form
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.tasks.rounds.state import Job, Round, Tables
from kowhai.warehouse.records import Step


def model_job(round: Round, model: str) -> Job:
    return Job(f"model/{model}", step_key("model", _model_inputs(round, model)), lambda: _model(round, model))


def tracks_job(round: Round) -> Job:
    bvar = _model_inputs(round, BVAR) if BVAR in round.models else None
    return Job("tracks", step_key("tracks", round.steps["data"], bvar), lambda: _tracks(round))


def scenario_job(round: Round, model: str, scenario: str, judgments: Sequence[Judgment] = ()) -> Job:
    applied = [judgment.to_json() for judgment in relevant(judgments, scenario)]
    key = step_key("forecast", _model_inputs(round, model), round.steps["tracks"], scenario, applied)
    return Job(f"forecast/{model}/{scenario}", key, lambda: _scenario(round, model, scenario, judgments))


def standard_jobs(round: Round, model: str) -> Iterator[Job]:
    """The baseline, each track's two scenarios, and the effect of each assumption."""
    for scenario in scenario_names((), round.context):
        yield scenario_job(round, model, scenario)
    yield sensitivity_job(round, model)


def sensitivity_job(round: Round, model: str) -> Job:
    key = step_key("sensitivity", _model_inputs(round, model))
    return Job(f"sensitivity/{model}", key, lambda: _sensitivities(round, model))


def analysis_job(round: Round, model: str) -> Job:
    key = step_key("analysis", _model_inputs(round, model))
    return Job(f"analysis/{model}", key, lambda: _analysis(round, model))


def comparison_job(round: Round) -> Job:
    from kowhai.tasks.forecasters.analysis import compare_models

    def compute() -> Tables:
        return {"model_statistics": compare_models({name: round.estimate(name).details for name in models})}

    models = [model for model in round.models if model != BVAR]
    return Job(
        "comparison", step_key("comparison", [round.steps[f"estimate/{name}"] for name in models]), compute
    )


def note_past_errors(round: Round) -> None:
    """Keep the errors that the pool learns from and its rule, since later backtests or code may differ."""
    from kowhai.tasks.scoring.pool import known_errors
    from kowhai.tasks.scoring.weights import RULE

    errors = known_errors(round.warehouse, round.economy)
    arrays = {str(name): np.array(column.tolist()) for name, column in errors.items()}
    round.steps["errors"] = step_key("errors", errors)
    round.warehouse.save_step(Step(round.steps["errors"], "errors", {"rule": RULE}, arrays=arrays))


def pool_job(round: Round) -> Job:
    from kowhai.tasks.scoring.pool import pool_round

    def compute() -> Tables:
        forecasts = pd.concat([round.table(role, "forecasts") for role in baselines], ignore_index=True)
        past = round.warehouse.load_step(round.steps["errors"])
        errors = pd.DataFrame(dict(past.arrays))
        return pool_round(forecasts, round.context.tracks.get("market"), round.basis.origin, errors)

    baselines = [f"forecast/{model}/{BASELINE}" for model in round.models]
    return Job(
        "pool", step_key("pool", [round.steps[role] for role in (*baselines, "tracks", "errors")]), compute
    )


def _model_inputs(round: Round, model: str) -> tuple[object, ...]:
    basis = round.basis
    estimate = round.steps[f"estimate/{model}"]
    return round.steps["data"], model, dict(basis.models)[model], estimate, basis.forecast, basis.seed


def _scenario(round: Round, model: str, scenario: str, judgments: Sequence[Judgment]) -> Tables:
    """A track that the model cannot follow is left out for that model, and the round goes on."""
    try:
        return run_scenario(round.forecaster(model), scenario, judgments, round.context)
    except JudgmentError as error:
        if scenario not in track_scenarios(TRACKS):
            raise
        notice = {
            "model": model,
            "scenario": scenario,
            "severity": "warning",
            "message": f"Left out. {error}",
        }
        return {"notices": pd.DataFrame([notice])}


def _model(round: Round, model: str) -> Tables:
    prepared, fitted = round.prepared(model), round.forecaster(model).fitted
    states = smooth(fitted.central, fitted.data).states
    history = pd.DataFrame({name: measure_history(each, states) for name, each in fitted.measures.items()})
    variables = [(measure.name, measure.label, measure.unit) for measure in fitted.measures.values()]
    tables = {
        "observables": _observables(prepared),
        "variables": pd.DataFrame(variables, columns=["variable", "label", "unit"]),
        "history": long_form(history[history.index < fitted.origin], "variable"),
        "assumptions": _assumptions(round, model),
    }
    return {name: table.assign(model=model) for name, table in tables.items()}


def _observables(prepared: Prepared) -> pd.DataFrame:
    rows = long_form(prepared.data, "observable")
    economy, recipes = prepared.economy, prepared.described.spec.observables
    sources = {
        (name, str(quarter)): f"{origin.source.id} in {origin.release.name}"
        for name, recipe in recipes.items()
        for quarter, origin in economy.series[recipe.series].origins.items()
    }
    return rows.assign(
        source=[sources.get(place, "") for place in zip(rows["observable"], rows["period"], strict=True)],
        provisional=rows["period"] == str(economy.origin),
    )


def _baseline(round: Round, model: str) -> pd.DataFrame:
    return central_path(round.forecaster(model), BASELINE, (), RoundContext(round.basis.as_of))


def _defaults(round: Round, model: str) -> dict[str, float]:
    at_origin = {str(name): float(values.iloc[0]) for name, values in _baseline(round, model).items()}
    return default_assumptions(round.prepared(model), at_origin)


def _assumptions(round: Round, model: str) -> pd.DataFrame:
    rows = [
        {"name": name, "value": value, **vars(ASSUMPTIONS[name])}
        for name, value in _defaults(round, model).items()
    ]
    rows += [
        {"name": f"{block.name}.{variable}", "source": source, "description": how}
        for block in round.prepared(model).blocks
        for source, described in (("estimated", block.estimated), ("calibrated", block.calibrated))
        for variable, how in described.items()
    ]
    return pd.DataFrame(rows)


def _sensitivities(round: Round, model: str) -> Tables:
    table = sensitivities(round.forecaster(model), BASELINE, (), round.context, _defaults(round, model))
    return {"sensitivities": table}


def _tracks(round: Round) -> Tables:
    economy = round.economy
    current, inferred = _current_rate(economy)
    outside = build_tracks(economy.country.tracks, round.vintage, economy.spread, current)
    paths, missing = dict(outside.paths), dict(outside.missing)
    if BVAR in round.models:
        paths[BVAR] = _baseline(round, BVAR)[POLICY_RATE]
    else:
        missing[BVAR] = "The BVAR could not be estimated."
    order = [name for name in TRACKS if name in paths]
    notices = [
        *((None, "warning", message) for message in inferred),
        *(
            (name, "info", f"The {name} track is from {source.rstrip('.')}.")
            for name, source in outside.sources.items()
        ),
        *((name, "warning", f"The {name} track is left out. {reason}") for name, reason in missing.items()),
    ]
    return {
        "tracks": long_form(pd.DataFrame({name: paths[name] for name in order}), "track"),
        "notices": pd.DataFrame(notices, columns=["scenario", "severity", "message"]),
    }


def _current_rate(economy: Economy) -> tuple[float, list[str]]:
    """The part-quarter policy rate, and a warning if it has to be inferred from the market rate."""
    origin, spread = economy.origin, economy.country.spread
    known = float(economy.values("policy_rate").reindex([origin]).item())
    if spread is None or np.isfinite(known):
        return known, []
    inferred = float((economy.values(spread.series) - economy.spread).reindex([origin]).item())
    message = (
        f"There is no recent daily policy rate, so its mean in {origin} is inferred from the market rate, as "
        f"{inferred:.2f}. Give a newer file, or set it with a judgment."
    )
    return inferred, [message] if np.isfinite(inferred) else []


def _analysis(round: Round, model: str) -> Tables:
    from kowhai.tasks.forecasters.analysis import analyse

    basis, prepared = round.basis, round.prepared(model)
    estimated = None if model == BVAR else (as_problem(prepared), round.estimate(model).mean)
    fitted = round.forecaster(model).fitted
    return analyse(fitted, basis.forecast.horizon, model_seed(basis.seed, model), estimated)
