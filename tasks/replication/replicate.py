"""Re-estimating the papers, and writing the page that compares the results with theirs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.estimation.settings import Sampling
from kowhai.models.language.loading import load_model
from kowhai.models.library.catalogue import LIBRARY, load_named
from kowhai.models.statespace.treatments import Treatments
from kowhai.notices import Progress
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication.comparisons import Replicated
from kowhai.tasks.replication.page import render_page
from kowhai.tasks.replication.paper import PAPERS, Paper, read_paper
from kowhai.tasks.replication.samples import build_sample

SEED = 1
DRAWS_PER_EFFECTIVE = 20
# Variants are compared at their modes, by Laplace's approximation, so their chains stop at once.
MODE_ONLY = Sampling(draws=160, chains=8, ess=0, limit=1)


def replicate(workspace: Workspace, names: Sequence[str], draws: int, progress: Progress) -> str:
    """The page, as Markdown. With no `names` it covers every paper."""
    papers = [read_paper(name) for name in dict.fromkeys(names or PAPERS)]
    settings = Sampling(draws=draws, rhat=1.05, ess=draws / DRAWS_PER_EFFECTIVE, limit=150 * draws)
    vintage = Vintage(workspace.warehouse, date.today())
    # Missing data are found before the first estimation begins.
    problems = [pose_problem(paper, workspace, vintage) for paper in papers]
    results = [_re_estimate(*pair, settings, progress) for pair in zip(papers, problems, strict=True)]
    return render_page(results, settings, SEED)


def pose_problem(paper: Paper, workspace: Workspace, vintage: Vintage) -> Problem:
    sample = build_sample(paper, workspace.country(paper.country), vintage)
    treatments = Treatments(means=sample.means)
    return Problem(load_named(paper.name), sample.data, treatments, sample.fixed, paper.presample)


def _re_estimate(paper: Paper, problem: Problem, settings: Sampling, progress: Progress) -> Replicated:
    def run(label: str, posed: Problem, sampling: Sampling) -> Posterior:
        return estimate(posed, sampling, SEED, progress=lambda line: progress(f"{label}: {line}"))

    posterior, variants = run(paper.name, problem, settings), {}
    for name, variant in paper.variants.items():
        model = load_model(LIBRARY / f"{paper.name}.mod", variant.defines)
        variants[name] = run(f"{paper.name}, {name}", replace(problem, model=model), MODE_ONLY)
    return Replicated(paper, problem, posterior, variants)
