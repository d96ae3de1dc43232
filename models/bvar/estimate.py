"""Estimation of the BVAR: sample its hyperparameters, then its coefficients given each of those."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from kowhai.models.bvar.hyperprior import Hyperprior
from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.bvar.regression import Conditional, build_regression
from kowhai.models.bvar.sampler import sample
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.estimation.diagnostics import diagnose_chains, summarise
from kowhai.models.estimation.sampling import not_converged
from kowhai.models.estimation.settings import Sampling
from kowhai.models.statespace.system import Array
from kowhai.models.statespace.treatments import Treatments

STANDARD = Sampling()


def estimate_bvar(
    data: pd.DataFrame, settings: BvarSettings, rng: np.random.Generator, treatments: Treatments | None = None
) -> BvarPosterior:
    """Return draws from the posterior of a BVAR, whose equations are in `regression`.

    Args:
        data: a column for each observable and a row for each consecutive quarter. NaN is missing, and a
            quarter counts only if it and its lags are complete.
        settings: the lags, the order of the shocks, the priors and the number of draws to keep.
        rng: the source of all its random numbers.
        treatments: their means centre the long-run priors, in place of sample means. In the window of each
            of their scales all shocks share one factor, which is estimated. Walks and errors are not used.

    Chains that miss STANDARD run on; if the longest miss it, `converged` is false and a notice says why.
    It raises EstimationError if too few quarters are complete, or a series is exactly predictable.
    """
    treatments = treatments or Treatments()
    regression = build_regression(data, settings, treatments.scales)
    prior = Hyperprior.of(regression, settings, treatments.means)
    evaluations = 0

    def log_density(points: Array) -> Array:
        nonlocal evaluations
        evaluations += len(points)
        usable = prior.within_reach(points)
        density = np.full(len(points), -np.inf)
        likelihood = regression.condition(prior.hyperparameters(points[usable])).log_marginal_likelihood
        density[usable] = likelihood + prior.log_density(points[usable])
        return density

    for chains in sample(log_density, len(prior.names), rng):
        points = chains.points.reshape(-1, len(prior.names))
        values = prior.values(points).reshape(chains.points.shape)
        diagnostics = diagnose_chains(values)
        if converged := not diagnostics.failing(STANDARD).any():
            break
    hyper = prior.hyperparameters(rng.permutation(points)[: settings.draws])
    coefficients, covariances = _mean_and_draws(regression.condition(hyper), rng)
    central = prior.hyperparameters(points)
    details = {
        "sampler": "mh",
        "converged": converged,
        "log_marginal_likelihood": chains.log_integral,
        "evaluations": evaluations,
        "acceptance": chains.acceptance,
        "quarters": len(regression.quarters),
        "order": list(regression.names),
        "lags": settings.lags,
        "windows": [[str(first), str(last)] for first, last in regression.windows],
        "names": list(prior.names),
        "observables": sorted(regression.names),
        "prior_means": dict(zip(regression.names, prior.means.tolist(), strict=True)),
    }
    priors = np.array([[one.mean(), one.std(), *one.ppf([0.05, 0.95])] for one in prior.marginals()])
    arrays = {
        "coefficients": coefficients,
        "covariances": covariances,
        "means": np.vstack([central.means.mean(axis=0), hyper.means]),
        "scales": np.vstack([central.scales.mean(axis=0), hyper.scales]),
        "spread": regression.spread,
        "statistics": summarise(values, diagnostics, priors),
    }
    remedy = "Its chains have run as long as they may. Try another seed."
    notices = () if converged else (not_converged(prior.names, diagnostics, STANDARD, remedy),)
    return replace(BvarPosterior.restore(arrays, details), notices=notices)


def _mean_and_draws(given: Conditional, rng: np.random.Generator) -> tuple[Array, Array]:
    """Stacks of coefficients and covariances. Their first entries average the exact conditional means."""
    draws, n, _ = given.scatter.shape
    standard = stats.invwishart(given.freedom, np.eye(n)).rvs(draws, random_state=rng)
    root = np.linalg.cholesky(given.scatter)
    covariances = root @ np.reshape(standard, (draws, n, n)) @ root.mT
    noise = rng.standard_normal(given.projected.shape) @ np.linalg.cholesky(covariances).mT
    expected = given.coefficients
    coefficients = expected + np.linalg.solve(given.root.mT, noise)
    return (
        np.concatenate([expected.mean(axis=0, keepdims=True), coefficients]),
        np.concatenate([given.scatter.mean(axis=0, keepdims=True) / (given.freedom - n - 1), covariances]),
    )
