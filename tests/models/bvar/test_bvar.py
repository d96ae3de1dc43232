import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kowhai.errors import ConfigError, EstimationError
from kowhai.models.bvar import estimate as estimation
from kowhai.models.bvar import sampler
from kowhai.models.bvar.estimate import estimate_bvar
from kowhai.models.bvar.hyperprior import Hyperprior
from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.bvar.regression import Hyperparameters, build_regression
from kowhai.models.bvar.sampler import sample
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.estimation.diagnostics import diagnose_chains
from kowhai.models.statespace.filtering import run_filter
from kowhai.models.statespace.system import ShockScale
from kowhai.models.statespace.treatments import Treatments

TRANSITION = np.array([[0.5, 0.0, -0.1], [0.2, 0.4, 0.0], [0.1, 0.2, 0.8]])
IMPACT = np.array([[1.0, 0.0, 0.0], [0.2, 0.5, 0.0], [0.1, 0.2, 0.3]])
MEANS = np.array([0.6, 2.0, 4.0])
SETTINGS = BvarSettings(lags=2, own_lag={"r": 1.0, "pi": 0.5}, draws=400)
WINDOWS = (ShockScale((), pd.Period("2020Q1"), pd.Period("2022Q4"), 1.0),)
PANDEMIC = Treatments(scales=WINDOWS)


def simulate(length, seed=0, scale=6.0):
    quarters = pd.period_range(end="2025Q4", periods=length, freq="Q")
    shocks = np.random.default_rng(seed).normal(size=(length, 3))
    shocks[(quarters >= "2020Q1") & (quarters <= "2022Q4")] *= scale
    gaps = np.zeros((length, 3))
    for t in range(1, length):
        gaps[t] = TRANSITION @ gaps[t - 1] + IMPACT @ shocks[t]
    return pd.DataFrame(gaps + MEANS, quarters, ["y", "pi", "r"])


@pytest.fixture(scope="module")
def posterior():
    return estimate_bvar(simulate(600), SETTINGS, np.random.default_rng(1), PANDEMIC)


@pytest.mark.parametrize("seed", range(5))
def test_the_marginal_likelihood_is_the_product_of_one_step_student_t_densities(seed):
    data, rng = simulate(60, seed), np.random.default_rng(seed)
    (tightness, sums, initial), means, scale = rng.uniform(0.05, 2, 3), rng.normal(MEANS), rng.uniform(1, 9)
    regression = build_regression(data, SETTINGS, WINDOWS)
    hyper = Hyperparameters(*np.array([[tightness], [sums], [initial]]), means[None], np.array([[scale]]))

    own, gaps = np.array([0, 0.5, 1]), data.to_numpy() - means
    coefficients = np.vstack([np.diag(own), np.zeros((3, 3))])
    omega = np.diag([tightness**2 / (lag**2 * psi) for lag in (1, 2) for psi in regression.psi])
    scatter, freedom, expected = np.diag(regression.psi), 5, 0.0
    level, start = np.diag(regression.spread), gaps[:2].mean(axis=0)
    rows = [(np.tile(level[i], 2), own[i] * level[i], sums, False) for i in (1, 2)]
    rows.append((np.tile(start, 2), start, initial, False))
    for t in range(2, 60):
        size = scale if 2020 <= data.index[t].year <= 2022 else 1
        rows.append((np.concatenate([gaps[t - 1], gaps[t - 2]]), gaps[t], size, True))
    for x, y, size, real in rows:
        error, variance = y - x @ coefficients, size**2 + x @ omega @ x
        if real:
            expected += stats.multivariate_t.logpdf(
                error, shape=scatter * variance / (freedom - 2), df=freedom - 2
            )
        gain = omega @ x / variance
        coefficients = coefficients + np.outer(gain, error)
        omega = omega - np.outer(gain, gain) * variance
        scatter, freedom = scatter + np.outer(error, error) / variance, freedom + 1

    found = regression.condition(hyper)
    assert found.log_marginal_likelihood[0] == pytest.approx(expected, abs=1e-8)
    np.testing.assert_allclose(found.coefficients[0], coefficients, atol=1e-9)
    np.testing.assert_allclose(found.scatter[0], scatter, rtol=1e-9)
    assert found.freedom == freedom


