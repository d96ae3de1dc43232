import os
import subprocess
import sys
import time

import psutil
import pytest

from kowhai.errors import ServiceError

ABANDONING = """
import os, time
from kowhai.flows.hosting.processes import start_processes

with start_processes(1, lambda name, job: job()) as processes:
    print(dict(processes.run_each(os.getpid, {"a": ()}))["a"], flush=True)
    list(processes.run_each(time.sleep, {"a": [600]}))
"""


# Outside a flow, Prefect warns that it has nowhere to send a task's logs.
pytestmark = pytest.mark.filterwarnings("ignore:Logger 'prefect.task_runs'")


@pytest.fixture
def processes(prefect):
    from kowhai.flows.hosting.cluster import open_cluster

    with open_cluster(None, processes=2) as cluster:
        yield cluster


def test_jobs_run_in_other_processes_and_a_quick_one_does_not_wait_for_a_slow_one(processes):
    assert dict(processes.run_each(os.getpid, {"a": ()}))["a"] != os.getpid()
    assert next(processes.run_each(time.sleep, {"slow": [600], "quick": [0]})) == ("quick", None)


def test_a_jobs_error_comes_back_as_itself_and_a_lost_process_is_explained(processes):
    with pytest.raises(ValueError, match="seven"):
        list(processes.run_each(int, {"a": ["seven"]}))
    with pytest.raises(ServiceError, match="Finished steps are kept"):
        list(processes.run_each(os._exit, {"a": [1]}))


def test_a_worker_ends_when_the_process_that_started_it_is_killed():
    with subprocess.Popen([sys.executable, "-c", ABANDONING], stdout=subprocess.PIPE) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline and not ended(worker):
        time.sleep(0.1)
    assert ended(worker)


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
