"""Judgments mean what their authors meant, on New Zealand's real rounds."""

import numpy as np
import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import ConfigError, JudgmentError
from kowhai.models.forecasting.outlook import Outlook
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.versions.summary import summarise
from support.quarter import FILES, failures, run, stored, tuned
from support.rounds import FEBRUARY, NOVEMBER

pytestmark = pytest.mark.slow
RATE, INFLATION, GROWTH = "policy_rate", "cpi_inflation_annual", "gdp_growth_quarterly"


def gap(round, scenario):
    return round.forecast(scenario).central - round.forecast().central


def test_tightening_lowers_inflation(november):
    round = tuned(NOVEMBER, "hike")
    assert (gap(round, "informed")[INFLATION]["2026Q2":"2027Q4"] > 0).all()


def test_nowcasts_keep_a_band_and_do_not_cancel_a_scenario(february):
    before = gap(tuned(FEBRUARY, "scenarios"), "weak-world")
    with pytest.raises(JudgmentError, match=f"'gdp' was applied by forecasting team in {FEBRUARY}@2"):
        tuned(FEBRUARY, "activity")
    round = tuned(FEBRUARY, "activity", replaces="forecasting team")
    after = gap(round, "weak-world")
    # New Zealand's growth falls by some part of its trading partners'.
    assert -0.7 < before["foreign_gdp_growth_quarterly"]["2026Q2"] < before[GROWTH]["2026Q2"] < -0.2
    assert list(after[GROWTH].dropna()) == pytest.approx(list(before[GROWTH].dropna()), abs=0.005)
    assert after[:"2026Q1"].abs().max(axis=None) < 1e-6

    bands, alone = (round.forecast(name).bands(GROWTH)[:"2026Q2"] for name in ("judgment", "informed"))
    assert list(bands["central"]) == pytest.approx([0.5, 1.1, 0.5])
    assert list(bands["p95"] - bands["p05"]) == pytest.approx(list(alone["p95"] - alone["p05"]), rel=0.25)


def test_a_side_scenario_is_the_headline_plus_its_shock_in_the_models_that_have_it(february):
    alone = api.open_round(f"{FEBRUARY}@1")
    effect = alone.what_if(FILES / "side.toml") - alone.forecast().central
    round = tuned(FEBRUARY, "side")
    assert gap(round, "weak")["output_gap"].dropna().to_numpy() == pytest.approx(
        effect["output_gap"].dropna()
    )
    assert set(api.query("SELECT model FROM v_forecasts WHERE scenario = 'weak'")["model"]) == {"nzsim"}


def test_a_view_on_unemployment_moves_the_headline_and_one_that_only_the_bvar_could_take_is_refused(february):
    central = tuned(FEBRUARY, "unemployment").forecast().central["unemployment_rate"]
    assert [central["2026Q2"], central["2026Q4"]] == pytest.approx([6.5, 7.0])
    name = api.query("SELECT shock FROM v_responses WHERE model = 'bvar'")["shock"].iloc[0]
    view = {"author": "desk", "reason": "A view.", "shock": [{"name": name, "values": {"2026Q3": 1}}]}
    with pytest.raises(
        JudgmentError, match=f"cannot move the round's forecast, as nzsim has no shock '{name}'"
    ):
        api.open_round(FEBRUARY).tune(view)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("trend-2.5", "2.5 percent a year, per person, where nzsim has .* confirmed = true"),
        ("clash", r"the \[\[shock\]\] 'shock-e_r-2026Q4' sets e_r in 2026Q4"),
        ("judgement_spelling", r"Did you mean judgment\?"),
    ],
)
def test_a_judgment_that_would_mean_something_else_is_refused(february, file, message):
    with pytest.raises((JudgmentError, ConfigError), match=message):
        tuned(FEBRUARY, file)


def test_the_bound_holds_in_every_scenario_and_band_and_only_a_held_rate_has_no_band(february):
    rows = api.query("SELECT * FROM v_forecasts")
    rates = rows[rows["variable"] == RATE]
    assert rates[["central", "p05"]].min(axis=None) == pytest.approx(0.25)
    certain = rates[rates["p95"] - rates["p05"] < 1e-6]
    assert set(map(tuple, certain[["round", "version", "scenario"]].to_numpy())) == {
        (FEBRUARY, 2, "judgment")
    }
    assert set(certain["period"]) == {"2026Q1", "2026Q2", "2026Q3"}


def test_a_quarter_from_the_banks_track_has_a_band_and_no_constant_track(february):
    round = api.open_round(FEBRUARY)
    now = round.forecast("baseline").bands(RATE).loc["2026Q1"]
    assert now["central"] == pytest.approx(2.25) and now["p05"] < 2.2 and now["p95"] > 2.3
    assert "constant" not in round.scenarios


