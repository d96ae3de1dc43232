"""A backtest as a Prefect flow: forecast from each past origin, then score."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from prefect import flow

from kowhai.flows.hosting.runners import open_runner
from kowhai.flows.progress import report
from kowhai.flows.steps import PrefectExecutor, step
from kowhai.tasks.backtest.plan import BacktestRequest, plan_backtest
from kowhai.tasks.backtest.store import store_backtest
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.rounds.opening import take_in
from kowhai.warehouse.records import Backtest

USUAL_MOST_PROCESSES = 8  # each takes about 0.4 GB


def run_backtest(
    workspace: Workspace, request: BacktestRequest, models: Sequence[ModelKind[Any]], data: Sequence[Path]
) -> Backtest:
    """The tasks of a backtest. Each forecast is stored as it ends, so one that is interrupted resumes."""
    ingested = step(take_in, "ingest")(workspace, request.country, request.as_of, data, report)
    plan = step(plan_backtest, "plan", ingested)(workspace, request, models, report)
    sampling = workspace.settings.backtest
    processes = sampling.workers or min(sampling.worker_count, USUAL_MOST_PROCESSES)
    with open_runner(workspace.settings.cluster, processes, processes=True) as runner:
        executor = PrefectExecutor(workspace.warehouse, runner, plan)
        outcomes = executor.complete(plan.jobs)
    report("Scoring")
    return step(store_backtest, "score", *executor.states.values())(workspace, plan, outcomes)


def backtest(
    workspace: Workspace, request: BacktestRequest, models: Sequence[ModelKind[Any]], data: Sequence[Path]
) -> Backtest:
    """Run a backtest as a flow of its own."""

    # The arguments are bound in here, since Prefect would otherwise copy the models to its server.
    @flow(name="backtest", flow_run_name=request.name, persist_result=False)
    def bound() -> Backtest:
        return run_backtest(workspace, request, models, data)

    return bound()
