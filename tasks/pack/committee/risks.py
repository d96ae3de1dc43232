"""The committee's section on risks: the chances of events, and the scenarios against the forecast."""

from collections.abc import Iterator

import pandas as pd

from kowhai.models.statespace.measures import INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.tasks.judgment.kinds import event
from kowhai.tasks.judgment.kinds.lower_bound import LowerBound
from kowhai.tasks.judgment.wording import capitalised, quoted, scenario_name
from kowhai.tasks.pack.blocks import Block, Chart, Entries, Panel, Table, Text
from kowhai.tasks.pack.committee.forecast import band_in_words
from kowhai.tasks.pack.committee.options import against_intuition, scenario_table
from kowhai.tasks.pack.ledger import applied_entries, own_views, risk_scenarios
from kowhai.tasks.pack.source import YEAR, PackSource

RECESSION, LOWER_BOUND = event.RECESSION + event.BY_THEN, event.LOWER_BOUND + event.BY_THEN
_EVENTS = {
    event.ABOVE_BAND: "Inflation is above the target band",
    event.INSIDE_BAND: "Inflation is inside the target band",
    event.BELOW_BAND: "Inflation is below the target band",
    RECESSION: "There is a recession between now and then",
    LOWER_BOUND: "The rate reaches its lower bound between now and then",
}


def the_risks(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks."""
    chances, scenarios = _chances(source, source.final), risk_scenarios(source)
    yield Text(" ".join(_main_risks(source, chances)), "lead")
    if not chances.empty:
        yield _chances_table(source, chances)
    if not scenarios:
        yield Text("The staff have put no risk scenario in this version.")
        return
    yield Entries("The scenarios", applied_entries(source, own_views(source, scenarios)), by_scenario=True)
    yield source.compare_scenarios("The scenarios against the forecast", [source.final, *scenarios])
    yield _differences(source, [source.final, *scenarios])
    yield scenario_table(source, "Differences from the forecast, in figures", scenarios, source.final)
    yield from against_intuition(source, scenarios)


def _chances(source: PackSource, scenario: str) -> pd.DataFrame:
    """In percent, as events by quarters."""
    rows = source.rows("probabilities", model=source.lead, scenario=scenario)
    return 100 * rows.pivot(index="event", columns="period", values="probability")


def _main_risks(source: PackSource, chances: pd.DataFrame) -> Iterator[str]:
    (quarter,) = source.ahead(YEAR)
    rows = source.rows("forecasts", model=source.lead, scenario=source.final, variable=INFLATION)
    low, high = rows.loc[rows["period"] == str(quarter), ["p05", "p95"]].iloc[0]
    yield f"The 90% band for inflation in {quarter} runs from {low:z.1f} to {high:z.1f} percent."
    if chances.empty:
        return
    then = chances[str(quarter)].dropna().map(_in_percent)
    if event.ABOVE_BAND in then:
        yield (
            f"The chance that it is above the target band then is {then[event.ABOVE_BAND]}, and that it is "
            f"below, {then[event.BELOW_BAND]}."
        )
    if RECESSION in then:
        yield f"The chance of a recession between now and then is {then[RECESSION]}."


def _in_percent(chance: float) -> str:
    """Simulated paths cannot show that something is impossible, or certain."""
    return "under 1 percent" if chance < 1 else "over 99 percent" if chance > 99 else f"{chance:.0f} percent"


def _chances_table(source: PackSource, chances: pd.DataFrame) -> Table:
    rows = {label: chances.loc[name] for name, label in _EVENTS.items() if name in chances.index}
    for each in source.inputs.in_force:
        if isinstance(each, event.NamedEvent) and each.is_for(source.lead):
            own = _chances(source, each.scenario)
            what = each.describe(source.wording).removeprefix("The chance that ").removesuffix(".")
            where = "" if each.scenario == source.final else f", in {scenario_name(each.scenario)}"
            if each.id in own.index:
                rows[f"{capitalised(what)} ({quoted(each.id)}{where})"] = own.loc[each.id]
    quarters = [str(quarter) for quarter in source.ahead(0, 2, YEAR, 2 * YEAR, 3 * YEAR)]
    table = pd.DataFrame(rows).T.reindex(columns=quarters).rename_axis(columns=None)
    note = " ".join(_definitions(source, chances))
    return Table("Chances, in percent", table.reset_index(names="The chance that"), note, 0)


def _definitions(source: PackSource, chances: pd.DataFrame) -> Iterator[str]:
    if event.ABOVE_BAND in chances.index:
        yield f"The target band is {band_in_words(source.target_band().loc[source.origin :])}."
    if RECESSION in chances.index:
        yield "A recession is two quarters running in which GDP falls."
    bounds = [source.country.assumptions.lower_bound]
    bounds += [each.value for each in source.judgments_behind(source.final) if isinstance(each, LowerBound)]
    if LOWER_BOUND in chances.index and bounds[-1] is not None:
        yield f"The lower bound is {source.wording.amount(POLICY_RATE, bounds[-1])}."
    yield "The chances are counted over the simulated paths behind the fan charts."


def _differences(source: PackSource, scenarios: list[str]) -> Panel:
    charts = []
    for variable in KEY_VARIABLES:
        lines = {
            source.scenario_label(name): (source.path(variable, name) - source.path(variable)).dropna()
            for name in scenarios
        }
        charts.append(Chart(source.label(variable), "percentage points", pd.DataFrame(lines)))
    return Panel("Differences from the forecast", charts)