def test_the_hyperprior_density_is_that_of_its_stated_marginals():
    prior = Hyperprior.of(build_regression(simulate(60), SETTINGS, WINDOWS), SETTINGS, {})
    point = np.random.default_rng(0).normal(size=(1, len(prior.names)))
    slopes = (prior.values(point + 1e-6) - prior.values(point - 1e-6))[0] / 2e-6
    densities = [
        one.logpdf(value) for one, value in zip(prior.marginals(), prior.values(point)[0], strict=True)
    ]
    assert prior.log_density(point)[0] == pytest.approx(sum(densities) + np.log(slopes).sum())
    assert prior.marginals()[0].std() == pytest.approx(0.4)


def test_the_sampler_recovers_a_skewed_density_and_its_integral():
    target = stats.loggamma([2.0, 5.0, 9.0])
    chains = next(sample(lambda points: target.logpdf(points).sum(axis=1) + 7, 3, np.random.default_rng(0)))
    assert chains.log_integral == pytest.approx(7, abs=0.03)
    np.testing.assert_allclose(chains.points.mean(axis=(0, 1)), target.mean(), atol=0.05)
    np.testing.assert_allclose(chains.points.std(axis=(0, 1)), target.std(), rtol=0.08)


def test_chains_that_reach_a_funnel_do_not_stick_in_it():
    """a ~ N(0, 1), and five others are N(0, exp(-a / 2)^2), so each has a variance of exp(1 / 2)."""

    def funnel(points):
        a, rest = points[:, 0], points[:, 1:]
        return (5 * a - a**2 - np.exp(a) * np.square(rest).sum(axis=1)) / 2

    *_, sooner, points = (each.points for each in islice(sample(funnel, 6, np.random.default_rng(0)), 3))
    assert not diagnose_chains(sooner).failing(replace(estimation.STANDARD, rhat=1.05, ess=200)).any()
    assert not diagnose_chains(points).failing(estimation.STANDARD).any()
    assert (points[:, :, 0] < -1.645).mean() == pytest.approx(0.05, abs=0.015)
    assert points[:, :, 1:].var() == pytest.approx(np.exp(0.5), rel=0.12)


def test_an_estimate_that_misses_the_standard_names_the_cause(monkeypatch):
    monkeypatch.setattr(estimation, "STANDARD", replace(estimation.STANDARD, rhat=1 + 1e-9))
    monkeypatch.setattr(sampler, "SPACINGS", (1,))
    found = estimate_bvar(simulate(60), replace(SETTINGS, draws=5), np.random.default_rng(0))
    worst = found.summary.loc[found.summary.rhat.idxmax()]
    assert not found.converged
    assert f"'{worst.parameter}' has {worst.rhat:.3f}" in found.notices[0].message


def test_a_long_sample_recovers_the_process_that_made_it(posterior):
    system = posterior.central()
    assert posterior.converged
    np.testing.assert_allclose(system.transition[:3, :3] + system.transition[:3, 3:], TRANSITION, atol=0.12)
    np.testing.assert_allclose(system.impact[:3], IMPACT, atol=0.06)
    np.testing.assert_allclose(system.initial_mean[:3], MEANS, atol=0.35)
    assert system.scales[0].factor == pytest.approx(6, rel=0.3)


def test_coefficient_draws_spread_as_least_squares_says_they_should(posterior):
    calm = simulate(600)[:"2019Q4"].to_numpy() - MEANS
    lags = np.hstack([calm[1:-1], calm[:-2]])
    errors = np.sqrt(np.outer(np.diag(np.linalg.inv(lags.T @ lags)), np.diag(IMPACT @ IMPACT.T)))
    ratio = posterior.coefficients[1:].std(axis=0) / errors
    assert ratio.min() > 0.65 and ratio.max() < 1.15


