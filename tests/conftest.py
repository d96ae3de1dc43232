import gc
import os
import sqlite3
from contextlib import suppress

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
for variable in ("KOWHAI_WAREHOUSE", "PREFECT_API_URL"):
    os.environ.pop(variable, None)
gc.set_threshold(20_000)  # as the command does

import pytest
from sqlalchemy import Engine, event

from support.needs import ROOT, shared_data

pytest_plugins = ["support.migrations", "support.rounds", "support.browser", "support.installed"]
WITHOUT_KERNELS = ("tasks/economy", "tasks/readers", "tasks/releases", "validation", "warehouse")


@pytest.hookimpl(trylast=True)  # after the slow tests, or the others, have been left out
def pytest_collection_modifyitems(items):
    """Put tests that need neither compiled code nor the demo halfway down, where the second worker starts.

    It runs them while the first compiles the kernels and runs the demo. Otherwise it would compile the same
    kernels, and then wait for the demo.
    """
    folders, early, others = {ROOT / "tests" / name for name in WITHOUT_KERNELS}, [], []
    for item in items:
        needs_nothing = item.path.parent in folders and "stored_demo" not in item.fixturenames
        (early if needs_nothing else others).append(item)
    half = len(items) // 2
    items[:] = others[:half] + early + others[half:]


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests themselves last to the end


@event.listens_for(Engine, "connect")
def _do_not_wait_for_the_disk(connection, _):
    """No test cuts the power, and each commit would take many times longer."""
    if isinstance(connection, sqlite3.Connection):
        with suppress(sqlite3.Error):  # the file is locked or damaged, which is for Kowhai to find
            connection.execute("PRAGMA synchronous = OFF")


@pytest.fixture(scope="session")
def data_folder():
    return shared_data()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty workspace, so that no test touches the developer's own."""
    monkeypatch.setenv("KOWHAI_HOME", str(tmp_path / "home"))
    return tmp_path / "home"
