import json
import os
import re
import subprocess
import sys
from ast import literal_eval
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

from kowhai import api
from kowhai.cli.main import app
from kowhai.errors import WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.warehouse import query
from kowhai.warehouse.store import Warehouse
from support.command import kowhai
from support.needs import ROOT
from support.other_user import TEAM, kowhai_as_nobody, open_folder
from support.rounds import DEMO
from support.stored import add_round, fill, forecast_step, new_url, plain, tamper


@pytest.fixture
def workspace(home):
    fill(Workspace(home).warehouse, reason="=1+1")
    return Workspace(home)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_query_prints_text_as_typed_and_protects_it_in_a_file(workspace, tmp_path):
    sql = "SELECT reason, value FROM v_judgments WHERE version = 2"
    assert run("query", sql, "--format", "csv") == f"reason,value\n=1+1,{1 / 3}\n"
    run("query", sql, "--out", tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv").reason) == ["'=1+1"]
    assert run("query", f"{sql} AND 1 = 0").split()[:2] == ["reason", "value"]


def test_export_takes_its_format_from_the_name_or_the_option(workspace, tmp_path):
    assert run("export", "nz-2025-11-26", "--out", tmp_path / "a.xlsx").strip().endswith("a.xlsx")
    run("export", "nz-2025-11-26", "--out", tmp_path / "a", "--format", "parquet")
    assert list(pd.read_parquet(tmp_path / "a" / "rounds.parquet").status) == ["approved"]
    with pytest.raises(WarehouseError, match="many tables"):
        run("export", "nz-2025-11-26", "--out", tmp_path / "a.csv")


def test_a_restored_backup_has_the_head_that_was_noted(workspace, tmp_path, monkeypatch):
    head = re.search(r"Head: (\w{64})", run("backup", tmp_path / "backup.db"))[1]
    monkeypatch.setenv("KOWHAI_HOME", str(tmp_path / "new"))
    Workspace.current(create=True).warehouse.database.engine.dispose()
    with pytest.raises(WarehouseError, match="is empty"):
        run("verify")
    with pytest.raises(WarehouseError, match="No audit entry has the hash"):
        run("verify", "--head", head)
    run("restore", tmp_path / "backup.db")
    assert "intact: 7 entries" in run("verify", "--head", head)


def test_a_failed_restore_leaves_no_warehouse_for_a_reader_to_find(workspace, tmp_path):
    file, new = workspace.home / "warehouse.db", tmp_path / "new"
    assert "Restored" in kowhai("restore", file, home=tmp_path / "sound").stderr
    tamper(workspace.warehouse_url, "UPDATE forecasts SET central = 0")
    assert "nothing was restored" in kowhai("restore", file, home=new, check=False).stderr
    assert list(new.iterdir()) == []


def test_verify_fails_and_names_the_entry(workspace):
    tamper(workspace.warehouse_url, "UPDATE audit SET reason = 'Better' WHERE entry = 4")
    message = kowhai("verify", home=workspace.home, check=False).stderr
    assert "entry 4 (applied, nz-2025-11-26@1) has been altered" in message and "triggers are gone" in message


def test_a_result_in_several_parts_is_one_table_in_every_format(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(query, "BATCH_ROWS", 2)
    x = "CASE WHEN entry > 4 THEN entry / 2.0 WHEN entry > 2 THEN 1 END"
    sql = f"SELECT entry, {x} AS x FROM v_audit ORDER BY 1"
    expected = pd.DataFrame({"entry": range(1, 8), "x": [None, None, 1, 1, 2.5, 3, 3.5]})
    assert run("query", sql, "--format", "csv") == "entry,x\n1,\n2,\n3,1\n4,1\n5,2.5\n6,3.0\n7,3.5\n"
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(run("query", sql, "--format", "json"))), expected)
    read_excel = partial(pd.read_excel, engine="openpyxl")
    for name, read in ("a.csv", pd.read_csv), ("a.xlsx", read_excel), ("a.parquet", pd.read_parquet):
        run("query", sql, "--out", tmp_path / name)
        pd.testing.assert_frame_equal(read(tmp_path / name), expected)
    assert json.loads(run("query", f"{sql} LIMIT 0", "--format", "json")) == []


READERS = [["verify"], ["rounds"], ["series"], ["show", DEMO], ["query", "SELECT 1"], ["backup", "a.db"]]


def test_a_command_that_reads_fails_without_a_warehouse_and_creates_nothing(home):
    for command in READERS:
        assert "There is no warehouse" in kowhai(*command, home=home, check=False).stderr
    with pytest.raises(WarehouseError, match="no warehouse"):
        api.query("SELECT 1")
    assert list(home.parent.iterdir()) == []
    home.mkdir()
    (home / "warehouse.db").touch()
    assert "There is no warehouse" in kowhai("verify", home=home, check=False).stderr
    assert (home / "warehouse.db").read_bytes() == b""


