import os
import sqlite3
from contextlib import suppress

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
for variable in ("KOWHAI_WAREHOUSE", "PREFECT_API_URL"):
    os.environ.pop(variable, None)

import pytest
from sqlalchemy import Engine, event

from support.needs import shared_data

pytest_plugins = ["support.rounds"]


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
