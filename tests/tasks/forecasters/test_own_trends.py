"""Rounds of models in levels, whose trends are their own."""

import shutil
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from kowhai.errors import ConfigError
from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.kinds.base import NO_AIDS
from kowhai.tasks.forecasters.kinds.estimation import estimate_result
from kowhai.tasks.forecasters.model import EstimatedModel
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.file import parse_judgments
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly
from support.needs import SHARED, need
from support.rounds import cheap, run_plainly
from support.small_models import MODELS

TODAY = date(2025, 11, 26)
WALKS = """
var y p r neutral; varexo e_y e_p e_r e_n; parameters g target; g = 0.6; target = 9;
model(linear);
y = y(-1) + g + e_y; p = p(-1) + target/4 + e_p; r = neutral + e_r; neutral = neutral(-1) + e_n;
end;
shocks; var e_y; stderr 0.5; var e_p; stderr 0.3; var e_r; stderr 0.2; var e_n; stderr 0.1; end;
"""
DESCRIPTION = """
label = "Walks"
file = "walks.mod"
estimated = false
fixed = {{ target = "inflation_target" }}
report.neutral_rate = {{ variable = "neutral", label = "Neutral rate"{nominal} }}
{more}
[observables]
y = {{ series = "gdp", transform = "log"{y} }}
p = {{ series = "cpi", transform = "log"{p} }}
r = {{ series = "policy_rate", transform = "level"{r} }}
"""
IMF_FILE = SHARED / "models/qpm.mod"
IMF = """
label = "IMF"
file = "{file}"
estimated = false
defines.LEVELS = 1
shocks.policy = ["e_i"]
report.output_gap = {{ variable = "y", label = "Output gap" }}
report.trend_growth = {{ variable = "g", label = "Trend growth", unit = "percent a year" }}
[observables]
ly = {{ series = "gdp", transform = "log" }}
lp = {{ series = "cpi", transform = "log" }}
ls = {{ series = "cadusd", transform = "log" }}
i = {{ series = "policy_rate", transform = "level" }}
"""


def walks(home, **changes):
    (home / "models").mkdir(parents=True, exist_ok=True)
    (home / "models/walks.mod").write_text(WALKS)
    (home / "models/walks.toml").write_text(
        DESCRIPTION.format(**{"y": "", "p": "", "r": "", "more": "", "nominal": ", nominal = true"} | changes)
    )
    return open_model("walks", Workspace(home).model_spec("walks"))


@pytest.fixture
def model(home):
    rng, warehouse = np.random.default_rng(0), Workspace(home).warehouse
    gdp, cpi = 1000 * np.exp(rng.normal(0.006, 0.005, (2, 103)).cumsum(axis=1))
    series = {"gdp": gdp, "cpi": cpi, "policy_rate": rng.normal(4, 0.2, 103)}
    publish(warehouse, "2000-01-01", **{name: quarterly("2000Q1", values) for name, values in series.items()})
    prepared = prepare(build_economy(country(), Vintage(warehouse, TODAY)), walks(home))
    estimate = prepared.model.estimate(prepared, Sampling(), 0, None, NO_AIDS)
    return EstimatedModel(prepared, estimate_result(prepared, estimate), ForecastSettings(), 0)


def judged(model, text):
    judgments = parse_judgments(f'author = "desk"\nreason = "A view."\n{text}', "test").judgments
    return central_path(model, "judgment", judgments, RoundContext(TODAY))


def test_a_forecast_keeps_the_drift_and_the_countrys_target(model):
    baseline = central_path(model, "baseline", (), RoundContext(TODAY))
    assert_allclose(baseline["gdp_growth_quarterly"], 100 * np.expm1(0.006))
    assert_allclose(baseline["cpi_inflation_annual"].iloc[3:], 2)


def test_assumptions_set_the_models_own_target_and_neutral_rate(model):
    path = judged(model, '[[assumption]]\nname = "inflation_target"\nvalue = 3.0')
    assert_allclose(path["cpi_inflation_annual"].iloc[3:], 3)
    path = judged(model, '[[assumption]]\nname = "neutral_rate"\nvalue = 5.0')
    assert_allclose(path["policy_rate"], 5)


def test_the_models_own_neutral_rate_is_described_as_this_quarters(model):
    described = model.description(RoundContext(TODAY))["assumptions"].set_index("name")["description"]
    assert "in the round's quarter" in described["neutral_rate"]


def test_a_tune_of_growth_moves_the_level_for_good(model):
    baseline = central_path(model, "baseline", (), RoundContext(TODAY))
    path = judged(model, '[[path]]\nvariable = "gdp_growth_quarterly"\nvalues = { 2026Q1 = 2.0 }')
    assert_allclose((path / baseline)["gdp_level"].iloc[1:], 1.02 / np.exp(0.006))


