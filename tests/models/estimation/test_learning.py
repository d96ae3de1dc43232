"""The steps, the fit and the search that let chains cross between peaks."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from kowhai.models.estimation import mode
from kowhai.models.estimation.learning import Lessons
from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.moves import Kernel, Points, Trials, travel
from kowhai.models.estimation.peak import ascend, measure
from kowhai.models.estimation.priors import Marginal, Prior
from kowhai.models.estimation.proposals import KINDS
from kowhai.models.estimation.shapes import make_shape
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers


@pytest.mark.parametrize("kind", range(KINDS))
def test_each_kind_of_step_leaves_the_target_unchanged_though_the_proposal_is_wrong(kind):
    rng, count = np.random.default_rng(kind), 40_000
    left, right = stats.multivariate_normal([-3, 0], 0.5), stats.multivariate_normal([3, 1], [[1, 1], [1, 4]])

    def target(z):
        return np.logaddexp(np.log(0.8) + left.logpdf(z), np.log(0.2) + right.logpdf(z))

    roots = np.array([[[1, 0], [0.5, 0.6]], [[1.5, 0], [0, 1.5]]])
    wrong = Mixture(np.array([0.4, 0.6]), np.array([[-2.5, 0.3], [2, 0]]), roots)
    z = np.vstack([left.rvs(count * 4 // 5, rng), right.rvs(count // 5, rng)])
    after = travel(Points(z, target(z)), Kernel(wrong, np.eye(KINDS)[kind]), 1, 6, rng, target)[0].z[:, 0]
    assert (after != z).any(axis=1).mean() > 0.5
    assert_allclose(after.mean(axis=0), [-1.8, 0.2], atol=0.05)
    assert_allclose(after.var(axis=0), [6.36, 1.36], rtol=0.05)


def test_heights_teach_a_shape_that_as_many_exact_draws_could_not():
    rng, size, count = np.random.default_rng(0), 30, 4000
    root = np.eye(size) + 0.03 * np.tril(rng.normal(size=(size, size)))
    target = Mixture(np.ones(1), 0.1 * rng.normal(size=(1, size)), root[None])
    first = Mixture(np.ones(1), np.zeros((1, size)), np.eye(size)[None])
    z, unseen = first.sample(count, rng), target.sample(20_000, rng)
    trials = Trials(Points(z, target.log_density(z) + 99), target.log_density(z) + 99 - first.log_density(z))

    def divergence(mixture):
        return np.mean(target.log_density(unseen) - mixture.log_density(unseen))

    # Moments of so many independent draws would miss by half a unit for each number, over their count.
    assert divergence(Lessons(first, trials).matched().mixture) < size * (size + 3) / 4 / count < 0.1
    assert divergence(first) > 0.25


def test_the_search_finds_the_peak_that_combines_what_sets_two_others_apart():
    def likelihood(b):
        return np.logaddexp(-np.square(b - 1) / 0.02, -np.square(b + 1) / 0.02).sum(axis=1)

    prior = Prior([Marginal(name, make_shape("normal", 0, 1, None, None), -np.inf, np.inf) for name in "ab"])
    workers = Workers(Target(prior, likelihood))
    corners = np.array([[1.0, 1], [1, -1], [-1, 1], [-1, -1]])
    known = [measure(workers, ascend(z, (), None, workers.target)) for z in corners[:3]]
    assert_allclose([peak.z for peak in mode._from_crosses(workers, known)], corners / 1.01, atol=0.01)
