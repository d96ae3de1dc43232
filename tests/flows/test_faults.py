"""Rounds that are interrupted, or that meet. Each must end as the undisturbed demo round does."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from kowhai.errors import WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.demo import DEMO_DATE
from kowhai.warehouse.store import Warehouse
from support.command import kowhai
from support.postgres import PASSWORD, postgres
from support.rounds import DEMO, cheap
from support.stored import assert_same_round, plain

# Files cannot grow past the limit, which the database meets as it would a full disk.
WITH_LITTLE_DISK = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))
"""
KILLED_WHILE_SAMPLING = """
import os, signal
from kowhai.models.estimation.checkpoint import Checkpoint
save = Checkpoint.save
Checkpoint.save = lambda *given: (save(*given), os.kill(os.getpid(), signal.SIGKILL))
"""
KILLED_WHILE_STORING_THE_VERSION = """
import os, signal, sqlalchemy
@sqlalchemy.event.listens_for(sqlalchemy.Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if statement.startswith("INSERT INTO version_steps"):
        os.kill(os.getpid(), signal.SIGKILL)
"""


def run_demo_after(preamble):
    code = f"{preamble}\nfrom kowhai.cli.main import main\nmain()"
    command = [sys.executable, "-P", "-c", code, "run", "--demo"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def count(warehouse, table):
    return warehouse.query(f"SELECT count(*) FROM {table}").iloc[0, 0]


@pytest.mark.release
def test_a_round_resumes_after_a_full_disk_and_after_being_killed(prefect, home, stored_demo, capfd):
    from kowhai.flows.round import forecast_round

    warehouse = Workspace(cheap(home)).warehouse
    warehouse.database.engine.dispose()
    assert run_demo_after(KILLED_WHILE_SAMPLING).returncode == -9
    full = run_demo_after(WITH_LITTLE_DISK)
    assert full.returncode == 1 and "Free some disk space" in full.stderr and "Traceback" not in full.stderr
    assert count(warehouse, "versions") == 0 and count(warehouse, "releases") > 0

    resumed = run_demo_after(KILLED_WHILE_STORING_THE_VERSION)
    assert resumed.returncode == -9 and "nzsim: resuming after" in full.stderr + resumed.stderr
    assert count(warehouse, "versions") == count(warehouse, "v_forecasts") == 0
    finished_steps = count(warehouse, "steps")

    assert forecast_round("demo", DEMO_DATE) == f"{DEMO}@1"
    assert count(warehouse, "steps") == finished_steps and "stored estimate is used" in capfd.readouterr().err
    assert_same_round(warehouse, Workspace(stored_demo).warehouse)


@pytest.mark.release
def test_a_round_that_loses_its_connection_at_every_step_gets_one_step_further_each_time(
    prefect, home, stored_demo, monkeypatch
):
    from kowhai.flows.round import forecast_round

    reference, url = Workspace(stored_demo).warehouse, postgres().new_database()
    warehouse, commits = Warehouse(url), []
    monkeypatch.setattr(Workspace, "warehouse", warehouse)
    cheap(home)

    @event.listens_for(warehouse.database.engine, "commit")
    def cut_off_the_second_write(connection):
        driver = connection.connection.driver_connection
        if driver.execute("SELECT pg_current_xact_id_if_assigned()").fetchone()[0] is None:
            return  # the step was stored already, so this transaction wrote nothing
        commits.append(driver.info.backend_pid)
        if len(commits) == 2:
            with plain(url) as other:
                other.execute(f"SELECT pg_terminate_backend({commits[-1]}, 5000)")

    writes = count(reference, "releases") + count(reference, "steps") + 1
    for stored in range(1, writes):
        commits.clear()
        with pytest.raises(WarehouseError, match="finished steps are kept") as caught:
            forecast_round("demo", DEMO_DATE)
        assert PASSWORD not in str(caught.value)
        assert count(warehouse, "releases") + count(warehouse, "steps") == stored
        assert count(warehouse, "v_rounds") == count(warehouse, "v_forecasts") == 0
    commits.clear()
    forecast_round("demo", DEMO_DATE)
    assert_same_round(warehouse, reference)


@pytest.mark.parametrize(
    ("command", "round", "numbers"),
    [
        pytest.param(
            ("run", "--demo", "--as-of", "2026-02-18", "--judgment"),
            "demo-2026-02-18",
            [1, 2],
            marks=pytest.mark.release,
        ),
        (("tune", DEMO), DEMO, [2, 3]),
    ],
    ids=["rounds", "tunes"],
)
def test_two_at_once_both_finish_and_neither_judgment_is_lost(demo_home, command, round, numbers):
    files = {"2026Q2": demo_home / "near.toml", "2027Q2": demo_home / "far.toml"}
    for quarter, path in files.items():
        path.write_text(
            f'author = "desk"\n[[path]]\nid = "{path.stem}"\nvariable = "policy_rate"\n'
            f'values = {{ {quarter} = 4.0 }}\nreason = "A test."'
        )
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda path: kowhai(*command, path, home=demo_home), files.values()))

    warehouse = Workspace(demo_home).warehouse
    judged = warehouse.query(
        f"SELECT version FROM v_judgments WHERE round = '{round}' AND action = 'applied'"
    )
    assert sorted(judged.version) == numbers
    rows = warehouse.table(warehouse.version(round), "forecasts")
    rates = rows.query("model == 'nzsim' and scenario == 'judgment' and variable == 'policy_rate'")
    assert list(rates.set_index("period").central[list(files)]) == pytest.approx([4, 4], abs=1e-8)
    assert warehouse.verify().problem is None
