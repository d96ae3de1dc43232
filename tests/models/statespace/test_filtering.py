from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import norm
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from kowhai.errors import DataError, ModelError
from kowhai.models.statespace.filtering import run_filter, smooth, unconditional_covariance
from kowhai.models.statespace.system import ShockScale, StateSpace
from kowhai.models.statespace.treatments import Treatments, treat
from support.joint_normal import JointNormal


def system_of(transition, impact, **changes):
    transition, impact = np.array(transition, dtype=float), np.array(impact, dtype=float)
    n, k = impact.shape
    names = tuple("abcdefgh"[:n]), tuple(f"e{i}" for i in range(k))
    return replace(StateSpace(*names, np.zeros(n), transition, impact, np.eye(k), np.zeros(n)), **changes)


def frame(**columns):
    data = pd.DataFrame(columns, dtype=float)
    return data.set_axis(pd.period_range("2000Q1", periods=len(data), freq="Q"))


def covariance(rng, size):
    root = rng.normal(size=(size, size + 2))
    return root @ root.T / size


def random_case(seed):
    rng = np.random.default_rng(seed)
    transition = rng.normal(size=(6, 6)) * (rng.random(6) < 0.7)
    transition *= 0.9 / max(np.abs(np.linalg.eigvals(transition)).max(), 0.9)
    data = frame(**{name: rng.normal(size=9) for name in "ebd"}).mask(rng.random((9, 3)) < 0.25)
    data.iloc[rng.integers(9)] = np.nan
    system = system_of(
        transition,
        rng.normal(size=(6, 4)),
        intercept=rng.normal(size=6),
        initial_mean=rng.normal(size=6),
        covariance=covariance(rng, 4),
        initial_covariance=covariance(rng, 6) if seed % 2 else None,
        scales=(ShockScale(("e0", "e2"), data.index[seed % 4], data.index[5], 3.0),),
    )
    stationary = solve_discrete_lyapunov(transition, system.impact @ system.covariance @ system.impact.T)
    return system, data, system.initial_covariance if seed % 2 else stationary


@pytest.mark.parametrize("seed", range(18))
def test_filter_and_smoother_are_the_joint_normal_distribution(seed):
    system, data, start = random_case(seed)
    joint = JointNormal(system, data, start)
    mean, spread = joint.posterior()
    states = np.array(joint.means) + np.array(joint.loadings) @ mean
    filtered, smoothed = run_filter(system, data), smooth(system, data)
    assert filtered.log_likelihood.sum() == pytest.approx(joint.log_density(), abs=1e-9)
    assert_allclose(filtered.mean, states[-1], atol=1e-9)
    assert_allclose(filtered.covariance, joint.loadings[-1] @ spread @ joint.loadings[-1].T, atol=1e-9)
    assert_allclose(smoothed.initial, states[0], atol=1e-9)
    assert_allclose(smoothed.states, states[1:], atol=1e-9)
    assert_allclose(smoothed.shocks.to_numpy().ravel(), mean[joint.shocks], atol=1e-9)


def statsmodels_smoother(system, data):
    smoother = KalmanSmoother(data.shape[1], len(system.variables), len(system.shocks), tolerance=0)
    smoother.bind(np.ascontiguousarray(data))
    smoother["design"] = np.eye(len(system.variables))[[system.position(name) for name in data]]
    smoother["transition"], smoother["selection"] = system.transition, system.impact
    smoother["state_cov"] = system.covariance
    return smoother


def test_predictions_agree_with_statsmodels():
    rng = np.random.default_rng(1)
    noise = covariance(rng, 2)
    system = system_of(rng.normal(size=(4, 4)) / 4, rng.normal(size=(4, 3)), noisy=("c", "a"), noise=noise)
    data = frame(c=rng.normal(size=60), a=rng.normal(size=60))
    smoother = statsmodels_smoother(system, data)
    smoother["obs_cov"] = noise
    smoother.initialize_stationary()
    treated = treat(system, Treatments())
    theirs, ours = smoother.smooth(), run_filter(treated, data)
    assert_allclose(ours.log_likelihood, theirs.llf_obs, atol=1e-10)
    assert_allclose(ours.predicted, theirs.forecasts.T, atol=1e-10)
    assert_allclose(ours.predicted_variance, np.diagonal(theirs.forecasts_error_cov), atol=1e-10)


def test_a_local_linear_trend_agrees_with_the_exact_diffuse_start_of_statsmodels():
    system = system_of([[1, 1], [0, 1]], np.diag([0.7, 0.2]), noisy=("a",), noise=np.array([[0.5]]))
    data = frame(a=[3.0, np.nan, 4.5, 4.9, np.nan, 7.0, 6.2, 8.8])
    smoother = statsmodels_smoother(system, data)
    smoother["obs_cov"] = system.noise
    smoother.initialize_diffuse()
    treated = treat(system, Treatments())
    theirs, ours = smoother.smooth(), run_filter(treated, data)
    assert_allclose(ours.log_likelihood, theirs.llf_obs, atol=1e-10)
    own = np.array([[1, 0, -1], [0, 1, 0]])  # once treated, `a` includes its error, which is the third state
    assert_allclose(own @ ours.covariance @ own.T, theirs.filtered_state_cov[:, :, -1], atol=1e-10)
    assert_allclose(smooth(treated, data).states.to_numpy() @ own.T, theirs.smoothed_state.T, atol=1e-9)
    assert np.isinf(ours.predicted_variance[:, 0]).tolist() == [True] * 3 + [False] * 5


