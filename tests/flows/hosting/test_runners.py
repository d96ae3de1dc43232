"""Jobs on the threads and processes of this machine."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import CancelledError

import pytest

from kowhai.errors import ServiceError
from kowhai.tasks.config.workspace import Workspace

PATIENCE = 120  # seconds


def values(outcomes):
    return [outcome.first.details["value"] for outcome in outcomes]


def test_independent_jobs_run_side_by_side_in_threads(run_jobs, job):
    # Nothing passes the barrier until all three are waiting at it, and each is told its place among them.
    barrier = threading.Barrier(3, timeout=PATIENCE)
    outcomes = run_jobs([job(name, barrier.wait) for name in "abc"], workers=3)
    assert sorted(values(outcomes)) == [0, 1, 2]


@pytest.mark.filterwarnings("ignore:Logger 'prefect.task_runs'")  # no flow takes these tasks' logs
def test_an_error_stops_the_chains_of_a_job_that_is_under_way(prefect, job, home):
    from kowhai.flows.hosting.runners import open_runner
    from kowhai.flows.steps import PrefectExecutor

    sampling, ended = threading.Event(), []

    def sample(spread):
        try:
            for _ in range(10 * PATIENCE):
                list(spread(time.sleep, [0.1]))
                sampling.set()
        except (RuntimeError, CancelledError):
            ended.append("stopped")

    with pytest.raises(ValueError, match="seven"), open_runner(None, 2) as runner:
        jobs = [job("long", sample, runner.spread), job("faulty", lambda: sampling.wait() and int("seven"))]
        PrefectExecutor(Workspace(home).warehouse, runner, jobs).complete(jobs)
    assert ended == ["stopped"]


@pytest.mark.slow
def test_independent_jobs_run_side_by_side_in_other_processes(run_jobs, job):
    with multiprocessing.get_context("spawn").Manager() as manager:
        barrier = manager.Barrier(2, timeout=PATIENCE)

        def meet():
            barrier.wait()
            return os.getpid()

        outcomes = run_jobs([job(name, meet) for name in "ab"], processes=True)
    assert len({os.getpid(), *values(outcomes)}) == 3


@pytest.mark.slow
def test_a_quick_job_is_stored_and_an_error_comes_back_as_itself_without_waiting_for_a_slow_job(
    run_jobs, job, home
):
    quick, started = job("quick", abs, -1), time.monotonic()
    jobs = [job("slow", time.sleep, 5 * PATIENCE), quick, job("faulty", int, "seven", needs=(quick,))]
    with pytest.raises(ValueError, match="seven"):
        run_jobs(jobs, processes=True)
    assert time.monotonic() - started < PATIENCE and multiprocessing.active_children() == []
    assert Workspace(home).warehouse.load_step("quick").details == {"value": 1}


@pytest.mark.slow
def test_a_lost_process_is_explained(run_jobs, job):
    with pytest.raises(ServiceError, match="Finished steps are kept"):
        run_jobs([job("fatal", os._exit, 1)], processes=True)
