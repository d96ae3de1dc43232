"""Both samplers against posteriors and marginal likelihoods known in closed form."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from math import inf, lgamma, log, pi

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln

from kowhai.errors import ConfigError
from kowhai.models.estimation import renewal, smc, starting
from kowhai.models.estimation.evidence import harmonic_mean
from kowhai.models.estimation.metropolis import Chains
from kowhai.models.estimation.mixture import Mixture, uncorrelated
from kowhai.models.estimation.moves import Points
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.priors import Marginal, Prior
from kowhai.models.estimation.sampling import sample
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.shapes import make_shape, uniform
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Workers
from kowhai.warehouse.encoding import pack_array, unpack_array

both = pytest.mark.parametrize("method", ["mh", "smc"])


def run(prior, likelihood, settings, seed=0, spread=map, **options):
    return sample(
        Workers(Target(prior, likelihood), spread), settings, np.random.default_rng(seed), **options
    )


def log_normal(x, mean=0.0, sd=1.0):
    """SciPy's norm.logpdf, whose checks of its arguments would take longer than the samplers do."""
    return -(((x - mean) / sd) ** 2) / 2 - np.log(np.sqrt(2 * pi)) - np.log(sd)


def normals(size, lower=-inf, upper=inf):
    shape = make_shape("normal", 0, 1, None, None)
    return Prior([Marginal(f"b{i}", shape, lower, upper) for i in range(size)])


def assert_recovers(posterior, mean, sd, evidence, within=0.15):
    summary = posterior.summary
    assert posterior.converged
    assert np.abs((summary["mean"] - mean) / summary.nse).max() < 4.5
    np.testing.assert_allclose(summary.sd, sd, rtol=0.08)
    assert posterior.details["log_marginal_likelihood"] == pytest.approx(evidence, abs=within)


@dataclass
class Regression:
    """y = X b + N(0, I) with correlated regressors, and b ~ N(0, I)."""

    x: np.ndarray
    y: np.ndarray

    @classmethod
    def simulate(cls, rows, size):
        rng = np.random.default_rng(1)
        x = 3 * (rng.normal(size=(rows, size)) + rng.normal(size=(rows, 1)))
        return cls(x, x @ rng.normal(size=size) + rng.normal(size=rows))

    def __call__(self, b):
        return -(np.square(self.y - b @ self.x.T).sum(axis=1) + len(self.y) * log(2 * pi)) / 2

    def exact(self):
        covariance = np.linalg.inv(self.x.T @ self.x + np.eye(self.x.shape[1]))
        evidence = stats.multivariate_normal(cov=self.x @ self.x.T + np.eye(len(self.y))).logpdf(self.y)
        return covariance @ self.x.T @ self.y, np.sqrt(np.diag(covariance)), evidence


@both
def test_a_regression_is_recovered_by_every_measure_of_evidence(method):
    regression = Regression.simulate(60, 8)
    mean, sd, evidence = regression.exact()
    posterior = run(normals(8), regression, Sampling(method))
    assert_recovers(posterior, mean, sd, evidence, within=0.25)
    found = posterior.details["marginal_likelihoods"]
    assert found["harmonic_mean"] == pytest.approx(evidence, abs=0.05)
    if method == "mh":
        assert found["laplace"] == pytest.approx(evidence, abs=1e-3)
        np.testing.assert_allclose(list(posterior.details["mode"].values()), mean, atol=1e-3)


@both
def test_skewed_conjugate_posteriors_are_recovered(method):
    """1 success in 20 under Beta(2, 2); a count of 2 in 5 periods under Gamma(4, rate 2)."""
    prior = Prior(
        [
            Marginal("chance", make_shape("beta", 0.5, 0.05**0.5, None, None), 0, 1),
            Marginal("rate", make_shape("gamma", 2, 1, None, None), 0, inf),
        ]
    )

    def likelihood(theta):
        chance, rate = theta.T
        return np.log(chance) + 19 * np.log1p(-chance) + 2 * np.log(rate) - 5 * rate

    exact = [stats.beta(3, 21), stats.gamma(6, scale=1 / 7)]
    evidence = betaln(3, 21) - betaln(2, 2) + 4 * log(2) - lgamma(4) + lgamma(6) - 6 * log(7)
    posterior = run(prior, likelihood, Sampling(method))
    assert_recovers(posterior, [d.mean() for d in exact], [d.std() for d in exact], evidence)
    np.testing.assert_allclose(posterior.summary.p95, [d.ppf(0.95) for d in exact], rtol=0.05)
    if method == "mh":
        assert posterior.details["mode"] == pytest.approx({"chance": 2 / 22, "rate": 5 / 7}, rel=5e-3)


