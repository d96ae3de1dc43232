"""The tables, figures and robustness checks of Jääskelä and Nimark (2011)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.comparisons import caution, drawn, estimates_table
from kowhai.tasks.replication.estimates import Estimator, Replicated
from kowhai.tasks.replication.exhibits import Exhibit, Verdict
from kowhai.tasks.replication.pairs import in_words

T = TypeVar("T")

PERSISTENCE, SIZE = ("rho_",), ("e_",)
# What each of the appendix's figures shows, and how the names of its parameters begin.
DENSITIES = {
    "Figure A1": ("stickiness and indexation", ("xi", "kap")),
    "Figure A2": ("mark-ups and frictions", ("lam", "S2", "b", "eta", "phia", "MUZ")),
    "Figure A3": ("the shocks' persistence", PERSISTENCE),
    "Figure A4": ("the shocks' sizes", SIZE),
    "Figure A5": ("the policy rule", ("rhoR", "rpi", "rd", "rx", "ry")),
}


def exhibits(done: Replicated, estimator: Estimator) -> Iterator[Exhibit]:
    """Yield Tables 1 to 3 and A1 to A5, Figures 1 to 3 and A1 to A5, and the checks of section IV(iv)."""
    paper, baseline, flat = done.paper, done.baseline, done.variants["flat_priors"]
    structural, processes = _split(paper.posterior)
    yield estimates_table("Table 1", "Structural parameters", paper, baseline, structural)
    yield estimates_table("Table 2", "The shocks' persistence and sizes", paper, baseline, processes)
    yield comparisons.shares_table("Table 3", paper, baseline)
    unpublished = "The table says where each value came from, but prints none."
    yield Exhibit("Table A1", "Calibrated parameters", Verdict.IMPOSSIBLE, unpublished)
    structural_flat, processes_flat = _split(paper.variants["flat_priors"].posterior)
    for label, about, reported in (
        ("Table A2", "Structural parameters", structural_flat),
        ("Table A3", "The shocks", processes_flat),
    ):
        exhibit = estimates_table(label, f"{about}, under flat priors", paper, flat, reported)
        yield replace(exhibit, cause=f"{paper.cause} So are the bounds of its flat priors.")
    yield _looser(done)
    yield _variant(done, "no_commodities", "Table A5", "Structural parameters, with no commodity sector")
    yield comparisons.fit_figure("Figure 1", baseline)
    yield from comparisons.response_figures(paper, baseline, done.variants)
    for label, (about, beginnings) in DENSITIES.items():
        names = [name for name in baseline.values if name.startswith(beginnings)]
        shows = f"Priors, posteriors and those under flat priors: {about}"
        yield comparisons.densities_figure(label, shows, [baseline, flat], names)
    yield _variant(done, "co_trended", "Section IV", "Two shocks' persistence, when the data share a trend")
    shows = "Parameters that go to their bounds when measurement errors are 0.1% of variance"
    yield _variant(done, "small_errors", "Section IV", shows)
    yield _closed(done)


def _split(reported: Mapping[str, T]) -> tuple[dict[str, T], dict[str, T]]:
    """The structural parameters, and those of the shocks."""
    processes = {name: each for name, each in reported.items() if name.startswith(PERSISTENCE + SIZE)}
    return {name: each for name, each in reported.items() if name not in processes}, processes


def _variant(done: Replicated, name: str, label: str, shows: str) -> Exhibit:
    return estimates_table(label, shows, done.paper, done.variants[name], done.paper.variants[name].posterior)


def _looser(done: Replicated) -> Exhibit:
    exhibit = _variant(done, "loose_priors", "Table A4", "Structural parameters, under looser priors")
    tight, loose = (
        each.posterior.details["marginal_likelihoods"].get("harmonic_mean", float("nan"))
        for each in (done.baseline, done.variants["loose_priors"])
    )
    more = (
        "The paper finds that the data favour neither set of priors. Our log marginal likelihood under the "
        f"looser ones, less the baseline's, is {in_words(loose - tight, decimals=1)}."
    )
    return replace(exhibit, finding=f"{exhibit.finding} {more}")


def _closed(done: Replicated) -> Exhibit:
    closed = done.variants["closed"]
    names = [name for name in closed.values if name.startswith(PERSISTENCE)]
    means = pd.DataFrame({"Open": done.baseline.values, "Closed": closed.values}).loc[names]
    rows = means.rename_axis("Parameter").reset_index()
    note = "The closed economy observes the seven domestic series, and has no trade and no foreign shocks."
    table = Table("The shocks' persistence in a closed economy", rows, note, decimals=3)
    more = (
        f"The highest persistence of a domestic shock is {means['Closed'].max():.3f}, against "
        f"{means['Open'].max():.3f} in the open economy. {caution(done.baseline, closed)}"
    )
    return drawn("Section IV", "The model as a closed economy", [table], more=more)
