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
    One that shares its data with no other has no row, nor has one whose evidence has an arbitrary scale.
    """
    rivals: dict[str, dict[str, float]] = {}
    for name, fit in details.items():
        has_evidence = fit["log_marginal_likelihood"] is not None and "diffuse_quarters" not in fit
        if fit.get("data_digest") and has_evidence:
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


def why_arbitrary(name: str, diffuse_quarters: int) -> str:
    """Say why a model with a diffuse start has no odds, and how it could have."""
    return (
        f"{name} cannot be compared by marginal likelihood. Its trends start diffuse, so its likelihood has "
        "an arbitrary scale, which depends on how the equations are written. To compare models on the data "
        f"that follow, give them all the same presample, of at least {diffuse_quarters}."
    )
