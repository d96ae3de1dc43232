"""The warehouses that released/make.py stored when each schema was released."""

import json
import lzma
import re
from contextlib import closing
from pathlib import Path
from sqlite3 import connect

import pandas as pd
import pytest

from kowhai import api
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.tasks.versions.read import open_version
from kowhai.tasks.versions.replay import disagreement, replay
from kowhai.warehouse.backup import restore
from kowhai.warehouse.store import Warehouse
from support.command import kowhai
from support.needs import ROOT
from support.rounds import DEMO
from support.stored import new_url

RELEASED = Path(__file__).with_name("released")
SCHEMAS = sorted(path.stem for path in RELEASED.glob("*.json"))


def unpack(revision, folder):
    folder.mkdir(exist_ok=True)
    (folder / "warehouse.db").write_bytes(lzma.decompress((RELEASED / f"{revision}.db.xz").read_bytes()))
    return folder / "warehouse.db"


@pytest.mark.slow
@pytest.mark.parametrize("revision", SCHEMAS)
def test_a_released_warehouse_keeps_its_chain_triggers_and_views(revision, warehouse, tmp_path):
    facts = json.loads((RELEASED / f"{revision}.json").read_text())
    verification = restore(warehouse.database, unpack(revision, tmp_path / "old"))
    assert (verification.head, verification.unguarded) == (facts["head"], ())
    for name, then in facts["views"].items():
        rows = warehouse.query(f"SELECT * FROM {name}")
        assert f"{' '.join(rows)} ".startswith(f"{then['columns']} ") and len(rows) == then["rows"], name


@pytest.mark.parametrize("revision", SCHEMAS)
def test_a_released_version_keeps_its_figures_its_headline_and_its_approval(revision, home):
    unpack(revision, home)
    assert f"{DEMO}@2 (approved)" in kowhai("show", f"{DEMO}@approved", home=home).stdout
    headlines = api.query(
        "SELECT DISTINCT version, scenario FROM v_headline WHERE round = :name", {"name": DEMO}
    )
    assert dict(headlines.to_numpy()) == {1: "baseline", 2: "judgment", 3: "judgment", 4: "judgment"}


@pytest.mark.slow
def test_a_tune_of_a_released_round_follows_todays_rules_and_shows_the_difference_as_software(home):
    unpack("0001", home)
    old = api.open_round(DEMO)

    def approved_pack():
        """Without its workbook, which is stamped with the time."""
        return re.sub(r"sheet;base64,[^\"]*", "", api.open_round(f"{DEMO}@2").report().read_text())

    signed = approved_pack()
    now = old.forecast("baseline").bands("policy_rate").iloc[0]
    assert "Approved by" in signed and now["p05"] == now["p95"]
    shown = kowhai("tune", DEMO, EXAMPLES / "constant-rate.toml", home=home).stdout
    assert f"{DEMO}@5" in shown and "made by other software (Kowhai 0.1.0)" in shown
    new = api.open_round(DEMO)
    now = new.forecast("baseline").bands("policy_rate").iloc[0]
    assert now["p05"] < now["p95"]
    # That scenario was made to start from the baseline, and it still does.
    starts = new.table("judgments").query("kind == 'start_from'").set_index("scenario")["variable"]
    assert (starts["high-neutral"], starts["slow-recovery"]) == ("baseline", "judgment")
    causes = (
        new.explain(old)
        .query("model == 'nzsim'")
        .groupby("cause")["value"]
        .agg(lambda each: each.abs().max())
    )
    assert causes.drop(["total", "software"], errors="ignore").max() < 1e-8
    for scenario in "baseline", "market", "judgment", "anchored", "high-neutral":
        then, now = (each.forecast(scenario).central for each in (old, new))
        then.loc[:"2025Q3", "neutral_rate"] = None  # 0.1.0 gave an assumed rate's past as a forecast
        pd.testing.assert_frame_equal(now, then.dropna(how="all"), atol=1e-7)
    # February's path for the rate overrode the days already recorded, which today's rules do not allow.
    assert "software" in set(api.open_round("demo-2026-02-18").explain(new)["cause"])
    assert replay(open_version(Workspace(home).warehouse, DEMO))["agrees"].all()
    assert approved_pack() == signed


@pytest.mark.slow
def test_replay_of_a_released_round_agrees_but_for_what_was_corrected_and_names_the_release(home):
    version = open_version(Warehouse(f"sqlite:///{unpack('0001', home)}"), "demo-2026-02-18@2")
    compared = replay(version)
    agrees = compared.set_index(["step", "table"])["agrees"]
    assert agrees["pool", "pool_weights"] and agrees["judgments", "judgments"] and agrees["data", "history"]
    assert agrees["analysis/nzsim", "identification"] and agrees["analysis/nzsim", "model_statistics"]
    assert not agrees["forecast/nzsim/baseline", "forecasts"]  # its first quarter's rate had no band
    assert "Kowhai 0.1.0 made it" in str(disagreement(version, compared))


def test_opening_a_released_warehouse_gives_it_the_views_and_triggers_of_a_new_one(tmp_path):
    def definitions(path):
        with closing(connect(path)) as connection:
            return dict(
                connection.execute("SELECT name, sql FROM sqlite_master WHERE type IN ('view', 'trigger')")
            )

    fresh = Warehouse(new_url("sqlite", tmp_path)).database.file
    released = unpack(SCHEMAS[-1], tmp_path / "old")
    assert Warehouse(f"sqlite:///{released}").verify().problem is None
    assert definitions(fresh) == definitions(released)


@pytest.mark.slow
def test_the_documented_queries_give_the_same_right_answers_on_both_databases(tmp_path):
    file = unpack(SCHEMAS[-1], tmp_path)
    sqlite, postgresql = Warehouse(f"sqlite:///{file}"), Warehouse(new_url("postgresql", tmp_path))
    restore(postgresql.database, file)
    queries = re.findall(r"```sql\n(.*?)```", (ROOT / "docs" / "sql.md").read_text(), re.DOTALL)
    for sql in queries:
        pd.testing.assert_frame_equal(sqlite.query(sql), postgresql.query(sql), check_exact=True)

    across, approved, judgments, series, sizes, audit = map(sqlite.query, queries)
    # The stored tune, rate-path.toml, holds the rate at 2.25 from 2026Q1 and at 2.5 in 2026Q4.
    assert list(across.scenario) == ["baseline", "judgment"] * 2
    assert list(across.central[[1, 3]]) == pytest.approx([2.5, 2.5])
    assert set(approved.scenario) == {"judgment"} and set(approved.version) == {2}
    assert list(judgments.query("judgment_id == 'rate-path'").value) == [2.25, 2.25, 2.25, 2.5] * 2
    assert series.period.is_unique and series.period.iloc[-1] == "2025Q2"
    assert sqlite.query(queries[3].replace("2025-11-26", "2025-11-25")).empty
    assert list(sizes.earlier_rounds) == [0, 1]
    assert list(sizes.chi2_rank) == [1, 1 + (sizes.chi2[0] > sizes.chi2[1])]
    assert audit.action[0] == "created" and list(audit.query("action == 'approved'").version) == [2]
