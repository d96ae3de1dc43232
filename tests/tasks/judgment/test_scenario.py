from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.tasks.judgment.file import EXAMPLES, read_judgments
from kowhai.tasks.judgment.lineage import relevant, scenario_names
from kowhai.tasks.judgment.scenario import central_path, run_scenario
from kowhai.tasks.judgment.sensitivity import sensitivities
from kowhai.tasks.judgment.tunable import TunableModel, check_names
from kowhai.warehouse.records import Result
from kowhai.warehouse.store import Warehouse
from support.fitted import ORIGIN, nzsim, random_var
from support.judgments import NOVEMBER, TRACKS, written

RATE, INFLATION, BANDS = "policy_rate", "cpi_inflation_annual", ["p05", "p25", "p50", "p75", "p95"]
SETTINGS = ForecastSettings(paths=400)
HOLD = '[[path]]\nid = "hold"\nvariable = "policy_rate"\nvalues = { 2026Q1-2026Q4 = 2.5 }\n'


@pytest.fixture(scope="module")
def dsge():
    return TunableModel(nzsim, SETTINGS, parameters=["phi_pi"], assumptions=["neutral_rate"])


@pytest.fixture(scope="module")
def bvar():
    return TunableModel(lambda *_: random_var(np.random.default_rng(0)), SETTINGS)


def run(tunable, text, scenario="judgment", context=NOVEMBER):
    return run_scenario(tunable, scenario, written(text).judgments if text else (), context)


def path(tunable, text="", scenario="judgment"):
    return central_path(tunable, scenario, written(text).judgments if text else (), NOVEMBER)


def wide(table, column):
    return table.pivot(index="period", columns="variable", values=column)


def messages(tables):
    return " ".join(tables["notices"]["message"])


def test_the_baseline_starts_at_the_origin_or_at_the_first_value_awaited(dsge):
    tables = run(dsge, "", "baseline")
    forecasts = tables["forecasts"]
    assert list(tables) == ["forecasts"] and forecasts.notna().all(axis=None)
    first = forecasts.groupby("variable")["period"].min()
    assert list(first[[RATE, INFLATION, "output_gap", "gdp_growth_annual"]]) == [*["2025Q4"] * 3, "2025Q3"]
    assert forecasts["period"].max() == "2028Q3" and (np.diff(forecasts[BANDS]) >= 0).all()
    pd.testing.assert_frame_equal(run(dsge, "")["forecasts"].assign(scenario="baseline"), forecasts)


def test_a_track_is_met_for_eight_quarters_by_all_shocks_and_by_policy_alone(dsge):
    assert scenario_names((), NOVEMBER) == [
        "baseline",
        "constant",
        "constant-policy",
        "market",
        "market-policy",
    ]
    sizes = {}
    for scenario, shocks in (("market", 11), ("market-policy", 1)):
        tables = run(dsge, "", scenario)
        rates = tables["forecasts"].query("variable == 'policy_rate'")[["central", *BANDS]].to_numpy()
        assert np.abs(rates[:8].T - TRACKS["market"].to_numpy()[:8]).max() < 1e-10 < np.ptp(rates[8])
        size = sizes[scenario] = tables["judgment_size"].iloc[0]
        assert len(tables["shocks"]) == 8 * shocks
        assert (tables["shocks"]["standardised"] ** 2).sum() == pytest.approx(size["chi2"])
        assert tables["judgment_split"]["chi2"].sum() == pytest.approx(size["chi2"])
        assert size["mean_shock"] == pytest.approx(tables["shocks"]["standardised"].abs().sum() / 88)
    assert [size["shocks"] for size in sizes.values()] == ["all", "policy"]
    assert sizes["market"]["chi2"] < sizes["market-policy"]["chi2"]


