import numpy as np
import pytest
from scipy.signal import lfilter

from kowhai.models.estimation.diagnostics import diagnose_chains, diagnose_runs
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
