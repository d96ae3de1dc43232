import re

import pandas as pd
import pytest
from typer.testing import CliRunner

from kowhai.cli.main import app
from kowhai.errors import WarehouseError
from kowhai.tasks.config.workspace import Workspace
from support.command import kowhai
from support.stored import fill, tamper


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
    assert "empty" in run("verify")
    with pytest.raises(WarehouseError, match="No audit entry has the hash"):
        run("verify", "--head", head)
    run("restore", tmp_path / "backup.db")
    assert "intact: 7 entries" in run("verify", "--head", head)


def test_verify_fails_and_names_the_entry(workspace):
    tamper(workspace.warehouse_url, "UPDATE audit SET reason = 'Better' WHERE entry = 4")
    message = kowhai("verify", home=workspace.home, check=False).stderr
    assert "entry 4 (applied, nz-2025-11-26@1) has been altered" in message and "triggers are gone" in message
