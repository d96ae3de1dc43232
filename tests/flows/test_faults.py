"""Rounds that are interrupted, or that meet. Each must end as the undisturbed demo round does."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from kowhai.errors import WarehouseError, WarehouseUnavailable
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.rounds.opening import take_in
from kowhai.warehouse import database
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
    code = f"{preamble}\nfrom kowhai.cli.main import run\nrun()"
    command = [sys.executable, "-P", "-c", code, "run", "--demo"]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def count(warehouse, table):
    return warehouse.query(f"SELECT count(*) FROM {table}").iloc[0, 0]


@pytest.mark.slow
def test_a_round_resumes_after_a_full_disk_and_after_being_killed(
    run_demo, one_server, no_pack, home, stored_demo, capfd
):
    warehouse = Workspace(cheap(home)).warehouse
    warehouse.database.engine.dispose()
    assert run_demo_after(KILLED_WHILE_SAMPLING).returncode == -9
    full = run_demo_after(WITH_LITTLE_DISK)
    assert full.returncode == 1 and "its free space" in full.stderr and "Traceback" not in full.stderr
    assert count(warehouse, "versions") == 0 and count(warehouse, "releases") > 0

    resumed = run_demo_after(KILLED_WHILE_STORING_THE_VERSION)
    assert resumed.returncode == -9 and "nzsim: resuming after" in full.stderr + resumed.stderr
    assert count(warehouse, "versions") == count(warehouse, "v_forecasts") == 0
    finished_steps = count(warehouse, "steps")

    assert run_demo(Workspace(home)) == f"{DEMO}@1"
    assert count(warehouse, "steps") == finished_steps
    assert "\n0 estimates and forecasts to compute" in capfd.readouterr().err
    assert_same_round(warehouse, Workspace(stored_demo).warehouse)


@pytest.fixture
def on_postgres(prefect, home, monkeypatch):
    """A cheap workspace with an empty PostgreSQL warehouse."""
    monkeypatch.setenv("KOWHAI_WAREHOUSE", postgres().new_database())
    return Workspace(cheap(home))


@pytest.fixture
def reference(stored_demo):
    return Warehouse(f"sqlite:///{stored_demo / 'warehouse.db'}")


def rows_in(connection, *tables):
    return sum(connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0] for table in tables)


def cut_off(other, connection):
    """Have the server end this connection, at the other's request. Its own wait would be 0.1 s at least."""
    process = connection.connection.driver_connection.info.backend_pid
    other.execute(f"SELECT pg_terminate_backend({process})")
    while rows_in(other, f"pg_stat_activity WHERE pid = {process}"):
        time.sleep(0.002)


@pytest.mark.slow
def test_a_round_that_loses_its_connection_at_every_write_and_in_every_task_is_retried_to_the_same_round(
    run_demo, on_postgres, reference, monkeypatch
):
    from prefect.runtime import task_run

    from kowhai.flows.steps import step

    # One task stores all the steps of a job, and so loses its connection more often than is usually allowed.
    monkeypatch.setattr("kowhai.flows.steps.RETRY_SECONDS", [0] * 20)
    monkeypatch.setattr("kowhai.flows.round.ingest_releases", step(take_in, "ingest"))  # made on import
    engine, stored_when_cut, cut_in = on_postgres.warehouse.database.engine, [], []

    @event.listens_for(engine, "commit")
    def cut_off_the_first_try_at_each_write(connection):
        driver = connection.connection.driver_connection
        if driver.execute("SELECT pg_current_xact_id_if_assigned()").fetchone()[0] is None:
            return  # the step was stored already, so this transaction wrote nothing
        stored = rows_in(other, "releases", "steps")
        if stored not in stored_when_cut:
            stored_when_cut.append(stored)
            assert rows_in(other, "v_rounds", "v_forecasts") == 0
            cut_off(other, connection)

    @event.listens_for(engine, "before_cursor_execute")
    def cut_off_the_first_read_of_each_task(connection, cursor, statement, *_):
        if "READ ONLY" in statement and task_run.task_name not in cut_in:
            cut_in.append(task_run.task_name)
            cut_off(other, connection)

    with plain(on_postgres.warehouse_url) as other:
        assert run_demo(on_postgres) == f"{DEMO}@1"
    event.remove(engine, "before_cursor_execute", cut_off_the_first_read_of_each_task)
    assert stored_when_cut == list(range(count(reference, "releases") + count(reference, "steps") + 1))
    # None is a read between tasks.
    assert {None, "ingest", "open", "validate", "plan", "gather", "judge and store", "pack"} <= set(cut_in)
    assert_same_round(on_postgres.warehouse, reference)


@pytest.mark.slow
def test_a_round_stopped_by_an_outage_that_outlasts_its_retries_resumes(
    run_demo, no_pack, on_postgres, reference, monkeypatch, capfd
):
    monkeypatch.setattr("kowhai.flows.steps.RETRY_SECONDS", [0, 0])
    warehouse, tries = on_postgres.warehouse, []

    @event.listens_for(warehouse.database.engine, "before_cursor_execute")
    def cut_off_the_version(connection, cursor, statement, *_):
        if statement.startswith("INSERT INTO versions") and len(tries) < 3:
            tries.append(statement)
            with plain(on_postgres.warehouse_url) as other:
                cut_off(other, connection)

    with pytest.raises(WarehouseUnavailable, match="finished steps are kept") as caught:
        run_demo(on_postgres)
    assert len(tries) == 3 and PASSWORD not in str(caught.value)
    assert count(warehouse, "v_rounds") == count(warehouse, "v_forecasts") == 0
    capfd.readouterr()
    run_demo(on_postgres)
    assert "\n0 estimates and forecasts to compute" in capfd.readouterr().err
    assert_same_round(warehouse, reference)


@pytest.mark.slow
def test_a_round_is_not_retried_when_another_program_holds_the_warehouse(
    run_demo, on_postgres, recorded, monkeypatch
):
    monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 1)
    with on_postgres.warehouse.database.writing(), pytest.raises(WarehouseError, match="Close that program"):
        run_demo(on_postgres)
    assert [(run.name, run.run_count) for run in recorded("ingest")] == [("ingest", 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "round", "numbers"),
    [
        (("run", "--demo", "--as-of", "2026-02-18", "--judgment"), "demo-2026-02-18", [1, 2]),
        (("tune", DEMO), DEMO, [2, 3]),
    ],
    ids=["rounds", "tunes"],
)
def test_two_at_once_both_finish_and_neither_judgment_is_lost(demo_home, one_server, command, round, numbers):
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
        f"SELECT version FROM v_judgments WHERE round = '{round}' AND action = 'applied' AND kind = 'path'"
    )
    assert sorted(judged.version) == numbers
    rows = warehouse.table(warehouse.version(round), "forecasts")
    rates = rows.query("model == 'nzsim' and scenario == 'judgment' and variable == 'policy_rate'")
    assert list(rates.set_index("period").central[list(files)]) == pytest.approx([4, 4], abs=1e-8)
    assert warehouse.verify().problem is None
