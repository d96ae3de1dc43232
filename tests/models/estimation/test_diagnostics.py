import numpy as np
import pytest
from scipy.signal import lfilter

from kowhai.models.estimation.diagnostics import (
    autocorrelation,
    diagnose_chains,
    diagnose_runs,
    multivariate_shrink_factor,
)
from kowhai.models.estimation.settings import Sampling


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_autoregressive_chains_have_their_known_efficiency():
    found = diagnose_chains(lfilter([0.8], [1, -0.6], noise(8, 4000, 2), axis=1))
    effective = 32_000 * (1 - 0.6) / (1 + 0.6)
    np.testing.assert_allclose(found.autocorrelation, 0.6, atol=0.02)
    np.testing.assert_allclose(found.ess, effective, rtol=0.12)
    np.testing.assert_allclose(found.nse, effective**-0.5, rtol=0.07)
    assert not found.failing(Sampling()).any()


def test_autocorrelations_decay_as_those_of_the_process_and_stop_at_the_chains_length():
    draws = lfilter([1], [1, -0.9], noise(8, 4000, 2), axis=1)
    for lag in (0, 5, 10, 50):
        np.testing.assert_allclose(autocorrelation(draws, lag), 0.9**lag, atol=0.04)
    assert np.isnan(autocorrelation(draws[:, :50], 50)).all()


def test_the_multivariate_shrink_factor_is_that_of_the_worst_combination():
    draws = noise(4, 500, 2) @ [[1, 1], [0.02, -0.02]]
    draws[0] += [0.05, -0.05]  # small beside either parameter's spread, and large beside their difference's
    angles = np.linspace(0, np.pi, 4001)
    combined = draws @ [np.cos(angles), np.sin(angles)]
    ratios = combined.mean(axis=1).var(axis=0, ddof=1) / combined.var(axis=1, ddof=1).mean(axis=0)
    assert multivariate_shrink_factor(draws) == pytest.approx(499 / 500 + 5 / 4 * ratios.max(), rel=1e-3)
    assert diagnose_chains(draws).rhat.max() < 1.01 and multivariate_shrink_factor(draws) > 2
    assert multivariate_shrink_factor(np.zeros((4, 10, 2))) == np.inf


def test_gewekes_statistic_is_standard_normal_for_settled_chains_and_large_for_drifting_ones():
    settled = noise(4, 200, 300)
    assert diagnose_chains(settled).geweke.std() == pytest.approx(1, abs=0.12)
    assert diagnose_chains(settled[:, :, :1] + np.linspace(1, 0, 200)[:, None]).geweke > 4


def test_chains_that_differ_in_level_or_spread_or_never_move_all_fail():
    draws = noise(4, 1000, 4)
    draws[0, :, 1] += 0.6
    draws[0, :, 2] *= 3
    draws[:, :, 3] = 1
    assert diagnose_chains(draws).failing(Sampling()).tolist() == [0, 1, 1, 1]


def test_particles_that_are_copies_count_once():
    draws = np.repeat(noise(40, 25, 100), 10, axis=1)
    found = diagnose_runs(draws, before=draws)
    assert np.median(found.ess) == pytest.approx(1000, rel=0.1)
    assert np.median(found.nse) == pytest.approx(1000**-0.5, rel=0.1)
    assert found.geweke.std() == pytest.approx(1, abs=0.2)
    np.testing.assert_allclose(found.autocorrelation, 1)


def test_draws_that_mix_in_the_bulk_but_linger_in_a_tail_have_not_converged():
    """Each chain visits the top 5 percent in a single stretch, as when a sampler is caught there."""
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((16, 1000, 1))
    for chain in draws[:, :, 0]:
        top = chain > np.quantile(chain, 0.95)
        chain[:] = np.insert(chain[~top], rng.integers(950), chain[top])
    found, standard = diagnose_chains(draws), Sampling(rhat=1.1, ess=600)
    assert found.rhat < standard.rhat and found.ess > standard.ess > found.tail_ess
    assert found.failing(standard).all()


def test_runs_that_agree_on_the_mean_but_not_on_the_tails_have_not_converged():
    draws = np.random.default_rng(0).standard_normal((16, 250, 1)) * np.tile([0.6, 1.4], 8)[:, None, None]
    found, standard = diagnose_runs(draws, draws), Sampling(rhat=2, ess=600)
    assert found.ess > standard.ess > found.tail_ess and found.failing(standard).all()
