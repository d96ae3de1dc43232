import io
import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

from kowhai import api
from kowhai.cli.main import app
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.rounds.opening import take_in
from support.backtests import CHEAP
from support.command import kowhai, table

pytestmark = pytest.mark.slow

DEMO = ("backtest", "--country", "demo", "--as-of", "2025-11-26", "--refit", "8", "--from", "2022Q1")
RELEASES = (date(2023, 5, 15), date(2025, 11, 26))
ORIGINS = pd.period_range("2021Q1", "2023Q2", freq="Q")


def test_a_longer_backtest_reuses_finished_origins_and_fills_the_views(demo_home):
    (demo_home / "settings.toml").write_text(CHEAP)
    scores = table(*DEMO, "--to", "2022Q3", home=demo_home).set_index(["forecaster", "variable", "horizon"])
    assert scores["simulated"].all() and set(scores["n"]) == {3}

    done = kowhai(*DEMO, "--to", "2022Q4", "--show", "conditioned", "--format", "csv", home=demo_home)
    assert "4 pseudo-real-time" in done.stderr
    assert re.findall(r"forecast bvar at (\w+)", done.stderr) == ["2022Q4"]
    conditioned = pd.read_csv(io.StringIO(done.stdout))
    assert set(conditioned["forecaster"]) == {"bvar", "nzsim", "nzsim+bvar"}
    own = conditioned[conditioned["forecaster"] == "nzsim"]
    assert own["variable"].nunique() == 3 and list(own["rmse"]) == list(own["unconditional"])

    stored = table(
        "query",
        "SELECT rmse FROM v_backtest_scores WHERE backtest = 'demo-2022Q1-2022Q3' AND forecaster = 'pool'"
        " AND variable = 'policy_rate' AND horizon = 4 AND against = 'latest' AND sample = 'ex-2020-21'",
        home=demo_home,
    )
    assert list(stored["rmse"]) == pytest.approx([scores["rmse"]["pool", "policy_rate", 4]])

    numbers = api.open_round("demo-2025-11-26").report(demo_home / "numbers.xlsx")
    sheets = pd.read_excel(numbers, sheet_name=None, engine="calamine")
    record = next(sheet for name, sheet in sheets.items() if "Track record" in name).set_index("Forecaster")
    longer = api.query(
        "SELECT rmse FROM v_backtest_scores WHERE backtest = 'demo-2022Q1-2022Q4' AND forecaster = 'pool'"
        " AND variable = 'policy_rate' AND horizon = 4 AND against = 'latest' AND sample = 'ex-2020-21'"
    )
    assert record["Cash rate"]["Pool"] == f"{longer['rmse'].item():.2f} (4)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--to", "2021Q4"), "is after the last"),
        (("--to", "2023Q1", "--model", "nzsm"), "Did you mean 'nzsim'"),
    ],
)
def test_a_mistake_is_named_before_any_work(home, arguments, message):
    assert message in kowhai(*DEMO, *arguments, home=home, check=False).stderr


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A workspace with two releases."""
    workspace = Workspace(tmp_path_factory.mktemp("simulated"))
    (workspace.home / "settings.toml").write_text(f"{CHEAP}workers = 1")
    for day in RELEASES:
        take_in(workspace, workspace.country("demo"), day, [])
    return workspace


@pytest.fixture
def backtest(simulated, monkeypatch):
    """The command in this process, with the BVAR as its only model."""

    def run(*options, first=ORIGINS[0]):
        span = ("--from", str(first), "--to", str(ORIGINS[-1]))
        arguments = [*DEMO[:5], *span, "--model", "bvar", "--format", "csv", *options]
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return pd.read_csv(io.StringIO(done.stdout))

    monkeypatch.setenv("KOWHAI_HOME", str(simulated.home))
    return run


def growth(simulated, day):
    """Annual GDP growth, straight from that day's file."""
    path = simulated.home / f"demo/simulated-statistics-{day}.csv"
    gdp = pd.read_csv(path, index_col="date")["simulated.gdp"].dropna()
    return (100 * (gdp / gdp.shift(4) - 1)).set_axis(pd.PeriodIndex(gdp.index, freq="Q"))


def no_change_errors(simulated, origins, against="latest", pseudo=False):
    """For the origin's own quarter. GDP is known two quarters back, and only 2023Q2 has a true vintage."""
    early, latest = (growth(simulated, day) for day in RELEASES)
    outcomes = early.combine_first(latest) if against == "first" else latest
    seen = {origin: early if origin == ORIGINS[-1] and not pseudo else latest for origin in origins}
    return np.array([seen[origin][origin - 2] - outcomes[origin] for origin in origins])


NOWCAST = "forecaster == 'no-change' and variable == 'gdp_growth_annual' and horizon == 0"


@pytest.mark.parametrize(
    ("options", "first", "against"),
    [
        ((), "2022Q1", "latest"),
        (("--with-pandemic",), "2021Q1", "latest"),
        (("--score-from", "2022Q3"), "2022Q3", "latest"),
        (("--against", "first"), "2022Q1", "first"),
        (("--against", "first", "--with-pandemic", "--score-from", "2021Q3"), "2021Q3", "first"),
    ],
)
def test_options_choose_the_origins_and_outcomes_that_are_scored(
    backtest, simulated, options, first, against
):
    errors = no_change_errors(simulated, pd.period_range(first, ORIGINS[-1]), against)
    score = backtest(*options).query(NOWCAST).iloc[0]
    expected = [len(errors), np.sqrt(np.mean(errors**2)), errors.mean()]
    assert list(score[["n", "rmse", "bias"]]) == pytest.approx(expected)


@pytest.mark.parametrize("pseudo", [False, True])
def test_pseudo_passes_over_a_true_vintage_and_is_recorded(backtest, simulated, pseudo):
    score = backtest(*["--pseudo"] * pseudo, first=ORIGINS[-1]).query(NOWCAST).iloc[0]
    (error,) = no_change_errors(simulated, ORIGINS[-1:], pseudo=pseudo)
    assert list(score[["n", "n_pseudo", "bias"]]) == pytest.approx([1, int(pseudo), error])
    inputs = simulated.warehouse.backtests()[-1].inputs
    assert (inputs["as_of"], inputs["pseudo"], inputs["rule"]) == ("2025-11-26", pseudo, "least-squares")


def test_pairs_are_tested_with_the_overlap_that_late_gdp_gives(backtest, simulated):
    pair = backtest("--show", "pairs", "--with-pandemic").query(f"{NOWCAST} and rival == 'ar1'").iloc[0]
    full = next(each for each in simulated.warehouse.backtests() if each.name == "demo-2021Q1-2023Q2")
    ar1 = simulated.warehouse.table(full, "backtest_forecasts").query(NOWCAST.replace("no-change", "ar1"))
    own = no_change_errors(simulated, ORIGINS) ** 2
    rival = (ar1["central"].to_numpy() - growth(simulated, RELEASES[-1])[ORIGINS].to_numpy()) ** 2
    # Harvey, Leybourne and Newbold's statistic for n = 10 forecasts two steps ahead.
    gaps = own - rival - np.mean(own - rival)
    variance = (gaps @ gaps + 2 * gaps[1:] @ gaps[:-1]) / 10**2
    dm = np.mean(own - rival) / np.sqrt(variance) * np.sqrt((10 + 1 - 4 + 2 / 10) / 10)
    expected = [10, np.sqrt(own.mean()), np.sqrt(own.mean() / rival.mean()), dm, 2 * stats.t.sf(abs(dm), 9)]
    assert list(pair[["n", "rmse", "ratio", "dm", "p_value"]]) == pytest.approx(expected)
