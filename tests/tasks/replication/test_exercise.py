"""The papers' two forecasting exercises, as pseudo rounds."""

import shutil
from datetime import date
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from kowhai.progress import silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import parse_judgments, read_judgments
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication import comparisons, december_2003, scenarios_2013
from kowhai.tasks.replication.estimates import Estimator
from kowhai.tasks.replication.exercise import Exercise, Forecasts
from kowhai.tasks.rounds.proposal import tune
from support.command import kowhai
from support.papers import new_zealand_releases
from support.rounds import calibrated, run_plainly

SOMEONE_ELSES = """
[[shock]]
scenario = "stand-in"
name = "e_cd"
values = { 2004Q1 = 3 }
author = "desk"
reason = "A trial."
"""


def estimator_in(home):
    workspace = Workspace(home)
    return Estimator(workspace, Vintage(workspace.warehouse, date(2026, 6, 15)), 160, silent)


@pytest.fixture
def releases(tmp_path_factory, data_folder, home):
    return shutil.copytree(new_zealand_releases(tmp_path_factory, data_folder), home)


@pytest.mark.parametrize("module", [december_2003, scenarios_2013])
def test_without_its_data_an_exercise_says_what_is_lacking(module, home):
    exhibits = module.exhibits(None, estimator_in(home))
    assert [each.label for each in exhibits] == list(module.SHOWS)
    assert all(each.verdict == "impossible" and "no data on cpi" in each.finding for each in exhibits)


def test_every_row_of_an_exercise_says_that_it_is_a_pseudo_round_and_what_has_not_converged(monkeypatch):
    proposal = Mock(table=lambda name: pd.DataFrame({"model": ["bvar", "nzsim"], "converged": [False, True]}))
    proposal.round.inputs.origin = pd.Period("2003Q4")
    exercise, drawn = december_2003.EXERCISE, [comparisons.drawn(label, "", []) for label in "AB"]
    monkeypatch.setattr(Exercise, "run", lambda self, estimator: Forecasts(self, proposal))
    findings = [each.finding for each in exercise.exhibits(None, {}, lambda found: drawn)]
    assert [("pseudo round" in each, "chains of bvar" in each) for each in findings] == [(True, True)] * 2
    assert "nzsim" not in findings[0]


@pytest.mark.slow
def test_december_2003_is_the_round_that_a_user_gets_from_its_file_and_stores_none(releases, tmp_path):
    kowhai("replicate", "--model", "multisector", "--export", tmp_path / "files", home=releases)
    file = read_judgments(tmp_path / "files/december-2003.toml")
    users = run_plainly(
        releases, "nz", "2003-12-04", models=["multisector-calibrated"], file=file, pseudo=True
    )
    warehouse = Workspace(releases).warehouse
    tune(warehouse, users.name, parse_judgments(SOMEONE_ELSES, "trial"), "desk")
    found = december_2003.EXERCISE.run(estimator_in(releases))
    assert len(warehouse.versions(with_pseudo=True)) == 2
    for scenario in "market", "stand-in", "stand-in-policy", "soft-tune":
        theirs = users.forecast(scenario).central["consumption_growth_annual"].dropna()
        np.testing.assert_allclose(found.path(scenario, "consumption_growth_annual"), theirs, atol=1e-10)

    # The news report's means are in quarters of a point.
    rates = pd.concat([users.history()["bill_rate"].dropna(), found.path("stand-in", "bill_rate")])
    means = [rates[f"{year}Q2" : f"{year + 1}Q1"].mean() for year in (2003, 2004, 2005)]
    assert [round(4 * mean) / 4 for mean in means] == [5.25, 5.75, 6.0]

    shown = {each.label: each for each in december_2003.figures(found)}
    sizes = shown["Section 3.2"].blocks[0].rows.set_index("Track")
    chi2 = (
        users.table("shocks").query("model != 'bvar' and scenario == 'market'")["standardised"] ** 2
    ).sum()
    assert list(sizes.loc["Market track"][:2]) == ["0.075", f"{np.sqrt(chi2 / (14 * 8)):.3f}"]

    paths = users.forecast("baseline").paths()["cpi_inflation_annual"].unstack().loc[:, "2004Q1":"2005Q4"]
    panel, table = shown["Figure 6"].blocks
    outside = 100 * ((paths < 0) | (paths > 5)).any(axis=1).mean()
    assert float(table.rows["Here"].item()) == pytest.approx(outside, abs=2)  # the tune draws more paths
    drawn = panel.charts[0].hairs.loc["2004Q1":"2005Q4"]
    assert drawn.shape == (8, 40) and ((drawn < 0) | (drawn > 5)).any().all()


@pytest.mark.slow
def test_the_scenarios_of_2013_hold_the_rate_for_eight_quarters_by_their_own_shocks(releases):
    found = scenarios_2013.EXERCISE.run(estimator_in(calibrated(releases)))
    assert found.rows("history", model="data", variable="gdp_level")["period"].max() == "2013Q1"
    used = []
    for scenario in "constant-by-policy", "constant-by-demand", "constant-by-events":
        np.testing.assert_allclose(found.path(scenario, "policy_rate")["2013Q2":"2015Q1"], [2.5] * 8)
        used.append(set(found.shocks(scenario)))
    assert used[:2] == [{"e_r"}, {"e_c"}] and "e_r" not in used[2] and len(used[2]) > 5
    # A round's own scenario of the same meaning starts from the model alone.
    own, ours = (found.path(name, "gdp_level") for name in ("constant-policy", "constant-by-policy"))
    np.testing.assert_allclose(ours, own)
    assert not Workspace(releases).warehouse.versions(with_pseudo=True)
