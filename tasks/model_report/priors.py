"""Priors against posteriors, as densities and as a table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from kowhai.models.analysis.draws import density_edges, has_density, posterior_density, prior_density
from kowhai.models.estimation.diagnostics import describe_draws
from kowhai.models.estimation.priors import Marginal, Prior, build_prior
from kowhai.tasks.judgment.wording import listed
from kowhai.tasks.model_report.sharing import (
    ACROSS,
    PRIOR,
    STYLES,
    decimals_for,
    described,
    for_each,
    key_of,
    left_out,
    styles_for,
    union,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table

Priors = Mapping[Subject, Mapping[str, Marginal]]


def prior_blocks(subjects: Sequence[Subject], parameters: Sequence[str] = ()) -> list[Block]:
    """Return the densities of these parameters, or of all that have a prior or draws, and their table."""
    priors, blocks = for_each(subjects, "the priors", _priors_of)
    for subject, own in priors.items():
        if flat := [name for name in union([subject.problem.names, subject.samples]) if name not in own]:
            blocks.append(
                left_out(f"the priors of {listed(flat)} in {subject.label}", "The file gives none.")
            )
        elif not own:
            blocks.append(left_out(f"the priors of {subject.label}", "It has no parameters to estimate."))
        if stuck := [name for name, sample in subject.samples.items() if not has_density(sample)]:
            what = f"the posterior densities of {listed(stuck)} in {subject.label}"
            blocks.append(left_out(what, "Their draws take too few values."))
    priors = {subject: priors.get(subject, {}) for subject in subjects}
    names = union([*own, *subject.samples] for subject, own in priors.items())
    names = [name for name in parameters or names if name in names]
    has_draws = any(subject.samples for subject in priors)
    title = (
        "Priors" if not has_draws else "Priors against posteriors" if any(priors.values()) else "Posteriors"
    )
    if charts := [chart for name in names if (chart := _chart(name, priors, subjects))]:
        note = "Each chart is a density over the parameter's values, and a long tail may be cut off."
        blocks.append(Panel(title, charts, note, ACROSS))
    return [*blocks, _table(f"{title} in figures", names, priors)] if names else blocks


def _priors_of(subject: Subject) -> dict[str, Marginal]:
    subject.model.require_likelihood()  # what it refuses may alter the priors
    with_prior = [each.name for each in subject.model.estimated if each.shape]
    names = [name for name in with_prior if name in subject.problem.names]
    return {marginal.name: marginal for marginal in build_prior(subject.model, names).marginals}


def _chart(name: str, priors: Priors, subjects: Sequence[Subject]) -> Chart | None:
    marginals = {subject: own[name] for subject, own in priors.items() if name in own}
    samples = {each: each.samples[name] for each in priors if name in each.samples}
    samples = {subject: sample for subject, sample in samples.items() if has_density(sample)}
    if not (marginals or samples):
        return None
    edges = density_edges(list(marginals.values()), list(samples.values()))
    densities = {subject: prior_density(marginal, edges) for subject, marginal in marginals.items()}
    styles, lines = styles_for(subjects), {}
    if len({density.tobytes() for density in densities.values()}) == 1 and len(marginals) == len(priors):
        lines[PRIOR] = next(iter(densities.values()))
    else:
        for subject, density in densities.items():
            lines[label := f"{PRIOR} of {subject.label}"] = density
            styles[label] = STYLES[PRIOR]._replace(colour=styles[key_of(subject)].colour, width=0.7)
    lines |= {key_of(subject): posterior_density(sample, edges) for subject, sample in samples.items()}
    frame = pd.DataFrame(lines, (edges[:-1] + edges[1:]) / 2)
    return Chart(name, meaning(name, subjects), frame, axis=name, styles=styles, any_scale=True)


def meaning(name: str, subjects: Sequence[Subject]) -> str:
    """Return what a parameter is. A shock's or a variable's name stands for a standard deviation."""
    words = described(name, subjects)
    if any(name in each.model.noisy for each in subjects):
        return "sd of its measurement error"
    if any(name in each.model.shocks for each in subjects):
        return f"sd: {words}" if words else "sd of the shock"
    return words


def _table(title: str, names: Sequence[str], priors: Priors) -> Table:
    rows, statistics = [], ("Mean", "sd", "5%", "95%")
    for name in names:
        for subject, own in priors.items():
            found = {"Prior": Prior([own[name]]).describe()[0]} if name in own else {}
            if name in subject.samples:
                found["Posterior"] = describe_draws(subject.samples[name][None, :, None])[0]
            row: dict[tuple[str, str], object] = {("", "Parameter"): name}
            row |= {("", "Model"): key_of(subject)} if len(priors) > 1 else {}
            for side, values in found.items():
                row |= {(side, label): value for label, value in zip(statistics, values, strict=True)}
            rows += [row] if found else []
    table = pd.DataFrame(rows)
    table.columns = pd.MultiIndex.from_tuples(union(rows))
    table = table[[side for side in ("", "Prior", "Posterior") if side in table]]
    least = table.loc[:, table.columns.get_level_values(1) == "sd"].min(axis=1)
    return Table(title, table, row_decimals=dict(enumerate(map(decimals_for, least))))