def test_the_bands_of_a_level_widen_as_a_random_walks_do(model):
    rows = model.forecast(None, {}).tables["forecasts"].query("variable == 'gdp_level'")
    width = 100 * np.log(rows["p95"] / rows["p05"])
    # The bands are simulated.
    assert_allclose(width, 2 * 1.6448536 * 0.5 * np.sqrt(1 + np.arange(len(rows))), rtol=0.06)


def test_a_decomposition_puts_the_drift_in_the_steady_state(model):
    rows = model.analysis()["decompositions"].query("variable == 'gdp_growth_annual' and period >= '2026Q3'")
    parts = rows.pivot(index="period", columns="shock_group", values="value")
    assert_allclose(parts.pop("steady_state"), 100 * np.expm1(0.024))
    assert_allclose(parts, 0, atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"p": ', remove = "trend", mean = "target"'}, "cannot act on a log level"),
        ({"r": ", nominal = true"}, "acts only on a rate or a growth rate with"),
        ({"nominal": ""}, "If it is a real rate, report it under another name"),
        ({"y": ", mean = 700"}, "y has a unit root, so no mean to set"),
        ({"r": ', mean = "sample"'}, "r has a unit root, so no mean to set"),
        ({"y": ", error_share = 0.1"}, "no variance for error_share"),
        ({"p": ', remove = "trend"'}, "would count its growth twice"),
        ({"more": 'trends.neutral_rate = ["r"]'}, r"\[trends\] cannot act on a model with trends of its own"),
    ],
)
def test_a_setting_that_cannot_act_is_refused(home, changes, message):
    with pytest.raises(ConfigError, match=message):
        walks(home, **changes)


@pytest.fixture(scope="module")
def canada(tmp_path_factory, data_folder):
    """The baselines of one round, which has the Canadian model in both its forms and the IMF's."""
    need(IMF_FILE.exists(), "the reference files in ../shared/models")
    home = cheap(tmp_path_factory.mktemp("canada"))
    for folder, names in {
        "countries": ["ca.toml"],
        "models": ["qpm-natural.toml", "qpm-natural.mod", "qpm-nocheck.mod"],
    }.items():
        (home / folder).mkdir()
        for name in names:
            shutil.copy(MODELS / name, home / folder)
    (home / "models/qpm-nocheck.toml").write_text('extends = "qpm-natural"\nfile = "qpm-nocheck.mod"')
    (home / "models/imf.toml").write_text(IMF.format(file=IMF_FILE.as_posix()))
    files = [data_folder / "world/gvar/CountryData1979Q2-2023Q3.xls", data_folder / "world/bis"]
    ingest(Workspace(home), files, date(2024, 1, 23))
    return run_plainly(home, "ca", "2024-01-24", models=["qpm-natural", "qpm-nocheck", "imf"]), Workspace(
        home
    )


def stored_baseline(workspace, model):
    rows = workspace.warehouse.query(
        "SELECT period, variable, central FROM v_forecasts WHERE model = :model AND scenario = 'baseline'",
        {"model": model},
    )
    return rows.pivot(index="period", columns="variable", values="central")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["qpm-natural", "qpm-nocheck"])
def test_the_canadian_round_runs_from_its_natural_file_and_despite_a_stated_steady_state(canada, model):
    """The figures are those of the same equations with a state that stays at one for their constants."""
    central = stored_baseline(canada[1], model).loc["2026Q4", ["cpi_inflation_annual", "gdp_growth_annual"]]
    assert central.tolist() == pytest.approx([2.35, 1.99], abs=0.005)


@pytest.mark.slow
def test_a_round_of_the_imfs_model_in_levels_keeps_the_drift(canada):
    """Its equations give growth as g + 4 (y - y(-1)), where g returns to 2.5 at a rate of 0.8."""
    path = stored_baseline(canada[1], "imf").loc["2024Q1":]
    trend = 400 * np.log1p(path["gdp_growth_quarterly"] / 100) - 4 * path["output_gap"].diff()
    expected = 2.5 + (path["trend_growth"].iloc[0] - 2.5) * 0.8 ** np.arange(len(path))
    assert_allclose(trend.iloc[1:], expected[1:], atol=1e-6)


@pytest.mark.slow
def test_a_round_gives_no_odds_on_models_that_start_diffuse_and_says_why(canada):
    round, workspace = canada
    assert workspace.warehouse.query("SELECT * FROM v_model_statistics WHERE source = 'comparison'").empty
    assert set(round.notices.query("code == 'not_compared'")["model"]) == {"qpm-natural", "qpm-nocheck"}
