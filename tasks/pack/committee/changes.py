"""The committee's section on the change since last round, by cause, by release and by judgment."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kowhai.errors import KowhaiError
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.wording import capitalised, day, in_sentence, listed, quoted, with_article
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table, Text, largest
from kowhai.tasks.pack.source import YEAR, PackSource
from kowhai.tasks.pack.words import TOTAL, scenario_label, signed
from kowhai.tasks.versions.by_judgment import COUNTRY_FILE
from kowhai.tasks.versions.by_series import AGEING, PROJECTIONS, TIME
from kowhai.tasks.versions.explain import OTHER, headline_change
from kowhai.tasks.versions.summary import UNSEEN

MOST_LISTED = 9
ALWAYS_LISTED = ("cpi", "gdp")  # their surprises are asked about even when they move little
_CAUSES = {
    "data_revisions": "Revised data",
    "new_data": "New data",
    "parameters": "New estimates",
    "assumptions": "Assumptions",
    "judgment": "Judgment",
    "software": "Software",
    "total": TOTAL,
}
_WHOLE_CAUSES = {
    **{cause: in_sentence(label) for cause, label in _CAUSES.items()},
    "parameters": "the new estimates of the model",
    "software": "changes to the software",
    "total": TOTAL,
}
_SPECIAL = {
    TIME: "time passing",
    AGEING: "the ageing of earlier judgments",
    OTHER: "other inputs",
    COUNTRY_FILE: "the country's assumptions",
    PROJECTIONS: "the new published projections",
}
_ACTIONS = {
    "added": "the new judgment {}",
    "changed": "the change to the judgment {}",
    "ended": "the end of the judgment {}",
}
_FACTS = {"expected": "Expected", "outcome": "Outcome", "surprise": "Surprise"}


@dataclass(frozen=True, eq=False)
class Changes:
    """The change since last round has `rows` of `explain`, each with its `part`, or an `excuse` for none."""

    rows: pd.DataFrame
    excuse: str = ""


def changes_of(source: PackSource) -> Changes:
    """Return the change in the key variables, with the data split by series and judgment by judgment."""
    if source.record.pseudo:
        return Changes(pd.DataFrame(), "A pseudo round is compared with no other.")
    if source.last_round is None:
        return Changes(pd.DataFrame(), "There is no earlier round to compare with.")
    try:
        rows = headline_change(source.last_round, source)
    except KowhaiError as error:
        return Changes(pd.DataFrame(), source.plainly(str(error)))
    rows = rows[rows["variable"].isin(KEY_VARIABLES)]
    return Changes(rows.assign(part=[_part(source, row) for row in rows.to_dict("records")]))


def what_changed(source: PackSource, changes: Changes) -> Iterator[Block]:
    """Yield the section's blocks."""
    rows, last = changes.rows, source.last_round
    if rows.empty or last is None:
        yield Text(changes.excuse)
        return
    model = rows["model"].iloc[0]
    when = f"{day(last.record.as_of)} ({last.name}, {last.record.status})"
    yield Text(f"The earlier forecast is that of {when}.", "note")
    if not model == source.lead == last.lead:
        own = f"This section shows the change in {source.model_label(model)}, and not in the round's forecast"
        yield Text(f"{own}, as the earlier one came from {last.model_label(last.lead)}.", "alert")
    for variable in KEY_VARIABLES:
        yield Text(_revision(source, variable, rows[rows["variable"] == variable]), "lead")
    yield _by_cause(source, rows)
    yield parts_table(source, changes, "The largest causes", MOST_LISTED)


