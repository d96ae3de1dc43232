"""A whole report: what was chosen for it, its opening and its sections."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kowhai.errors import ConfigError, ModelError, unknown_name
from kowhai.files import whole_file
from kowhai.models.analysis.propagation import ONE_SD, ShockSize
from kowhai.models.dsge.model import DsgeModel
from kowhai.notices import Code
from kowhai.tasks.judgment.wording import counted, listed
from kowhai.tasks.model_report.chains import chain_blocks, convergence_blocks
from kowhai.tasks.model_report.correlations import correlation_blocks
from kowhai.tasks.model_report.fit import fit_blocks
from kowhai.tasks.model_report.priors import prior_blocks
from kowhai.tasks.model_report.responses import PERIODS, response_blocks
from kowhai.tasks.model_report.sharing import LeftOut, for_each, require_room, union
from kowhai.tasks.model_report.shocks import shock_blocks
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.model_report.variance import variance_blocks
from kowhai.tasks.pack.blocks import Block, Panel, Section, Table, Text
from kowhai.tasks.pack.page import render_page

MOST_PERIODS = 200
SAMPLERS = {"mh": "by Metropolis-Hastings", "smc": "by sequential Monte Carlo"}


@dataclass(frozen=True)
class Choice:
    """A Choice is what to draw. With no names, a report takes the usual ones."""

    variables: Sequence[str] = ()
    shocks: Sequence[str] = ()
    size: ShockSize = ONE_SD
    periods: int = PERIODS

    def check(self, models: Sequence[DsgeModel]) -> None:
        """Raise a KowhaiError unless each name is in one of the models. Call it before estimating."""
        if not 1 <= self.periods <= MOST_PERIODS:
            raise ConfigError(f"Responses are drawn for 1 to {MOST_PERIODS} periods, not {self.periods}.")
        variables, shocks = union(each.declared for each in models), union(each.shocks for each in models)
        moved = [self.size.of] if self.size.of is not None and self.size.of not in shocks else []
        for name in (name for name in [*self.variables, *moved] if name not in variables):
            raise ModelError(unknown_name("variable", name, variables))
        for name in (name for name in self.shocks if name not in shocks):
            raise ModelError(unknown_name("shock", name, shocks))


@dataclass(frozen=True, eq=False)
class ModelReport:
    """A ModelReport is a title, the blocks under that, and its sections."""

    title: str
    opening: list[Block]
    sections: list[Section]

    @property
    def blocks(self) -> list[Block]:
        return [*self.opening, *(block for section in self.sections for block in section.blocks)]

    @property
    def panels(self) -> dict[str, Panel]:
        """The panels of charts, by title."""
        return {block.title: block for block in self.blocks if isinstance(block, Panel)}

    @property
    def left_out(self) -> list[str]:
        """The sentences that say what is not drawn, and why."""
        return [block.text for block in self.blocks if isinstance(block, LeftOut)]

    @property
    def alerts(self) -> list[str]:
        """The warnings at the top of the page."""
        return [block.text for block in self.opening if isinstance(block, Text) and block.style == "alert"]

    def save(self, path: Path) -> None:
        """Write the page."""
        require_page(path)
        page = render_page(self.title, self.sections, self.opening)
        with whole_file(path) as draft:
            draft.write_text(page, encoding="utf-8", errors="replace")


def require_page(path: Path) -> None:
    """Raise ConfigError unless a page can be written there. Its suffix keeps it off models and data."""
    is_open = path.parent.is_dir() and os.access(path.parent, os.W_OK)
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir() or not is_open:
        raise ConfigError(
            f"Cannot write the page to {path}. Name an .html file in a folder that you can write to."
        )


def build_report(subjects: Sequence[Subject], choice: Choice, seed: int) -> ModelReport:
    """Return every kind of chart for these subjects. It raises ModelError if there is nothing to draw."""
    require_room([subject.label for subject in subjects])
    choice.check([subject.model for subject in subjects])
    variables, shocks = choice.variables, choice.shocks
    parts = {
        "Priors and posteriors": prior_blocks(subjects),
        "Chains": chain_blocks(subjects),
        "Responses": response_blocks(subjects, variables, shocks, choice.size, choice.periods),
        "Variance shares": variance_blocks(subjects, variables),
        "One-step fit": fit_blocks(subjects, variables),
        "Smoothed shocks": shock_blocks(subjects, shocks),
        "Cross-correlations": correlation_blocks(subjects, variables, seed),
    }
    sections = [Section(str(number), title, parts[title]) for number, title in enumerate(parts, 1)]
    _, unsolved = for_each(subjects, "every chart that needs the solution", Subject.fitted)
    title = f"Model report: {listed(subject.label for subject in subjects)}"
    contents = ModelReport(
        title, [*_alerts(subjects, unsolved), _overview(subjects), *_notes(subjects)], sections
    )
    if not contents.panels:
        causes = unsolved or parts["Responses"]
        raise ModelError(
            " ".join(["There is nothing to draw.", *(c.text for c in causes if isinstance(c, Text))])
        )
    return contents


def _alerts(subjects: Sequence[Subject], unsolved: Sequence[Block]) -> Iterator[Block]:
    yield from convergence_blocks(subjects)
    yield from (Text(f"{each.label}: {notice}", "alert") for each in subjects for notice in each.notices)
    yield from (Text(block.text, "alert") for block in unsolved if isinstance(block, Text))


def _overview(subjects: Sequence[Subject]) -> Table:
    rows = [(each.label, _size(each.model), _data(each), _parameters(each)) for each in subjects]
    note = "Models share a chart where they share a name, each in its own units." * (len(subjects) > 1)
    return Table("What is drawn", pd.DataFrame(rows, columns=["Model", "Size", "Data", "Parameters"]), note)


def _size(model: DsgeModel) -> str:
    return f"{counted(len(model.declared), 'variable')}, {counted(len(model.shocks), 'shock')}"


def _data(subject: Subject) -> str:
    problem = subject.problem
    if not subject.observed:
        return "None"
    span = f"{problem.label(problem.data.index[0])} to {problem.label(problem.data.index[-1])}"
    presample = f", with a presample of {problem.presample}" * bool(problem.presample)
    return f"{len(subject.observed)} series, {'' if problem.frequency else 'rows '}{span}{presample}"


def _parameters(subject: Subject) -> str:
    posterior = subject.posterior
    if posterior is None or not posterior.names:
        return "As given, and not estimated"
    count = counted(len(posterior.names), "parameter")
    source = SAMPLERS.get(posterior.details["sampler"]) or f"from {posterior.details['file']}"
    verdict = {True: "Converged", False: "NOT converged", None: "Convergence unknown"}[
        posterior.details["converged"]
    ]
    return f"{len(posterior.draws):,} draws of {count}, {source}. {verdict}"


def _notes(subjects: Sequence[Subject]) -> Iterator[Block]:
    """The warnings of reading each model's file and of estimating it, but for those that have an alert."""
    for subject in subjects:
        notices = (*subject.model.notices, *(subject.posterior.notices if subject.posterior else ()))
        for notice in notices:
            if notice.severity != "info" and notice.code != Code.NOT_CONVERGED:
                yield Text(f"{subject.label}: {notice.message}", "note")
