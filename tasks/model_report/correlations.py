"""Cross-correlations of the models, beside those of the data and of a BVAR."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from kowhai.errors import EstimationError, KowhaiError
from kowhai.models.analysis.correlations import LAGS, population_correlations, rival_bvar, sample_correlations
from kowhai.models.analysis.fit import FEWEST_QUARTERS
from kowhai.models.bvar.settings import BvarSettings
from kowhai.tasks.judgment.wording import listed
from kowhai.tasks.model_report.fit import observed_among
from kowhai.tasks.model_report.sharing import (
    ACROSS,
    BVAR,
    DATA,
    MOST_VARIABLES,
    bands_used,
    by_data,
    first_of,
    for_each,
    having,
    left_out,
    rows_by,
    shared_chart,
    union,
    usual_variables,
    with_line,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Text
from kowhai.tasks.standalone.tables import DRAWS

PAIR = ["variable", "other"]
READING = f"Each chart is by k, from -{LAGS} to {LAGS}. Where k is positive, the second variable leads."


def correlation_table(subject: Subject, variables: Sequence[str], seed: int = 0) -> pd.DataFrame:
    """Return rows of variable, other, lag, central, p05 and p95, for variable(t) and other(t - lag).

    With data they are of samples simulated like the data, whose own are in a column `data`. With none they
    are unconditional. Each pair comes once, in the order of `variables`.
    """
    if subject.observed:
        names = [name for name in variables if name in subject.observed]
        return sample_correlations(subject.on_data(), names, DRAWS, np.random.default_rng(seed))
    fitted = subject.fitted(variables)
    return population_correlations(fitted, list(fitted.measures), DRAWS)


def bvar_table(subject: Subject, variables: Sequence[str], seed: int = 0) -> pd.DataFrame:
    """Return the same for a BVAR on all the subject's observables, or raise EstimationError."""
    rng = np.random.default_rng(seed)
    bvar, posterior = rival_bvar(subject.fitted(), rng)
    if not posterior.converged:
        raise EstimationError("The chains of its hyperparameters did not converge.")
    return sample_correlations(bvar, [name for name in variables if name in subject.observed], DRAWS, rng)


def correlation_blocks(
    subjects: Sequence[Subject], variables: Sequence[str] = (), seed: int = 0
) -> list[Block]:
    """Return a panel for each variable, with its correlations with itself and with each later one."""
    blocks: list[Block] = []
    for which, group in by_data(subjects):
        blocks += _beside_data(which, group, observed_among(variables, group[0]), subjects, seed)
    if alone := [subject for subject in subjects if not subject.observed]:
        blocks += _unconditional(alone, variables, subjects)
    return blocks


def _beside_data(
    which: str, group: Sequence[Subject], variables: Sequence[str], subjects: Sequence[Subject], seed: int
) -> list[Block]:
    names, blocks = first_of(variables, MOST_VARIABLES, "variables")
    tables, failed = for_each(
        group, "the cross-correlations", lambda each: correlation_table(each, names, seed)
    )
    blocks += failed
    cause = f"Both series must vary, and share {FEWEST_QUARTERS} periods with no scaled shock."
    blocks += _lacking(tables, names, cause)
    if not (tables := {subject: table for subject, table in tables.items() if len(table)}):
        return blocks
    reading = (
        "A model's line is the median over samples that are simulated from it, with the data's length, gaps "
        f"and starting state. Its band holds 90% of them. {READING}"
    )
    try:
        bvar = rows_by(bvar_table(next(iter(tables)), names, seed), PAIR, "lag")
        reading += (
            f" The BVAR is simulated in the same way. It has all {len(group[0].observed)} observed series "
            f"and {BvarSettings().lags} lags. Its prior is centred on their own means and autocorrelations."
        )
    except KowhaiError as error:
        bvar = {}
        blocks.append(left_out(f"the BVAR{which}", error))
    charts = {}
    for pair, (chart, rows) in _charts(tables, subjects).items():
        if pair in bvar:
            chart = with_line(chart, BVAR, bvar[pair]["central"])
            chart = replace(chart, ranges={BVAR: bvar[pair][["p05", "p95"]], **chart.ranges})
        charts[pair] = with_line(chart, DATA, rows["data"])
    return [Text(reading), *blocks, *_panels("Correlations of", which, charts)]


def _unconditional(
    alone: Sequence[Subject], variables: Sequence[str], subjects: Sequence[Subject]
) -> list[Block]:
    names, blocks = usual_variables(alone, variables)
    names, others = first_of(names, MOST_VARIABLES, "variables")
    tables, failed = for_each(alone, "the cross-correlations", lambda each: correlation_table(each, names))
    labels = listed(subject.label for subject in alone)
    blocks += [*others, *failed, left_out(f"the data and the BVAR beside {labels}", "There are no data.")]
    blocks += _lacking(tables, names, "A variable with a unit root, or that no shock moves, has none.")
    if not (charts := {pair: chart for pair, (chart, _) in _charts(tables, subjects).items()}):
        return blocks
    reading = f"These correlations are those of an endless sample. {bands_used(tables)} {READING}"
    return [Text(reading), *blocks, *_panels("Unconditional correlations of", "", charts)]


def _lacking(tables: Mapping[Subject, pd.DataFrame], names: Sequence[str], cause: str) -> list[Block]:
    blocks: list[Block] = []
    for subject, table in tables.items():
        own = [name for name in names if name in subject.model.declared]
        drawn, pairs = set(table["variable"]), set(zip(table["variable"], table["other"], strict=True))
        lacking = [name for name in own if name not in drawn]
        kept = [name for name in own if name in drawn]
        lacking += [f"{a} with {b}" for a, b in combinations(kept, 2) if (a, b) not in pairs]
        if lacking:
            blocks.append(left_out(f"the correlations of {listed(lacking)} in {subject.label}", cause))
    return blocks


def _charts(
    tables: Mapping[Subject, pd.DataFrame], subjects: Sequence[Subject]
) -> dict[tuple[str, ...], tuple[Chart, pd.DataFrame]]:
    """For each pair, the subjects' chart and the rows of the first that has it."""
    found, charts = {subject: rows_by(table, PAIR, "lag") for subject, table in tables.items()}, {}
    for pair in union(found.values()):
        paths = {
            subject: rows.reindex(range(-LAGS, LAGS + 1)) for subject, rows in having(found, pair).items()
        }
        chart = shared_chart(f"{pair[0]}(t), {pair[1]}(t-k)", "", paths, subjects, "k")
        charts[pair] = chart, next(iter(paths.values()))
    return charts


def _panels(title: str, which: str, charts: Mapping[tuple[str, ...], Chart]) -> list[Block]:
    return [
        Panel(
            f"{title} {name}{which}", [chart for pair, chart in charts.items() if pair[0] == name], "", ACROSS
        )
        for name in union([pair[:1] for pair in charts])
    ]
