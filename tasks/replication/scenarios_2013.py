"""NZSIM's Figures 6 to 8: three reasons why the rate might stay where it was in 2013."""

from datetime import date

from kowhai.models.statespace.measures import GROWTH, INFLATION, POLICY_RATE
from kowhai.tasks.judgment.context import BASELINE
from kowhai.tasks.pack.blocks import Panel, Text
from kowhai.tasks.pack.words import scenario_label
from kowhai.tasks.replication.comparisons import drawn
from kowhai.tasks.replication.estimates import Estimator, Replicated
from kowhai.tasks.replication.exercise import Exercise, Forecasts
from kowhai.tasks.replication.exhibits import Exhibit
from kowhai.tasks.replication.pairs import Pair, listed

# The paper's data end in March 2013, and the national accounts for that quarter are out by this day.
EXERCISE = Exercise("nz", date(2013, 6, 28), "nzsim", "scenarios-2013.toml")
POLICY, DEMAND, EVENTS = "constant-by-policy", "constant-by-demand", "constant-by-events"
SHOWS = {
    "Figure 6": "A constant rate from 2013, by policy shocks",
    "Figure 7": "A constant rate from 2013, by shocks to household demand",
    "Figure 8": "A constant rate from 2013, by all shocks but policy's",
}
OUTPUT, CONSUMPTION, IMPORTS = "gdp_level", "consumption_level", "imports_level"
NONTRADABLES, TRADABLES = "nontradable_inflation_annual", "tradable_inflation_annual"
CONSUMPTION_GROWTH = "consumption_growth_annual"
CHARTED = (
    *(POLICY_RATE, INFLATION, NONTRADABLES, TRADABLES, "wage_inflation_annual"),
    *(GROWTH, CONSUMPTION_GROWTH, "imports_growth_annual", "twi_level"),
)
CAUSE = (
    "this is NZSIM as rounds run it, on revised data and with a neutral rate that drifts. So the rate of the "
    "model alone is not the paper's, and nor are the estimated sizes of the shocks that close the gap."
)


def exhibits(done: Replicated, estimator: Estimator) -> list[Exhibit]:
    """Return Figures 6 to 8."""
    return EXERCISE.exhibits(estimator, SHOWS, figures)


def figures(found: Forecasts) -> list[Exhibit]:
    """Return the exhibits of the round's forecasts."""
    said = {POLICY: _by_policy(found), DEMAND: _by_demand(found), EVENTS: _by_events(found)}
    return [
        _figure(found, label, scenario, said[scenario]) for label, scenario in zip(SHOWS, said, strict=True)
    ]


def _figure(found: Forecasts, label: str, scenario: str, said: list[Pair]) -> Exhibit:
    lines = {BASELINE: scenario_label(BASELINE), scenario: "Rate held"}
    panel = Panel(SHOWS[label], [found.chart(variable, lines) for variable in CHARTED], across=3)
    note = (
        f"A gap is from the model alone in {found.last_tuned}, the last quarter that is held: in percent for "
        "a level, and otherwise in points. Imports and tradables come from satellites."
    )
    gap = found.gap_in(scenario, POLICY_RATE)
    more = f"By {found.last_tuned} the rate held is {gap:+.2f} points from that of the model alone."
    if scenario == EVENTS:
        parts = found.rows("judgment_split", scenario=scenario).set_index("label")["chi2"]
        shares = (f"{name} {share:.0%}" for name, share in (parts / parts.sum()).nlargest(3).items())
        more += f" The largest parts of its chi-square are: {', '.join(shares)}."
    blocks = Text(found.how, "note"), panel, listed("What the text says, and ours", "Statement", said, note)
    return drawn(label, SHOWS[label], blocks, said, CAUSE, more)


def _by_policy(found: Forecasts) -> list[Pair]:
    alone = found.path(BASELINE, POLICY_RATE)
    return [
        Pair(
            "The rate of the model alone, over the second half of 2013",
            "rises",
            alone["2013Q4"] - alone["2013Q2"],
        ),
        *(
            Pair(f"{found.label(name)}: the gap", "rises", found.gap_in(POLICY, name))
            for name in (CONSUMPTION, OUTPUT, IMPORTS, "wage_level", INFLATION)
        ),
    ]


def _by_demand(found: Forecasts) -> list[Pair]:
    weakest = found.path(DEMAND, CONSUMPTION_GROWTH).loc[found.origin : found.last_tuned].min()
    return [
        Pair(
            "Household demand: the mean shock, in standard deviations",
            "falls",
            found.shocks(DEMAND)["e_c"].mean(),
        ),
        Pair("Consumption itself, in its weakest year", "falls", weakest),
        *(
            Pair(f"{found.label(name)}: the gap", "falls", found.gap_in(DEMAND, name))
            for name in (CONSUMPTION, OUTPUT, NONTRADABLES, INFLATION)
        ),
    ]


def _by_events(found: Forecasts) -> list[Pair]:
    def widest(scenario: str, variable: str) -> float:
        return float(found.gap(scenario, variable).abs().max())

    return [
        Pair(f"{found.label(INFLATION)}: the gap", "falls", found.gap_in(EVENTS, INFLATION)),
        *(
            Pair(
                f"{found.label(name)}: the size of the widest gap, against Figure 7's",
                "falls",
                widest(EVENTS, name) - widest(DEMAND, name),
            )
            for name in (OUTPUT, CONSUMPTION, IMPORTS, TRADABLES)
        ),
        Pair(
            "The shocks' JASE, against Figure 7's",
            "falls",
            found.size(EVENTS, "jase") - found.size(DEMAND, "jase"),
        ),
    ]
