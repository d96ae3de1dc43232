"""Estimating models from their files."""

import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from kowhai.errors import EstimationError
from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.language.loading import parse_model
from support.needs import ROOT
from support.small_models import SIGNAL, SIGNAL_PRIORS, simulate

QUICK = Sampling(draws=800, starts=2, rhat=1.03, ess=200)
both = pytest.mark.parametrize("method", ["mh", "smc"])


def signal(quarters=120, priors=SIGNAL_PRIORS, **options):
    model = parse_model(SIGNAL + priors, "signal")
    return Problem(model, simulate(model.solve(), ["y"], quarters, seed=3), **options)


def data_covariance(quarters):
    return toeplitz(0.8 ** np.arange(quarters)) + 0.25 * np.eye(quarters)


@both
def test_the_mean_of_a_state_space_model_has_its_conjugate_posterior(method):
    problem = signal(40, fixed={"rho": 0.8, "e": 0.6})
    y, covariance = problem.data["y"].to_numpy(), data_covariance(40)
    weights = np.linalg.solve(covariance, np.ones(40))
    precision = weights.sum() + 1 / 4
    posterior = estimate(problem, replace(QUICK, method=method, draws=2000), seed=1)
    (row,) = posterior.summary.itertuples()
    assert row.parameter == "mu"
    assert row.mean == pytest.approx(weights @ y / precision, abs=4 * row.nse)
    assert row.sd == pytest.approx(precision**-0.5, rel=0.08)
    evidence = stats.multivariate_normal(cov=covariance + 4).logpdf(y)
    assert posterior.details["log_marginal_likelihood"] == pytest.approx(evidence, abs=0.1)


@both
def test_the_parameters_of_simulated_data_are_recovered(method):
    summary = estimate(signal(600), replace(QUICK, method=method), seed=1).summary.set_index("parameter")
    for name, truth in {"rho": 0.8, "mu": 1, "e": 0.6}.items():
        assert summary.loc[name, "mean"] == pytest.approx(truth, abs=3 * summary.loc[name, "sd"])
        assert summary.loc[name, "sd"] < summary.loc[name, "prior_sd"] / 4


def test_a_posterior_survives_storage_and_its_leading_draws_span_the_chains():
    posterior = estimate(signal(), QUICK, seed=1)
    restored = Posterior.restore(
        posterior.to_arrays(), json.loads(json.dumps(posterior.details, allow_nan=False))
    )
    assert restored.summary.equals(posterior.summary)
    assert restored.values(5) == posterior.values(5)

    steps = np.broadcast_to(np.arange(250.0)[None, :, None], (16, 250, 1))
    ordered = replace(posterior, chains=steps).draws[:, 0]
    np.testing.assert_array_equal(np.sort(ordered), np.repeat(np.arange(250), 16))
    assert np.histogram(ordered[:160], bins=5, range=(0, 250))[0].min() >= 16


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_reads_the_draws_and_finds_the_same_diagnostics():
    import arviz

    posterior = estimate(signal(), QUICK, seed=1)
    groups = posterior.to_arviz()
    data = arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    theirs = arviz.summary(data, round_to="none").loc[list(posterior.names)]
    np.testing.assert_allclose(
        theirs[["mean", "r_hat", "ess_bulk", "mcse_mean"]], posterior.summary[["mean", "rhat", "ess", "nse"]]
    )


def test_a_model_with_nothing_to_estimate_has_one_draw_and_its_likelihood_as_evidence():
    problem = signal(40, priors="")
    posterior = estimate(problem, QUICK, seed=1)
    exact = stats.multivariate_normal(np.ones(40), data_covariance(40)).logpdf(problem.data["y"])
    assert (len(posterior.draws), posterior.mean, posterior.values(0), posterior.converged) == (
        1,
        {},
        {},
        True,
    )
    assert posterior.summary.empty
    assert posterior.details["log_marginal_likelihood"] == pytest.approx(exact)


def test_a_prior_with_no_solvable_part_is_explained():
    problem = signal(priors="estimated_params; beta, uniform_pdf, , , 1.5, 2; end;")
    with pytest.raises(EstimationError, match=r"Only 0 of .* draws.*At the prior's medians"):
        estimate(problem, QUICK, seed=1)


def test_a_presample_that_leaves_no_data_is_refused():
    with pytest.raises(EstimationError, match="no data"):
        estimate(signal(10, presample=10), QUICK, seed=1)


def test_workers_in_other_processes_give_the_same_draws():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = estimate(signal(), QUICK, seed=1, remote=pool.map)
    np.testing.assert_array_equal(remote.chains, estimate(signal(), replace(QUICK, workers=3), seed=1).chains)


STALLING = """
import runpy, sys, time
from pathlib import Path
sys.path.insert(0, sys.argv[1])
test = runpy.run_path(sys.argv[2])
sys.modules["kowhai.models.estimation.sampling"].SAVING = 0
lines = []
def stall(line):
    lines.append(line)
    if len(lines) == 2:
        print("stalled", flush=True)
        time.sleep(600)
settings = test["replace"](test["QUICK"], method=sys.argv[4])
test["estimate"](test["signal"](), settings, 1, checkpoint=Path(sys.argv[3]), progress=stall)
"""


@both
@pytest.mark.slow
def test_a_killed_estimation_resumes_and_ends_with_the_same_draws(method, tmp_path):
    checkpoint, settings = tmp_path / "work" / "signal", replace(QUICK, method=method)
    command = [sys.executable, "-c", STALLING, ROOT / "tests", __file__, checkpoint, method]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        try:
            assert process.stdout.readline() == "stalled\n"
        finally:
            process.kill()
    saved, whole = checkpoint.read_bytes(), estimate(signal(), settings, seed=1)

    def finish(content, problem):
        checkpoint.write_bytes(content)
        lines = []
        posterior = estimate(problem, settings, 1, checkpoint=checkpoint, progress=lines.append)
        return posterior, lines[0].startswith("resuming")

    for content, usable in ((saved, True), (saved[:-9], False)):
        posterior, resumed = finish(content, signal())
        assert resumed == usable
        np.testing.assert_array_equal(posterior.chains, whole.chains)
        assert posterior.details == whole.details
    finished, resumed = finish(checkpoint.read_bytes(), signal())
    assert resumed and finished.details == whole.details
    assert not finish(saved, signal(121))[1]
