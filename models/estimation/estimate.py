"""Estimating a model on data."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from kowhai.errors import EstimationError, SolutionError
from kowhai.models.blas import one_blas_thread
from kowhai.models.estimation.checkpoint import Checkpoint
from kowhai.models.estimation.posterior import STATISTICS, Posterior
from kowhai.models.estimation.priors import FLAT_REACH, Prior, build_prior, open_ended
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.sampling import sample
from kowhai.models.estimation.settings import Sampling
from kowhai.models.estimation.solvable import Unsolvable
from kowhai.models.estimation.target import Target
from kowhai.models.estimation.workers import Map, Workers
from kowhai.models.statespace.system import NamedValues
from kowhai.progress import Progress, silent

# A range that Kowhai chose is widened, so many times over, while a draw lies within this share of its end.
WIDENING, WIDEST, MARGIN = 30, 1e6, 0.05


def estimate(
    problem: Problem,
    settings: Sampling,
    seed: int,
    start: Posterior | None = None,
    checkpoint: Path | None = None,
    progress: Progress = silent,
    remote: Map | None = None,
) -> Posterior:
    """Return draws from the posterior of a model's parameters, with their diagnostics.

    Args:
        problem: the model, its priors and its data.
        settings: the sampler, the number of draws and the standard of convergence.
        seed: fixes the draws, however many workers there are.
        start: an earlier posterior to start from. It is passed over unless it has converged, is of the
            same parameters and lies near the new one.
        checkpoint: a file that holds the work so far, for the caller to remove once the result is safe.
        progress: is called with a line of text after each stretch of work.
        remote: runs jobs in place of this machine's threads. Its workers need no files from here.

    Failing to converge is no error: see the result's `converged` and `notices`. With nothing to estimate, the
    result has one empty draw. It raises EstimationError if there are no data, or if too little of the prior
    gives them a likelihood, or if nothing bounds a parameter.
    """
    problem.model.require_likelihood()
    if not problem.data.iloc[problem.presample :].notna().to_numpy().any():
        raise EstimationError(f"{problem.model.name} has no data to be estimated on after its presample.")
    if not problem.names:
        return _with_sample(_calibrated(problem), problem)
    reaches = dict.fromkeys(open_ended(problem.model, problem.names), FLAT_REACH)
    while True:
        prior = build_prior(problem.model, problem.names, reaches)
        saved = Checkpoint(checkpoint, _digest_inputs(problem, settings, seed, start, reaches))
        with one_blas_thread(), ThreadPoolExecutor(settings.worker_count) as threads:
            workers = Workers(Target(prior, problem.likelihood(problem.names)), remote or threads.map)
            try:
                posterior = sample(workers, settings, np.random.default_rng(seed), start, saved, progress)
            except Unsolvable as error:
                raise EstimationError(
                    f"{problem.model.name}: {error} {_why_unsolvable(problem, prior)}"
                ) from None
        if not (cramped := _cramped(problem, prior, posterior)):
            return _with_sample(posterior, problem)
        for name in cramped:
            reaches[name] *= WIDENING
            if reaches[name] > WIDEST:
                raise EstimationError(
                    f"{problem.model.name}: the data do not bound '{name}', which has no prior. Give it "
                    "a prior or bounds, or an initial value of the right size."
                )
        progress(f"widening the range of {', '.join(cramped)}")


def _cramped(problem: Problem, prior: Prior, posterior: Posterior) -> list[str]:
    """The parameters with draws near an end of their range that the file did not set."""
    cramped = []
    for name, (has_no_lower, has_no_upper) in open_ended(problem.model, problem.names).items():
        at = prior.names.index(name)
        shares = (posterior.draws[:, at] - prior.lower[at]) / (prior.upper[at] - prior.lower[at])
        if (has_no_lower and shares.min() < MARGIN) or (has_no_upper and shares.max() > 1 - MARGIN):
            cramped.append(name)
    return cramped


def _calibrated(problem: Problem) -> Posterior:
    problem.system({})
    value = float(problem.likelihood(()).plain(np.zeros((1, 0)))[0])
    details = {
        "names": [],
        "sampler": "calibrated",
        "warm": False,
        "converged": True,
        "acceptance": None,
        "log_marginal_likelihood": value if np.isfinite(value) else None,
        "marginal_likelihoods": {},
        "log_prior_mass": 0.0,
        "mode": None,
        "log_posterior_at_mode": None,
        "evaluations": 1,
    }
    return Posterior(
        np.zeros((1, 1, 0)), names=(), statistics=np.zeros((0, len(STATISTICS))), details=details
    )


def _with_sample(posterior: Posterior, problem: Problem) -> Posterior:
    sample: dict[str, object] = {
        "observables": sorted(problem.data.columns),
        "data_digest": problem.data_digest(),
    }
    if (quarters := problem.diffuse_quarters(posterior.values(0))) > problem.presample:
        sample["diffuse_quarters"] = quarters
    return replace(posterior, details={**posterior.details, **sample})


def _why_unsolvable(problem: Problem, prior: Prior) -> str:
    medians = dict(zip(prior.names, prior.quantiles(np.array([[0.5]]))[0], strict=True))
    try:
        problem.system(medians)
    except SolutionError as error:
        return f"At the prior's medians: {error}"
    return "Check that there are at least as many shocks and measurement errors as observed variables."


def _digest_inputs(
    problem: Problem, settings: Sampling, seed: int, start: Posterior | None, reaches: NamedValues
) -> bytes:
    given = (
        problem.model.text,
        problem.model.estimated,
        problem.treatments,
        problem.fixed,
        reaches,
        problem.data_digest(),
    )
    text = repr((*given, str(problem.data.index[0]), replace(settings, workers=None), seed))
    return hashlib.sha256(text.encode() + (b"" if start is None else start.chains.tobytes())).digest()
