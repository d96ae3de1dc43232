"""The likelihoods and priors of the library's models against Dynare's."""

import numpy as np
import pytest

from kowhai.models.estimation.priors import build_prior
from kowhai.models.library.catalogue import load_named, model_names
from kowhai.models.likelihood.evaluate import Likelihood
from support.dynare import likelihood_job, run
from support.library import FOR_ROUNDS, simulate

# Dynare 5.3 starts only 8 of the 10 unit roots of qpm diffuse, so test_references.py checks that model.
VERSIONS = [
    *((name, {}) for name in model_names() if name != "qpm"),
    ("nzsim", {"VARIANT": "wealth_effect"}),
    *FOR_ROUNDS,
]


@pytest.mark.slow
def test_log_likelihoods_and_priors_agree_with_dynare(tmp_path):
    rng, jobs, ours = np.random.default_rng(0), [], []
    for name, defines in VERSIONS:
        model = load_named(name, defines)
        data, names = simulate(model, quarters=40), tuple(each.name for each in model.estimated)
        theta = np.array([model.values[each] for each in names]) * rng.uniform(0.995, 1, (2, len(names)))
        rows = [dict(zip(names, row, strict=True)) for row in theta]
        jobs.append(likelihood_job(model.text, data, rows, "presample=4, prior_trunc=0"))
        likelihood = Likelihood(model, data, names, presample=4)
        ours.append((likelihood(theta), build_prior(model, names).log_density(theta)))

    for version, (likelihood, prior), theirs in zip(VERSIONS, ours, run(jobs, tmp_path), strict=True):
        assert likelihood == pytest.approx(theirs["log_likelihood"].to_numpy(), abs=1e-6), version
        assert prior == pytest.approx(theirs["log_prior"].to_numpy(), abs=1e-6), version
