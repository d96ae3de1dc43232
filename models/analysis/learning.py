"""What the data add to the priors, and how much of a posterior is owed to them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.dsge.model import Estimated
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.priors import build_prior
from kowhai.models.estimation.problem import Problem

REACH = 10  # standard deviations, of the prior and of the posterior, that a uniform prior covers


def learning(posterior: Posterior, uniform: Posterior) -> pd.DataFrame:
    """Return each parameter's prior, its posterior, and its posterior under uniform priors.

    `uniform` is the estimate of the problem that `with_uniform_priors` gives. `narrowing` is the share of the
    prior's 90% interval that the data remove. `prior_pull` is how far the priors move the mean, in standard
    deviations of the posterior under uniform priors.
    """
    own, flat = posterior.summary, uniform.summary
    table = own[["parameter", "prior_mean", "prior_p05", "prior_p95", "mean", "p05", "p95"]]
    return table.assign(
        narrowing=1 - (own["p95"] - own["p05"]) / (own["prior_p95"] - own["prior_p05"]),
        **{f"uniform_{column}": flat[column] for column in ("mean", "p05", "p95", "rhat")},
        prior_pull=(own["mean"] - flat["mean"]) / flat["sd"],
    )


def with_uniform_priors(problem: Problem, posterior: Posterior) -> Problem:
    """The check of Jääskelä and Nimark (2011): every prior is flat between its bounds.

    A missing bound is placed far beyond both the prior and `posterior`. It also clears the parameter's
    own size, or 1, since a tight prior says little of where the data point.
    """
    prior, summary = build_prior(problem.model, problem.names), posterior.summary
    low, median, high = prior.quantiles(np.array([[0.16], [0.5], [0.84]]))
    size = np.maximum(np.abs(median), 1) / 2
    reach = REACH * np.max([(high - low) / 2, summary["sd"], size], axis=0)
    least, most = np.minimum(median, summary["mean"]) - reach, np.maximum(median, summary["mean"]) + reach
    lower = np.where(np.isfinite(prior.lower), prior.lower, least).tolist()
    upper = np.where(np.isfinite(prior.upper), prior.upper, most).tolist()
    estimated = tuple(
        Estimated(name, posterior.mean[name], shape="uniform", p3=p3, p4=p4)
        for name, p3, p4 in zip(prior.names, lower, upper, strict=True)
    )
    return replace(problem, model=replace(problem.model, estimated=estimated))
