"""Faults of the disk, the connection and the address, and writers that meet."""

import shutil
import signal
import subprocess
import sys
import traceback
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sqlalchemy import event

from kowhai.errors import WarehouseError
from kowhai.warehouse import database
from kowhai.warehouse.backup import back_up
from kowhai.warehouse.records import Result, StaleVersion
from kowhai.warehouse.store import Warehouse
from support.needs import ROOT
from support.postgres import PASSWORD, pooled, postgres
from support.stored import add_round, fill, forecast_step, new_url, plain

WRITER = """
import sys
from kowhai.warehouse.store import Warehouse
from support.stored import add_round, forecast_step
print(flush=True), input()
warehouse = Warehouse(sys.argv[1])
for number in range(10):
    add_round(warehouse, forecast_step(sys.argv[2] + str(number), 2.0))
"""


def test_processes_that_create_and_write_at_once_get_distinct_versions(url):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT / "tests"}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, url, name], **pipes) for name in "ab"]
    for writer in writers:
        writer.stdout.readline()
    with ThreadPoolExecutor() as threads:
        list(threads.map(lambda writer: writer.communicate(b"\n"), writers))
    assert [writer.returncode for writer in writers] == [0, 0]
    warehouse = Warehouse(url)
    assert [version.version for version in warehouse.versions()] == list(range(1, 21))
    assert warehouse.verify().problem is None


def test_of_threads_that_build_on_one_version_exactly_one_wins(filled):
    def attempt(number):
        try:
            return add_round(filled, forecast_step(str(number), 2.0), parent=2).version
        except StaleVersion:
            return 0

    with ThreadPoolExecutor(8) as threads:
        assert sorted(threads.map(attempt, range(8))) == [0] * 7 + [3]


def test_a_full_disk_stores_nothing_and_the_write_can_be_repeated(tmp_path):
    warehouse = fill(Warehouse(new_url("sqlite", tmp_path)))
    before, large = warehouse.verify(), Result(arrays={"draws": np.zeros(100_000)})

    def no_room(connection, *_):
        connection.execute("PRAGMA max_page_count = 1")

    event.listen(warehouse.database.engine, "checkout", no_room)
    with pytest.raises(WarehouseError, match=r"disk is full.*Free some disk space"):
        warehouse.save_step("large", "estimate", large)
    assert not warehouse.has_step("large") and warehouse.verify() == before
    assert add_round(Warehouse(new_url("sqlite", tmp_path)), ("large", "estimate", large)).version == 3


def test_a_connection_lost_at_any_statement_leaves_no_part_of_a_version(tmp_path):
    url = new_url("postgresql", tmp_path)
    warehouse = Warehouse(url)
    others = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database()"
    countdown = [0]

    @event.listens_for(warehouse.database.engine, "after_cursor_execute")
    def cut(*_):
        countdown[0] -= 1
        if countdown[0] == 0:
            with plain(url) as connection:
                connection.execute(f"{others} AND pid <> pg_backend_pid()")

    for statement in range(1, 100):
        countdown[0] = statement
        try:
            version = add_round(warehouse, forecast_step("k", 2.0))
            break
        except WarehouseError as error:
            assert "try again" in str(error)
        assert warehouse.versions() == [] and warehouse.verify().problem is None
    countdown[0] = 0
    assert statement > 15 and version.version == 1 and len(warehouse.table(version, "forecasts")) == 2


