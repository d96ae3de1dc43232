"""No judgment is lost, and a quarter counts once, on New Zealand's real rounds."""

import pytest

from kowhai import api
from kowhai.errors import JudgmentError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.pack.signing import approve
from kowhai.tasks.versions.replay import replay
from kowhai.tasks.versions.summary import summarise
from support.command import kowhai
from support.quarter import EVERY_WAIVER, FILES, failures, run, stored, tuned
from support.rounds import DEMO, FEBRUARY, NOVEMBER, run_plainly

pytestmark = pytest.mark.slow
RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
LEAVE = {"replaces": "forecasting team"}


def withdrawing(name, id):
    return api.open_round(name).tune({"author": "chair", "reason": "Overtaken.", "withdraw": [{"id": id}]})


def test_a_path_whose_track_goes_stale_keeps_its_last_values_until_someone_answers(november):
    followed = tuned(NOVEMBER, "follow-market").forecast().central[RATE]["2026Q1":"2027Q3"]
    round = run("2025-12-05")
    for version in round, tuned(round.name, "side"):
        assert list(version.forecast().central[RATE]["2026Q1":"2027Q3"]) == pytest.approx(list(followed))
        assert "no market track. It keeps its last values" in failures(version.name)["completeness"]
    assert replay(stored(version.name))["agrees"].all()
    assert "completeness" not in failures(withdrawing(version.name, "rates").name)
    kowhai("revert", version.name, "--reason", "Still our view.", home=november)
    assert (
        api.open_round(version.name.partition("@")[0]).forecast().central.equals(version.forecast().central)
    )


def test_a_clash_in_one_quarter_loses_only_that_quarter_and_stands_until_answered(november, data_folder):
    tuned(NOVEMBER, "cpi-view")
    statement = data_folder / "nz/rbnz/mps/mpsfeb26-data.xlsx"
    kowhai("ingest", statement, "--published", "2026-02-17", home=november)
    round = tuned(run("2026-02-17").name, "side")
    path = round.forecast().central
    assert [
        path["cpi_inflation_quarterly"]["2026Q1"],
        *path[INFLATION][["2026Q4", "2027Q2"]],
    ] == pytest.approx([0.6, 3, 3])
    assert "'cpi-year' loses 2026Q1." in failures(round.name)["completeness"]
    unmet = round.table("judgments").query("action == 'unmet'")
    assert [(row.judgment_id, str(row.period)) for row in unmet.itertuples()] == [("cpi-year", "2026Q1")]
    answered = withdrawing(round.name, "cpi-quarter")
    assert answered.forecast().central[INFLATION]["2026Q1"] == pytest.approx(2.6)
    assert "completeness" not in failures(answered.name)


def test_the_next_quarter_carries_the_approved_version_and_lists_each_judgments_age(demo_home):
    approve(Workspace.current(), stored(tuned(DEMO, "agreed").name).record, "governor", "", EVERY_WAIVER)
    tuned(DEMO, "try", **LEAVE)
    later = run_plainly(demo_home, "demo", "2026-02-18", keep_parameters=True)
    assert later.forecast().central[RATE]["2026Q3"] == pytest.approx(2.25)
    summary = summarise(stored(later.name))
    row = summary.tables["Judgments"].set_index("judgment_id").loc["rate"]
    assert (row["action"], row["age_in_days"]) == ("carried", 84)
    assert "rate -" in row["largest_effect"]
    assert any(f"{DEMO}@3 (draft) differs in 'rate'" in notice.message for notice in summary.notices)


def test_a_run_does_not_put_its_file_back_over_a_colleagues_tune_and_revert_can(february):
    file = read_judgments(FILES / "team.toml")
    tuned(FEBRUARY, "colleague", **LEAVE)
    with pytest.raises(JudgmentError, match=f"changed by markets desk in {FEBRUARY}@3"):
        run("2026-02-18", file=file)
    assert api.open_round(FEBRUARY).forecast().central[RATE]["2026Q2"] == pytest.approx(1.5)
    shown = kowhai("revert", f"{FEBRUARY}@2", "--reason", "Too low.", home=february).stdout
    assert f"Note: Reverted to {FEBRUARY}@2: Too low." in shown
    assert (
        api.open_round(FEBRUARY).forecast().central.equals(api.open_round(f"{FEBRUARY}@2").forecast().central)
    )


def test_a_round_with_no_market_track_fails_that_check(february):
    assert "no market track" in failures(FEBRUARY)["distance_from_market"]
    signed = api.query("SELECT verdict, upper_limit FROM v_checks WHERE name = 'distance_from_market'")
    assert signed.to_numpy().tolist() == [["waived", 1.0]]


def test_every_cut_of_a_quarter_is_compared_with_the_last_quarter_and_it_is_ranked_once(february):
    far = tuned(run("2026-02-20", [FILES / "markets_19feb.csv"]).name, "far", **LEAVE)
    for round in far, run("2026-02-23"):
        assert round.forecast().central[RATE]["2026Q4"] == pytest.approx(4.25)
        assert f"forecast of {NOVEMBER}@1" in failures(round.name)["distance_from_last_round"]
    assert api.query("SELECT max(earlier_rounds) FROM v_judgment_size").squeeze() == 1
    assert list(api.query("SELECT round FROM v_rounds WHERE of_record ORDER BY as_of")["round"]) == [
        NOVEMBER,
        FEBRUARY,
    ]


def test_a_late_change_to_the_last_quarter_alters_no_approved_pack_and_is_not_scored(february):
    signed = api.open_round(f"{FEBRUARY}@approved").report().read_bytes()
    scored = api.query("SELECT * FROM v_round_errors ORDER BY model, scenario, variable, period, against")
    tuned(NOVEMBER, "nov-late")
    tuned(NOVEMBER, "hindsight")
    assert api.open_round(f"{FEBRUARY}@approved").report().read_bytes() == signed
    assert api.query("SELECT * FROM v_judgment_errors").empty
    again = api.query("SELECT * FROM v_round_errors ORDER BY model, scenario, variable, period, against")
    assert again.equals(scored) and again.query("model != 'indicators'")["within_90"].notna().all()
