"""The replication as a page: a row for each exhibit, and then each paper's tables and charts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd
from tabulate import tabulate

from kowhai.models.estimation.settings import Sampling
from kowhai.tasks.pack.blocks import Block, Panel, Section, Table, Text
from kowhai.tasks.pack.cells import rows_of
from kowhai.tasks.pack.page import render_page
from kowhai.tasks.replication.estimates import SEED
from kowhai.tasks.replication.exhibits import RULE, Exhibit, Verdict
from kowhai.tasks.replication.paper import Paper

Findings = Sequence[tuple[Paper, Sequence[Exhibit]]]

TITLE = "Replication of the papers"
_KINDS = ("Table", "Figure")  # they come first, in this order
_INTRODUCTION = (
    "Each model is estimated again on its paper's sample, with none of what rounds add. The models are "
    "reconstructions, and the data are later vintages with some proxies. Under each paper's verdicts are the "
    "main readings that we inferred, and the changes to its priors. Some were chosen with the papers' tables "
    "in view, so agreement is not wholly independent evidence."
)


def as_html(findings: Findings, sampling: Sampling) -> str:
    """Return the page with its charts. It loads nothing from outside."""
    return render_page(TITLE, _sections(findings), _opening(findings, sampling))


def as_markdown(findings: Findings, sampling: Sampling) -> str:
    """Return the page's words and tables, without its charts."""
    parts = [f"# {TITLE}", *_markdown(_opening(findings, sampling))]
    for section in _sections(findings):
        parts += [f"## {section.title}", *_markdown(section.blocks)]
    return "\n\n".join(parts) + "\n"


def _opening(findings: Findings, sampling: Sampling) -> list[Block]:
    counts: list[Mapping[str, object]] = [
        {"Paper": paper.title, "Model": paper.name, "Sample": "-".join(map(str, paper.sample))}
        | {each.capitalize(): sum(one.verdict is each for one in exhibits) for each in Verdict}
        for paper, exhibits in findings
    ]
    method = (
        f"Posteriors have {sampling.draws:,} Metropolis-Hastings draws from seed {SEED}. A row says so if an "
        f"R-hat is {sampling.rhat:g} or more, or a parameter has under {sampling.ess:g} effective draws."
    )
    return [
        Text(f"{_INTRODUCTION} {method}"),
        Text(f"One rule gives every verdict. {RULE}"),
        Table("Verdicts", pd.DataFrame(counts)),
        *(_summary(paper, exhibits) for paper, exhibits in findings),
    ]


def _summary(paper: Paper, exhibits: Sequence[Exhibit]) -> Table:
    rows = [(each.label, each.shows, str(each.verdict), each.explanation) for each in _in_order(exhibits)]
    columns = ["Exhibit", "Shows", "Verdict", "Finding"]
    return Table(paper.title, pd.DataFrame(rows, columns=columns), paper.inferred)


def _sections(findings: Findings) -> list[Section]:
    sections = []
    for paper, exhibits in findings:
        blocks = [block for each in _in_order(exhibits) if each.blocks for block in _blocks(each)]
        sections.append(Section("", paper.title, [Text(paper.notes), Text(paper.inferred), *blocks]))
    return sections


def _blocks(exhibit: Exhibit) -> Iterator[Block]:
    yield Text(f"{exhibit.label}. {exhibit.shows}: {exhibit.verdict}. {exhibit.finding}", "lead")
    for block in exhibit.blocks:
        if isinstance(block, Table | Panel) and not block.title.startswith(exhibit.label):
            yield replace(block, title=f"{exhibit.label}. {block.title}")
        else:
            yield block


def _in_order(exhibits: Sequence[Exhibit]) -> list[Exhibit]:
    """Tables, figures and then the text's exercises, each by number, with the appendix's after the rest."""

    def place(exhibit: Exhibit) -> tuple[int, bool, int]:
        numbered = re.match(rf"({'|'.join(_KINDS)})s? (A?)(\d+)", exhibit.label)
        if numbered is None:
            return len(_KINDS), False, 0
        return _KINDS.index(numbered[1]), bool(numbered[2]), int(numbered[3])

    return sorted(exhibits, key=place)


def _markdown(blocks: Sequence[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Text):
            yield block.text
        elif isinstance(block, Table):
            rows = [[cell.text + (cell.mark or "") for cell in row] for row in rows_of(block)]
            names = [" ".join(name).strip() if isinstance(name, tuple) else name for name in block.rows]
            table = tabulate(rows, names, "github", stralign=None, disable_numparse=True)
            yield from filter(None, [f"### {block.title}", table, block.note])
