"""Comparing models by marginal likelihood, which means something only on identical data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import softmax

from kowhai.models.estimation.posterior import Details

COLUMNS = ["model", "against", "log_marginal_likelihood", "log_bayes_factor", "probability", "converged"]


def compare(details: Mapping[str, Details]) -> pd.DataFrame:
    """Return a table of COLUMNS that sets each model against the best one on the same data.

    `details` holds each model's `SampledEstimate.details`, by its name. Models have equal odds beforehand.
    One that shares its data with no other has no row.
    """
    rivals: dict[str, dict[str, float]] = {}
    for name, fit in details.items():
        if fit.get("data_digest") and fit["log_marginal_likelihood"] is not None:
            rivals.setdefault(fit["data_digest"], {})[name] = fit["log_marginal_likelihood"]
    rows = []
    for evidence in rivals.values():
        if len(evidence) < 2:
            continue
        ranked = sorted(evidence, key=evidence.__getitem__, reverse=True)
        factors = np.array([evidence[name] - evidence[ranked[0]] for name in ranked])
        for name, factor, chance in zip(ranked, factors, softmax(factors), strict=True):
            rows.append((name, ranked[0], evidence[name], factor, chance, details[name]["converged"]))
    return pd.DataFrame(rows, columns=COLUMNS)
