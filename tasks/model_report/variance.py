"""Each shock's share of each variable's forecast-error variance, with posterior bands."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from kowhai.errors import ModelError
from kowhai.models.analysis.propagation import variance_share_bands
from kowhai.models.analysis.systems import shock_groups
from kowhai.tasks.judgment.wording import listed
from kowhai.tasks.model_report.responses import has_correlated_shocks
from kowhai.tasks.model_report.sharing import (
    ACROSS,
    bands_used,
    described,
    for_each,
    left_out,
    shared_chart,
    union,
    usual_variables,
    with_words,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Panel, Table, Text
from kowhai.tasks.standalone.tables import DRAWS, HORIZONS

LEAST_SHARE = 0.5  # percent. A group that stays below it has no chart and no row
LONG_RUN = "Long run"
VALUES = ["central", "p05", "p95"]

Shares = Mapping[Subject, pd.DataFrame]  # of one variable, in percent


def share_table(
    subject: Subject,
    variables: Sequence[str],
    horizons: Sequence[int] = HORIZONS,
    without: Sequence[str] = (),
) -> pd.DataFrame:
    """Return rows of variable, horizon, shock_group, share, p05, p50 and p95, from 0 to 1.

    The long run has no horizon. The shares are of what is left `without` those groups, such as "measurement".
    """
    fitted = subject.fitted(variables)
    if not fitted.measures:
        raise ModelError(f"It has none of the variables {listed(variables)}.")
    if not shock_groups(fitted).keys() - set(without):
        raise ModelError("No shock has a variance.")
    return variance_share_bands(fitted, list(horizons), DRAWS, without)


def variance_blocks(
    subjects: Sequence[Subject], variables: Sequence[str] = (), without: Sequence[str] = ()
) -> list[Block]:
    """Return, for each variable, charts of its largest shares by horizon and a table of them all."""
    variables, blocks = usual_variables(subjects, variables)
    horizons = range(max(HORIZONS) + 1)
    tables, failed = for_each(
        subjects, "the variance shares", lambda each: share_table(each, variables, horizons, without)
    )
    blocks += failed
    for subject, table in tables.items():
        blocks += _lacking(subject, table, variables)
    for name in variables:
        shares = {subject: _in_percent(table[table["variable"] == name]) for subject, table in tables.items()}
        if shares := {subject: rows for subject, rows in shares.items() if len(rows)}:
            peaks = pd.concat(shares.values()).groupby("shock_group", sort=False)[VALUES].max()
            ranked = peaks[peaks.max(axis=1) >= LEAST_SHARE].sort_values(
                "central", ascending=False, kind="stable"
            )
            groups = list(ranked.index)
            blocks += [
                *_panel(name, groups[:ACROSS], shares, subjects),
                _table(name, groups, shares, len(subjects) > 1),
            ]
    return [Text(_reading(list(tables), without)), *blocks] if tables else blocks


def _in_percent(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(central=100 * rows["share"], p05=100 * rows["p05"], p95=100 * rows["p95"])


def _lacking(subject: Subject, table: pd.DataFrame, variables: Sequence[str]) -> list[Block]:
    moved, settled = set(table["variable"]), set(table.loc[table["horizon"].isna(), "variable"])
    blocks: list[Block] = []
    if still := [name for name in variables if name in subject.model.declared and name not in moved]:
        blocks.append(
            left_out(
                f"the shares of {listed(still)} in {subject.label}",
                f"No shock moves them by horizon {max(HORIZONS)}.",
            )
        )
    if trending := [name for name in variables if name in moved - settled]:
        cause = f"A unit root{' in some or all draws' * bool(subject.samples)} leaves no long-run variance."
        blocks.append(left_out(f"the long-run shares of {listed(trending)} in {subject.label}", cause))
    return blocks


def _panel(name: str, groups: Sequence[str], shares: Shares, subjects: Sequence[Subject]) -> list[Block]:
    charts = []
    for group in groups:
        own = {
            each: rows[(rows["shock_group"] == group) & rows["horizon"].notna()]
            for each, rows in shares.items()
        }
        paths = {
            each: rows.astype({"horizon": int}).set_index("horizon").round(9)
            for each, rows in own.items()
            if len(rows)
        }
        if paths:
            charts.append(shared_chart(group, described(group, paths), paths, subjects, "Horizon"))
    highest = max((chart.numbers.max().max() for chart in charts), default=0.0)
    charts = [replace(chart, reach=(0.0, highest)) for chart in charts]
    title = f"Largest shares in the variance of {with_words(name, shares)}"
    return [Panel(title, charts, "In percent, by horizon.", ACROSS)] if charts else []


def _table(name: str, groups: Sequence[str], shares: Shares, names_models: bool) -> Table:
    rows, headings = [], {**{horizon: f"Horizon {horizon}" for horizon in HORIZONS}, -1: LONG_RUN}
    for group in groups:
        for subject, table in shares.items():
            own = table[table["shock_group"] == group].fillna({"horizon": -1}).set_index("horizon")
            cells = {headings[at]: _cell(own.loc[at], subject) for at in headings if at in own.index}
            model = {"Model": subject.label} if names_models else {}
            rows += [{"Shock": group, **model, **cells}] if cells else []
    columns = [each for each in ("Shock", "Model", *headings.values()) if each in union(rows)]
    small = [each for each in union(rows["shock_group"] for rows in shares.values()) if each not in groups]
    note = "The 90% band is in brackets. " * any(subject.samples for subject in shares)
    note += f"Below {LEAST_SHARE}% at every horizon: {listed(small)}." if small else ""
    return Table(
        f"Shares in the variance of {name}, in percent", pd.DataFrame(rows, columns=columns), note.strip()
    )


def _cell(row: "pd.Series[float] | pd.DataFrame", subject: Subject) -> str:
    band = f" ({row['p05']:.1f}\N{EN DASH}{row['p95']:.1f})" if subject.samples else ""
    return f"{row['central']:.1f}{band}"


def _reading(subjects: Sequence[Subject], without: Sequence[str]) -> str:
    sentences = [
        "These are shares of forecast-error variance, and horizon 0 is impact.",
        bands_used(subjects),
    ]
    if without:
        sentences.append(f"The variance is that without {listed(without)}.")
    if correlated := [subject.label for subject in subjects if has_correlated_shocks(subject)]:
        sentences.append(f"The correlated shocks of {listed(correlated)} are made orthogonal in their order.")
    for grouping in union(subject.groups.items() for subject in subjects if subject.groups):
        group, members = grouping
        if held := [shock for shock in members if any(shock in each.shocks for each in subjects)]:
            sentences.append(f"The group {group} is {listed(held)}.")
    return " ".join(sentences)
