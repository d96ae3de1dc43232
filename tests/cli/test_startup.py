"""A tune in a process of its own, which loads less than the tests' process has."""

import shutil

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
