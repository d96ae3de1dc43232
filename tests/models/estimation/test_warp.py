import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.mixture import refit, uncorrelated


def crooked(count, seed):
    """Draws with a curved ridge, a funnel and a skew, and their exact log density."""
    rng = np.random.default_rng(seed)
    a, b, c, d = noise = rng.normal(size=(4, count))
    z = np.column_stack([a, a**2 / 2 + 0.3 * b, c * np.exp(0.4 * a), 5 + np.exp(0.4 * d)])
    return z, stats.norm.logpdf(noise).sum(axis=0) - np.log(0.3 * 0.4) - 0.4 * (a + d)


@pytest.mark.parametrize("seed", range(3))
def test_a_warp_is_undone_exactly_and_its_jacobian_is_that_of_differences(seed):
    warp = fit_warp(crooked(2000, seed)[0], np.ones(2000))
    z = np.vstack([crooked(20, 9)[0], 30 * np.random.default_rng(seed).normal(size=(5, 4))])
    u, stretch = warp.straighten(z)
    assert np.abs(u - z).max() > 1
    assert_allclose(np.column_stack(warp.restore(u)), np.column_stack([z, stretch]), atol=1e-8)
    slopes = [(warp.straighten(z + h)[0] - warp.straighten(z - h)[0]) / 2e-6 for h in 1e-6 * np.eye(4)]
    assert_allclose(np.log(np.linalg.det(np.stack(slopes, axis=2))), stretch, atol=1e-4)


def test_a_warp_removes_most_of_the_distance_from_a_normal():
    z, (unseen, exact) = crooked(4000, 0)[0], crooked(4000, 1)
    u, stretch = fit_warp(z, np.ones(4000)).straighten(unseen)

    def divergence(points, stretch):
        normal = stats.multivariate_normal(points.mean(axis=0), np.cov(points.T))
        return np.mean(exact - normal.logpdf(points) - stretch)

    assert divergence(u, stretch) < divergence(unseen, 0) / 10


def test_a_corner_is_folded_flat_and_unfolded_exactly():
    """The logs of two shocks' sizes, of which the data tell only the root of their summed squares."""
    angle, size = np.random.default_rng(0).normal(size=(2, 4000))
    z = 0.05 * size[:, None] - np.logaddexp(0, np.outer(angle, [4, -4])) / 2
    warp = fit_warp(z, np.ones(4000))
    u, stretch = warp._replace(bends=None).straighten(z)
    # A normal of that volume is exact: the map from (angle, size) has a constant Jacobian of 0.05 * 2.
    assert np.linalg.det(np.cov(z.T)) ** 0.5 > 0.5
    assert np.linalg.det(np.cov(u.T)) ** 0.5 == pytest.approx(0.1, rel=0.15)
    assert not stretch.any()
    assert_allclose(warp.restore(warp.straighten(z)[0])[0], z, atol=1e-9)


def test_a_warped_mixture_draws_from_the_density_that_it_reports():
    z, weights = crooked(4000, 0)[0], np.ones(4000)
    mixture = refit(uncorrelated(z), z, weights, fit_warp(z, weights))
    draws = mixture.sample(100_000, np.random.default_rng(0))
    a, b, c, d = draws[draws[:, 3] > 5].T
    exact = stats.norm.logpdf([a, b, c], [0 * a, a**2 / 2, 0 * a], [1 + 0 * a, 0.3 + 0 * a, np.exp(0.4 * a)])
    ratios = exact.sum(axis=0) + stats.lognorm.logpdf(d, 0.4, 5) - mixture.log_density(np.c_[a, b, c, d])
    assert np.exp(ratios).sum() / len(draws) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("copies", [1, 1000], ids=["normal", "four distinct points"])
def test_nothing_is_bent_without_cause(copies):
    z = np.random.default_rng(0).normal(size=(4000 // copies, 5)).repeat(copies, axis=0)
    warp = fit_warp(z, np.full(4000, 0.25))
    assert warp.bends is None and warp.folds is None
