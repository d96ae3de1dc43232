"""A backtest of the simulated economy, whose releases revise GDP once."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.ar_model import AutoReg

from kowhai.errors import DataError, Remedy
from kowhai.tasks.backtest.plan import backtest_models
from kowhai.tasks.config.schedule import usual_day
from kowhai.tasks.config.settings import Settings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.kinds.estimation import estimate_job
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.jobs import Executor
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.opening import chosen_models, take_in
from kowhai.tasks.scoring.past_errors import known_errors
from support.backtests import cheap_workspace, planned, run_plan

pytestmark = pytest.mark.slow

RELEASES = (date(2023, 2, 20), date(2023, 5, 15), date(2025, 11, 26))


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = cheap_workspace(tmp_path_factory.mktemp("simulated"))
    for day in RELEASES:
        take_in(workspace, workspace.country("demo"), day, [], lambda line: None)
    return workspace


@pytest.fixture(scope="module")
def table(workspace):
    backtest = run_plan(workspace, planned(workspace, "demo", "2021Q1", "2023Q2", refit=40))
    return lambda name: workspace.warehouse.table(backtest, f"backtest_{name}")


def series(workspace, name, day=RELEASES[-1]):
    path = workspace.home / f"demo/simulated-statistics-{day}.csv"
    return pd.read_csv(path, index_col="date")[f"simulated.{name}"].dropna()


def test_an_origin_waits_a_few_days_for_a_true_vintage_and_otherwise_says_it_has_none(table):
    origins = table("origins").set_index("origin")
    assert list(origins.loc["2022Q4"]) == ["2022-11-15", "pseudo-real-time", "2025-11-26"]
    assert list(origins.loc["2023Q1"]) == ["2023-02-20", "true-vintage", "2023-02-20"]
    assert "no swap curve" in table("notices").query("forecaster == 'market'")["message"].iloc[0]


def test_every_origin_that_uses_an_unconverged_estimate_is_flagged(table):
    flagged = table("notices").query("forecaster == 'nzsim' and code == 'not_converged'")
    assert sorted(flagged["origin"]) == sorted(table("origins")["origin"])


def test_origins_fall_on_the_countrys_own_round_day(workspace):
    quarter, country = pd.Period("2020Q4"), workspace.country("au")
    assert usual_day(country.schedule, quarter) == date(2020, 12, 15)
    assert usual_day("0 9 * * MON", quarter) == date(2020, 11, 15)


def test_first_releases_and_latest_data_are_each_their_own_files(workspace, table):
    errors = table("errors").query("forecaster == 'ar1' and variable == 'gdp_growth_annual' and horizon == 0")
    errors = errors.set_index(["against", "period"])
    for against, day in (("first", RELEASES[1]), ("latest", RELEASES[2])):
        gdp = series(workspace, "gdp", day)
        expected = 100 * (gdp["2022Q4"] / gdp["2021Q4"] - 1)
        assert errors.loc[(against, "2022Q4"), "outcome"] == pytest.approx(expected)
    assert abs(errors["outcome"]["first", "2022Q4"] - errors["outcome"]["latest", "2022Q4"]) > 0.001
    assert list(errors.loc["first", "late"][["2022Q2", "2022Q3", "2022Q4", "2023Q1"]]) == [1, 0, 0, 1]


def test_consumption_is_cumulated_from_the_origins_quarter(workspace, table):
    row = table("errors").query("forecaster == 'nzsim' and origin == '2022Q1' and horizon == 3")
    level = series(workspace, "consumption")
    outcome = row.set_index(["variable", "against"])["outcome"]["consumption_growth_cumulative", "latest"]
    assert outcome == pytest.approx(100 * np.log(level["2022Q4"] / level["2022Q1"]))


def test_the_ar1_and_its_bands_match_statsmodels(workspace, table):
    fitted = AutoReg(series(workspace, "bill_rate")["1999Q1":"2021Q4"].to_numpy(), 1).fit()
    expected = fitted.get_prediction(92, 100)
    rows = table("forecasts").query("forecaster == 'ar1' and origin == '2022Q1' and variable == 'bill_rate'")
    np.testing.assert_allclose(rows["central"], expected.predicted_mean)
    reach = stats.norm.ppf(0.95) * expected.se_mean * np.sqrt(91 / 89)
    np.testing.assert_allclose(rows["p95"] - rows["central"], reach)


def test_conditioned_models_meet_their_tracks(table):
    rates = table("forecasts").query("origin == '2023Q2' and variable == 'policy_rate' and horizon < 8")
    paths = rates.pivot(index="horizon", columns="forecaster", values="central")
    for track in ("market", "published", "bvar"):
        np.testing.assert_allclose(paths[f"nzsim+{track}"], paths[track], atol=1e-8)


def test_stored_scores_are_those_of_the_stored_forecasts(workspace, table):
    rows = table("forecasts").query("forecaster == 'bvar' and variable == 'policy_rate' and horizon == 1")
    rows = rows[rows["period"] >= "2022Q1"]
    outcome = series(workspace, "policy_rate")[rows["period"]].to_numpy()
    cell = "forecaster == 'bvar' and variable == 'policy_rate' and horizon == 1 and against == 'latest'"
    scores = table("scores").query(cell).set_index("sample")
    assert (scores.loc["all", "n"], scores.loc["ex-2020-21", "n"]) == (10, 7)
    error, within = rows["central"] - outcome, (rows["p25"] <= outcome) & (outcome <= rows["p75"])
    expected = [np.sqrt(np.mean(error**2)), error.mean(), within.mean()]
    assert list(scores.loc["ex-2020-21", ["rmse", "bias", "coverage_50"]]) == pytest.approx(
        expected, abs=1e-3
    )


def test_a_pair_is_compared_only_on_the_origins_it_shares(table):
    cell = "variable == 'policy_rate' and horizon == 2 and against == 'latest'"
    pairs = table("comparisons").query(f"{cell} and sample == 'all'").set_index(["forecaster", "rival"])
    own = table("errors").query(f"{cell} and forecaster == 'ar1' and origin >= '2023Q1'")["error"]
    assert (pairs["n"]["ar1", "bvar"], pairs["n"]["ar1", "market"]) == (10, 2)
    assert pairs["rmse"]["ar1", "market"] == pytest.approx(np.sqrt(np.mean(own**2)))
    assert pairs["dm"]["ar1", "bvar"] == -pairs["dm"]["bvar", "ar1"]


def test_a_round_learns_only_from_forecasts_and_outcomes_that_it_could_have_had(workspace, table):
    def known(day, lead="nzsim"):
        economy = build_economy(workspace.country("demo"), Vintage(workspace.warehouse, day))
        return known_errors(workspace.warehouse, economy, lead)

    assert known(RELEASES[0]).empty
    early = known(RELEASES[1])
    assert set(early["origin"]) == {"2023Q1"} and set(early["horizon"]) == {0}
    assert "gdp_growth_annual" not in set(early["variable"])
    assert known(RELEASES[2])["origin"].nunique() == 10
    led, other = (set(known(RELEASES[2], lead)["forecaster"]) for lead in ("nzsim", "liu2006"))
    assert led - other == {"headline"}


def test_a_job_gives_the_same_forecasts_in_a_worker_and_is_never_run_twice(workspace, table):
    lines = []
    executor = Executor(workspace.warehouse, lines.append)
    stored, new = (jobs["bvar"] for jobs in planned(workspace, "demo", "2023Q2", "2023Q3").agendas.values())
    here = executor.complete([stored, new])[new]
    assert lines[1:-1] == ["estimate bvar at 2023Q3 (1 of 2)", "forecast bvar at 2023Q3 (2 of 2)"]
    there = pickle.loads(pickle.dumps(new.bound(list(executor.complete(new.needs).values()))))()
    pd.testing.assert_frame_equal(
        *(each.first.tables["forecasts"] for each in (here, there)), check_exact=True
    )


def test_origins_without_data_are_refused_with_the_reason(workspace):
    with pytest.raises(DataError, match="1990Q1: There are no data on") as caught:
        planned(workspace, "demo", "1990Q1", "1990Q2")
    assert caught.value.remedy is Remedy.ADD_DATA


def test_the_bvar_runs_once_whatever_it_is_called(workspace):
    def run(*models):
        return [model.name for model in backtest_models(workspace, workspace.country("nz"), models)]

    assert run("bvar") == run("bvar-nz") == ["bvar"] and run("bvar-nz", "bvar-au") == ["bvar-au", "bvar"]
    country = workspace.country("nz").model_copy(update={"models": ("nzsim", "bvar-nz")})
    assert chosen_models(workspace, country, ()) == {"nzsim": "nzsim", "bvar": "bvar-nz"}


@pytest.mark.parametrize("section", ["backtest", "sampling"])
def test_setting_the_workers_keeps_finished_work(workspace, tmp_path, section):
    country = workspace.country("demo")
    economy = build_economy(country, Vintage(workspace.warehouse, RELEASES[1]))
    prepared = prepare(economy, backtest_models(workspace, country, ())[0])

    def key(text):
        (tmp_path / "settings.toml").write_text(text)
        return estimate_job(prepared, getattr(Workspace(tmp_path).settings, section), 1).key

    assert key(f"[{section}]\nworkers = 1") == key("") != key(f"[{section}]\nchains = 4")


def test_an_empty_table_of_settings_changes_no_key():
    empty = {name: {} for name, default in Settings().model_dump().items() if isinstance(default, dict)}
    assert step_key(*dict(Settings.model_validate(empty)).values()) == step_key(*dict(Settings()).values())
