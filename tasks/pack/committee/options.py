"""The committee's section on policy: outside paths for the rate, the staff's options, and their losses."""

from collections.abc import Collection, Iterator, Sequence

import pandas as pd

from kowhai.models.statespace.measures import INFLATION, KEY_VARIABLES, POLICY_RATE, UNEMPLOYMENT
from kowhai.notices import Code, read_notices
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.candidates import RULE
from kowhai.tasks.judgment.context import TRACKS
from kowhai.tasks.judgment.kinds.optimal_policy import OptimalPolicy
from kowhai.tasks.judgment.wording import counted, in_sentence, listed, scenario_name, track_name
from kowhai.tasks.pack.blocks import Block, Entries, Panel, Table, Text
from kowhai.tasks.pack.ledger import applied_entries, own_views, policy_scenarios
from kowhai.tasks.pack.source import YEAR, PackSource
from kowhai.tasks.pack.words import FORECAST, scenario_label
from kowhai.tasks.versions.policy_options import policy_options

_AGAINST_INTUITION = (Code.PERVERSE_RESPONSE, Code.RESTS_ON_BELIEF)


def the_options(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks."""
    rows, options, optimised = source.rows("tracks"), policy_scenarios(source), optimised_scenarios(source)
    tracks = {str(name): path.dropna() for name, path in wide_form(rows, "track").items()}
    yield Text(" ".join([*_against_the_tracks(source, tracks), *_rule_of_thumb(source)]), "lead")
    if tracks:
        paths = {FORECAST: source.path(POLICY_RATE)} | {scenario_label(name): tracks[name] for name in tracks}
        yield Panel("The forecast against outside paths for the rate", [source.compare(POLICY_RATE, paths)])
    if options:
        yield Entries("The options", applied_entries(source, own_views(source, options)), by_scenario=True)
        yield source.compare_scenarios("The economy under each option", [source.final, *options])
        yield scenario_table(source, "The options in figures", [source.final, *options])
    elif not optimised:
        yield Text("The staff have put no other choice of policy in this version.")
    yield from against_intuition(source, [source.final, *options])
    for scenario in optimised[:1]:
        yield losses_table(source, scenario, [scenario, source.final, *options, *TRACKS, RULE])


def against_intuition(source: PackSource, scenarios: Collection[str]) -> Iterator[Text]:
    """Yield the cause, wherever the rate and inflation move the same way in one of these scenarios."""
    for notice in read_notices(source.rows("notices", model=source.lead)):
        if notice.code in _AGAINST_INTUITION and notice.scenario in scenarios:
            yield Text(
                f"In {scenario_name(notice.scenario)}: {in_sentence(source.plainly(notice.message))}", "alert"
            )


def optimised_scenarios(source: PackSource) -> list[str]:
    """Return the scenarios that score rate paths by a loss: the headline, then options, then any others."""
    scored = list(source.rows("losses", model=source.lead)["scenario"].unique())
    return [
        name for name in dict.fromkeys([source.final, *policy_scenarios(source), *scored]) if name in scored
    ]


def scenario_table(
    source: PackSource, title: str, scenarios: Sequence[str], less: str | None = None
) -> Table:
    """Return the main variables of each scenario a year ahead and two, or their distances from `less`."""
    columns: dict[tuple[str, str], list[object]] = {
        ("", "Scenario"): [*map(source.scenario_label, scenarios)]
    }
    for variable in source.reported([*KEY_VARIABLES, UNEMPLOYMENT]):
        paths = [source.path(variable, name) for name in scenarios]
        paths = [path - source.path(variable, less) for path in paths] if less else paths
        for quarter in source.ahead(*[0] * (variable == POLICY_RATE), YEAR, 2 * YEAR):
            columns[source.label(variable), str(quarter)] = [path[str(quarter)] for path in paths]
    unit = "Percentage points" if less else "Percent"
    return Table(title, pd.DataFrame(columns), f"{unit}. Inflation and growth are on a year earlier.")


def losses_table(source: PackSource, scenario: str, candidates: Collection[str] | None = None) -> Table:
    """Return the rate paths, by default all, that one scenario's loss has scored, the best first."""
    scored = policy_options(source, scenario).drop(columns="scenario").set_index("candidate")
    scored = scored if candidates is None else scored[scored.index.isin(candidates)]
    rates = source.rows("candidate_paths", model=source.lead, scenario=scenario, variable=POLICY_RATE)
    rates = rates.pivot(index="candidate", columns="period", values="value").reindex(scored.index)
    rate, names = source.label(POLICY_RATE), {RULE: "The model's rule", "smoothing": "Rate changes"}
    columns = {
        ("", "Rate path"): [
            names[RULE] if name == RULE else source.scenario_label(name) for name in scored.index
        ],
        (rate, "Days to come"): scored["rate_now"],
        **{(rate, str(quarter)): rates[str(quarter)] for quarter in source.ahead(YEAR, 2 * YEAR)},
        **{("Loss", names.get(term) or source.label(term)): scored[term] for term in scored.columns[2:]},
        ("Loss", "Total"): scored["loss"],
    }
    objective = next(
        each for each in source.judgments_behind(scenario)[::-1] if isinstance(each, OptimalPolicy)
    )
    note = (
        f"A lower loss is better. Every path is tried in the economy of {scenario_name(scenario)}, and "
        "scored by its weights. The days to come are those of this quarter for which the data have no rate. "
        f"{objective.describe(source.wording)}"
    )
    title = f"The loss of each rate path, by the weights of {scenario_name(scenario)}"
    return Table(title, pd.DataFrame(columns).reset_index(drop=True), note)


def _against_the_tracks(source: PackSource, tracks: dict[str, "pd.Series[float]"]) -> Iterator[str]:
    (quarter,) = source.ahead(YEAR)
    others = [
        f"{tracks[name][str(quarter)]:z.2f} on {track_name(name)}"
        for name in ("market", "published")
        if name in tracks and quarter in tracks[name]
    ]
    against = f", against {listed(others)}" if others else ""
    rate = f"{source.wording.name(POLICY_RATE)} at {source.path(POLICY_RATE)[str(quarter)]:z.2f} percent"
    yield f"The forecast has {rate} in {quarter}{against}."
    if "market" not in tracks:
        yield "This round has no market track."


def _rule_of_thumb(source: PackSource) -> Iterator[str]:
    """The response to the policy shock, scaled so that the rate's largest move is a quarter of a point."""
    policy = source.spec(source.lead).shocks.policy[:1]
    rows = source.rows("responses", model=source.lead)
    responses = rows[rows["shock"].isin(policy)].pivot(index="horizon", columns="variable", values="central")
    if responses.empty or responses[POLICY_RATE].abs().max() < 1e-9:
        return
    rate, inflation = responses[POLICY_RATE], responses[INFLATION]
    peak = int(inflation.abs().argmax())
    effect = 0.25 * inflation.iloc[peak] / rate.iloc[int(rate.abs().argmax())]
    when = f"after {counted(peak, 'quarter')}" if peak else "at once"
    yield (
        f"In {source.model_label(source.lead)}, a surprise that lifts the rate by 0.25 points at its peak "
        f"{'raises' if effect > 0 else 'lowers'} inflation by at most {abs(effect):.2f} points, {when}."
    )
