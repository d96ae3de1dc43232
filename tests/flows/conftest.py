import time
from types import SimpleNamespace

import pandas as pd
import pytest

from kowhai.flows.hosting.runtime import _temporary_api, configure_prefect, prefect_session
from kowhai.tasks.backtest.plan import BacktestRequest, backtest_models
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO_DATE
from kowhai.tasks.jobs import Job
from kowhai.tasks.roles import Role
from kowhai.tasks.rounds.opening import RoundRequest
from kowhai.warehouse.records import Result
from support.listener import listening
from support.rounds import CHEAP, built_once

PATIENCE = 120  # seconds


@pytest.fixture(scope="session")
def prefect_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    configure_prefect(home)
    return home


@pytest.fixture
def prefect(prefect_home):
    """Flows called in the test report to this process's temporary server. Import them in the test."""
    with prefect_session(prefect_home):
        yield


@pytest.fixture
def one_server(prefect, monkeypatch):
    """Commands report to this process's server, which spares each of them starting its own."""
    monkeypatch.setenv("PREFECT_API_URL", _temporary_api().url)
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", _temporary_api().credentials)


@pytest.fixture
def no_pack(prefect, monkeypatch):
    """The task `pack` writes nothing. Its charts take as long as the rest of a cheap round."""
    monkeypatch.setattr("kowhai.flows.round.write_pack", lambda *_: "no pack")


@pytest.fixture
def run_demo(prefect):
    """Runs the round of `kowhai run --demo` in a workspace."""
    from kowhai.flows.round import forecast_round

    return lambda workspace: forecast_round(workspace, RoundRequest("demo", DEMO_DATE))


@pytest.fixture
def backtest_demo(prefect):
    """Runs a backtest of two origins, which share NZSIM's estimate, in a new workspace."""
    from kowhai.flows.backtest import backtest

    def run(home, workers, cluster=None):
        home.mkdir(parents=True, exist_ok=True)
        where = f'cluster = "{cluster}"\n' if cluster else ""
        sampling = CHEAP.replace("[sampling]", f"[backtest]\nworkers = {workers}")
        (home / "settings.toml").write_text(where + sampling)
        workspace = Workspace(home)
        country = workspace.country("demo")
        request = BacktestRequest(country, pd.Period("2024Q1"), pd.Period("2024Q2"), DEMO_DATE, refit=4)
        stored = backtest(workspace, request, backtest_models(workspace, country, ()), [])
        return workspace.warehouse.table(stored, "backtest_forecasts")

    return run


@pytest.fixture
def backtest_in_processes(backtest_demo, recorded, tmp_path_factory):
    """The `forecasts` and task `runs` of that backtest with two workers. It is run once a session."""

    def build(home):
        forecasts = backtest_demo(home, workers=2)
        pd.to_pickle(SimpleNamespace(forecasts=forecasts, runs=recorded("score")), home / "outcome")

    return pd.read_pickle(built_once(tmp_path_factory, "backtest-in-processes", build) / "outcome")


@pytest.fixture
def run_jobs(prefect, home):
    """Completes jobs in a flow of their own, on the runner that the arguments open."""
    from prefect import flow

    from kowhai.flows.hosting.runners import open_runner
    from kowhai.flows.steps import PrefectExecutor

    def run(jobs, cluster=None, workers=2, processes=False, warehouse=None):
        @flow
        def complete():
            with open_runner(cluster, workers, processes) as runner:
                executor = PrefectExecutor(warehouse or Workspace(home).warehouse, runner, jobs)
                return list(executor.complete(jobs).values())

        return complete()

    return run


@pytest.fixture
def recorded(prefect):
    """Reads the newest flow run's task runs from the server, once one named `last` and all others have ended.

    Each has its `name`, its `run_count` and the names of its `inputs`.
    """
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter

    def name(run):
        """Prefect ends the name of a run that has none of its own with a few random characters."""
        return run.name.removesuffix(f"-{run.dynamic_key[:3]}")

    def read(last):
        deadline = time.monotonic() + PATIENCE
        with get_client(sync_client=True) as client:
            (newest,) = client.read_flow_runs(sort="START_TIME_DESC", limit=1)
            while True:
                runs = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [newest.id]}))
                names = {run.id: name(run) for run in runs}
                inputs = [{each.id for given in run.task_inputs.values() for each in given} for run in runs]
                ended = all(run.state and run.state.is_final() for run in runs)
                if ended and last in names.values() and set().union(*inputs) <= set(names):
                    break
                assert time.monotonic() < deadline, f"Prefect has recorded only {sorted(names.values())}"
                time.sleep(0.2)
        return [
            SimpleNamespace(name=name(run), run_count=run.run_count, inputs={names[id] for id in ids})
            for run, ids in zip(runs, inputs, strict=True)
        ]

    return read


@pytest.fixture
def job():
    """Makes a heavy job, whose result has the detail `value`: what the function returns on the arguments."""

    def make(name, function, *arguments, needs=()):
        role = Role("forecast", name)

        def compute(*needed):
            return {role: Result(details={"value": function(*arguments)})}

        return Job(name, (role,), name, compute, needs, heavy=True)

    return make


@pytest.fixture
def webhook(monkeypatch):
    with listening() as server:
        monkeypatch.setenv("KOWHAI_WEBHOOK", server.url)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