def test_verify_fails_on_another_search_path_and_creates_nothing_there(home, monkeypatch):
    url = new_url("postgresql", home)
    fill(Warehouse(url))
    monkeypatch.setenv("KOWHAI_WAREHOUSE", f"{url}?options=-csearch_path%3Dother")
    with plain(url) as connection:
        connection.execute("CREATE SCHEMA other")
        assert "There is no warehouse" in kowhai("verify", home=home, check=False).stderr
        assert connection.execute("SELECT 1 FROM pg_tables WHERE schemaname = 'other'").fetchall() == []


def test_the_warehouse_is_in_a_home_whose_name_looks_escaped(tmp_path):
    home = tmp_path / "My%20Forecasts?"
    fill(Workspace(home).warehouse)
    assert [path.relative_to(tmp_path) for path in tmp_path.glob("*/*")] == [Path(home.name, "warehouse.db")]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ("UPDATE forecasts SET central = central + 1 WHERE model = 'bvar'", "results of forecast/bvar"),
        ("UPDATE versions SET inputs = replace(inputs, '20140601', '20140602')", "its inputs"),
        ("UPDATE audit SET action = 'approved' WHERE subject = 'version'", "has been altered"),
        ("DELETE FROM audit WHERE entry = 1", "entry is missing"),
    ],
)
def test_an_altered_version_is_not_shown_exported_signed_or_built_on(demo_home, change, named):
    tamper(Workspace(demo_home).warehouse_url, change)
    commands = ["show"], ["export", "--out", "a.xlsx"], ["approve"], ["report"], ["replay"]
    for name, *rest in (*commands, ["tune", EXAMPLES / "rate-path.toml"]):
        message = kowhai(name, DEMO, *rest, home=demo_home, check=False).stderr
        assert f"{DEMO}@1 is not as it was stored" in message and named in message
    # A tune that has a process of its own leaves the check to another.
    apart = kowhai("tune", DEMO, EXAMPLES / "rate-path.toml", home=demo_home, check=False, env={"TZ": "UTC"})
    assert named in apart.stderr
    with pytest.raises(WarehouseError, match=named):
        api.open_round(DEMO)


EARLY_CHECK = """
import sys
from kowhai.cli import checking
checking.PATIENCE = 60
check = checking.EarlyCheck(sys.argv[1])
from types import SimpleNamespace
check.hand_to(warehouse := SimpleNamespace(sound=None))
print(warehouse.sound and (len(warehouse.sound.steps), {each.id for each in warehouse.series.values()}))
"""


def test_another_process_finds_the_sound_steps_and_the_series_and_makes_no_warehouse(demo_home, tmp_path):
    def found(home, reference):
        command, env = (
            [sys.executable, "-c", EARLY_CHECK, reference],
            {**os.environ, "KOWHAI_HOME": str(home)},
        )
        done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
        return done.stdout + done.stderr

    warehouse = Workspace(demo_home).warehouse
    version = warehouse.version(DEMO)
    steps, series = set(version.steps.values()), set(warehouse.table(version, "sources")["series_id"])
    assert series and literal_eval(found(demo_home, DEMO)) == (len(steps), series)
    (empty := tmp_path / "empty").mkdir()
    assert found(demo_home, "no-such-round") == found(empty, DEMO) == "None\n"
    assert not list(empty.iterdir())


def test_all_that_a_round_writes_is_private(stored_demo):
    written = set(stored_demo.rglob("*")) - set(stored_demo.glob("prefect/**/*"))
    assert stored_demo / "packs" / f"{DEMO}@1.html" in written
    assert [path.name for path in written if path.stat().st_mode & 0o077] == ["settings.toml"]  # the test's


@pytest.mark.slow
def test_a_second_user_reads_nothing_until_the_workspace_is_shared_as_the_manual_says():
    manual = (ROOT / "docs" / "operations.md").read_text()
    recipe = re.search(r"chgrp -R [^`]*", manual)[0]
    commands = ["verify"], ["query", "SELECT status FROM v_rounds"], ["withdraw", "r1.csv", "--reason", "No"]
    with open_folder() as folder:
        home = folder / "home"
        kowhai("init", home=home)
        warehouse = fill(Workspace(home).warehouse)
        assert re.findall(r"exit (\d)", kowhai_as_nobody(*commands, home=home, groups=[TEAM])) == list("111")

        for rights, codes in ("g=rX", "001"), ("g=rwX", "000"):
            share = recipe.replace("forecasters", str(TEAM)).replace("g=rwX", rights)
            subprocess.run(["bash", "-euc", share], env={**os.environ, "KOWHAI_HOME": str(home)}, check=True)
            files = set(home.rglob("*"))
            printed = kowhai_as_nobody(*commands, home=home, groups=[TEAM])
            assert re.findall(r"exit (\d)", printed) == list(codes) and "approved" in printed, printed
            assert set(home.rglob("*")) == files
        assert add_round(warehouse, forecast_step("after", 1.0)).version == 3
        assert re.findall(r"exit (\d)", kowhai_as_nobody(*commands, home=home)) == list("111")