def test_the_policy_shock_moves_nothing_ordered_before_it():
    settings = replace(SETTINGS, order=("pi", "r", "y"), draws=5)
    system = estimate_bvar(simulate(80), settings, np.random.default_rng(0)).draw(4)
    impact = system.impact[:, system.shocks.index("r_shock")]
    assert impact[system.position("pi")] == 0
    assert impact[system.position("r")] > 0 and impact[system.position("y")] != 0


def test_a_long_run_prior_or_a_replaced_mean_sets_where_forecasts_settle():
    settings = replace(SETTINGS, long_run_sd={"pi": 0.001}, draws=5)
    found = estimate_bvar(simulate(120), settings, np.random.default_rng(0), Treatments({"pi": 2.5}))
    for system, expected in ((found.central(), 2.5), (found.central({"pi": 3.0}), 3.0)):
        settled = np.linalg.solve(np.eye(6) - system.transition, system.intercept)
        assert settled[1] == pytest.approx(expected, abs=0.002)


def test_ragged_data_are_estimated_on_whole_rows_and_filtered_to_their_edge():
    data = simulate(80)
    data.iloc[:6, 1] = data.iloc[30, 0] = data.iloc[-2:, 0] = data.iloc[-1, 1] = np.nan
    found = estimate_bvar(data, replace(SETTINGS, draws=5), np.random.default_rng(0))
    assert found.details["quarters"] == 80 - 6 - 2 - 3 - 2
    filtered = run_filter(found.central(), data)
    assert filtered.mean[2] == pytest.approx(data["r"].iloc[-1])
    assert filtered.covariance[0, 0] > 0.1


def test_a_volatile_window_tells_nothing_of_quarters_after_the_data():
    data = simulate(120)
    before = estimate_bvar(data[:"2019Q4"], SETTINGS, np.random.default_rng(0), PANDEMIC)
    unaware = estimate_bvar(data[:"2019Q4"], SETTINGS, np.random.default_rng(0))
    np.testing.assert_array_equal(before.coefficients, unaware.coefficients)
    assert before.central().scales == ()
    during = estimate_bvar(data[:"2021Q1"], SETTINGS, np.random.default_rng(0), PANDEMIC)
    assert during.central().scales[0].last == pd.Period("2021Q1")


def test_the_systems_are_built_from_fields_and_not_from_the_details():
    found = estimate_bvar(simulate(120)[:"2021Q1"], SETTINGS, np.random.default_rng(0), PANDEMIC)
    assert found.windows == ((PANDEMIC.scales[0].first, pd.Period("2021Q1")),)
    bare = replace(found, details={})
    np.testing.assert_array_equal(bare.central({"pi": 3.0}).intercept, found.central({"pi": 3.0}).intercept)
    assert bare.draw(0).scales == found.draw(0).scales
    assert bare.mean == found.mean


def test_a_stored_posterior_gives_the_same_systems(posterior):
    restored = BvarPosterior.restore(posterior.to_arrays(), json.loads(json.dumps(posterior.details)))
    np.testing.assert_array_equal(restored.draw(399).transition, posterior.draw(399).transition)
    pd.testing.assert_frame_equal(restored.summary, posterior.summary)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": ("y", "pi")}, "must name each"),
        ({"own_lag": {"pie": 1.0}}, "Did you mean 'pi'"),
        ({"long_run_sd": {"pi": 0}}, "above zero"),
        ({"lags": 0}, "1 to 12 lags"),
    ],
)
def test_wrong_settings_are_named(change, message):
    with pytest.raises(ConfigError, match=message):
        build_regression(simulate(60), replace(SETTINGS, **change), ())


def test_short_or_constant_data_are_refused_by_name():
    data = simulate(60)
    with pytest.raises(EstimationError, match="shortest series is pi"):
        build_regression(data.assign(pi=data["pi"].iloc[-10:]), SETTINGS, ())
    with pytest.raises(EstimationError, match="r is constant"):
        build_regression(data.assign(r=2.0), SETTINGS, ())