@both
def test_a_curved_ridge_and_a_funnel_are_recovered(method):
    """a ~ N(0, 1), b ~ N(a^2, 0.2^2), c ~ N(0, exp(a / 2)^2), and three more that are N(0, 1)."""
    prior = Prior([Marginal(f"b{i}", uniform(-30, 30), -30, 30) for i in range(6)])

    def likelihood(theta):
        a, b, c = theta.T[:3]
        rest = log_normal(theta[:, [0, 3, 4, 5]]).sum(axis=1)
        return rest + log_normal(b, a**2, 0.2) + log_normal(c, 0, np.exp(a / 2))

    # With a kurtosis of 8 or more, the sds of b and c need many draws.
    posterior = run(prior, likelihood, Sampling(method, draws=16_000, ess=8000))
    assert_recovers(posterior, [0, 1, 0, 0, 0, 0], [1, 2.04**0.5, np.exp(0.25), 1, 1, 1], -6 * log(60))


def test_the_arms_of_a_ridge_along_which_two_shocks_replace_each_other_get_their_true_weights():
    """The data tell a^2 + b^2, to 5%. The exact answer is a sum over a grid."""
    shapes = [make_shape("inv_gamma", mean, 2, None, None) for mean in (0.1, 0.04)]
    prior = Prior([Marginal(name, shape, 0, inf) for name, shape in zip("ab", shapes, strict=True)])

    def likelihood(theta):
        return log_normal(np.log(np.square(theta).sum(axis=1)), log(0.5), 0.05)

    grid = np.stack(np.meshgrid(*[np.geomspace(0.003, 1, 700)] * 2), axis=2).reshape(-1, 2)
    masses = np.exp(prior.log_density(grid) + likelihood(grid)) * grid.prod(axis=1)
    posterior = run(prior, likelihood, Sampling())
    assert posterior.converged
    exact = np.average(grid[:, 1] > grid[:, 0], weights=masses)
    assert (posterior.draws[:, 1] > posterior.draws[:, 0]).mean() == pytest.approx(exact, abs=0.025)


@both
def test_mass_lost_to_bounds_and_to_indeterminacy_is_not_held_against_the_model(method):
    """A likelihood of one wherever the model has a solution has a marginal likelihood of one."""
    prior = Prior([*normals(1, lower=0).marginals, replace(normals(1).marginals[0], name="phi")])
    posterior = run(prior, lambda theta: np.where(theta[:, 1] > 0.5, 0, -inf), Sampling(method))
    exact = [stats.truncnorm(0, inf), stats.truncnorm(0.5, inf)]
    assert_recovers(posterior, [d.mean() for d in exact], [d.std() for d in exact], 0)
    assert posterior.details["marginal_likelihoods"]["harmonic_mean"] == pytest.approx(0, abs=0.1)
    assert posterior.details["log_prior_mass"] == pytest.approx(log(0.5 * stats.norm.sf(0.5)), abs=0.07)


BOX = Prior([Marginal(f"b{i}", uniform(-3, 3), -3, 3, initial=-1.4) for i in range(3)])


def two_modes(share):
    def likelihood(theta):
        left, right = (log_normal(theta, centre, 0.1).sum(axis=1) for centre in (-1.5, 1.5))
        return np.logaddexp(log(1 - share) + left, log(share) + right)

    return likelihood


def assert_weighs(posterior, share):
    assert posterior.converged
    assert (posterior.draws[:, 0] > 0).mean() == pytest.approx(share, abs=0.04)
    assert posterior.details["log_marginal_likelihood"] == pytest.approx(-3 * log(6), abs=0.2)


@both
def test_two_distant_modes_get_their_true_weights_and_keep_them_on_a_warm_start(method):
    cold = run(BOX, two_modes(0.75), Sampling(method, starts=8))
    assert_weighs(cold, 0.75)
    warm = run(BOX, two_modes(0.6), Sampling(method, starts=8), start=cold)
    assert warm.details["warm"]
    assert_weighs(warm, 0.6)