def test_a_random_walk_has_the_likelihood_of_its_differences():
    data = frame(a=[100.0, 101.5, 100.7, 102.0])
    filtered = run_filter(system_of([[1]], [[2]], intercept=np.array([0.3])), data)
    assert_allclose(filtered.log_likelihood, [norm.logpdf(0), *norm.logpdf(np.diff(data["a"]), 0.3, 2)])


def test_an_unobserved_unit_root_leaves_the_likelihood_alone():
    inflation, with_level = system_of([[0.6]], [[1]]), system_of([[0.6, 0], [0.6, 1]], [[1], [1]])
    data = frame(a=[0.5, -0.2, 1.0, 0.3])
    assert_allclose(run_filter(with_level, data).log_likelihood, run_filter(inflation, data).log_likelihood)
    assert_allclose(smooth(with_level, data).states["b"], data["a"].cumsum())


def test_only_variables_with_a_unit_root_lack_an_unconditional_variance():
    spread = unconditional_covariance(system_of([[0.6, 0], [0.6, 1]], [[1], [1]]))
    assert_allclose(spread, [[1 / (1 - 0.36), np.nan], [np.nan, np.nan]])


@pytest.mark.parametrize("root", [0, -0.999, 0.9999, 1 - 1.1e-6])
def test_a_stationary_root_has_its_closed_form_variance(root):
    assert_allclose(unconditional_covariance(system_of([[root]], [[1]])), 1 / (1 - root**2), rtol=1e-7)


def tied(unit):
    """c = 0.3 a + 0.7 b and d = a(-1), exactly."""
    transition = [[0.99, 0.1, 0, 0], [0, 0.5, 0, 0], [0.297, 0.38, 0, 0], [1, 0, 0, 0]]
    a, b = np.random.default_rng(3).normal(size=(2, 12)) * unit
    system = system_of(transition, np.array([[1, 0], [0, 1], [0.3, 0.7], [0, 0]]) * unit)
    return system, frame(a=a, b=b, c=0.3 * a + 0.7 * b, d=[np.nan, *a[:-1]])


@pytest.mark.parametrize("unit", [1e-7, 1, 1e6])
def test_redundant_observations_add_nothing_in_any_units(unit):
    system, data = tied(unit)
    expected = JointNormal(system, data[["a", "b"]], unconditional_covariance(system)).log_density()
    assert run_filter(system, data).log_likelihood.sum() == pytest.approx(expected, abs=1e-8)
    assert_allclose(smooth(system, data).states[1:], data[1:], atol=1e-9 * unit)


@pytest.mark.parametrize("seed", range(10))
def test_a_redundant_observation_is_seen_through_nearly_collinear_ones(seed):
    rng = np.random.default_rng(seed)
    shared, gap = rng.normal(size=(2, 2))
    impact = np.array([shared, shared + 1e-4 * gap, gap])
    system = system_of(np.zeros((3, 3)), impact)
    data = frame(**dict(zip("abc", impact @ rng.normal(size=(2, 5)), strict=True)))
    assert_allclose(
        run_filter(system, data).log_likelihood, run_filter(system, data[["a", "b"]]).log_likelihood
    )


def test_data_that_break_an_identity_are_impossible():
    system, data = tied(1)
    data.loc["2001Q1", "c"] += 0.01
    assert np.flatnonzero(np.isinf(run_filter(system, data).log_likelihood)).tolist() == [4]
    with pytest.raises(DataError, match="2001Q1.*measurement error"):
        smooth(system, data)


@pytest.mark.parametrize("data", [frame(a=[]), frame(a=[np.nan] * 3), frame(a=[1, 2, 3])[[]]])
def test_without_data_the_state_keeps_its_unconditional_distribution(data):
    system = system_of([[0.5]], [[1]], intercept=np.array([1.0]), initial_mean=np.array([2.0]))
    filtered, smoothed = run_filter(system, data), smooth(system, data)
    assert filtered.log_likelihood.tolist() == [0] * len(data)
    assert_allclose([filtered.mean[0], filtered.covariance[0, 0], smoothed.initial[0]], [2, 4 / 3, 2])
    assert smoothed.states["a"].tolist() == [2] * len(data)


def test_a_system_without_lags_is_independent_draws():
    data = frame(a=[0.3, -1.0])
    assert_allclose(run_filter(system_of([[0]], [[2]]), data).log_likelihood, norm.logpdf(data["a"], 0, 2))
    assert_allclose(smooth(system_of([[0]], [[2]]), data).shocks["e0"], data["a"] / 2)


def test_measurement_errors_that_are_not_states_are_refused():
    with pytest.raises(ValueError, match="treat"):
        run_filter(system_of([[0.5]], [[1]], noisy=("a",), noise=np.eye(1)), frame(a=[1.0]))


def test_bad_data_are_named():
    system = system_of([[0.5]], [[1]])
    with pytest.raises(DataError, match="'a' is infinite at 2000Q2"):
        run_filter(system, frame(a=[1, np.inf]))
    with pytest.raises(DataError, match="two columns for 'a'"):
        run_filter(system, frame(a=[1])[["a", "a"]])
    with pytest.raises(ModelError, match="Unknown variable 'z'"):
        run_filter(system, frame(z=[1]))
