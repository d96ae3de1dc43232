import os
import sys
from importlib.util import find_spec

import pytest

from kowhai.errors import DataError, ServiceError
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO_DATE
from support.needs import need
from support.postgres import free_port
from support.rounds import CHEAP, cheap
from support.stored import assert_same_round

pytestmark = pytest.mark.release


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


def use_cluster(dask, home):
    """Name the cluster in the settings, and bar its workers, present and future, from the workspace."""
    (cheap(home) / "settings.toml").write_text(f'cluster = "{dask.scheduler.address}"\n{CHEAP}')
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


def test_a_round_on_a_cluster_that_loses_a_worker_is_the_same_round(prefect, dask, home, stored_demo):
    from kowhai.flows.round import forecast_round

    use_cluster(dask, home)
    doomed = lose_a_worker_during_its_second_job(dask)
    forecast_round("demo", DEMO_DATE)
    dask.wait_for_workers(2)
    assert doomed not in dask.run(os.getpid).values()
    assert_same_round(Workspace(home).warehouse, Workspace(stored_demo).warehouse)


def test_backtest_origins_on_a_cluster_give_the_same_forecasts(prefect, dask, tmp_path):
    from kowhai.flows.backtest import run_backtest
    from kowhai.tasks.backtest.session import Request, Session

    def forecasts(home):
        request = Request("demo", parse_quarter("2024Q1"), parse_quarter("2024Q2"), DEMO_DATE, refit=4)
        workspace = Workspace(home)
        return workspace.warehouse.table(run_backtest(Session(workspace, request), []), "backtest_forecasts")

    def jobs_run():
        return dask.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    use_cluster(dask, tmp_path / "there")
    before, there = jobs_run(), forecasts(tmp_path / "there")
    assert jobs_run() > before and "nzsim" in set(there.forecaster)
    assert there.equals(forecasts(cheap(tmp_path / "here")))


def test_jobs_run_elsewhere_and_their_errors_come_back_as_themselves(prefect, dask, monkeypatch):
    from kowhai.flows.hosting import dask_cluster
    from kowhai.flows.hosting.cluster import open_cluster

    def refuse(text):
        raise DataError(text)

    with open_cluster(dask.scheduler.address) as cluster:
        assert dict(cluster.run_each(os.getpid, {"a": ()}))["a"] in dask.run(os.getpid).values()
        assert cluster.spread(abs, [-3, 1, -2]) == [3, 1, 2]
        with pytest.raises(DataError, match="No data"):
            list(cluster.run_each(refuse, {"a": ["No data"]}))
        monkeypatch.setattr(dask_cluster, "code_digest", lambda: "another release")
        with pytest.raises(ServiceError, match="other versions of Kowhai"):
            cluster.spread(abs, [1])


def test_a_cluster_that_is_absent_idle_or_lost_is_an_error_and_not_a_wait(prefect, dask, monkeypatch):
    from distributed import LocalCluster

    from kowhai.flows.hosting import dask_cluster
    from kowhai.flows.hosting.cluster import open_cluster

    with monkeypatch.context() as quick:
        quick.setattr(dask_cluster, "CONNECT_SECONDS", 0.2)
        with (
            pytest.raises(ServiceError, match="Cannot reach"),
            open_cluster(f"tcp://127.0.0.1:{free_port()}"),
        ):
            pass
    monkeypatch.setattr(dask_cluster, "POLL_SECONDS", 0.1)
    monkeypatch.setattr(dask_cluster, "WORKERLESS_SECONDS", 0.3)
    empty = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with empty, open_cluster(empty.scheduler_address) as cluster:
        with pytest.raises(ServiceError, match="has no workers"):
            cluster.spread(abs, [1])
        empty.close()
        with pytest.raises(ServiceError, match="Lost the Dask scheduler"):
            cluster.spread(abs, [1])
