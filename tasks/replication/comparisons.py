"""The comparisons that several papers share: estimates, shares of variance, responses and charts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.analysis.propagation import ShockSize
from kowhai.models.analysis.systems import MEASUREMENT
from kowhai.tasks.model_report.fit import fit_blocks
from kowhai.tasks.model_report.priors import meaning, prior_blocks
from kowhai.tasks.model_report.responses import response_blocks, response_table
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.model_report.variance import share_table
from kowhai.tasks.pack.blocks import Block, Table
from kowhai.tasks.replication.estimates import Reestimate
from kowhai.tasks.replication.exhibits import Exhibit, Interval, Verdict, chart_verdict, table_verdict
from kowhai.tasks.replication.pairs import Pair, crossed, listed, tally
from kowhai.tasks.replication.paper import Paper, ResponseFigure, StatedResponse

OUR_ESTIMATES = "our estimates differ from the paper's."
OUR_READING = "our model differs from the author's, since it misses at the paper's own estimates too."


def compared(
    label: str, shows: str, pairs: Sequence[Pair], blocks: Sequence[Block], cause: str, more: str = ""
) -> Exhibit:
    """Return the exhibit of a table. `more` follows the count of the numbers that agree."""
    verdict = table_verdict(pair.agrees for pair in pairs)
    return Exhibit(label, shows, verdict, f"{tally(pairs)} {more}".strip(), blocks, cause)


def drawn(
    label: str,
    shows: str,
    blocks: Sequence[Block],
    said: Sequence[Pair] = (),
    cause: str = "",
    more: str = "",
) -> Exhibit:
    """Return the exhibit of a chart, given what the paper's text has `said` of it."""
    counted = (
        tally(said, "statements of the paper's text") if said else "The paper's text gives no numbers for it."
    )
    verdict = chart_verdict(pair.agrees for pair in said)
    return Exhibit(label, shows, verdict, f"{counted} {more}".strip(), blocks, cause)


def estimate_pairs(
    estimate: Reestimate, reported: Mapping[str, Interval | float], probability: float
) -> list[Pair]:
    """Return each reported parameter's estimate, with an interval of this probability if it was sampled."""
    posterior, tail = estimate.posterior, (1 - probability) / 2
    edges = np.quantile(posterior.draws, [tail, 1 - tail], axis=0).T.tolist()
    bands = {name: (low, high) for name, (low, high) in zip(posterior.names, edges, strict=True)}
    return [
        Pair(name, paper, estimate.values[name], band=bands[name] if estimate.sampled else None)
        for name, paper in reported.items()
    ]


def estimates_table(
    label: str, shows: str, paper: Paper, estimate: Reestimate, reported: Mapping[str, Interval | float]
) -> Exhibit:
    """Return the exhibit of a table of estimates."""
    pairs = estimate_pairs(estimate, reported, paper.probability)
    words = {pair.row: meaning(pair.row, [estimate.subject]) for pair in pairs}
    named = [
        replace(pair, row=f"{pair.row} ({words[pair.row]})") if words[pair.row] else pair for pair in pairs
    ]
    kind = f"These are posterior {estimate.centre}s and {paper.probability:.0%} intervals."
    table = listed(shows, "Parameter", named, f"{kind} {convergence(estimate)}")
    return compared(label, shows, pairs, [table], paper.cause, caution(estimate))


def densities_figure(
    label: str, shows: str, estimates: Sequence[Reestimate], parameters: Sequence[str] = ()
) -> Exhibit:
    """Return the exhibit of a chart of priors against posteriors."""
    blocks = prior_blocks([each.subject for each in estimates], parameters)
    charts = [block for block in blocks if not isinstance(block, Table)]
    return drawn(label, shows, charts, more=caution(*estimates))


def fit_figure(label: str, estimate: Reestimate) -> Exhibit:
    """Return the exhibit of a chart of the data against their forecasts a quarter ahead."""
    blocks = fit_blocks([estimate.subject])
    return drawn(label, "The data and their forecasts a quarter ahead", blocks, more=caution(estimate))


def response_figures(
    paper: Paper, estimate: Reestimate, variants: Mapping[str, Reestimate] | None = None
) -> Iterator[Exhibit]:
    """Yield an exhibit for each of the paper's charts of responses. Its row is read from its own lines."""
    for figure in paper.responses:
        beside = [each for name, each in (variants or {}).items() if name == figure.beside]
        subjects = [estimate.subject, *(each.at_centre for each in beside)]
        blocks = response_blocks(subjects, figure.variables, [figure.shock], size_of(figure))
        said = response_pairs(paper, figure, estimate)
        note = f"Ours are at the posterior {estimate.centre}. What the text says of timing is not compared."
        table = listed("What the paper's text says", "Response", said, note)
        is_ours = chart_verdict(_agreements_at_file(said)) is Verdict.DIFFERS
        cause = OUR_READING if is_ours else OUR_ESTIMATES
        more = [
            *_larger_the_other_way(paper, figure, estimate),
            _at_file(said),
            figure.inferred,
            *(f"The second line is at the posterior {each.centre} of {each.label}." for each in beside),
            caution(estimate, *beside),
        ]
        yield drawn(figure.label, figure.shows, [*blocks, table], said, cause, " ".join(filter(None, more)))