def test_the_examples_run_and_the_warehouse_takes_their_tables(dsge, bvar, tmp_path):
    judgments = [judgment for file in EXAMPLES.glob("*.toml") for judgment in read_judgments(file).judgments]
    check_names(judgments, [dsge, bvar])
    warehouse = Warehouse(f"sqlite:///{tmp_path / 'warehouse.db'}")
    for scenario in scenario_names(judgments, NOVEMBER):
        tables = run_scenario(dsge, scenario, judgments, NOVEMBER)
        warehouse.save_step(scenario, "forecast", Result(tables))
        stored = wide(warehouse.load_step(scenario).tables["forecasts"], "central").loc["2025Q4":]
        what_if = central_path(dsge, scenario, relevant(judgments, scenario), NOVEMBER)
        assert np.abs(stored[what_if.columns].to_numpy() - what_if.to_numpy()).max() < 1e-7


def test_a_judgments_own_effect_is_what_withdrawing_it_would_undo(dsge):
    parts = {
        "hold": HOLD,
        "gdp": '[[nowcast]]\nid = "gdp"\nvariable = "gdp_growth_quarterly"\nvalues = { 2025Q3 = 2 }\n',
        "neutral": '[[assumption]]\nid = "neutral"\nname = "neutral_rate"\nvalue = 5\n',
    }
    tables = run(dsge, "".join(parts.values()))
    for name in parts:
        without = run(dsge, "".join(text for other, text in parts.items() if other != name))
        expected = wide(tables["forecasts"], "central") - wide(without["forecasts"], "central")
        found = wide(tables["judgment_effects"].query("judgment_id == @name"), "value")
        pd.testing.assert_frame_equal(found, expected, atol=1e-7)
        assert found[INFLATION].abs().max() > 1e-3


def test_shocks_are_chosen_by_set_group_weight_and_timing(dsge):
    choice = 'shocks = { prices = 1, e_T = 0, e_c = 3 }\ntiming = { prices = "2026Q2", e_W = "anticipated" }'
    shocks = run(dsge, HOLD + choice)["shocks"].query("period == '2026Q3'").set_index("shock")
    assert shocks["timing"].to_dict() == {"e_c": "surprise", "e_N": "announced 2026Q2", "e_W": "anticipated"}

    def ratio(weight):
        last = run(dsge, HOLD + f"shocks = {{ e_r = 1, e_c = {weight} }}")["shocks"].query(
            "period == '2026Q4'"
        )
        return np.divide(*last["value"])

    assert ratio(3) == pytest.approx(9 * ratio(1))


def test_changes_are_added_to_the_scenario_started_from_whose_judgments_are_inherited(dsge):
    text = f"""{HOLD}
[[assumption]]
name = "neutral_rate"
value = 5
[[start_from]]
scenario = "higher"
name = "judgment"
[[path]]
scenario = "higher"
variable = "policy_rate"
changes = {{ 2026Q3 = 0.5 }}
shocks = "policy"
shocks_from = "2026Q3"
"""
    change = path(dsge, text, "higher") - path(dsge, text)
    assert change.loc[: ORIGIN + 2].abs().max(axis=None) < 1e-9
    assert change.at[ORIGIN + 3, RATE] == pytest.approx(0.5) and change.at[ORIGIN + 5, INFLATION] < -0.01
    pd.testing.assert_frame_equal(path(dsge, '[[start_from]]\nname = "market"'), path(dsge, "", "market"))


def test_a_parameter_gives_the_forecast_of_the_model_solved_with_it(dsge):
    expected = TunableModel(lambda *_: nzsim({}, {"phi_pi": 3.0}), SETTINGS)
    tables = run(dsge, '[[parameter]]\nname = "phi_pi"\nvalue = 3')
    pd.testing.assert_frame_equal(tables["forecasts"], run(expected, "")["forecasts"])
    assert tables["judgment_effects"]["value"].abs().max() > 0.01


def test_a_sensitivity_is_the_effect_of_raising_an_assumption(dsge):
    table = sensitivities(dsge, NOVEMBER, {"neutral_rate": 3.0, "bill_spread": 0.2})
    expected = path(dsge, '[[assumption]]\nname = "neutral_rate"\nvalue = 3.5') - path(dsge)
    assert set(zip(table["assumption"], table["change"], strict=True)) == {("neutral_rate", 0.5)}
    assert wide(table, "value")[RATE].to_numpy() == pytest.approx(expected[RATE].to_numpy())
    assert expected[RATE].iloc[-1] > 0.1