def test_recorded_days_stand_against_a_carried_path(february):
    round = run("2026-03-30", [FILES / "ocr-cut-in-january.csv"])
    for scenario in round.scenarios:
        assert round.forecast(scenario).central[RATE]["2026Q1"] == pytest.approx(1.62, abs=0.04)
    assert round.forecast().central[RATE]["2026Q2"] == pytest.approx(2.25)
    assert "'hold' loses 2026Q1" in failures(round.name)["completeness"]


def test_a_new_target_starts_now_leaves_history_alone_and_is_what_the_checks_use(november):
    round = tuned(NOVEMBER, "target3")
    change = -gap(round, "informed")
    assert change[["output_gap", "gdp_growth_annual"]].abs().max(axis=None) < 1e-8
    assert change.loc["2025Q4", ["neutral_rate", RATE]].abs().max() < 1e-8
    assert list(change.loc["2028Q3", [INFLATION, RATE]]) == pytest.approx([1, 1], abs=0.03)
    assert (change["twi_level"]["2026Q1":] < 0).all()
    history = round.table("scenario_history").pivot(
        index=["model", "variable", "period"], columns="scenario", values="value"
    )
    assert len(history) and (history["judgment"] - history["informed"]).abs().max(skipna=False) < 1e-8

    far = {"name": "inflation_target", "value": 4.5, "starts": "2027Q1"}
    later = round.tune({"author": "committee", "reason": "A second step.", "assumption": [far]})
    assert (later.forecast().central - round.forecast().central)[:"2026Q4"].abs().max(axis=None) < 1e-8
    assert "end_points" not in failures(later.name)


@pytest.mark.parametrize(
    ("assumed", "borrows"),
    [
        ({"neutral_rate": 3.5}, True),
        ({"population_growth": 2.0}, True),
        ({"inflation_target from 2027Q1": 3.0}, True),
        ({"inflation_target from 2022Q1": 3.0}, False),  # it changes how the history is read
    ],
)
def test_an_assumptions_bands_are_the_same_whether_or_not_it_borrows_the_baselines_solutions(
    february, assumed, borrows
):
    model = stored(FEBRUARY).round.lead
    borrowing = model.outlook(assumed)
    assert (borrowing._like is not None) == borrows
    afresh = Outlook(borrowing.fitted, borrowing.settings, borrowing.seed)
    np.testing.assert_allclose(borrowing.fan().quantiles, afresh.fan().quantiles, rtol=1e-7, atol=1e-7)


def test_history_and_assumptions_are_shown_as_the_headline_has_them(february):
    used = api.query("SELECT * FROM v_assumptions WHERE version = 2 AND model = 'nzsim'").set_index("name")
    assert used.at["neutral_rate", "used"] == used.at["neutral_rate", "judged"] == 3.0
    assert used.at["neutral_rate", "value"] < 2.9 and pd.isna(used.at["trend_growth", "judged"])

    withdrawal = {
        "author": "forecasting team",
        "reason": "Replaced.",
        "withdraw": [{"id": "neutral"}, {"id": "gdp"}],
        "start_from": [{"name": "baseline"}],
    }
    api.open_round(FEBRUARY).tune(withdrawal)
    round = tuned(FEBRUARY, "trend-gap")
    units = round.table("judgments").set_index("variable")["unit"]
    assert units["trend_growth"] == "percent a year, per person"
    version = stored(round.name)
    last = PackSource(version.warehouse, version.record).history("output_gap").iloc[-1]
    planned = version.round.lead.outlook({"trend_growth": 1.2, "neutral_rate": 3.0})
    assert last == pytest.approx(planned.states["y"].iloc[-2])
    assert abs(last - version.rows("history", model="nzsim", variable="output_gap")["value"].iloc[-1]) > 0.1


def test_the_summary_lists_an_id_in_each_of_its_scenarios(february):
    listed = summarise(stored(tuned(FEBRUARY, "same_id_two_scenarios").name)).tables["Judgments"]
    assert list(listed.query("judgment_id == 'rate'")["scenario"]) == ["hold", "cut"]


def test_an_absurd_forecast_fails_each_check_on_its_numbers(february):
    signed = {"author": "forecasting team", "reason": "A test."}
    path = {"id": "hold", "variable": RATE, "values": {"2026Q1": -2.0, "2026Q2-2028Q4": -6.0}}
    low = api.open_round(FEBRUARY).tune({**signed, "path": [path], "lower_bound": [{"value": -10}]})
    high = api.open_round(NOVEMBER).tune({**signed, "path": [path | {"values": {"2026Q1": 6.0}}]})
    assert {*failures(low.name), *failures(high.name)} >= {
        *("first_quarter_jump", "end_points", "output_gap", "lower_bound"),
        *("distance_from_market", "distance_from_last_round"),
    }


def test_trend_growth_is_a_cause_of_its_own_beside_the_satellites(february):
    rows = api.open_round(FEBRUARY).forecast().decomposition()
    last = rows[(rows["variable"] == "gdp_growth_annual") & (rows["period"] == rows["period"].max())]
    parts = last.set_index("shock_group")["value"]
    assert abs(parts["measurement"]) < 0.1 < abs(parts["trend_growth"])
