import os
import sys
from dataclasses import replace
from importlib.util import find_spec

import pytest

from kowhai.errors import DataError, Remedy, ServiceError
from kowhai.tasks.config.workspace import Workspace
from support.needs import need
from support.postgres import free_port
from support.rounds import CHEAP, cheap
from support.stored import assert_same_round

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def dask(prefect_home, tmp_path_factory):
    need(find_spec("prefect_dask"), "the dask extra")
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    own = {"local_directory": tmp_path_factory.mktemp("dask"), "threads_per_worker": 1, "memory_limit": 0}
    with (
        LocalCluster(
            n_workers=2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options, **own
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def bar_workers(dask, home):
    """Bar the cluster's workers, present and future, from the workspace."""
    barred = str(home)

    def bar():
        def refuse(event, arguments):
            if event in ("open", "sqlite3.connect", "os.mkdir") and str(arguments[0]).startswith(barred):
                raise RuntimeError(f"A worker reached for {arguments[0]}")

        sys.addaudithook(refuse)

    dask.register_worker_callbacks(bar)


def lose_a_worker_during_its_second_job(dask):
    def plant(dask_worker):
        execute, started = dask_worker.execute, []

        async def dying(key, **options):
            started.append(key)
            if len(started) == 2:
                os._exit(1)
            return await execute(key, **options)

        dask_worker.execute = dying

    processes = dask.run(os.getpid)
    doomed = min(processes)
    dask.run(plant, workers=[doomed])
    return processes[doomed]


def tasks_run(dask):
    return dask.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)


def test_a_round_on_a_cluster_that_loses_a_worker_is_the_same_round(
    run_demo, no_pack, recorded, dask, home, stored_demo
):
    (cheap(home) / "settings.toml").write_text(f'cluster = "{dask.scheduler.address}"\n{CHEAP}')
    bar_workers(dask, home)
    before, doomed = tasks_run(dask), lose_a_worker_during_its_second_job(dask)
    run_demo(Workspace(home))
    dask.wait_for_workers(2)
    assert doomed not in dask.run(os.getpid).values()
    assert_same_round(Workspace(home).warehouse, Workspace(stored_demo).warehouse)
    inputs = {run.name: run.inputs for run in recorded("pack")}
    needs = {f"{job} at 2025Q4" for job in ("estimate nzsim", "forecast bvar", "indicators")}
    assert inputs["forecast nzsim at 2025Q4"] == {*needs, "errors"}
    # Two estimates and two forecasts are jobs, and each chain is a Dask task as well.
    assert tasks_run(dask) - before >= 4 + Workspace(home).settings.sampling.chains


def test_a_backtest_gives_the_same_forecasts_on_a_cluster_in_processes_and_in_one_thread(
    backtest_demo, backtest_in_processes, dask, tmp_path
):
    bar_workers(dask, tmp_path / "cluster")
    before, there = tasks_run(dask), backtest_demo(tmp_path / "cluster", 1, dask.scheduler.address)
    assert tasks_run(dask) > before and "nzsim" in set(there.forecaster)
    assert there.equals(backtest_in_processes.forecasts)
    assert there.equals(backtest_demo(tmp_path / "thread", 1))


@pytest.mark.parametrize("reporting", [True, False], ids=["as Prefect tasks", "as plain Dask tasks"])
def test_jobs_run_elsewhere_and_their_errors_come_back_as_themselves(
    run_jobs, recorded, job, dask, monkeypatch, reporting
):
    from kowhai.flows.hosting import dask_cluster

    def refuse():
        raise DataError("No data", Remedy.ADD_DATA)

    address = dask.scheduler.address
    if not reporting:  # as if the scheduler were on another machine than Prefect's server
        monkeypatch.setattr(dask_cluster, "_is_local", lambda asked: asked != address)
    (outcome,) = run_jobs([job("where", os.getpid)], address)
    assert outcome.first.details["value"] in dask.run(os.getpid).values()
    assert ("where" in {run.name for run in recorded("store")}) == reporting
    with pytest.raises(DataError, match="No data") as caught:
        run_jobs([job("refuse", refuse)], address)
    assert caught.value.remedy == Remedy.ADD_DATA
    monkeypatch.setattr(dask_cluster, "code_digest", lambda: "another release")
    with pytest.raises(ServiceError, match="other versions of Kowhai"):
        run_jobs([job("other", abs, 1)], address)


def test_jobs_that_fill_every_worker_can_still_spread_their_chains(run_jobs, job, dask):
    from distributed import Event

    from kowhai.flows.hosting.runners import open_runner

    with open_runner(dask.scheduler.address, 1) as runner:
        spread = runner.spread

    def meet_and_spread(own, other):
        Event(own).set()
        return Event(other).wait(120) and spread(abs, [-3, 1, -2])

    jobs = [job("a", meet_and_spread, "a", "b"), job("b", meet_and_spread, "b", "a")]
    outcomes = run_jobs(jobs, dask.scheduler.address)
    assert [outcome.first.details["value"] for outcome in outcomes] == [[3, 1, 2]] * 2


def test_a_job_that_keeps_killing_workers_is_explained(run_jobs, job, dask):
    with pytest.raises(ServiceError, match="kept killing Dask workers"):
        run_jobs([job("fatal", os._exit, 1)], dask.scheduler.address)
    dask.wait_for_workers(2)


def test_a_cluster_that_is_absent_idle_or_lost_is_an_error_and_not_a_wait(run_jobs, job, dask, monkeypatch):
    from distributed import LocalCluster

    from kowhai.flows.hosting import dask_cluster

    jobs = [job("a", abs, 1)]
    with monkeypatch.context() as quick:
        quick.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
        with pytest.raises(ServiceError, match="Cannot reach"):
            run_jobs(jobs, f"tcp://127.0.0.1:{free_port()}")
    monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 0.1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty:
        with monkeypatch.context() as quick:
            quick.setattr(dask_cluster, "WORKERLESS_SECONDS", 0.3)
            with pytest.raises(ServiceError, match="has no workers"):
                run_jobs(jobs, empty.scheduler_address)
        # A light job runs in the flow's thread, here while the heavy one waits for a worker.
        closing = replace(job("close", empty.close), heavy=False, kept=False)
        with pytest.raises(ServiceError, match="Lost the Dask scheduler"):
            run_jobs([*jobs, closing], empty.scheduler_address)
