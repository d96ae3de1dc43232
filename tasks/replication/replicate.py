"""Repeating the papers' results, and writing the page that sets ours beside theirs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

from kowhai.files import whole_file
from kowhai.progress import Progress
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication import (
    december_2003,
    jn2011,
    liu2006,
    multisector,
    nimark2009,
    nzsim,
    scenarios_2013,
)
from kowhai.tasks.replication.estimates import Estimator, Posed, Replicated, pose, re_estimate
from kowhai.tasks.replication.exhibits import Exhibit
from kowhai.tasks.replication.export import paper_files, write_files
from kowhai.tasks.replication.page import as_html, as_markdown
from kowhai.tasks.replication.paper import PAPERS, read_paper

# For each paper, the functions that give its exhibits. The page puts them in order.
EXHIBITS: Mapping[str, Sequence[Callable[[Replicated, Estimator], Iterable[Exhibit]]]] = {
    "nzsim": [nzsim.exhibits, scenarios_2013.exhibits],
    "liu2006": [liu2006.exhibits],
    "multisector": [multisector.exhibits, december_2003.exhibits],
    "nimark2009": [nimark2009.exhibits],
    "jn2011": [jn2011.exhibits],
}
EXERCISES = {"nzsim": scenarios_2013.EXERCISE, "multisector": december_2003.EXERCISE}


def replicate(workspace: Workspace, names: Sequence[str], draws: int, out: Path, progress: Progress) -> None:
    """Write the page for the papers of these models, or with no `names` for all.

    It is HTML if `out` is named so, and otherwise Markdown.
    """
    vintage = Vintage(workspace.warehouse, date.today())
    estimator, findings = Estimator(workspace, vintage, draws, progress), []
    for posed in _pose_all(workspace, names, vintage):
        done = re_estimate(posed, estimator)
        progress(f"{done.paper.name}: comparing with the paper")
        exhibits = [exhibit for source in EXHIBITS[done.paper.name] for exhibit in source(done, estimator)]
        findings.append((done.paper, exhibits))
    progress("writing the page")
    render = as_html if out.suffix.lower() in (".html", ".htm") else as_markdown
    page = render(findings, estimator.sampling)
    with whole_file(out) as draft:
        draft.write_text(page, encoding="utf-8")


def export_papers(workspace: Workspace, names: Sequence[str], folder: Path) -> list[Path]:
    """Write the observables, model files and judgments of these models' papers, or of all, and list them."""
    papers = _pose_all(workspace, names, Vintage(workspace.warehouse, date.today()))
    exercises = [EXERCISES[posed.paper.name] for posed in papers if posed.paper.name in EXERCISES]
    texts = {name: text for posed in papers for name, text in paper_files(posed)}
    texts |= {exercise.file: exercise.judgments.read_text(encoding="utf-8") for exercise in exercises}
    return write_files(texts, folder)


def _pose_all(workspace: Workspace, names: Sequence[str], vintage: Vintage) -> list[Posed]:
    """Missing data are found here, before the first estimation begins."""
    papers = [read_paper(name) for name in dict.fromkeys(names or PAPERS)]
    return [pose(paper, workspace, vintage) for paper in papers]
