import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
for variable in ("KOWHAI_WAREHOUSE", "PREFECT_API_URL"):
    os.environ.pop(variable, None)

import pytest

from support.needs import shared_data

pytest_plugins = ["support.rounds"]


@pytest.fixture(scope="session")
def data_folder():
    return shared_data()


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """An empty workspace, so that no test touches the developer's own."""
    monkeypatch.setenv("KOWHAI_HOME", str(tmp_path / "home"))
    return tmp_path / "home"
