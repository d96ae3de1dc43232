"""The exercise of December 2003 in the paper on judgment: Figures 1 to 7, and the sizes in its text."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Literal

import pandas as pd

from kowhai.models.statespace.measures import INFLATION
from kowhai.notices import Code
from kowhai.tasks.judgment.context import BASELINE, BY_POLICY
from kowhai.tasks.judgment.kinds.soft import Range
from kowhai.tasks.pack.blocks import Chart, Panel, Style, Table, Text
from kowhai.tasks.pack.styles import BLUE
from kowhai.tasks.pack.words import BANDS, scenario_label
from kowhai.tasks.replication.comparisons import compared, drawn
from kowhai.tasks.replication.estimates import Estimator, Replicated
from kowhai.tasks.replication.exercise import Exercise, Forecasts
from kowhai.tasks.replication.exhibits import Exhibit
from kowhai.tasks.replication.pairs import Pair, listed
from kowhai.tasks.versions.read import bands_of

EXERCISE = Exercise("nz", date(2003, 12, 4), "multisector-calibrated", "december-2003.toml")
SHOWS = {
    "Figure 1": "Three tracks for the 90-day rate in December 2003",
    "Figure 2": "Forecasts on each track, by all shocks",
    "Figure 3": "Forecasts on each track, by policy shocks",
    "Figure 4": "The six largest shocks behind each track, by quarter",
    "Figure 5": "The policy shocks that alone give each track, by quarter",
    "Figure 6": "The paths of inflation that a soft tune removes",
    "Figure 7": "Bands with and without the soft tune",
    "Section 3.2": "The judgment that each track needs (JASE)",
}
STAND_IN, MARKET, BVAR, SOFT = "stand-in", "market", "bvar", "soft-tune"
TRACKS = {
    STAND_IN: "Stand-in for the published track",
    MARKET: scenario_label(MARKET),
    BVAR: scenario_label(BVAR),
}
RATE, CONSUMPTION = "bill_rate", "consumption_growth_annual"
POLICY_SHOCK = "e_mp"

# What the paper's text gives.
JASE = {STAND_IN: 0.078, MARKET: 0.075, BVAR: 0.069}
PERCENT_REMOVED = 9.4
ABOVE_MARKET = 0.5  # the published track, by two moves of a quarter point
SHOCKS_NAMED = (POLICY_SHOCK, "e_pt", "e_pn")

STYLES = {TRACKS[STAND_IN]: Style("#882255")}
SHOCKS_SHOWN, PATHS_SHOWN = 6, 40
UNLIKE_TRACKS = (
    "we hold none of the paper's tracks. Ours for the market is forward rates on bonds, where it describes "
    "spot rates on swaps, which have about half the slope. Its BVAR, calibration and data are unpublished."
)
OTHER_SIDE = (
    "the paper's tracks end below the rate of its model alone, which rests on an unpublished calibration and "
    "data. A track on the other side of that rate reverses the signs."
)


def exhibits(done: Replicated, estimator: Estimator) -> list[Exhibit]:
    """Return Figures 1 to 7, and the exhibit of the tracks' sizes."""
    return EXERCISE.exhibits(estimator, SHOWS, figures)


def figures(found: Forecasts) -> list[Exhibit]:
    """Return the exhibits of the round's forecasts."""
    return [
        _tracks(found),
        _forecasts(found, "Figure 2", "", {INFLATION: "falls", CONSUMPTION: "rises"}),
        _forecasts(found, "Figure 3", BY_POLICY, {INFLATION: "rises", CONSUMPTION: "rises"}),
        _all_shocks(found),
        _policy_shocks(found),
        _removed(found),
        _bands(found),
        _sizes(found),
    ]


def _tracks(found: Forecasts) -> Exhibit:
    first, last = found.origin + 1, found.last_tuned
    ends = {track: found.gap_in(track, RATE) for track in TRACKS}
    said = [
        Pair(f"The stand-in less the market track, in {last}", ABOVE_MARKET, ends[STAND_IN] - ends[MARKET]),
        Pair(f"The BVAR track against the stand-in, in {last}", "falls", ends[BVAR] - ends[STAND_IN]),
    ]
    for track, name in TRACKS.items():
        said += [
            Pair(f"{name} against the model alone, in {first}", "rises", found.gap_in(track, RATE, first)),
            Pair(f"{name} against the model alone, in {last}", "falls", ends[track]),
        ]
    chart = _on_tracks(found, RATE, "")
    source = found.proposal.table("notices").query(f"code == '{Code.TRACK_SOURCE}' and subject == '{MARKET}'")
    note = (
        "The statement's quarterly track is not held. The stand-in joins the three yearly means that a news "
        f"report gave. {source['message'].item()} The bill spread is added to it here, and to the BVAR's."
    )
    panel = Panel(SHOWS["Figure 1"], [replace(chart, lines=chart.lines.loc[:last])], across=2)
    blocks = Text(f"{found.how} {note}", "note"), panel, _said(said)
    return drawn("Figure 1", SHOWS["Figure 1"], blocks, said, UNLIKE_TRACKS)


