"""The tables and figures of Liu (2006)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import norm

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.diagnostics import autocorrelation, multivariate_shrink_factor
from kowhai.models.library.catalogue import load_named
from kowhai.models.statespace.filtering import run_filter
from kowhai.tasks.pack.blocks import Table, Text
from kowhai.tasks.replication import comparisons
from kowhai.tasks.replication.estimates import Estimator, Reestimate, Replicated
from kowhai.tasks.replication.exhibits import Exhibit, Verdict
from kowhai.tasks.replication.pairs import Pair, listed
from kowhai.tasks.replication.paper import Paper

LAGS = (1, 5, 10, 50)


def exhibits(done: Replicated, estimator: Estimator) -> Iterator[Exhibit]:
    """Yield Tables 2 and 3, and Figures 1 to 7."""
    paper, baseline = done.paper, done.baseline
    yield _chains(paper, baseline)
    estimates = comparisons.estimates_table(
        "Table 3", "Posterior estimates", paper, baseline, paper.posterior
    )
    if estimates.verdict is Verdict.DIFFERS:
        estimates = replace(estimates, blocks=[*estimates.blocks, _diagnosis(baseline)])
    yield estimates
    yield comparisons.densities_figure("Figure 1", "Priors against posteriors", [baseline])
    yield from comparisons.response_figures(paper, baseline)


def independent_surprises(model: DsgeModel) -> int:
    """Return in how many independent ways a quarter's shocks move the observed series."""
    system = model.solve()
    impact = system.impact[[system.position(name) for name in model.observed]]
    return int(np.linalg.matrix_rank(impact, rtol=1e-12))


def _chains(paper: Paper, estimate: Reestimate) -> Exhibit:
    chains, summary = estimate.posterior.chains, estimate.posterior.summary.set_index("parameter")
    lagged = {f"Lag {lag}": autocorrelation(chains, lag) for lag in LAGS}
    ours = pd.DataFrame(
        {"Mean": summary["mean"], "NSE": summary["nse"], "p-value": 2 * norm.sf(summary["geweke"].abs())}
        | {"Shrink factor": summary["rhat"], **lagged}
    )
    theirs = pd.DataFrame(paper.chains, ours.columns).T
    means = [Pair(name, theirs["Mean"][name], ours["Mean"][name], least_decimals=3) for name in theirs.index]
    by_chance = (
        "These depend on chance and on the chains' length, so they are not scored. The paper tests one chain "
        "against another, and we test the chains' start against their end. Our shrink factors are R-hats."
    )
    by_sampler = (
        "These belong to the sampler, and ours is another, so they are not scored. "
        f"We keep {chains.shape[1]} draws of each of {len(chains)} chains."
    )
    errors = "Numerical standard errors of the means, Geweke's test and shrink factors"
    blocks = [
        listed("Posterior means", "Parameter", means),
        _unscored(errors, theirs, ours[["NSE", "p-value", "Shrink factor"]], by_chance),
        _unscored("Autocorrelations of the draws", theirs, ours[list(lagged)], by_sampler),
    ]
    more = (
        "Only the means are scored. The multivariate shrink factor is "
        f"{multivariate_shrink_factor(chains):.3f}, against {paper.shrink_factor}. "
        f"{comparisons.caution(estimate)}"
    )
    shows = "Posterior means and diagnostics of the chains"
    return comparisons.compared("Table 2", shows, means, blocks, paper.cause, more)


def _unscored(title: str, theirs: pd.DataFrame, ours: pd.DataFrame, note: str) -> Table:
    rows = pd.concat({"Paper": theirs[ours.columns], "Here": ours}, axis=1)
    rows.insert(0, ("", "Parameter"), rows.index)
    return Table(title, rows, note, decimals=3)


def _diagnosis(estimate: Reestimate) -> Text:
    problem = estimate.problem
    printed = independent_surprises(load_named(problem.model.name, {"PRINTED_SHARING": 1}))
    theirs, ours = (
        run_filter(system, problem.data).log_likelihood.sum()
        for system in (problem.system({}), estimate.system)
    )
    return Text(
        f"Diagnosis. With risk sharing as printed, the shocks move the {problem.data.shape[1]} observed "
        f"series in only {printed} independent ways: output is an exact function of the exchange rate, "
        "competitiveness, foreign output and the past. So the printed model is exactly singular, and gives "
        "real data no likelihood. Our inferred reading, with the exchange rate net of its premium, has "
        f"{independent_surprises(problem.model)}. Even so, its log likelihood is {theirs:,.0f} at the "
        f"paper's estimates, against {ours:,.0f} at ours."
    )