def parts_table(source: PackSource, changes: Changes, title: str, most: int | None = None) -> Table:
    """Return each part's surprise and its effects. Beyond the `most` that matter, the rest are summed."""
    rows, quarters = changes.rows, _quarters(source, changes.rows)
    columns = pd.MultiIndex.from_product([KEY_VARIABLES, quarters])
    effects = rows.pivot_table("value", "part", ["variable", "period"], "sum", sort=False)[columns]
    facts = rows.drop_duplicates("part").set_index("part")
    sizes = effects.drop(TOTAL).abs().sum(axis=1)
    has_surprise = facts["surprise"].notna().reindex(sizes.index)
    always = has_surprise & (facts["series"].isin(ALWAYS_LISTED).reindex(sizes.index) | (most is None))
    ranked = sizes[sizes >= UNSEEN].sort_values(ascending=False, kind="stable").index[:most]
    kept = [*ranked, *(part for part in sizes.index[always] if part not in ranked)]
    rest = effects.drop([*kept, TOTAL]).sum().to_frame("All else").T
    effects = pd.concat([effects.loc[kept], rest[rest.abs().max(axis=1) >= UNSEEN], effects.loc[[TOTAL]]])
    news = facts.loc[facts["surprise"].notna(), list(_FACTS)].rename(columns=_FACTS).reindex(effects.index)
    table = pd.concat({"Release": news}, axis=1).join(effects.rename(columns=source.label, level=0))
    table = table.dropna(axis=1, how="all").astype(float)
    released = facts[facts["surprise"].notna()]
    details = " (" + released["quarters"].astype(str) + ", " + released["unit"].astype(str) + ")"
    table.insert(0, ("", "Cause"), [capitalised(part) + details.get(part, "") for part in table.index])
    note = (
        "Effects are in percentage points, and add up to the total. Causes interact, so another order would "
        f"share it out differently. A surprise is the outcome less what {source.then} expected."
    )
    return Table(title, table.reset_index(drop=True), note, has_total=True)


def _quarters(source: PackSource, rows: pd.DataFrame) -> list[str]:
    """The ends of the first year and the second, whose annual rates cover every quarter of them."""
    return sorted(
        {min(str(quarter), rows["period"].max()) for quarter in source.ahead(YEAR - 1, 2 * YEAR - 1)}
    )


def _part(source: PackSource, row: dict[Hashable, Any]) -> str:
    """A row's part of the change, as a sentence names it."""
    cause, series, judgment = row["cause"], row["series"], row["judgment"]
    if isinstance(judgment, str):
        return _SPECIAL.get(judgment) or _ACTIONS.get(row["action"], "the judgments {}").format(
            quoted(judgment)
        )
    if not isinstance(series, str):
        return _WHOLE_CAUSES[cause]
    if series in _SPECIAL:
        return _SPECIAL[series]
    if series.endswith(" track") and " + " not in series:
        track = series.removesuffix(" track")
        lost = source.rows("tracks", track=track).empty
        return f"having no {series}" if lost else f"the new {in_sentence(scenario_label(track))}"
    label = listed(with_article(source.series_label(name)) for name in series.split(" + "))
    return f"revisions to {label}" if cause == "data_revisions" else f"news of {label}"


def _revision(source: PackSource, variable: str, rows: pd.DataFrame) -> str:
    """The largest change, with the part that most pushes it that way and the one that most pulls it back."""
    quarter = rows[rows["part"] == TOTAL].set_index("period")["value"].abs().idxmax()
    parts = rows[rows["period"] == quarter].groupby("part", sort=False)["value"].sum()
    total, parts = parts[TOTAL], parts.drop(TOTAL)
    what = capitalised(source.wording.name(variable))
    if not round(total, 2):
        return f"{what} is unchanged."
    along = parts * np.sign(total)
    main, against = along.idxmax(), along.idxmin()
    size = f"{abs(total):.2f} points {'higher' if total > 0 else 'lower'}"
    said = f"{what} has moved most in {quarter}, where it is {size}."
    said += f" The main cause is {main} ({signed(parts[main])})"
    is_offset = -along[against] >= abs(total) / 4 and round(parts[against], 2)
    return said + (f", and the main offset is {against} ({signed(parts[against])})." if is_offset else ".")


def _by_cause(source: PackSource, rows: pd.DataFrame) -> Panel:
    summed = rows.groupby(["variable", "cause", "period"], sort=False, as_index=False)[["value"]].sum()
    frames = [
        wide_form(summed[summed["variable"] == variable], "cause").rename(columns=_CAUSES)
        for variable in KEY_VARIABLES
    ]
    parts = largest([frame.drop(columns=TOTAL) for frame in frames])
    charts = [
        Chart(source.label(variable), "percentage points", frame[[TOTAL]], bars)
        for variable, frame, bars in zip(KEY_VARIABLES, frames, parts, strict=True)
    ]
    return Panel(f"The change since {source.then}", charts)
