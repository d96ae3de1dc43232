"""Rounds of models in levels, whose trends are their own."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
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
report.neutral_rate = {{ variable = "neutral", label = "Neutral rate" }}
{more}
[observables]
y = {{ series = "gdp", transform = "log"{y} }}
p = {{ series = "cpi", transform = "log"{p} }}
r = {{ series = "policy_rate", transform = "level"{r} }}
"""


def walks(home, **changes):
    (home / "models").mkdir(parents=True, exist_ok=True)
    (home / "models/walks.mod").write_text(WALKS)
    (home / "models/walks.toml").write_text(
        DESCRIPTION.format(**{"y": "", "p": "", "r": "", "more": ""} | changes)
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


@pytest.mark.slow
def test_the_canadian_round_runs_from_its_natural_file(home, data_folder):
    """The figures are those of the same equations with a state that stays at one for their constants."""
    for folder, names in {
        "countries": ["ca.toml"],
        "models": ["qpm-natural.toml", "qpm-natural.mod"],
    }.items():
        (cheap(home) / folder).mkdir()
        for name in names:
            shutil.copy(MODELS / name, home / folder)
    files = [data_folder / "world/gvar/CountryData1979Q2-2023Q3.xls", data_folder / "world/bis"]
    ingest(Workspace(home), files, date(2024, 1, 23))
    run_plainly(home, "ca", "2024-01-24")
    rows = Workspace(home).warehouse.query(
        "SELECT variable, central FROM v_forecasts "
        "WHERE model = 'qpm-natural' AND scenario = 'baseline' AND period = '2026Q4'"
    )
    central = pd.Series(rows["central"].to_numpy(), rows["variable"])
    assert central[["cpi_inflation_annual", "gdp_growth_annual"]].tolist() == pytest.approx(
        [2.35, 1.99], abs=0.005
    )
