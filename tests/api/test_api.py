import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from kowhai import api
from support.rounds import DEMO

AR1 = """
var y; varexo e; parameters rho; rho = 0.5;
model(linear); y = rho*y(-1) + e; end;
shocks; var e; stderr 1; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
varobs y;
"""
QUICK = {"draws": 800, "chains": 8, "starts": 1, "rhat": 1.1, "ess": 50}


@pytest.fixture
def model(tmp_path):
    (tmp_path / "ar1.mod").write_text(AR1)
    return api.load_model(tmp_path / "ar1.mod")


@pytest.fixture
def data():
    values = [0.0]
    for shock in np.random.default_rng(0).standard_normal(199):
        values.append(0.8 * values[-1] + shock)
    return pd.DataFrame({"y": values}, pd.period_range(end="2025Q3", periods=200, freq="Q"))


def test_the_likelihood_is_the_closed_form(model, data):
    y = data["y"].to_numpy()
    exact = norm.logpdf(y[0], scale=1 / 0.6) + norm.logpdf(y[1:] - 0.8 * y[:-1]).sum()
    assert model.log_likelihood(data, {"rho": 0.8}) == pytest.approx(exact)
    assert model.log_likelihood(data.iloc[::-1], {"rho": 0.8}) == pytest.approx(exact)


def test_a_forecast_and_a_tune_follow_the_closed_form(model, data):
    calibrated = model.calibrated(data, {"rho": 0.8})
    forecast = calibrated.forecast()
    assert forecast.central.index[0] == pd.Period("2025Q4")
    np.testing.assert_allclose(forecast.central["y"], data["y"].iloc[-1] * 0.8 ** np.arange(1, 13))
    first = forecast.bands("y").iloc[0]
    assert first["p95"] - first["central"] == pytest.approx(1.645, abs=0.12)
    tuned = calibrated.forecast(
        {"author": "a", "reason": "r", "path": [{"variable": "y", "values": {"2025Q4": 5}}]}
    )
    np.testing.assert_allclose(tuned.central["y"], 5 * 0.8 ** np.arange(12))
    assert tuned.plot("y").axes[0].lines[-1].get_ydata()[1] == pytest.approx(5)


@pytest.mark.slow
def test_an_estimate_agrees_with_least_squares_and_offers_its_analysis(model, data):
    estimate, y = model.estimate(data, sampling=QUICK), data["y"].to_numpy()
    assert estimate.summary["mean"]["rho"] == pytest.approx(y[1:] @ y[:-1] / (y[:-1] @ y[:-1]), abs=0.03)
    np.testing.assert_allclose(estimate.states()["y"], data["y"], atol=1e-9)
    np.testing.assert_allclose(
        estimate.decomposition().groupby("period")["value"].sum(), data["y"], atol=1e-9
    )
    assert estimate.variance_shares()["share"].tolist() == pytest.approx([1] * 6)
    assert estimate.responses(2)["central"].tolist() == pytest.approx([1, estimate.summary["mean"]["rho"]])
    assert estimate.identification()["identified"].all()


def test_calibrations_are_ranked_by_their_likelihoods_and_only_on_the_same_data(model, data):
    rivals = {"near": model.calibrated(data, {"rho": 0.8}), "far": model.calibrated(data, {"rho": 0.6})}
    ranked = api.compare(rivals).set_index("model")["log_marginal_likelihood"]
    assert ranked["far"] == pytest.approx(model.log_likelihood(data, {"rho": 0.6}))
    assert list(ranked.index) == ["near", "far"]
    with pytest.raises(api.KowhaiError, match="cannot be compared"):
        api.compare(rivals | {"short": model.calibrated(data.iloc[1:])})


def test_under_a_uniform_prior_the_estimate_is_least_squares(model, data):
    y, checked = data["y"].to_numpy(), model.estimate(data, sampling=QUICK).prior_check()
    assert checked["uniform_mean"].item() == pytest.approx(y[1:] @ y[:-1] / (y[:-1] @ y[:-1]), abs=0.02)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: data.reset_index(drop=True), "PeriodIndex"),
        (lambda data: data.rename(columns={"y": "x"}), "no column for y"),
        (lambda data: data.replace(0.0, np.inf), "not a finite number"),
    ],
)
def test_bad_data_are_refused_with_the_cause(model, data, spoil, message):
    with pytest.raises(api.KowhaiError, match=message):
        model.log_likelihood(spoil(data))


def test_a_what_if_stores_nothing_and_equals_the_tune(demo_home):
    text = 'author = "a"\nreason = "r"\n[[path]]\nvariable = "gdp_growth_annual"\nvalues = { 2026Q4 = 0.5 }\n'
    round = api.open_round(DEMO)
    imagined = round.what_if(text)
    assert api.open_round(DEMO).name == round.name
    np.testing.assert_allclose(round.tune(text).forecast().central.loc[imagined.index], imagined, atol=1e-10)


def test_tuning_and_querying_start_neither_prefect_nor_great_expectations(demo_home):
    script = f"""
import sys
from kowhai import api
path = dict(variable="policy_rate", values={{"2026Q2": 7}})
api.open_round("{DEMO}").tune(dict(author="a", reason="r", path=[path]))
heavy = {{"prefect", "great_expectations", "matplotlib"}}
print(len(api.query("SELECT * FROM v_rounds")), heavy & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True).strip() == "2 set()"


@pytest.mark.parametrize(
    "use",
    [
        lambda round: round.forecast(model="pool"),
        lambda round: round.table("forecasts"),
        lambda round: round.explain(round),
    ],
)
def test_whatever_rests_on_an_unconverged_estimate_is_flagged(demo_home, use):
    with pytest.warns(UserWarning, match=r"\(nzsim\): The estimate has not converged") as caught:
        use(api.open_round(DEMO))
    assert {warning.filename for warning in caught if "converged" in str(warning.message)} == {__file__}


def test_a_warning_that_is_made_an_error_stops_a_second_call_too(demo_home):
    round = api.open_round(DEMO)
    for _ in range(2):
        with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="not converged"):
            round.forecast()
