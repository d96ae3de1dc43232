"""The analyses of an AR(1) signal in noise, against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz

from kowhai.models.analysis.comparison import compare
from kowhai.models.analysis.decomposition import decompose
from kowhai.models.analysis.fit import moments, one_step_fit
from kowhai.models.analysis.identification import identify
from kowhai.models.analysis.learning import learning, with_uniform_priors
from kowhai.models.analysis.propagation import response_bands, variance_shares
from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.language.loading import parse_model
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.fitted import Fitted, ShockRoles
from kowhai.models.statespace.measures import Measure, Term
from kowhai.models.statespace.system import ShockScale
from kowhai.models.statespace.treatments import Treatments, Walk
from support.small_models import SIGNAL, SIGNAL_PRIORS, simulate

Y = (Term("y", 0, 1.0),)
WALK = Treatments(walks=(Walk("drift", {"y": 1.0}, 0.1, 1.0),), errors={"y": 0.2})
RHOS = np.linspace(0.7, 0.9, 21)


def signal(quarters=60, text=SIGNAL, **options):
    model = parse_model(text, "signal")
    return Problem(model, simulate(model.solve(), model.observed, quarters, seed=5), **options)


def fit(problem):
    origin = problem.data.index[-1]
    measures = [
        Measure("y", "", "", Y),
        Measure("annual", "", "", Y, offset=0.3, window=4, form="percent"),
        Measure("change", "", "", (*Y, Term("y", 1, -1.0))),
        Measure("level", "", "", Y, form="level", base=(origin - 1, 100.0)),
    ]
    return Fitted(
        name="signal",
        origin=origin,
        data=problem.data,
        provisional=frozenset(),
        measures={measure.name: measure for measure in measures},
        shocks=ShockRoles(("e", "u"), (), {"signal": ("e",)}),
        central=problem.system({}),
        draw=lambda draw: problem.system({"rho": RHOS[draw]}),
        draws=len(RHOS),
    )


def test_responses_and_their_bands_follow_the_draws_and_the_measures():
    table = response_bands(fit(signal()), ["e"], 10, 100).set_index(["variable", "horizon"]).sort_index()
    steps = np.arange(10)
    for column, rho in {"central": 0.8, "p05": 0.71, "p95": 0.89}.items():
        path = 0.6 * rho**steps
        np.testing.assert_allclose(table.loc["y", column], path)
        np.testing.assert_allclose(table.loc["annual", column], np.convolve(path, np.ones(4))[:10])
        np.testing.assert_allclose(table.loc["level", column], path.cumsum())


def test_variance_shares_match_closed_forms_at_each_horizon_and_in_the_long_run():
    table = variance_shares(fit(signal()), [0, 3]).fillna({"horizon": -1})
    shares = table.set_index(["shock_group", "variable", "horizon"])["share"]["signal"]
    annual = toeplitz(0.8 ** np.arange(4)).sum()
    assert shares["y", 0] == pytest.approx(0.36 / 0.61)
    assert shares["y", 3] == pytest.approx((1 - 0.64**4) / (1.25 - 0.64**4))
    assert shares["y", -1] == pytest.approx(1 / 1.25)
    assert shares["annual", -1] == pytest.approx(annual / (annual + 1))
    assert shares["change", -1] == pytest.approx(0.4 / 0.9)
    assert ("level", -1) not in shares
    np.testing.assert_allclose(table.groupby(["variable", "horizon"])["share"].sum(), 1)


def test_with_a_walk_only_the_change_has_long_run_shares():
    table = variance_shares(fit(signal(treatments=WALK)), [0])
    long_run = table[table["horizon"].isna()]
    assert set(long_run["variable"]) == {"change"}
    parts = pd.Series({"signal": 0.4, "u": 0.5, "drift": 0.01, "measurement": 0.08})
    assert long_run.set_index("shock_group")["share"].to_dict() == pytest.approx(
        (parts / parts.sum()).to_dict()
    )


def test_a_shocks_contribution_is_its_expectation_given_the_data():
    problem = signal(30)
    table = decompose(fit(problem), ahead=3).query("variable == 'y'")
    parts = table.pivot(index="period", columns="shock_group", values="value")
    weights = np.linalg.solve(toeplitz(0.8 ** np.arange(30)) + 0.25 * np.eye(30), problem.data["y"] - 1)
    decay = 0.8 ** np.arange(1, 34)
    np.testing.assert_allclose(parts["u"], np.r_[0.25 * weights, 0, 0, 0], atol=1e-10)
    np.testing.assert_allclose(parts["initial_state"], decay * (decay[:30] @ weights), atol=1e-10)
    np.testing.assert_allclose(parts["steady_state"], 1)


def test_contributions_add_up_to_the_published_data_and_to_the_central_forecast():
    problem = signal(treatments=WALK)
    problem.data.iloc[-1] = np.nan
    fitted = fit(problem)
    totals = decompose(fitted, ahead=11).groupby(["variable", "period"])["value"].sum()["annual"]
    published = (100 * np.expm1((problem.data["y"] + 0.3).rolling(4).sum() / 100)).dropna()
    np.testing.assert_allclose(totals[published.index], published, atol=1e-9)
    np.testing.assert_allclose(
        totals[fitted.origin :], Outlook(fitted).central().path["annual"][fitted.origin :]
    )


def test_a_walks_group_is_the_whole_of_its_departure_from_the_mean():
    problem = signal(treatments=WALK)
    parts = decompose(fit(problem), ahead=0).query("variable == 'y' and shock_group == 'drift'")
    np.testing.assert_allclose(parts["value"], smooth(problem.system({}), problem.data).states["drift"] - 1)


def test_moments_are_the_datas_own_and_the_models_population_values():
    problem = signal(2000)
    table = moments(replace(fit(problem), draw=lambda _: problem.system({})), 1, np.random.default_rng(0))
    found, y = table.query("variable == 'y'").set_index("statistic"), problem.data["y"]
    own = ["mean", "sd", "autocorrelation", "correlation with change"]
    np.testing.assert_allclose(found.loc[own, "data"], [y.mean(), y.std(), y.autocorr(), y.corr(y.diff())])
    np.testing.assert_allclose(found.loc[own, "model"], [1, 1.25**0.5, 0.64, 0.18**0.5], atol=0.015)
    assert found.loc["mean", "p95"] - 1 == pytest.approx(1.645 * (9.25 / 2000) ** 0.5, rel=0.2)


def test_quarters_with_scaled_shocks_are_left_out_of_moments_and_fit():
    quarter = pd.Period("1995Q1")
    problem = signal(treatments=Treatments(scales=(ShockScale(("u",), quarter, quarter, 1000.0),)))
    problem.data.loc[quarter] = 500
    found = moments(fit(problem), 5, np.random.default_rng(0)).set_index(["variable", "statistic"])
    assert found.loc[("y", "sd"), "data"] == pytest.approx(problem.data["y"].drop(quarter).std())
    assert one_step_fit(fit(problem), 0)["rmse"].item() < 1.5


def test_one_step_errors_of_an_exact_autoregression_are_its_residuals():
    problem = signal(200, fixed={"u": 0})
    y = problem.data["y"] - 1
    errors = (y - 0.8 * y.shift()).dropna()
    expected = [199, errors.mean(), errors.pow(2).mean() ** 0.5, (errors.abs() < 0.6 * 1.644854).mean()]
    found = one_step_fit(fit(problem), presample=1).iloc[0]
    np.testing.assert_allclose(found[["quarters", "bias", "rmse", "coverage"]].astype(float), expected)


def test_an_autoregressions_information_is_the_textbook_one():
    table = identify(signal(fixed={"u": 0}), {}, ["rho", "e", "mu"], 100)
    assert table["identified"].all()
    np.testing.assert_allclose(table["sd"], [0.06, 0.6 / 200**0.5, 0.3], rtol=0.015)
    np.testing.assert_allclose(table["collinearity"], 0, atol=1e-3)


@pytest.mark.parametrize("rho", ["0.8", "1"])
def test_parameters_that_do_nothing_or_mimic_each_other_are_named(rho):
    text = SIGNAL.replace("rho*x(-1) + e", f"{rho}*x(-1) + rho*e").replace("mu + x", "x")
    table = identify(signal(text=text), {}, ["rho", "e", "beta", "u"], 100).set_index("parameter")
    assert table["identified"].to_dict() == {"rho": False, "e": False, "beta": False, "u": True}
    assert table["confounded_with"].to_dict() == {"rho": "e", "e": "rho", "beta": "", "u": ""}


def test_a_mean_that_the_treatment_replaces_is_not_identified():
    table = identify(signal(treatments=Treatments(means={"y": 1.0})), {}, ["rho", "mu"], 100)
    assert table["identified"].tolist() == [True, False]


def test_uniform_priors_expose_a_tight_prior_that_the_data_dispute():
    text = SIGNAL + SIGNAL_PRIORS.replace("normal_pdf, 0, 2", "normal_pdf, -1, 0.05")
    problem, settings = signal(100, text, fixed={"rho": 0.8, "e": 0.6}), Sampling(draws=1600, starts=1)
    posterior = estimate(problem, settings, seed=0)
    (row,) = learning(posterior, estimate(with_uniform_priors(problem, posterior), settings, 0)).itertuples()
    weights = np.linalg.solve(toeplitz(0.8 ** np.arange(100)) + 0.25 * np.eye(100), np.ones(100))
    assert row.uniform_mean == pytest.approx(weights @ problem.data["y"] / weights.sum(), abs=0.04)
    assert row.prior_pull < -4
    assert row.narrowing == pytest.approx(1 - (1 + 0.05**2 * weights.sum()) ** -0.5, abs=0.08)


def test_only_models_of_the_same_data_are_compared():
    fits = {"a": ("same", -10.0), "b": ("same", np.log(3) - 10), "c": ("other", 0.0), "d": ("same", None)}
    details = {
        n: {"data_digest": d, "log_marginal_likelihood": v, "converged": True} for n, (d, v) in fits.items()
    }
    assert compare(details).set_index("model")["probability"].to_dict() == pytest.approx(
        {"b": 0.75, "a": 0.25}
    )
