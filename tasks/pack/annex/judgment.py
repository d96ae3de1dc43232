"""The annex's section on judgment: its size, the assumptions, every loss, and what is not applied."""

from collections.abc import Iterator

import pandas as pd

from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.judgment.wording import in_sentence, in_words
from kowhai.tasks.pack.blocks import Block, Entries, Table
from kowhai.tasks.pack.committee.options import losses_table, optimised_scenarios
from kowhai.tasks.pack.ledger import unapplied_entries
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.versions.summary import SOFT_SIZES, judged_assumptions
from kowhai.warehouse.export import view_rows


def the_detail(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks."""
    yield _assumptions(source)
    yield from _sizes(source)
    yield from _soft_tunes(source)
    yield from _losses(source)
    if unapplied := unapplied_entries(source):
        yield Entries(f"Judgments not applied to {source.model_label(source.lead)}", unapplied)


def assumed_values(source: PackSource) -> "pd.Series[float]":
    """Return the value that each assumption has in the round's forecast, by name."""
    rows = source.rows("assumptions", model=source.lead).dropna(subset="value").set_index("name")
    # A trend is read again given the near-term forecasts, and one that is judged awaits any new target.
    read = pd.Series({name: source.path(str(name)).get(source.origin) for name in rows.index}, dtype=float)
    used = judged_assumptions(source).set_index("name")["used"].reindex(rows.index)
    return read.fillna(used).fillna(rows["value"])


def _losses(source: PackSource) -> Iterator[Table]:
    """Two regimes with the same weights and economy score every path alike, so one table serves."""
    tables = [losses_table(source, scenario) for scenario in optimised_scenarios(source)]
    for place, table in enumerate(tables):
        if not any(table.rows.round(4).equals(other.rows.round(4)) for other in tables[:place]):
            yield table


def _assumptions(source: PackSource) -> Table:
    rows = source.rows("assumptions", model=source.lead).dropna(subset="value").set_index("name")
    moved = source.rows("sensitivities", model=source.lead, period=str(source.end))
    effects = moved.pivot(index="assumption", columns="variable", values="value")
    effects = effects.reindex(index=rows.index, columns=list(KEY_VARIABLES))
    columns = {
        ("", "Assumption"): [f"{in_words(str(name))}, {unit}" for name, unit in rows["unit"].items()],
        ("Value", "In the forecast"): assumed_values(source),
        ("Value", "Model alone"): rows["value"],
        ("", "Raised by"): moved.groupby("assumption")["change"].first().reindex(rows.index),
        **{(f"Effect in {source.end}", source.label(name)): effects[name] for name in KEY_VARIABLES},
    }
    meanings = [f"{in_words(str(name))}: {in_sentence(text)}." for name, text in rows["description"].items()]
    note = " ".join(["The effects are on the model alone, in percentage points.", *meanings])
    return Table("Assumptions", pd.DataFrame(columns).reset_index(drop=True), note)


def _sizes(source: PackSource) -> Iterator[Table]:
    rows = view_rows(source.warehouse, source.record, "judgment_size")
    rows = rows[(rows["model"] == source.lead) & (rows["tunes"] > 0)]
    if rows.empty:
        return
    ranks = [
        f"{int(rank)} of {int(earlier) + 1}" if earlier and pd.notna(rank) else "none like it"
        for rank, earlier in rows[["chi2_rank", "earlier_rounds"]].to_numpy()
    ]
    columns = {"chi2": "Chi-square", "jase": "JASE", "modesty": "Modesty"}
    table = rows[list(columns)].astype(float).rename(columns=columns).assign(Rank=ranks)
    table.insert(0, "Values set", rows["tunes"])
    table.insert(0, "Scenario", rows["scenario"].map(source.scenario_label))
    note = (
        "Each scenario is measured from its start. Chi-square sums the squared shocks needed, "
        "in standard deviations, and JASE is their root mean square. Modesty above 2 means that people would "
        "notice. Rank 1 is the most judgment, among earlier rounds in which that scenario set as many values "
        "by the same shocks and timing."
    )
    yield Table("How much judgment each scenario needs", table, note, {"JASE": 3})


def _soft_tunes(source: PackSource) -> Iterator[Table]:
    rows = source.rows("judgment_size", model=source.lead).dropna(subset=SOFT_SIZES, how="all")
    if len(rows):
        table = rows[SOFT_SIZES].rename(columns=in_words)
        table.insert(0, "Scenario", rows["scenario"].map(source.scenario_label))
        note = "The share of paths dropped, how far the rest were reweighted, and how many they are worth."
        yield Table("Ranges and probabilities", table, note, {"Effective sample": 0})
