"""Posing a paper's estimates, and making them as stored steps, so that interrupted work resumes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.library.catalogue import LIBRARY, load_named
from kowhai.models.statespace.system import StateSpace
from kowhai.models.statespace.treatments import Treatments
from kowhai.progress import Progress, about
from kowhai.tasks.config.parsing import read_toml
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.jobs import Executor, Job, Results
from kowhai.tasks.keys import ESTIMATION_CODE, step_key
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication.paper import Paper
from kowhai.tasks.replication.samples import Sample, build_samples
from kowhai.tasks.roles import Part, Role
from kowhai.warehouse.records import Result

SEED = 1
DRAWS_PER_EFFECTIVE = 20
EVALUATIONS_PER_DRAW = 150
# The search for the mode is as thorough as ever, and then the chains stop at once.
MODE_ONLY = Sampling(draws=160, chains=8, ess=0, limit=1)


@dataclass(frozen=True, eq=False)
class Posed:
    """A paper, with the problems that it estimates."""

    paper: Paper
    baseline: Problem
    variants: Mapping[str, Problem]
    unobserved: pd.DataFrame  # series that are only for comparison


@dataclass(frozen=True, eq=False)
class Reestimate:
    """A re-estimate is a problem's posterior, and the statistic that stands for it."""

    label: str
    problem: Problem
    posterior: Posterior
    centre: str  # mean, median or mode
    sampled: bool  # if not, it has a mode but its draws mean nothing

    @cached_property
    def values(self) -> dict[str, float]:
        """Each parameter's `centre`."""
        return Subject(self.label, self.problem, self.posterior, centre=self.centre).central_values

    @cached_property
    def system(self) -> StateSpace:
        """The model at `values`."""
        return self.problem.system(self.values)

    @cached_property
    def subject(self) -> Subject:
        """What the charts draw: the model at `values`, with the posterior's bands if it was sampled."""
        if not self.sampled:
            return self.at_centre
        return Subject(self.label, self.problem, self.posterior, centre=self.centre)

    @property
    def at_centre(self) -> Subject:
        return Subject(self.label, replace(self.problem, fixed={**self.values, **self.problem.fixed}))

    @property
    def at_file(self) -> Subject:
        """The model at its file's values, which are the paper's estimates."""
        return Subject(self.label, self.problem)

    @property
    def laplace(self) -> float:
        """The log marginal likelihood by Laplace's approximation, or NaN if the mode is irregular."""
        return float(self.posterior.details["marginal_likelihoods"].get("laplace", np.nan))

    def at_mode(self) -> "Reestimate":
        return replace(self, centre="mode")


@dataclass(frozen=True, eq=False)
class Estimator:
    """An estimator keeps each estimate in the warehouse, and the one under way in a checkpoint."""

    workspace: Workspace
    vintage: Vintage
    draws: int
    progress: Progress

    @property
    def sampling(self) -> Sampling:
        limit = EVALUATIONS_PER_DRAW * self.draws
        return Sampling(draws=self.draws, rhat=1.05, ess=self.draws / DRAWS_PER_EFFECTIVE, limit=limit)

    def sample(self, name: str, problem: Problem, centre: str) -> Reestimate:
        """Return the problem's posterior, which `centre` stands for."""
        return Reestimate(name, problem, self._posterior(name, problem, self.sampling), centre, sampled=True)

    def find_mode(self, name: str, problem: Problem) -> Reestimate:
        """Return the problem's posterior mode."""
        return Reestimate(name, problem, self._posterior(name, problem, MODE_ONLY), "mode", sampled=False)

    def _posterior(self, name: str, problem: Problem, sampling: Sampling) -> Posterior:
        given = problem.data, problem.treatments, problem.fixed, problem.presample
        model = problem.model.text, problem.model.estimated
        key = step_key("replication", model, given, sampling, SEED, code=ESTIMATION_CODE)
        checkpoint, role = self.workspace.checkpoints / key, Role(Part.ESTIMATE, problem.model.name)
        shared = replace(sampling, workers=self.workspace.settings.sampling.workers)
        report = about(name, self.progress)

        job = Job(name, (role,), key, partial(_estimate, role, problem, shared, checkpoint, report))
        executor = Executor(self.workspace.warehouse)
        if outcome := executor.load(job):
            report("already estimated")
        stored = (outcome or executor.complete([job])[job]).first
        checkpoint.unlink(missing_ok=True)
        return Posterior.restore(stored.arrays, stored.details)


@dataclass(frozen=True, eq=False)
class Replicated:
    """A paper, with our estimates of its baseline and of its variants."""

    paper: Paper
    baseline: Reestimate
    variants: Mapping[str, Reestimate]
    unobserved: pd.DataFrame


def pose(paper: Paper, workspace: Workspace, vintage: Vintage) -> Posed:
    """Return the paper's problems, or raise DataError naming a series that is missing."""
    samples = build_samples(paper, workspace.country(paper.country), vintage)
    variants = {
        name: _problem(paper, each.defines, samples[each.data]) for name, each in paper.variants.items()
    }
    return Posed(paper, _problem(paper, {}, samples[None]), variants, samples[None].unobserved)


def re_estimate(posed: Posed, estimator: Estimator) -> Replicated:
    """Return the estimates of the paper's baseline and variants."""
    paper = posed.paper
    baseline = estimator.sample(paper.name, posed.baseline, paper.centre)
    variants = {}
    for variant, problem in posed.variants.items():
        name = f"{paper.name}, {variant.replace('_', ' ')}"
        if paper.variants[variant].sampled:
            variants[variant] = estimator.sample(name, problem, paper.centre)
        else:
            variants[variant] = estimator.find_mode(name, problem)
    return Replicated(paper, baseline, variants, posed.unobserved)


def _problem(paper: Paper, defines: Mapping[str, object], sample: Sample) -> Problem:
    model = load_named(paper.name, {**paper.defines, **defines})
    shocks = read_toml(LIBRARY / f"{paper.name}.toml")["shocks"]["labels"]
    model = replace(model, labels={**model.labels, **shocks, **paper.labels})
    fixed = {name: value for name, value in sample.fixed.items() if name in model.values}
    data = sample.data[list(model.observed)]
    return Problem(model, data, Treatments(means=sample.means), fixed, paper.presample)


def _estimate(
    role: Role, problem: Problem, sampling: Sampling, checkpoint: Path, progress: Progress
) -> Results:
    posterior = estimate(problem, sampling, SEED, None, checkpoint, progress)
    return {role: Result({}, posterior.details, posterior.to_arrays())}