def test_the_bvar_meets_an_announced_path_by_surprises_and_says_so(bvar):
    announced = run(bvar, HOLD + 'timing = "anticipated"')
    assert "bvar has no anticipation" in messages(announced)
    pd.testing.assert_frame_equal(announced["forecasts"], run(bvar, HOLD)["forecasts"])


def test_a_judgment_that_a_model_cannot_take_is_left_out_of_it_with_a_notice(dsge, bvar):
    gap = '[[path]]\nid = "gap"\nvariable = "output_gap"\nvalues = { 2026Q1 = 0 }\n'
    check_names(written(gap).judgments, [dsge, bvar])
    tables = run(bvar, gap + HOLD + 'models = "nzsim"')
    assert "bvar has no variable 'output_gap'" in messages(tables) and "for nzsim only" in messages(tables)
    pd.testing.assert_frame_equal(tables["forecasts"], run(bvar, "")["forecasts"])
    assert list(run(bvar, gap + 'scenario = "closed"', "closed")) == ["notices"]


def test_a_carried_judgment_whose_track_is_gone_is_reported(dsge):
    bare = replace(NOVEMBER, tracks={}, daily_rate=None)
    text = '[[path]]\nvariable = "policy_rate"\ntrack = "market"\n[[start_from]]\nname = "constant"\n'
    found = messages(run(dsge, text + "[[meetings]]\ndecisions = { 2026-02-18 = 2 }", context=bare))
    assert all(part in found for part in ("no market track", "no 'constant'", "no daily policy rate"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOLD.replace("policy_rate", "policy_rates"), "Did you mean 'policy_rate'"),
        (HOLD + 'shocks = ["e_c", "demnd"]', "Did you mean 'demand'"),
        (HOLD + 'shocks = ["e_c", "price"]', "mixes the names of different models"),
        (HOLD + 'shocks = "e_c"\nmodels = "bvar"', "Unknown shock or group 'e_c'"),
        (HOLD + 'models = ["nzsim", "bvr"]', "Did you mean 'bvar'"),
        ('[[shock]]\nname = "demand"\nvalues = { 2026Q1 = 1 }', "Unknown shock 'demand'"),
        ('[[parameter]]\nname = "phi_p"\nvalue = 2', "Did you mean 'phi_pi'"),
        ('[[assumption]]\nname = "neutral"\nvalue = 2', "Did you mean 'neutral_rate'"),
    ],
)
def test_a_name_that_no_model_has_is_refused(dsge, bvar, text, message):
    with pytest.raises(JudgmentError, match=message):
        check_names(written(text).judgments, [dsge, bvar])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HOLD + HOLD.replace("hold", "cut").replace("2.5", "2"), "'hold' .* and 'cut' .* cannot all be met"),
        (HOLD + 'shocks = "policy"\ntiming = { e_c = "anticipated" }', "not among its shocks"),
        ('[[parameter]]\nname = "phi_pi"\nvalue = -0.5', "cannot be solved with phi_pi = -0.5"),
        ('[[lower_bound]]\nvalue = 0\n[[lower_bound]]\nid = "other"\nvalue = 1', "'lower_bound' and 'other'"),
    ],
)
def test_a_refusal_names_the_model_and_scenario(dsge, text, message):
    with pytest.raises(JudgmentError, match=f"^In nzsim, scenario 'judgment': .*{message}"):
        run(dsge, text)


def test_meetings_on_top_of_a_stale_record_bring_a_warning(dsge):
    meetings = "[[meetings]]\ndecisions = { 2026-02-18 = 2 }"
    stale = replace(NOVEMBER, daily_rate=NOVEMBER.daily_rate[:"2025-09-30"])
    assert "ends on 2025-09-30" in messages(run(dsge, meetings, context=stale))
    assert "notices" not in run(dsge, meetings)
