"""Scoring the outcomes of a backtest's jobs, and storing it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace

import pandas as pd

from kowhai.notices import Notice, read_notices
from kowhai.tasks.backtest import scores
from kowhai.tasks.backtest.origins import kind_of_data
from kowhai.tasks.backtest.plan import BacktestPlan
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Outcomes
from kowhai.tasks.keys import step_key
from kowhai.tasks.rounds.agenda import SCORED_TRACKS
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.tasks.scoring.targets import SCORED, scored_name
from kowhai.tasks.scoring.weights import RULE
from kowhai.warehouse.records import Backtest, Result, Tables


def store_backtest(workspace: Workspace, plan: BacktestPlan, outcomes: Outcomes) -> Backtest:
    """Score every forecast, and store the backtest. The same results and inputs make no new version."""
    warehouse, settings, request = workspace.warehouse, workspace.settings, plan.request
    tables, lags = _tables(plan, outcomes), scores.release_lags(list(plan.agendas)[-1])
    key = step_key("backtest-scores", tables, lags, request.country.pandemic)
    if not warehouse.has_step(key):
        scored = _score_tables(tables["backtest_errors"], lags, request.country)
        warehouse.save_step(key, "backtest", Result({**tables, **scored}))
    inputs = {
        "models": [name for name in plan.models if name != BVAR],
        "as_of": str(request.as_of),
        "pseudo": request.pseudo,
        "rule": RULE,
        "refit": request.refit,
        "seed": settings.seed,
        "sampling": asdict(replace(settings.backtest, workers=None)),
        "lags": lags,
    }
    country = request.country
    return warehouse.add_backtest(request.name, country.code, inputs, {"scores": key}, country.simulated)


def _tables(plan: BacktestPlan, outcomes: Outcomes) -> Tables:
    def collected(table: str) -> pd.DataFrame:
        return pd.concat(
            result.tables[table].assign(origin=str(origin.quarter))
            for origin, jobs in plan.agendas.items()
            for job in jobs.values()
            for result in outcomes[job].results.values()
            if table in result.tables
        ).reset_index(drop=True)

    forecasts = collected(SCORED)
    origins = [(one.quarter, one.economy.as_of, kind_of_data(one), one.data_to) for one in plan.agendas]
    notices = [
        (
            quarter,
            scored_name(each.model, each.scenario) or None,
            each.message,
            each.code,
            each.subject or None,
        )
        for quarter, each in _notices(plan, outcomes)
        if each.severity != "info"
    ]
    return {
        "backtest_origins": pd.DataFrame(origins, columns=["origin", "as_of", "data", "data_to"]).map(str),
        "backtest_notices": pd.DataFrame(
            notices, columns=["origin", "forecaster", "message", "code", "subject"]
        ),
        SCORED: forecasts,
        "backtest_weights": collected("pool_weights"),
        "backtest_errors": scores.score_forecasts(forecasts, list(plan.agendas), plan.latest),
    }


def _notices(plan: BacktestPlan, outcomes: Outcomes) -> Iterator[tuple[pd.Period, Notice]]:
    yield from plan.notices
    for origin, jobs in plan.agendas.items():
        on_tracks = (notice for notice in origin.tracks.notices() if notice.subject in SCORED_TRACKS)
        found = [replace(notice, model=notice.subject, scenario="") for notice in on_tracks]
        for outcome in (outcomes[job] for job in jobs.values()):
            listed = [
                result.tables["notices"] for result in outcome.results.values() if "notices" in result.tables
            ]
            found += filter(
                None, [outcome.failure, *(each for rows in listed for each in read_notices(rows))]
            )
        yield from ((origin.quarter, notice) for notice in found)


def _score_tables(errors: pd.DataFrame, lags: Mapping[str, int], country: Country) -> Tables:
    summaries, comparisons = [], []
    for against in ("latest", "first"):
        for sample, chosen in scores.samples(errors, against, country).items():
            summaries.append(scores.summarise(chosen).assign(against=against, sample=sample))
            comparisons.append(scores.compare(chosen, lags).assign(against=against, sample=sample))
    return {"backtest_scores": pd.concat(summaries), "backtest_comparisons": pd.concat(comparisons)}
