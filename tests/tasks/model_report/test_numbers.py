"""A report's numbers, against the closed forms of a model in which x is an AR(1) and y = x(-1) + u."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from kowhai.models.analysis.draws import chain_autocorrelations
from kowhai.models.analysis.propagation import ShockSize
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.language.loading import load_model
from kowhai.tasks.model_report.correlations import bvar_table, correlation_blocks, correlation_table
from kowhai.tasks.model_report.fit import prediction_table
from kowhai.tasks.model_report.given_draws import with_draws
from kowhai.tasks.model_report.priors import prior_blocks
from kowhai.tasks.model_report.responses import response_blocks, response_table
from kowhai.tasks.model_report.sharing import LeftOut
from kowhai.tasks.model_report.shocks import shock_table
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.model_report.variance import share_table, variance_blocks
from kowhai.tasks.standalone.tables import without_data
from support.small_models import simulate

RHO, SD_E, SD_U = 0.8, 0.6, 0.5
RHOS, SDS = np.linspace(0.5, 0.9, 41), np.linspace(0.4, 0.8, 41)  # the draws
BAND = [0.05, 0.95]


def sampled(subject, **columns):
    return with_draws(subject, pd.DataFrame(columns), Path("draws.csv"), Sampling())


def on_data(subject, quarters):
    data = simulate(subject.model.solve(), ["x", "y"], quarters, seed=0)
    return replace(subject, problem=Problem(subject.model, data))


def causes(blocks):
    return " ".join(block.text for block in blocks if isinstance(block, LeftOut))


def y_with_x(lags, rho=RHO, sd=SD_E):
    """The correlation of x(t) with y(t - lag), which is x(t - lag - 1) and noise."""
    variance = sd**2 / (1 - rho**2)
    return rho ** np.abs(lags + 1) * np.sqrt(variance / (variance + SD_U**2))


@pytest.fixture
def calibrated(file):
    return Subject("leading", without_data(load_model(file)))


@pytest.fixture
def drawn(calibrated):
    return sampled(calibrated, rho=RHOS, e=SDS)


@pytest.mark.parametrize(
    ("size", "impacts"),
    [(ShockSize(-2), -2 * SDS), (ShockSize(1.5, "x"), 1.5 + 0 * SDS), (ShockSize(0.25, "e"), 0.25 + 0 * SDS)],
)
def test_a_shock_has_its_size_in_every_draw(drawn, size, impacts):
    table, horizons = response_table(drawn, ["x"], ["e"], size, 6), np.arange(6)
    assert_allclose(table["central"], impacts.mean() * RHOS.mean() ** horizons)
    assert_allclose(
        table[["p05", "p95"]].T, np.quantile(impacts[:, None] * RHOS[:, None] ** horizons, BAND, axis=0)
    )


def test_a_shock_is_not_sized_by_a_variable_that_it_leaves_or_moves_either_way(file, drawn):
    blocks = response_blocks([drawn], size=ShockSize(1, "y"))
    assert "to e and v. Such a shock does not move y on impact" in causes(blocks)
    assert [block.title for block in blocks if hasattr(block, "charts")] == ["Responses to u"]
    file.write_text(file.read_text().replace("x(-1) + u", "(rho - 0.615)*u"))
    unsure = sampled(Subject("leading", without_data(load_model(file))), rho=RHOS)
    assert "up on impact in some draws and down" in causes(response_blocks([unsure], size=ShockSize(1, "y")))


def test_variance_shares_have_the_band_of_their_draws_and_a_unit_root_has_no_long_run(drawn):
    table = share_table(drawn, ["y", "w"], [0, 2])
    from_e = np.array([0 * SDS, SDS**2 * (1 + RHOS**2), SDS**2 / (1 - RHOS**2)])
    found = table.query("variable == 'y' and shock_group == 'e'")[["p05", "p50", "p95"]]
    assert_allclose(found.T, np.quantile(from_e / (from_e + SD_U**2), [0.05, 0.5, 0.95], axis=1), atol=1e-12)
    assert table.query("variable == 'w'")["horizon"].notna().all()
    assert "long-run shares of w in leading. A unit root" in causes(variance_blocks([drawn], ["y", "w"]))
    assert_allclose(share_table(drawn, ["y"], [2], without=["u"]).query("shock_group == 'e'")["p05"], 1)


def test_unconditional_correlations_show_who_leads_and_leave_out_a_unit_root(drawn):
    table = correlation_table(drawn, ["x", "y", "w"])
    pair = table.query("variable == 'x' and other == 'y'")
    lags = pair["lag"].to_numpy()
    assert lags.tolist() == list(range(-8, 9)) and "w" not in {*table["variable"], *table["other"]}
    assert_allclose(pair["central"], y_with_x(lags, RHOS.mean(), SDS.mean()))
    assert_allclose(pair[["p05", "p95"]].T, np.quantile(y_with_x(lags[:, None], RHOS, SDS), BAND, axis=1))
    assert "correlations of w in leading" in causes(correlation_blocks([drawn], ["x", "w"]))


def test_on_a_long_sample_the_model_and_the_bvar_find_the_true_correlations(calibrated):
    subject = on_data(calibrated, 600)
    data = subject.problem.data
    data.iloc[[40, 300], 1] = np.nan
    model, bvar = (
        table(subject, ["x", "y"]).query("variable == 'x' and other == 'y'")
        for table in (correlation_table, bvar_table)
    )
    lags = model["lag"].to_numpy()
    assert_allclose(model["data"], [data["x"].corr(data["y"].shift(lag)) for lag in lags])
    assert_allclose(model["central"], y_with_x(lags), atol=0.02)
    assert ((bvar["p05"] < y_with_x(lags)) & (y_with_x(lags) < bvar["p95"])).all()
    assert_allclose(bvar["central"][np.abs(lags) <= 2], model["data"][np.abs(lags) <= 2], atol=0.03)
    # The correlation of an AR(1) with its first lag has a standard error of sqrt((1 - rho^2) / T).
    own = correlation_table(subject, ["x"]).set_index("lag").loc[1]
    assert own["p95"] - own["p05"] == pytest.approx(2 * 1.645 * np.sqrt((1 - RHO**2) / 600), rel=0.15)


def test_forecasts_and_shocks_follow_from_the_data_in_their_own_periods(calibrated):
    subject = on_data(calibrated, 30)
    subject = replace(subject, problem=replace(subject.problem, presample=2, frequency="M"))
    x = subject.problem.data["x"].to_numpy()
    rows = prediction_table(subject).query("variable == 'x'")
    assert rows["predicted"][:2].isna().all() and rows["period"].dtype == "period[M]"
    assert_allclose(rows["predicted"][2:], RHO * x[1:-1])
    assert_allclose(rows["p95"][2:], stats.norm.ppf(0.95, RHO * x[1:-1], SD_E))
    assert_allclose(shock_table(subject).query("shock == 'e'")["value"][1:], x[1:] - RHO * x[:-1])


def test_a_cut_prior_and_a_posterior_are_drawn_as_densities(calibrated):
    sample = stats.norm.ppf((np.arange(4000) + 0.5) / 4000, 0.7, 0.05)
    [panel, _] = prior_blocks([sampled(calibrated, rho=sample)])
    lines, prior = panel.charts[0].lines, stats.beta(2.625, 2.625)  # of mean 0.5 and sd 0.2
    inside = lines.iloc[1:-1]
    assert_allclose(inside["Prior"], prior.pdf(inside.index) / np.ptp(prior.cdf([0.2, 0.95])), rtol=1e-3)
    assert_allclose(lines.iloc[:, 1], stats.norm.pdf(lines.index, 0.7, 0.05), atol=0.2)  # it peaks at 8


def test_chains_of_an_ar1_have_its_autocorrelations_in_whatever_order_the_file_has_them(calibrated):
    chains = 0.7 + 0.01 * lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((4, 5000)))
    table = pd.DataFrame(
        {"chain": np.repeat(range(4), 5000), "draw": np.tile(range(5000), 4), "rho": chains.ravel()}
    )
    posterior = sampled(calibrated, **table.sample(frac=1, random_state=0)).posterior
    assert_allclose(chain_autocorrelations(posterior, 5)["rho"], 0.6 ** np.arange(6), atol=0.025)
    assert posterior.converged
    assert not sampled(
        calibrated, **table.assign(rho=table["rho"] + 0.02 * table["chain"])
    ).posterior.converged
