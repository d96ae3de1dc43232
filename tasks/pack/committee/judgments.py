"""The committee's section on what the forecast rests on: the near term, the long run and judgment."""

from collections.abc import Iterator

import pandas as pd

from kowhai.errors import KowhaiError
from kowhai.models.analysis.systems import STEADY_STATE
from kowhai.models.statespace.measures import KEY_VARIABLES, POLICY_RATE, UNEMPLOYMENT
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.conditions import CONDITION, UNMET
from kowhai.tasks.judgment.context import BASELINE, INFORMED
from kowhai.tasks.judgment.kinds.soft import Moment, Range
from kowhai.tasks.judgment.lineage import lineage
from kowhai.tasks.judgment.wording import counted, listed, quoted, spans
from kowhai.tasks.pack.blocks import Block, Chart, Entries, Panel, Text, largest
from kowhai.tasks.pack.ledger import applied_entries, headline_views
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.words import TOTAL
from kowhai.tasks.review.by_shock import shock_decomposition
from kowhai.tasks.review.record import among
from kowhai.tasks.versions.summary import UNSEEN, judged_assumptions

DECOMPOSED = 8  # quarters of history
LONG_RUN = ("neutral_rate", "trend_growth")
# The conditions that are not forecasts. Each takes its quarters.
_KNOWN = {
    POLICY_RATE: "market pricing of the rate in {}",
    "oil_price_growth_quarterly": "the last price of oil for {}",
    UNEMPLOYMENT: "the monthly unemployment released so far for {}",
}


def the_judgments(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks. It lists only judgments that the round's forecast has."""
    views = headline_views(source)
    judged = f"{counted(len(views), 'judgment')}, listed below" if views else "no judgment by the staff"
    yield Text(f"The forecast is from {source.model_label(source.lead)}, with {judged}.", "lead")
    conditions = list(_conditions(source))
    if paragraph := " ".join([*conditions, *_long_run(source)]):
        yield Text(paragraph)
    behind = lineage([each for each in source.inputs.judgments if each.is_for(source.lead)], source.final)
    for each in source.inputs.unmet:
        if each.key[0] in behind:
            yield Text(f"{quoted(each.key[1])} is not met in full. {source.plainly(each.reason)}", "alert")
    if views:
        note = "An effect, in points, is what withdrawing that judgment alone would undo."
        if any(isinstance(each, Range | Moment) for each in views):
            note += (
                " Views on the distribution lean against the other judgments, and so lessen their effects."
            )
        yield Entries("Judgments in the forecast", applied_entries(source, views), note=note)
    if views or conditions:
        steps = [BASELINE, *[INFORMED] * bool(views and conditions), source.final]
        yield source.compare_scenarios("From the model alone to the forecast", steps)
    yield _shocks(source)


def _conditions(source: PackSource) -> Iterator[str]:
    """What the forecast starts from. Judgments are added on top, and so can move it off."""
    rows = source.rows("judgments", kind=CONDITION)
    start = lineage(source.headline_judgments, source.final)[0]
    if start != INFORMED or (rows["action"] == UNMET).any():
        return
    quarters = {
        str(name): spans(pd.PeriodIndex(own["period"], freq="Q"))
        for name, own in rows.groupby("variable", sort=False)
    }
    forecast = [f"{source.wording.name(name)} in {quarters[name]}" for name in quarters if name not in _KNOWN]
    known = [words.format(quarters[name]) for name, words in _KNOWN.items() if name in quarters]
    if forecast:
        yield f"It starts from the near-term forecasts of {listed(forecast)}."
    if known:
        yield f"It {'also ' * bool(forecast)}starts from {listed(known)}."


def _long_run(source: PackSource) -> Iterator[str]:
    words, judged = source.wording, judged_assumptions(source).set_index("name")["used"]
    rows = source.rows("assumptions", model=source.lead)
    for name, value, unit in rows.loc[rows["name"].isin(LONG_RUN), ["name", "value", "unit"]].to_numpy():
        what = words.name(name).removesuffix(" per person")
        now = source.path(name).get(source.origin, value)
        if name in judged:
            yield f"Judgment sets {what} at {judged[name]:z.2f} {unit}, where the model has {value:z.2f}."
            if abs(now - judged[name]) >= UNSEEN:  # as it is until a new target is in force
                yield f"The forecast puts {what} at {now:z.2f} for now."
        else:
            yield f"The forecast puts {what} at {now:z.2f} {unit}."


def _shocks(source: PackSource) -> Panel:
    """The parts are measured from one fixed value, as the path with no shocks can itself move."""
    rows = source.rows("decompositions", model=source.lead)
    try:
        own = shock_decomposition(source)
        rows, whose, note = pd.concat([rows[~among(rows, own)], own]), "the forecast", ""
    except KowhaiError as error:
        whose, note = "the model alone", f"The forecast itself cannot be split. {source.plainly(str(error))}"
    rows = rows[rows["period"] >= str(source.origin - DECOMPOSED)]
    frames, bases = [], []
    for variable in KEY_VARIABLES:
        parts = wide_form(rows[rows["variable"] == variable], "shock_group").fillna(0.0)
        bases.append(round(float(parts[STEADY_STATE].iloc[-1]), 1))
        parts[STEADY_STATE] -= bases[-1]
        frames.append(parts.T.groupby(source.shock_label, sort=False).sum().T)
    charts = [
        Chart(
            source.label(variable),
            f"points from {base:z.1f} percent",
            parts.sum(axis=1).to_frame(TOTAL),
            parts,
            origin=source.history(variable).index[-1] + 1,
        )
        for variable, base, parts in zip(KEY_VARIABLES, bases, largest(frames), strict=True)
    ]
    return Panel(f"The shocks behind {whose}", charts, note)
