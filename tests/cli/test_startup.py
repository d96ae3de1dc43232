"""A tune in a process of its own, which loads less than the tests' process has."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.warehouse.results import round_tables
from support.command import kowhai
from support.rounds import DEMO

UNUSED = {"alembic", "chardet", "numpy.f2py.rules", "pyarrow.lib", "scipy.optimize", "scipy.stats"}


def test_a_tune_stores_and_prints_the_same_without_the_libraries_that_it_has_no_use_for(demo_home, tmp_path):
    other, file = shutil.copytree(demo_home, tmp_path / "other"), EXAMPLES / "rate-path.toml"
    lean = kowhai("tune", DEMO, file, home=other, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split()[-1] for line in lean.stderr.splitlines() if line.startswith("import time:")}
    assert "scipy.linalg" in loaded and not loaded & UNUSED
    assert lean.stdout == kowhai("tune", DEMO, file, home=demo_home).stdout
    warehouses = [Workspace(home).warehouse for home in (other, demo_home)]
    for name in round_tables():
        ours, theirs = (each.table(each.version(DEMO), name) for each in warehouses)
        assert ours.equals(theirs), name


def test_a_query_loads_no_numerical_library(demo_home):
    done = kowhai("query", "SELECT round FROM v_rounds", home=demo_home, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.split()[-1] for line in done.stderr.splitlines() if line.startswith("import time:")}
    assert DEMO in done.stdout and "sqlalchemy" in loaded and not loaded & {"numpy", "pandas"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_result_that_does_not_fit_on_the_disk_is_an_error(demo_home):
    sql = "SELECT hex(zeroblob(3000)) AS text"  # more than the file's buffer holds, and less than the text's
    command = [sys.executable, "-m", "kowhai", "query", sql, "--format", "csv"]
    environment = {**os.environ, "KOWHAI_HOME": str(demo_home), "PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, env=environment, stdout=full, stderr=subprocess.PIPE, check=False)
    assert done.returncode and b"Error: [Errno 28] No space left on device" in done.stderr
