"""Commands that are stopped in the middle of their sampling, which would go on for many minutes."""

import os
import signal
import sys
import time
from contextlib import suppress
from types import SimpleNamespace
from typing import Annotated

import psutil
import pytest
from pydantic import PlainSerializer, TypeAdapter

from kowhai.flows.hosting.runtime import prefect_session

ENDLESS = "draws = 400000\nchains = 8\nstarts = 1\nlimit = 100000000\nworkers = 2\n"
ROUND = ("run", "--demo")
BACKTEST = ("backtest", "--country", "demo", "--from", "2024Q3", "--to", "2024Q4", "--as-of", "2025-11-26")
PATIENCE, PROMPTLY = 300, 20  # seconds


@pytest.fixture
def start(home, stored_demo):
    """Starts a command as a terminal would, in its own process group. `stored_demo` compiles the kernels."""
    home.mkdir()
    (home / "settings.toml").write_text(f"[sampling]\n{ENDLESS}[backtest]\n{ENDLESS}")
    log, started = home.parent / "log", []

    def start(arguments, ready):
        # A shell starts a background job with Ctrl-C ignored, and the command would inherit that.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with log.open("w") as output:
            command = [sys.executable, "-m", "kowhai", *arguments]
            process = psutil.Popen(command, cwd=home, stdout=output, stderr=output, start_new_session=True)
        started.append(process)
        run, deadline = SimpleNamespace(process=process, log=log), time.monotonic() + PATIENCE
        while not ready(run):
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.1)
        run.children = process.children(recursive=True)
        started.extend(run.children)
        return run

    yield start
    for process in started:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def workers(processes):
    return [each for each in processes if "--multiprocessing-fork" in each.cmdline()]


def sampling(run):
    return "steps of each chain" in run.log.read_text()


def starting_workers(run):
    """Python has set up its own handling of Ctrl-C in both, and they are still importing."""
    found = workers(run.process.children())
    return len(found) == 2 and all(each.cpu_times().user > 0.1 for each in found)


def forecasting(run):
    """A worker has finished a job, and the other is sampling."""
    return "forecast bvar" in run.log.read_text()


def survivors(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + PROMPTLY
    while any(map(alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.1)
    return [process.cmdline() for process in processes if alive(process)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "ready"),
    [(ROUND, sampling), (BACKTEST, starting_workers), (BACKTEST, forecasting)],
    ids=["round", "backtest as its workers start", "backtest"],
)
def test_ctrl_c_ends_a_command_promptly_with_no_traceback_and_no_process_left(start, command, ready):
    run = start(command, ready)
    said = run.log.read_text()
    os.killpg(run.process.pid, signal.SIGINT)
    assert run.process.wait(PROMPTLY) == 128 + signal.SIGINT
    assert run.children and survivors(run.children) == []
    afterwards = run.log.read_text().removeprefix(said)
    assert [word for word in ("Traceback", "Error", "ERROR", "Warning") if word in afterwards] == [], (
        afterwards
    )


def test_ctrl_c_is_still_ctrl_c_when_it_comes_while_pydantic_serialises(prefect_home):
    interrupted = PlainSerializer(lambda _: signal.default_int_handler(signal.SIGINT, None))
    with pytest.raises(KeyboardInterrupt), prefect_session(prefect_home):
        TypeAdapter(Annotated[int, interrupted]).dump_python(1)


@pytest.mark.slow
def test_a_killed_backtest_leaves_neither_its_workers_nor_its_server(start):
    run = start(BACKTEST, forecasting)
    assert len(workers(run.children)) == 2
    run.process.kill()
    assert survivors(run.children) == []