@both
@pytest.mark.parametrize("share", [0.12, 1 - 1e-12])
def test_a_peak_that_new_data_raise_is_found_though_the_earlier_posterior_lacks_it(method, share):
    earlier = run(BOX, two_modes(1e-30), Sampling())
    assert earlier.converged and (earlier.draws < 0).all()
    assert_weighs(run(BOX, two_modes(share), Sampling(method, starts=8), start=earlier), share)


def test_a_stored_posterior_hands_on_its_proposal_and_one_without_a_proposal_is_still_a_start():
    def curved(b):
        return log_normal(b[:, 1], b[:, 0] ** 2, 0.2)

    first = run(normals(2), curved, Sampling(starts=1))
    arrays = {name: unpack_array(pack_array(each)) for name, each in first.to_arrays().items()}
    stored = Posterior.restore(arrays, first.details)
    z = first.draws
    densities = [Mixture.restore(each.proposal).log_density(z) for each in (first, stored)]
    np.testing.assert_array_equal(*densities)
    assert np.std(curved(z) + log_normal(z).sum(axis=1) - densities[1]) < 0.6
    for start in (stored, replace(stored, proposal={})):
        later = run(normals(2), curved, Sampling(starts=1), start=start)
        assert later.details["warm"] and later.converged


def test_an_estimate_that_has_not_converged_is_no_start():
    likelihood = Regression.simulate(20, 3)
    earlier = run(normals(3), likelihood, Sampling(rhat=1 + 1e-9, limit=1))
    assert not earlier.converged
    assert not run(normals(3), likelihood, Sampling(limit=1), start=earlier).details["warm"]