def _forecasts(
    found: Forecasts, label: str, suffix: str, directions: Mapping[str, Literal["rises", "falls"]]
) -> Exhibit:
    """The paper's directions are for tracks that end below the rate of the model alone."""
    last = found.last_tuned
    said, mirrored = [], []
    for track, name in TRACKS.items():
        is_below = found.gap_in(track + suffix, RATE) < 0
        for variable, direction in directions.items():
            pair = Pair(f"{name}: {found.label(variable)}", direction, found.gap_in(track + suffix, variable))
            said.append(pair)
            mirrored.append(pair.agrees == is_below)
    above = sum(found.gap_in(track + suffix, RATE) > 0 for track in TRACKS)
    more = (
        f"The paper's tracks end below the rate of the model alone, and {above} of ours end above it. "
        f"Allowing for that, {sum(mirrored)} of the {len(said)} directions are the paper's."
    )
    panel = Panel(SHOWS[label], [_on_tracks(found, name, suffix) for name in (RATE, *directions)])
    table = _said(
        said, f"Ours are gaps from the model alone in {last}, the last quarter of the tracks, in points."
    )
    return drawn(label, SHOWS[label], [panel, table], said, _cause(found), more)


def _all_shocks(found: Forecasts) -> Exhibit:
    shocks = pd.concat({name: found.shocks(track) for track, name in TRACKS.items()})
    labels = found.rows("shocks").drop_duplicates("shock").set_index("shock")["label"]
    largest = (shocks**2).sum().nlargest(SHOCKS_SHOWN).index
    charts = [_shock_chart(labels[shock], shocks[shock].unstack(0)) for shock in largest]
    mean, first = shocks.groupby(level=1).mean(), found.origin + 1
    said = [
        *(Pair(f"{labels[name]}, in {first}", "rises", mean[name][str(first)]) for name in SHOCKS_NAMED),
        *(
            Pair(f"{labels[name]}, later", "falls", mean[name].loc[first + 1 :].mean())
            for name in SHOCKS_NAMED
        ),
    ]
    note = f"Ours are means over the tracks, in standard deviations. Most of {found.origin} had passed."
    among = sum(name in largest for name in SHOCKS_NAMED)
    more = f"The text names {len(SHOCKS_NAMED)} shocks, and {among} are among our {SHOCKS_SHOWN} largest."
    blocks = Panel(SHOWS["Figure 4"], charts, across=3), _said(said, note)
    return drawn("Figure 4", SHOWS["Figure 4"], blocks, said, _cause(found), more)


def _policy_shocks(found: Forecasts) -> Exhibit:
    alone, with_others = (
        pd.DataFrame({name: found.shocks(track + suffix)[POLICY_SHOCK] for track, name in TRACKS.items()})
        for suffix in (BY_POLICY, "")
    )
    larger = (alone**2).mean() ** 0.5 - (with_others**2).mean() ** 0.5
    said = [
        Pair(f"{name}: their size, against Figure 4's", "rises", larger[name]) for name in TRACKS.values()
    ]
    panel = Panel(SHOWS["Figure 5"], [_shock_chart("Monetary policy", alone)])
    table = _said(said, "A size is a root mean square, in standard deviations.")
    return drawn("Figure 5", SHOWS["Figure 5"], [panel, table], said, UNLIKE_TRACKS)


