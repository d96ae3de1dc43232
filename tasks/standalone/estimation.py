"""Likelihoods, posteriors and comparisons of models outside a round."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from kowhai.errors import ModelError, SolutionError
from kowhai.models.analysis.comparison import compare, why_arbitrary
from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.posterior import Details, Posterior
from kowhai.models.estimation.priors import open_ended
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.progress import Progress, about
from kowhai.tasks.readers.parameters import DRAW_LABELS

METHODS = {"smc": "SMC", "harmonic_mean": "harmonic mean", "laplace": "Laplace"}


def estimate_and_report(
    problem: Problem, settings: Sampling, seed: int, checkpoints: Path, notify: Progress
) -> Posterior:
    """The same command, run again after being killed, finds its work so far in the folder `checkpoints`."""
    inputs = repr(
        (
            problem.model.text,
            problem.model.values,
            problem.model.estimated,
            problem.data_digest(),
            settings.method,
            seed,
        )
    )
    checkpoint = checkpoints / hashlib.sha256(inputs.encode()).hexdigest()[:16]
    name = problem.model.name
    posterior = estimate(problem, settings, seed, None, checkpoint, about(name, notify))
    checkpoint.unlink(missing_ok=True)
    details = posterior.details
    listed = [f"{value:.2f} ({METHODS[way]})" for way, value in details["marginal_likelihoods"].items()]
    if listed:
        mass = details["log_prior_mass"]
        notify(f"{name}: log marginal likelihood {', '.join(listed)}; log prior mass {mass:.3f}")
    for notice in posterior.notices:
        notify(str(replace(notice, model=name)))
    return posterior


def require_estimated(problem: Problem) -> None:
    if not problem.names:
        raise ModelError(f"{problem.model.name} has nothing to estimate. Add an estimated_params block.")


def summary_with_mode(posterior: Posterior) -> pd.DataFrame:
    mode = pd.Series(posterior.details["mode"] or {}, dtype=float).reindex(list(posterior.names))
    return posterior.summary.assign(mode=mode.to_numpy(), converged=posterior.converged)


def draws_table(posterior: Posterior) -> pd.DataFrame:
    """Labelled by chain and draw, as ArviZ has them."""
    chains, length, size = posterior.chains.shape
    labels = pd.MultiIndex.from_product([range(chains), range(length)], names=list(DRAW_LABELS))
    return pd.DataFrame(posterior.chains.reshape(-1, size), labels, list(posterior.names))


def compare_estimates(
    problems: Sequence[Problem], settings: Sampling, seed: int, checkpoints: Path, notify: Progress
) -> pd.DataFrame:
    names = [problem.model.name for problem in problems]
    if len(set(names)) < max(len(names), 2):
        raise ModelError("Give two or more models, each with a different name.")
    require_comparable(problems)
    return rank(
        {p.model.name: estimate_and_report(p, settings, seed, checkpoints, notify).details for p in problems}
    )


def require_comparable(problems: Sequence[Problem]) -> None:
    if len(problems) < 2:
        raise ModelError("Give two or more models to compare.")
    for problem in problems:
        for name in open_ended(problem.model, problem.names):
            raise ModelError(
                f"{problem.model.name} has no marginal likelihood, as '{name}' has no prior and no range."
            )
    first, *others = problems
    for other in others:
        pair = f"{first.model.name} and {other.model.name} cannot be compared by marginal likelihood"
        if unshared := sorted(set(first.data.columns) ^ set(other.data.columns)):
            raise ModelError(f"{pair}: only one observes {', '.join(unshared)}. Give both the same varobs.")
        is_demeaned = [bool(problem.treatments.means) for problem in (first, other)]
        if first.data_digest() != other.data_digest() or is_demeaned[0] != is_demeaned[1]:
            raise ModelError(f"{pair}: their data differ, or are cut or transformed differently.")
    for problem in problems:
        typical = problem.model.typical_values()
        with suppress(SolutionError):  # `rank` then finds it from the estimate
            if (quarters := problem.diffuse_quarters(typical)) > problem.presample:
                raise ModelError(why_arbitrary(problem.model.name, quarters))


def rank(details: Mapping[str, Details]) -> pd.DataFrame:
    """By marginal likelihood, from each model's Posterior.details."""
    for name, fit in details.items():
        if fit["log_marginal_likelihood"] is None:
            raise ModelError(
                f"{name} has no marginal likelihood on these data. Check its fit, or use more draws."
            )
        if "diffuse_quarters" in fit:
            raise ModelError(why_arbitrary(name, fit["diffuse_quarters"]))
    return compare(details).drop(columns="against")
