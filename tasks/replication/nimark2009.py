"""The tables, figures and exercises of Nimark (2009)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.statespace.filtering import unconditional_covariance
from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.autoregressions import fit_var
from kowhai.tasks.replication.comparisons import caution, compared, drawn
from kowhai.tasks.replication.estimates import Estimator, Reestimate, Replicated
from kowhai.tasks.replication.exhibits import Exhibit
from kowhai.tasks.replication.pairs import Pair, count, listed
from kowhai.tasks.replication.paper import Paper

FOREIGN = ("ys", "pis", "istar")
VAR_LAGS = 4
AMBIGUOUS = (
    "The paper also has the foreign share rising a little, but does not make clear whether it is higher with "
    "the errors or without, so the direction is not scored."
)
INFERRED = "Trade is in points of GDP, a reading that we inferred after seeing the miss with logs."


def exhibits(done: Replicated, estimator: Estimator) -> Iterator[Exhibit]:
    """Yield Tables 1 to 3, Figures 1 to 5, and the two exercises of section 4.2."""
    paper, baseline, in_logs = done.paper, done.baseline, done.variants["trade_in_logs"]
    estimates = comparisons.estimates_table(
        "Table 1", "Posterior estimates", paper, baseline, paper.posterior
    )
    yield _with_logs(estimates, comparisons.estimate_pairs(in_logs, paper.posterior, paper.probability))
    yield _errors(paper, baseline)
    yield _with_logs(
        comparisons.shares_table("Table 3", paper, baseline), comparisons.share_pairs(paper, in_logs)
    )
    yield comparisons.fit_figure("Figure 1", baseline)
    yield from comparisons.response_figures(paper, baseline)
    yield _var_shares(paper, baseline.problem.data)
    yield _without_errors(paper, baseline, done.variants["no_errors"])


def foreign_shares(data: pd.DataFrame) -> "pd.Series[float]":
    """Return the foreign shocks' share of each series' variance, in a block-exogenous VAR."""
    var = fit_var(data, VAR_LAGS, FOREIGN)
    abroad = replace(var, covariance=var.covariance * (np.arange(len(var.shocks)) < len(FOREIGN)))
    foreign, total = (np.diag(unconditional_covariance(system)) for system in (abroad, var))
    return pd.Series(foreign / total, list(var.variables))[data.columns]


def _with_logs(exhibit: Exhibit, in_logs: list[Pair]) -> Exhibit:
    return replace(exhibit, finding=f"{exhibit.finding} {INFERRED} With logs, {count(in_logs)} agree.")


def _errors(paper: Paper, estimate: Reestimate) -> Exhibit:
    data = estimate.problem.data
    pairs = [
        Pair(paper.labels[name], share, (estimate.values[name] / data[name].std()) ** 2)
        for name, share in paper.error_shares.items()
    ]
    shows = "Measurement error as a share of each series' variance"
    return compared("Table 2", shows, pairs, [listed(shows, "Series", pairs)], paper.cause)


def _var_shares(paper: Paper, data: pd.DataFrame) -> Exhibit:
    ours = foreign_shares(data[[*FOREIGN, *paper.var_shares]].dropna())
    pairs = [Pair(paper.labels[name], share, ours[name]) for name, share in paper.var_shares.items()]
    shows = f"Foreign shares of variance in a block-exogenous VAR({VAR_LAGS})"
    table = listed(shows, "Series", pairs, "It is fitted by least squares to the model's own observables.")
    cause = "the paper's G7 series are unpublished, and it does not say how the VAR's data were treated."
    return compared("Section 4.2", shows, pairs, [table], cause)


def _without_errors(paper: Paper, baseline: Reestimate, exact: Reestimate) -> Exhibit:
    noisy, clean = (
        [pair for pair in comparisons.share_pairs(paper, each) if pair.row == "Foreign"]
        for each in (baseline, exact)
    )
    rows = {
        "Variable": [pair.column for pair in noisy],
        "Paper, with errors": [pair.paper_text for pair in noisy],
        "Here, with errors": [pair.our_text for pair in noisy],
        "Here, without": [pair.our_text for pair in clean],
    }
    note = f"Ours are at the mode. {comparisons.share_intervals(paper)}"
    table = Table("Foreign shares of variance", pd.DataFrame(rows), note)
    before, after = (
        np.array([(pair.ours, *(pair.band or ())) for pair in each]).round(2) for each in (noisy, clean)
    )
    said = [
        Pair(f"the foreign share of {new.column.lower()}", (centre, low, high), new.ours)
        for new, (centre, low, high) in zip(clean, before.tolist(), strict=True)
    ]
    moves = after - before
    more = (
        "The claim is that the errors make no significant difference, so each of our shares without them is "
        "set against our own 90% interval with them. The paper's intervals barely move, and the edges of "
        f"ours move by up to {np.abs(moves[:, 1:]).max():.2f}. {AMBIGUOUS} To two decimals, "
        f"{(moves[:, 0] > 0).sum()} of our {len(said)} are higher without. {caution(baseline, exact)}"
    )
    shows = "Foreign shares in the model without measurement errors"
    return drawn("Section 4.2", shows, [table], said, paper.cause, more)