def _removed(found: Forecasts) -> Exhibit:
    (tune,) = (each for each in found.proposal.ledger.in_force if isinstance(each, Range))
    lower, upper = tune.limits
    paths = found.simulated(BASELINE, INFLATION).loc[found.origin :]
    tested = paths.loc[list(tune.quarters)]
    is_low, is_high = (tested < lower).any(), (tested > upper).any()
    removed = paths.loc[:, is_low | is_high]
    label = f"{min(PATHS_SHOWN, removed.shape[1])} of the paths removed"
    chart = replace(
        _fan(found, BASELINE, INFLATION),
        hairs=removed.iloc[:, :PATHS_SHOWN].add_prefix("Path "),
        hairs_label=label,
        styles={label: Style("#009E73", 0.4), scenario_label(BASELINE): Style(BLUE, 1.6)},
    )
    said = [
        Pair(
            "Percent of paths removed",
            PERCENT_REMOVED,
            100 * found.size(SOFT, "share_removed"),
            least_decimals=1,
        )
    ]
    lowest = found.path(BASELINE, INFLATION).reindex(tested.index).min()
    more = (
        f"Of the paths, {is_low.mean():.1%} go below {lower:g} and {is_high.mean():.1%} above {upper:g}. "
        f"Inflation in the model alone is as low as {lowest:.1f} percent."
    )
    cause = (
        "the share turns on how near to zero the forecast starts and on the sizes of the shocks, and the "
        "paper gives neither."
    )
    note = (
        f"A path is removed if it leaves {lower:g} to {upper:g} percent in any of "
        f"{min(tune.quarters)}-{max(tune.quarters)}. The paper draws parameters too, but ours are calibrated."
    )
    blocks = Panel(SHOWS["Figure 6"], [chart], note, across=2), _said(said)
    return drawn("Figure 6", SHOWS["Figure 6"], blocks, said, cause, more)


def _bands(found: Forecasts) -> Exhibit:
    charts = []
    for variable in INFLATION, CONSUMPTION:
        chart = found.chart(variable, {BASELINE: scenario_label(BASELINE), SOFT: "With the soft tune"})
        edges = (_bands_of(found, scenario, variable)[["p05", "p95"]] for scenario in (BASELINE, SOFT))
        charts.append(replace(chart, ranges=dict(zip(map(str, chart.lines), edges, strict=True))))
    return drawn("Figure 7", SHOWS["Figure 7"], [Panel(SHOWS["Figure 7"], charts)])


def _sizes(found: Forecasts) -> Exhibit:
    pairs = [
        Pair(name, JASE[track], found.size(track, "jase"), least_decimals=3) for track, name in TRACKS.items()
    ]
    ways = {"All shocks": "", "All shocks, foreseen": "-anticipated", "Policy shocks": BY_POLICY}
    columns = {way: [found.size(track + suffix, "jase") for track in TRACKS] for way, suffix in ways.items()}
    note = (
        "The paper defines JASE only in words. Ours is the root mean square of the standardised shocks. "
        "They are surprises unless they are said to be foreseen, and the paper does not say which it used."
    )
    blocks = [
        listed("JASE by all shocks", "Track", pairs),
        Table("Our JASE in other ways", pd.DataFrame({"Track": list(TRACKS.values()), **columns}), note, 3),
    ]
    ranked = ", ".join(pair.row for pair in sorted(pairs, key=lambda pair: -pair.ours))
    more = f"The paper's published track needs the most and its BVAR's the least. Our order is: {ranked}."
    return compared("Section 3.2", SHOWS["Section 3.2"], pairs, blocks, UNLIKE_TRACKS, more)


def _cause(found: Forecasts) -> str:
    """Why a direction may not be the paper's."""
    return OTHER_SIDE if any(found.gap_in(track, RATE) > 0 for track in TRACKS) else UNLIKE_TRACKS


def _on_tracks(found: Forecasts, variable: str, suffix: str) -> Chart:
    lines = {BASELINE: scenario_label(BASELINE)} | {track + suffix: name for track, name in TRACKS.items()}
    return replace(found.chart(variable, lines), styles=STYLES)


def _shock_chart(title: str, by_track: pd.DataFrame) -> Chart:
    return Chart(title, "standard deviations", by_track[list(TRACKS.values())], styles=STYLES, reach=(0.0,))


def _fan(found: Forecasts, scenario: str, variable: str) -> Chart:
    chart = found.chart(variable, {scenario: scenario_label(scenario)})
    return replace(chart, bands=_bands_of(found, scenario, variable)[list(BANDS)].rename(columns=BANDS))


def _bands_of(found: Forecasts, scenario: str, variable: str) -> pd.DataFrame:
    return bands_of(found.rows("forecasts", scenario=scenario), variable)


def _said(pairs: list[Pair], note: str = "") -> Table:
    return listed("What the text says, and ours", "Statement", pairs, note)