@pytest.mark.parametrize("seed", range(3))
def test_the_search_hops_from_a_peak_to_a_higher_neighbour_that_the_prior_seldom_leads_to(seed):
    """Two narrow peaks lie side by side, 14 sds apart. Most of the prior drains to a broad, low one."""
    centres = np.zeros((3, 10))
    centres[:2], centres[1, 0] = 2.0, 2.28
    sds, heights = np.array([0.02, 0.02, 1])[:, None], np.array([0, 5, -400])[:, None]

    def likelihood(b):
        return (heights - np.square(b - centres[:, None]).sum(axis=2) / (2 * sds**2)).max(axis=0)

    prior = Prior([replace(each, initial=2.0) for each in normals(10).marginals])
    posterior = run(prior, likelihood, Sampling(draws=160, ess=0, starts=8, limit=1), seed)
    np.testing.assert_allclose(list(posterior.details["mode"].values()), centres[1] / 1.0004, atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_peak_on_the_slope_of_a_broad_low_one_is_the_mode(seed):
    prior = Prior([replace(each, initial=0.0) for each in normals(2).marginals])
    posterior = run(
        prior, lambda b: np.logaddexp(0, 25 - np.square(b - 1).sum(axis=1) / 0.02), Sampling(), seed
    )
    assert posterior.details["mode"] == pytest.approx({"b0": 1 / 1.01, "b1": 1 / 1.01}, abs=1e-3)
    exact = 25 + log(0.02 * pi) + 2 * stats.norm.logpdf(1, 0, 1.01**0.5)
    assert posterior.details["marginal_likelihoods"]["laplace"] == pytest.approx(exact, abs=0.01)


def test_a_draw_where_the_weighting_density_far_exceeds_the_posterior_does_not_swamp_the_harmonic_mean():
    def hollow(b):
        return np.where(np.abs(b[:, 0]) < 1e-3, -20.0, 0)

    workers, rng = Workers(Target(normals(3), hollow)), np.random.default_rng(0)
    z = rng.normal(size=(4000, 3))
    z[0, 0] = 0
    points = Points(z.reshape(16, -1, 3), workers.evaluate(z).reshape(16, -1))
    assert harmonic_mean(workers, points, uncorrelated(z), 4000, rng) == pytest.approx(0, abs=0.03)


def test_the_search_survives_a_mode_where_the_hessian_does_not_exist():
    """The peak lies on the edge of the solvable region."""
    posterior = run(normals(2), lambda b: np.where(b[:, 0] < 0, 10 * b[:, 0], -inf), Sampling())
    exact = stats.truncnorm(-inf, -10, loc=10)
    assert "laplace" not in posterior.details["marginal_likelihoods"]
    assert_recovers(posterior, [exact.mean(), 0], [exact.std(), 1], 50 + stats.norm.logcdf(-10) + log(2))


@both
def test_a_warm_start_finds_the_posterior_of_new_and_revised_data(method):
    new = Regression.simulate(60, 12)
    old = Regression(new.x[:-2], new.y[:-2] + np.random.default_rng(2).normal(0, 0.1, 58))
    cold = run(normals(12), old, Sampling(method))
    warm = run(normals(12), new, Sampling(method), start=cold)
    assert_recovers(warm, *new.exact())
    assert warm.details["warm"]
    if method == "smc":  # chains on a normal posterior are as short as they may be, warm or cold
        assert warm.details["evaluations"] < cold.details["evaluations"] / 4


def tilted(slope):
    """Under a standard normal prior, the first parameter is N(slope, 1)."""
    return lambda b: slope * b[:, 0]


@pytest.fixture(scope="module")
def level():
    posterior = run(normals(4), tilted(0), Sampling(starts=1))
    return Posterior.restore(posterior.to_arrays(), posterior.details)


def renewed(start, likelihood, **settings):
    workers, z = Workers(Target(normals(4), likelihood)), start.chains.reshape(-1, 4)
    earlier, mixture = Points(z, start.heights.ravel()), Mixture.restore(start.proposal)
    return renewal.renew(workers, earlier, mixture, mixture, Sampling(**settings), np.random.default_rng(0))


def test_draws_that_are_renewed_round_after_round_follow_the_posterior(level, monkeypatch):
    monkeypatch.delattr(Chains, "begin")
    posterior = level
    for seed, slope in enumerate([0.7, 1.4, 2.1]):
        before, posterior = (
            posterior,
            run(normals(4), tilted(slope), Sampling(starts=1), seed, start=posterior),
        )
        assert_recovers(posterior, [slope, 0, 0, 0], 1, slope**2 / 2)
        assert np.isin(posterior.draws[:, 0].round(10), before.draws[:, 0].round(10)).mean() < 0.5


def test_draws_are_not_moved_by_the_numbers_that_made_them(level):
    first = run(normals(4), tilted(0), Sampling(starts=1), start=level)
    second = run(normals(4), tilted(0), Sampling(starts=1), start=first)
    assert abs(np.corrcoef(first.draws.ravel(), second.draws.ravel())[0, 1]) < 0.15


def test_draws_are_not_renewed_if_their_weights_leave_too_few(level):
    assert renewed(level, tilted(2.5)) is None
    assert_recovers(run(normals(4), tilted(2.5), Sampling(starts=1), start=level), [2.5, 0, 0, 0], 1, 3.125)


def test_copies_of_one_draw_do_not_count_as_independent(level, monkeypatch):
    """Weights exp(0.9 b) leave exp(-0.81), or 44%, of the draws, and these copies never move."""
    monkeypatch.setattr(renewal, "_moved", lambda workers, points, kernel, rng, tally: (points, tally))
    assert renewed(level, tilted(0.9)) is None
    monkeypatch.setattr(renewal, "MEMORY", 2)
    assert renewed(level, tilted(0.9), rhat=2, ess=0).diagnostics.ess.max() < 2200
    assert renewed(level, tilted(0.9), ess=2200) is None


@pytest.mark.parametrize(
    "narrower",
    [lambda b: np.where(b[:, 0] + b[:, 1] < 1, 0, -inf), lambda b: log_normal(b[:, 0], 0, 0.8)],
    ids=["cut", "tight"],
)
def test_draws_are_not_renewed_where_the_new_posterior_has_mass_that_the_earlier_one_lacks(narrower):
    earlier = run(normals(4), narrower, Sampling(starts=1))
    assert renewed(earlier, tilted(0)) is None
    assert_recovers(run(normals(4), tilted(0), Sampling(starts=1), start=earlier), 0, 1, 0)


def test_a_few_draws_far_out_are_no_drift_but_a_growing_tail_is():
    rng = np.random.default_rng(0)
    first, later = rng.standard_normal((2, 4000, 48))
    assert not renewal._drifted(first, later, 4000)
    for far, drifted in (4, False), (80, True):
        z = later.copy()
        z[:far, 0] = -20
        assert renewal._drifted(first, z, 4000) == drifted
    assert renewal._drifted(first, later + 0.12, 4000) and renewal._drifted(first, later * 0.88, 4000)


def test_draws_under_another_prior_are_not_renewed(level, monkeypatch):
    monkeypatch.delattr(starting, "renew")
    prior = Prior(
        [replace(each, shape=make_shape("normal", 0, 1.2, None, None)) for each in normals(4).marginals]
    )
    assert_recovers(run(prior, tilted(0), Sampling(starts=1), start=level), 0, 1.2, 0)


@both
def test_a_start_far_from_the_new_posterior_is_forgotten(method):
    new = Regression.simulate(60, 4)
    stale = run(normals(4), Regression(new.x, new.y + new.x.sum(axis=1)), Sampling())
    posterior = run(normals(4), new, Sampling(method), start=stale)
    assert not posterior.details["warm"]
    assert_recovers(posterior, *new.exact())


@both
def test_a_warm_start_crosses_five_standard_deviations(method):
    stale = run(normals(4), lambda b: log_normal(b, 0, 0.1).sum(axis=1), Sampling())
    posterior = run(normals(4), lambda b: log_normal(b, 0.25, 0.1).sum(axis=1), Sampling(method), start=stale)
    assert posterior.details["warm"]
    assert_recovers(posterior, 0.25 / 1.01, 101**-0.5, 4 * stats.norm.logpdf(0.25, 0, 1.01**0.5), within=0.25)


def far_out(b):
    return log_normal(b, 3, 0.3).sum(axis=1)


@pytest.mark.slow
def test_particles_that_all_lag_behind_the_target_start_again_until_they_stay_put(monkeypatch):
    monkeypatch.setattr(smc, "MOST_SWEEPS", 1)
    posterior = run(normals(30), far_out, Sampling("smc"))
    assert_recovers(posterior, 3 / 1.09, 0.3 / 1.09**0.5, 30 * stats.norm.logpdf(3, 0, 1.09**0.5))


def test_particles_that_no_second_passage_confirms_have_not_converged(monkeypatch):
    monkeypatch.setattr(smc, "NEAR", 0)
    monkeypatch.setattr(smc, "LIKELY", 0)

    def rippled(b):
        """No fitted density is near enough to reach this in one rise."""
        return far_out(b) + 5 * np.cos(200 * b[:, 0])

    posterior = run(normals(3), rippled, Sampling("smc", ess=0, rhat=2, limit=1))
    assert not posterior.converged
    assert "second passage" in posterior.notices[-1].message


def test_a_posterior_of_other_parameters_gives_a_cold_start():
    other = run(normals(3), Regression.simulate(20, 3), Sampling(draws=320, ess=50, limit=1))
    assert not run(normals(2), Regression.simulate(20, 2), Sampling(limit=1), start=other).details["warm"]


@both
def test_the_draws_depend_on_the_seed_and_not_on_the_workers(method):
    def through_pickles(function, jobs):
        return [pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(job))) for job in jobs]

    given = normals(3), Regression.simulate(20, 3), Sampling(method, draws=480, ess=50, rhat=1.1)
    alone = run(*given)
    with ThreadPoolExecutor(3) as threads:
        for spread in (threads.map, through_pickles):
            other = run(*given, spread=spread)
            np.testing.assert_array_equal(other.chains, alone.chains)
            assert other.details == alone.details
    assert not np.array_equal(run(*given, seed=1).chains, alone.chains)


@both
def test_an_estimate_runs_on_to_its_limit_and_is_then_flagged(method):
    settings = Sampling(method, draws=320, ess=320, rhat=1.00001, limit=30_000)
    posterior = run(normals(6), Regression.simulate(20, 6), settings)
    assert not posterior.converged
    shortest = run(normals(6), Regression.simulate(20, 6), replace(settings, limit=1))
    assert 30_000 <= posterior.details["evaluations"] < 33_000 + shortest.details["evaluations"]
    assert "has not converged" in posterior.notices[-1].message
    assert posterior.chains.shape == (16, 20, 6)


@pytest.mark.parametrize(
    "wrong", [{"method": "gibbs"}, {"chains": 1}, {"draws": 20}, {"rhat": 1}, {"workers": 0}]
)
def test_impossible_settings_are_refused_by_name(wrong):
    with pytest.raises(ConfigError, match=next(iter(wrong))):
        Sampling(**wrong)