def size_of(figure: ResponseFigure) -> ShockSize:
    return ShockSize(figure.size, figure.moves or figure.shock)


def response_pairs(paper: Paper, figure: ResponseFigure, estimate: Reestimate) -> list[Pair]:
    """Return what the text says of the figure's responses, beside ours."""
    ours, at_file = (
        response_table(subject, figure.variables, [figure.shock], size_of(figure))
        for subject in (estimate.at_centre, estimate.at_file)
    )
    return [
        Pair(
            f"{_name(paper, each)}, {'on' if each.when == 'impact' else 'at its'} {each.point}",
            each.paper,
            _response(ours, each),
            at_file=_response(at_file, each),
            least_decimals=0,
        )
        for each in figure.says
    ]


def long_run_shares(paper: Paper, subject: Subject) -> pd.DataFrame:
    """Return shares of variance without measurement error, by the paper's variables and groups of shocks."""
    table = share_table(replace(subject, groups=paper.groups), list(paper.shares), [0], [MEASUREMENT])
    keys = [(variable, group) for variable, groups in paper.shares.items() for group in groups]
    return table[table["horizon"].isna()].set_index(["variable", "shock_group"]).reindex(keys)


def share_pairs(paper: Paper, estimate: Reestimate) -> list[Pair]:
    """Return each reported share beside ours, which is at the mode if the paper's is, or else the median."""
    spread, at_file = long_run_shares(paper, estimate.subject), long_run_shares(paper, estimate.at_file)
    ours = long_run_shares(paper, estimate.at_centre)["share"] if paper.centre == "mode" else spread["p50"]
    return [
        Pair(
            group.replace("_", " ").capitalize().replace("Uip", "UIP"),
            interval,
            ours[variable, group],
            paper.labels[variable],
            (spread["p05"][variable, group], spread["p95"][variable, group]) if estimate.sampled else None,
            at_file["share"][variable, group],
        )
        for variable, groups in paper.shares.items()
        for group, interval in groups.items()
    ]


def shares_table(label: str, paper: Paper, estimate: Reestimate) -> Exhibit:
    """Return the exhibit of a table of the shares of variance."""
    pairs = share_pairs(paper, estimate)
    by_variable = [replace(pair, row=pair.column, column=pair.row) for pair in pairs]
    centre = "at the posterior mode" if paper.centre == "mode" else "posterior medians"
    note = f"Ours are {centre}. {share_intervals(paper)} Measurement error is left out."
    shows = "Shares of unconditional variance"
    table = crossed(shows, "", by_variable if len(paper.shares) > len(paper.groups) else pairs, note)
    more = " ".join(filter(None, [_at_file(pairs), paper.amended, caution(estimate)]))
    return compared(label, shows, pairs, [table], paper.cause, more)


def share_intervals(paper: Paper) -> str:
    """Return a sentence on how much the intervals around shares of variance hold."""
    return f"The paper's intervals hold {paper.probability:.0%}, and ours 90%."


def convergence(estimate: Reestimate) -> str:
    """Return a sentence on how well the chains mixed."""
    summary = estimate.posterior.summary
    return (
        f"The largest R-hat is {summary['rhat'].max():.3f}, and the fewest effective draws are "
        f"{summary['ess'].min():.0f}."
    )


def caution(*estimates: Reestimate) -> str:
    """Return a warning for each estimate whose chains have not converged, and otherwise nothing."""
    return " ".join(
        f"The chains of {each.label} have not converged (R-hat up to "
        f"{each.posterior.summary['rhat'].max():.2f}), so its figures are only indicative."
        for each in estimates
        if each.sampled and not each.posterior.converged
    )


def _at_file(pairs: Sequence[Pair]) -> str:
    """How far a miss is owed to our estimates, and not to our reading of the model."""
    agreeing = sum(_agreements_at_file(pairs))
    return f"At the paper's own estimates, our model agrees on {agreeing}."


def _agreements_at_file(pairs: Sequence[Pair]) -> list[bool]:
    return [replace(pair, ours=pair.at_file).agrees for pair in pairs if pair.at_file is not None]


def _larger_the_other_way(paper: Paper, figure: ResponseFigure, estimate: Reestimate) -> Iterator[str]:
    """A trough or a peak alone would hide a larger move of the opposite sign."""
    table = response_table(estimate.at_centre, figure.variables, [figure.shock], size_of(figure))
    for each in figure.says:
        largest = max(_path(table, each), key=abs)
        if each.point in ("trough", "peak") and largest != _response(table, each):
            yield f"{_name(paper, each)}: our largest move is the other way, at {largest:+.2g}."


def _name(paper: Paper, statement: StatedResponse) -> str:
    return paper.labels[statement.variable] + f", times {statement.scale:g}" * (statement.scale != 1)


def _path(table: pd.DataFrame, statement: StatedResponse) -> list[float]:
    return list(statement.scale * table.loc[table["variable"] == statement.variable, "central"])


def _response(table: pd.DataFrame, statement: StatedResponse) -> float:
    path = _path(table, statement)
    points = {"impact": path[0], "trough": min(path), "peak": max(path), "largest move": max(path, key=abs)}
    return points[statement.point]