def test_no_message_or_traceback_holds_the_password():
    server, secret = postgres(), "tui-" + "and-weka"
    place = f"127.0.0.1:{server.port}"
    for address in (
        server.url("postgres", password=secret),
        server.url("absent"),
        f"postgresql://owner@{place}/postgres?password={secret}",
        f"postgresql://owner@{place}/postgres?Password={secret}",
        f"postgresql://owner@{place}/postgres?pw={secret}&password=a&password={secret}",
        f"postgresql://owner:a@{secret}@{place}/postgres",
        f"postgresql://owner:{secret}",
        f"postgresql:/owner:{secret}@{place}/postgres",
        f"mysql://owner:{secret}@{place}/postgres",
    ):
        with pytest.raises(WarehouseError) as caught:
            Warehouse(address)
        shown = "".join(traceback.format_exception(caught.value))
        assert secret not in shown and PASSWORD not in shown
    assert PASSWORD not in repr(Warehouse(server.new_database()))


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    (tmp_path / "warehouse.db").write_text("period,value\n" * 100)
    with pytest.raises(WarehouseError, match=r"warehouse.db: .*Restore a backup"):
        Warehouse(new_url("sqlite", tmp_path))
    assert (tmp_path / "warehouse.db").read_text() == "period,value\n" * 100


def test_a_corrupt_file_calls_for_a_backup_and_not_for_disk_space(tmp_path):
    file = fill(Warehouse(new_url("sqlite", tmp_path))).database.file
    file.write_bytes(file.read_bytes()[:8192])
    with pytest.raises(WarehouseError, match=r"malformed. The file is damaged.*Restore a backup"):
        Warehouse(new_url("sqlite", tmp_path))


def test_the_one_file_is_whole_after_each_write_and_a_backup_can_be_copied_over_it(tmp_path):
    warehouse = fill(Warehouse(new_url("sqlite", tmp_path / "own")))
    file, before = warehouse.database.file, back_up(warehouse.database, tmp_path / "backup.db")
    add_round(warehouse, forecast_step("later", 2.0))
    assert list(file.parent.iterdir()) == [file]
    assert Warehouse(f"sqlite:///{shutil.copy(file, tmp_path)}").verify() == warehouse.verify() != before
    shutil.copy(tmp_path / "backup.db", file)
    assert Warehouse(f"sqlite:///{file}").verify() == before


def test_a_write_ahead_log_is_folded_in_and_given_up(tmp_path):
    url = new_url("sqlite", tmp_path / "old")
    old = Warehouse(url)
    with plain(url) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        head = fill(old).verify()
        shutil.copytree(tmp_path / "old", tmp_path / "new")
    assert (tmp_path / "new" / "warehouse.db-wal").stat().st_size
    assert Warehouse(new_url("sqlite", tmp_path / "new")).verify() == head
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["warehouse.db"]
    with plain(new_url("sqlite", tmp_path / "new")) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_a_wait_for_a_lock_is_explained_and_ends_at_ctrl_c_or_its_limit(filled, url, monkeypatch):
    said = []

    def interrupt(line, **_):
        said.append(line)
        signal.default_int_handler(signal.SIGINT, None)

    monkeypatch.setattr(database, "QUIET_WAIT_SECONDS", 0)
    monkeypatch.setattr(database, "print", interrupt, raising=False)
    with Warehouse(url).database.writing():
        with pytest.raises(KeyboardInterrupt):
            add_round(filled, forecast_step("blocked", 2.0))
        monkeypatch.setattr(database, "LOCK_WAIT_SECONDS", 0)
        with pytest.raises(WarehouseError, match="is locked. Another program"):
            add_round(filled, forecast_step("blocked", 2.0))
    assert "for another program" in said[0] and filled.database.address in said[0]
    assert add_round(filled, forecast_step("blocked", 2.0)).version == 3


def test_postgresql_works_behind_a_pooler_that_keeps_no_session(tmp_path):
    url = new_url("postgresql", tmp_path)
    with pooled(url) as address:
        verification = fill(Warehouse(address)).verify()
        second = Warehouse(address)
        assert list(second.table(second.version("nz-2025-11-26"), "forecasts").central) == [1 / 3] * 2
        assert list(second.query("SELECT central FROM v_forecasts WHERE version = 2").central) == [1 / 3] * 2
        assert back_up(second.database, tmp_path / "backup.db") == verification
    assert verification.problem is None and Warehouse(url).verify() == verification
