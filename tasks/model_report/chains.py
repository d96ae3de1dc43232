"""Whether the draws can be trusted: the verdict, the chains' traces and their autocorrelations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kowhai.errors import EstimationError
from kowhai.models.analysis.draws import chain_autocorrelations
from kowhai.models.estimation.posterior import Posterior
from kowhai.notices import Code
from kowhai.tasks.judgment.wording import counted
from kowhai.tasks.model_report.priors import meaning
from kowhai.tasks.model_report.sharing import (
    ACROSS,
    for_each,
    having,
    key_of,
    shared_chart,
    styles_for,
    union,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Style, Table, Text

LAGS = 24
TRACED = 320  # draws in a trace, over all its chains
FEWEST_TRACED = 10  # of each chain


def convergence_blocks(subjects: Sequence[Subject]) -> list[Block]:
    """Return an alert for each subject whose draws are not known to have converged."""
    alerts: list[Block] = []
    for subject in subjects:
        if subject.posterior is None or subject.posterior.converged:
            continue
        causes = [each.message for each in subject.posterior.notices if each.code == Code.NOT_CONVERGED]
        cause = " ".join(causes) or "The estimate has not converged."
        alerts.append(Text(f"{subject.label}: its lines and bands cannot be relied on. {cause}", "alert"))
    return alerts


def chain_blocks(subjects: Sequence[Subject], parameters: Sequence[str] = ()) -> list[Block]:
    """Return the diagnostics, traces and autocorrelations of these parameters, or of all that have draws."""
    chained, blocks = for_each(subjects, "the traces and autocorrelations", _chained)
    for subject in subjects:
        if subject.posterior and subject.posterior.summary["rhat"].notna().any():
            blocks.append(_diagnostics(subject, subject.posterior, parameters))
    for subject, posterior in chained.items():
        blocks += _traces(subject, posterior, parameters, subjects)
    found = {
        subject: {
            str(name): values.to_frame("central")
            for name, values in chain_autocorrelations(posterior, LAGS).dropna(axis=1).items()
        }
        for subject, posterior in chained.items()
    }
    charts = [
        shared_chart(name, meaning(name, subjects), paths, subjects, "Lag")
        for name in parameters or union(found.values())
        if (paths := having(found, name))
    ]
    note = "By lag, in kept draws. Chains that stay apart from each other show as persistence."
    return [*blocks, Panel("Autocorrelations of the chains", charts, note, ACROSS)] if charts else blocks


def _chained(subject: Subject) -> Posterior:
    posterior = subject.posterior
    if posterior is None or not posterior.names:
        raise EstimationError("It has no draws.")
    if posterior.details["sampler"] == "smc":
        raise EstimationError("Its draws are particles of sequential Monte Carlo, which have no order.")
    if posterior.details["converged"] is None:
        raise EstimationError("Its draws do not come in chains that can be checked.")
    return posterior


def _diagnostics(subject: Subject, posterior: Posterior, parameters: Sequence[str]) -> Table:
    summary = posterior.summary.sort_values("rhat", ascending=False, na_position="first")
    summary = summary[summary["parameter"].isin(parameters or posterior.names)]
    headings = {"parameter": "Parameter", "rhat": "R-hat", "ess": "Effective draws", "geweke": "Geweke's z"}
    return Table(
        f"Diagnostics of {key_of(subject)}",
        summary[list(headings)].rename(columns=headings),
        "The largest R-hat comes first.",
        {"R-hat": 3, "Effective draws": 0},
    )


def _traces(
    subject: Subject, posterior: Posterior, parameters: Sequence[str], subjects: Sequence[Subject]
) -> list[Block]:
    chains, length, _ = posterior.chains.shape
    each = min(length, max(TRACED // chains, FEWEST_TRACED))
    shown = posterior.chains[:, np.linspace(0, length - 1, each).round().astype(int)]
    table = pd.DataFrame(
        shown.reshape(chains * each, -1), np.arange(chains * each) / each, list(posterior.names)
    )
    is_odd = np.repeat(np.arange(chains) % 2 == 1, each)
    styles = {
        "Even chains": Style(styles_for(subjects)[key_of(subject)].colour, 0.4),
        "Odd chains": Style("#888888", 0.4),
    }
    charts = []
    for name in (name for name in parameters or posterior.names if name in table):
        lines = pd.concat([table[name].mask(is_odd), table[name].where(is_odd)], axis=1, keys=list(styles))
        charts.append(Chart(name, meaning(name, [subject]), lines, styles=styles, any_scale=True))
    note = (
        f"The {counted(chains, 'chain')} are laid end to end, and numbered from 0. "
        f"Of each chain's {length} draws, {each} are drawn, evenly spaced."
    )
    return [Panel(f"Traces of {key_of(subject)}", charts, note, ACROSS)] if charts else []
