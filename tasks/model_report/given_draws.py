"""A posterior from a file of draws, which is checked as an estimate's own draws are."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.models.estimation.diagnostics import describe_draws, diagnose_chains, summarise
from kowhai.models.estimation.posterior import STATISTICS, Posterior
from kowhai.models.estimation.settings import FEWEST_PER_CHAIN, Sampling
from kowhai.notices import Code, Notice
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.readers.parameters import DRAW_LABELS
from kowhai.tasks.standalone.inputs import as_parameters


def with_draws(subject: Subject, table: pd.DataFrame, path: Path, standard: Sampling) -> Subject:
    """Return the subject with the table's rows as its posterior.

    A parameter is fixed if its column never changes, or at the model's value if it has no column.
    """
    labels = [name for name in DRAW_LABELS if name in table and name not in subject.model.values]
    table = table.sort_values(labels, kind="stable") if "chain" in labels else table
    values = as_parameters(subject.model, table, path)
    drawn = values.loc[:, values.nunique() > 1]
    fixed = {name: subject.model.values[name] for name in subject.problem.names if name not in values}
    fixed |= {name: float(values[name].iloc[0]) for name in values.columns if name not in drawn}
    subject = replace(subject, problem=replace(subject.problem, fixed=fixed))
    if drawn.empty:
        return subject
    lengths = table["chain"].value_counts().tolist() if "chain" in labels else []
    if len(lengths) > 1 and FEWEST_PER_CHAIN <= min(lengths) == max(lengths):
        return replace(subject, posterior=_checked(drawn, len(lengths), path, standard))
    return replace(subject, posterior=_unchecked(drawn, path))


def _checked(draws: pd.DataFrame, count: int, path: Path, standard: Sampling) -> Posterior:
    chains, names = draws.to_numpy().reshape(count, -1, draws.shape[1]), tuple(draws.columns)
    standard = replace(standard, ess=min(standard.ess, len(draws) / 4))  # as when so few are asked for
    diagnostics = diagnose_chains(chains)
    failing = int(diagnostics.failing(standard).sum())
    message = (
        f"The draws in {path.name} have not converged: {failing} of {len(names)} parameters miss R-hat below "
        f"{standard.rhat:g} or {standard.ess:g} effective draws."
    )
    return Posterior(
        chains,
        names=names,
        statistics=summarise(chains, diagnostics, np.full((len(names), 4), np.nan)),
        details={"sampler": "given", "file": path.name, "converged": not failing},
        notices=(Notice(Code.NOT_CONVERGED, "warning", message),) if failing else (),
    )


def _unchecked(draws: pd.DataFrame, path: Path) -> Posterior:
    chains = draws.to_numpy()[None]
    described = describe_draws(chains)
    statistics = np.full((len(described), len(STATISTICS)), np.nan)
    statistics[:, : described.shape[1]] = described
    message = (
        f"Whether the draws in {path.name} have converged cannot be checked. That needs a column 'chain', "
        f"and two or more equal chains of at least {FEWEST_PER_CHAIN} draws."
    )
    return Posterior(
        chains,
        names=tuple(draws.columns),
        statistics=statistics,
        details={"sampler": "given", "file": path.name, "converged": None},
        notices=(Notice(Code.NOT_CONVERGED, "warning", message),),
    )
