"""What can be done with a stored round, on the simulated economy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import EstimationError, JudgmentError, WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import judgments_from
from kowhai.tasks.rounds.proposal import tune
from kowhai.tasks.versions.explain import CAUSES
from kowhai.tasks.versions.read import open_version
from support.command import kowhai, table
from support.rounds import DEMO, calibrated, run_plainly

SIGNED = {"author": "forecasting team", "reason": "A test."}


def rate(values, **more):
    return {**SIGNED, "path": [{"id": "rate", "variable": "policy_rate", "values": values, **more}]}


def assuming(name, value):
    return {**SIGNED, "assumption": [{"name": name, "value": value, "confirmed": True}]}


def by_cause(new, old):
    causes = new.explain(old)
    return causes[causes["model"] == "nzsim"].groupby("cause")["value"].agg(lambda values: values.abs().max())


def test_a_successful_run_prints_a_summary_and_no_warning_from_a_library(stored_demo):
    printed, progress = ((stored_demo.parent / name).read_text() for name in ("stdout", "stderr"))
    tracks = ("market", "bvar", "published", "constant")
    assert all(
        word in printed for word in (f"{DEMO}@1", "Cash rate", "CPI inflation", "GDP growth", "jase", *tracks)
    )
    assert "estimate nzsim at 2025Q4" in progress
    assert not any(word in progress for word in ("Warning:", "Traceback", "site-packages"))


def test_every_output_of_the_demo_says_that_it_is_simulated(stored_demo, demo_home):
    assert "SIMULATED" in (stored_demo.parent / "stdout").read_text()
    assert "SIMULATED" in (demo_home / "packs" / f"{DEMO}@1.html").read_text()
    assert table("show", DEMO, "--variable", "policy_rate", home=demo_home)["simulated"].all()
    assert api.query("SELECT DISTINCT simulated FROM v_forecasts")["simulated"].tolist() == [True]


def test_the_baseline_has_twelve_quarters_of_ordered_bands_that_widen(demo_home):
    bands = api.open_round(DEMO).forecast("baseline").bands("cpi_inflation_annual")
    assert list(bands.index) == list(pd.period_range("2025Q4", periods=12, freq="Q"))
    assert (bands.drop(columns="central").diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    assert (bands["p95"] - bands["p05"]).iloc[:4].is_monotonic_increasing


def test_a_tune_makes_a_new_version_and_leaves_the_old_one_and_its_start_alone(demo_home, tmp_path):
    before = api.open_round(DEMO).forecast().central
    file = tmp_path / "hold.toml"
    file.write_text(
        'author = "a"\nreason = "r"\n[[path]]\nvariable = "policy_rate"\nvalues = { 2026Q2 = 7.0 }\n'
    )
    assert f"{DEMO}@2" in kowhai("tune", DEMO, file, home=demo_home).stdout
    tuned = api.open_round(DEMO)
    assert tuned.forecast().central["policy_rate"]["2026Q2"] == pytest.approx(7.0, abs=1e-8)
    pd.testing.assert_frame_equal(tuned.forecast("informed").central, before, rtol=0, atol=1e-10)
    pd.testing.assert_frame_equal(api.open_round(f"{DEMO}@1").forecast().central, before, check_exact=True)
    assert tuned.tune(file).name == f"{DEMO}@2"
    moved = by_cause(tuned, api.open_round(f"{DEMO}@1"))
    assert moved["judgment"] > 0.1
    assert moved[list(CAUSES[:-1])].max() < 1e-9


def test_withdrawing_the_last_judgment_gives_back_informed(demo_home):
    tuned = api.open_round(DEMO).tune(rate({"2026Q2": 7.0}))
    withdrawn = tuned.tune({**SIGNED, "withdraw": [{"id": "rate"}]})
    pd.testing.assert_frame_equal(withdrawn.forecast().central, withdrawn.forecast("informed").central)
    assert withdrawn.table("judgments").query("kind != 'condition'")["action"].tolist() == ["withdrawn"]


def test_a_refused_tune_stores_no_version(demo_home):
    clash = {
        **SIGNED,
        "path": [
            {"id": id, "variable": "policy_rate", "values": {"2026Q2": value}}
            for id, value in (("up", 7), ("down", 5))
        ],
    }
    with pytest.raises(JudgmentError, match=r"(?s)(?=.*'up')(?=.*'down')"):
        api.open_round(DEMO).tune(clash)
    assert api.open_round(DEMO).name == f"{DEMO}@1"


def test_an_older_version_cannot_be_tuned(demo_home):
    first = api.open_round(DEMO)
    first.tune(rate({"2026Q2": 7.0}))
    with pytest.raises(WarehouseError, match="@2 is newer"):
        first.tune(rate({"2026Q3": 7.0}))


def test_two_tunes_at_once_both_end_up_in_the_latest_version(demo_home):
    files = [judgments_from(rate({quarter: 7.0}, id=quarter), "test") for quarter in ("2026Q2", "2026Q3")]
    with ThreadPoolExecutor(2) as threads:
        versions = list(
            threads.map(lambda file: tune(Workspace.current().warehouse, DEMO, file, "desk"), files)
        )
    assert sorted(version.version for version in versions) == [2, 3]
    assert api.open_round(DEMO).forecast().central["policy_rate"][
        "2026Q2":"2026Q3"
    ].tolist() == pytest.approx([7, 7])


@pytest.mark.parametrize(
    ("name", "value", "variable", "sign"),
    [
        ("neutral_rate", 8.0, "policy_rate", 1),
        ("trend_growth", -1.0, "gdp_growth_annual", -1),
        ("inflation_target", 3.0, "cpi_inflation_annual", 1),
        ("population_growth", 3.0, "gdp_growth_annual", 1),
        ("bill_spread", 1.0, "policy_rate", -1),
    ],
)
def test_an_assumption_moves_the_end_of_the_forecast_its_own_way(demo_home, name, value, variable, sign):
    round = api.open_round(DEMO)
    path = round.what_if(assuming(name, value))
    assert sign * (path[variable].iloc[-1] - round.forecast().central[variable].iloc[-1]) > 0.3
    if name in path:
        assert path[name].tolist() == pytest.approx([value] * 12)


def test_population_adds_to_growth_exactly_and_is_explained_as_an_assumption(demo_home):
    old = api.open_round(DEMO)
    new = old.tune(assuming("population_growth", 3.0))
    then, now = (1 + round.forecast().central["gdp_growth_annual"].iloc[-1] / 100 for round in (old, new))
    assert now / then == pytest.approx(1.03 / np.exp(4 * 0.003))
    moved = by_cause(new, old)
    assert moved["assumptions"] == pytest.approx(moved["total"])
    assert moved["judgment"] < 1e-9


@pytest.mark.slow
def test_running_again_changes_nothing_and_late_data_keep_parameters_and_judgments(demo_home, tmp_path):
    tuned = api.open_round(DEMO).tune(rate({"2026Q2": 7.0}))
    assert run_plainly(demo_home, "demo", "2025-11-26").name == tuned.name
    gdp = api.series("simulated.gdp")
    gdp[pd.Period("2025Q3")] = 1.02 * gdp.iloc[-1]
    gdp.to_frame().assign(published="2025-11-26").to_csv(tmp_path / "late.csv")
    late = run_plainly(demo_home, "demo", "2025-11-26", [tmp_path / "late.csv"], keep_parameters=True)
    assert late.name == f"{DEMO}@3"
    assert late.history()["gdp_growth_quarterly"]["2025Q3"] == pytest.approx(2)
    assert late.forecast().central["policy_rate"]["2026Q2"] == pytest.approx(7.0, abs=1e-8)
    moved = by_cause(late, tuned)
    assert moved["new_data"] > 0.5
    assert moved[["parameters", "assumptions", "judgment"]].max() < 1e-9


@pytest.mark.slow
def test_a_round_stops_if_its_first_model_fails_and_goes_on_without_another(home):
    calibrated(home)
    (home / "models" / "passive.toml").write_text(
        'extends = "nzsim"\nfixed = { phi_pi = 0.2, phi_y = 0.0 }\n'
    )
    with pytest.raises(EstimationError, match="its first model, passive, failed"):
        run_plainly(home, "demo", "2025-11-26", models=["passive", "nzsim"])
    round = run_plainly(home, "demo", "2025-11-26", models=["nzsim", "passive"])
    assert (round.name, round.models) == (f"{DEMO}@1", ["nzsim", "bvar"])
    assert round.table("notices").query("severity == 'error'")["model"].tolist() == ["passive"]


def test_a_carried_target_acts_as_a_new_one_and_the_data_come_to_it_over_two_years(demo_home):
    round = api.open_round(DEMO)

    def effect(starts):
        target = {"name": "inflation_target", "value": 3.0, "starts": starts}
        return round.what_if({**SIGNED, "assumption": [target]}) - round.forecast().central

    now, last_quarter = map(effect, ("2025Q4", "2025Q3"))
    pd.testing.assert_frame_equal(last_quarter, now, atol=1e-8)
    assert now["output_gap"].abs().max() < 1e-8 and now["neutral_rate"].iloc[-1] == pytest.approx(1, abs=0.03)
    model = open_version(Workspace.current().warehouse, DEMO).round.lead
    held = (model.fitted.data - model.outlook({"inflation_target from 2015Q1": 3.0}).fitted.data)["pi_obs"]
    share = held[["2014Q4", "2015Q1", "2016Q1", "2017Q1", "2025Q3"]] / (25 * np.log(1.03 / 1.02))
    assert list(share) == pytest.approx([0, 0, 0.5, 1, 1])
