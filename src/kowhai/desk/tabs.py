"""What each tab of a round shows, as the pack's blocks."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from kowhai.models.statespace.measures import KEY_VARIABLES, OUTPUT_GAP, UNEMPLOYMENT
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.wording import counted, in_words
from kowhai.tasks.pack.annex.checks import the_data, the_notices
from kowhai.tasks.pack.annex.estimation import the_estimation
from kowhai.tasks.pack.annex.judgment import the_detail
from kowhai.tasks.pack.annex.models import the_models
from kowhai.tasks.pack.annex.tracks import the_tracks
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table, Text
from kowhai.tasks.pack.committee.changes import changes_of, parts_table, what_changed
from kowhai.tasks.pack.committee.forecast import the_outlook
from kowhai.tasks.pack.committee.judgments import the_judgments
from kowhai.tasks.pack.committee.options import the_options
from kowhai.tasks.pack.committee.record import the_record
from kowhai.tasks.pack.committee.risks import the_risks
from kowhai.tasks.pack.forecast_table import forecast_table
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.styles import THICK
from kowhai.tasks.pack.words import FORECAST, scenario_label
from kowhai.tasks.versions.notices import forecast_notices

Chosen: TypeAlias = Mapping[str, str]  # the scenario, model and variable that a person has picked


def _forecast(source: PackSource, chosen: Chosen) -> Iterator[Block]:
    rows = source.forecast_rows(chosen.get("model") or None, chosen.get("scenario") or None)
    model, scenario = rows[["model", "scenario"]].iloc[0]
    is_headline, own = (model, scenario) == (source.lead, source.final), list(rows["variable"].unique())
    label = FORECAST if is_headline else f"{source.model_label(model)}: {scenario_label(scenario)}"
    yield from (
        the_outlook(source) if is_headline else [Text(f"{label}. This is not the round's forecast.", "lead")]
    )
    if source.last_round and not is_headline:
        yield Text(
            f"It is set against the round's forecast in {source.last_round.name}, and not the like scenario.",
            "note",
        )
    for notice in forecast_notices(source, model, scenario):
        if notice.severity == "error" or notice.model:
            yield Text(source.plainly(notice.message), "alert")
    wanted = chosen.get("variable", ""), *KEY_VARIABLES, OUTPUT_GAP, UNEMPLOYMENT
    shown = [name for name in dict.fromkeys(wanted) if name in own][:4]
    yield Panel("", [_named(source.fan(name, model, scenario), label) for name in shown])
    if model == source.lead:
        yield forecast_table(source, "Every variable", list(dict.fromkeys([*KEY_VARIABLES, *own])), scenario)
        return
    paths = wide_form(rows, "variable", "central").rename(str).T
    names = [f"{source.label(name)}, {source.unit(name)}" for name in paths.index]
    yield Table(
        "Every variable", paths.set_axis(names).rename_axis(columns=None).reset_index(names="Variable")
    )


def _named(chart: Chart, label: str) -> Chart:
    """Only the headline is called the forecast."""
    return replace(
        chart, lines=chart.lines.rename(columns={FORECAST: label}), styles={**chart.styles, label: THICK}
    )


def the_changes(source: PackSource) -> Iterator[Block]:
    """Yield why the headline differs from the forecast that it is set against."""
    changes = changes_of(source)
    yield from what_changed(source, changes)
    if not changes.rows.empty:
        yield parts_table(source, changes, "Every surprise, and every cause of change")


def _judgments(source: PackSource, _: Chosen) -> Iterator[Block]:
    yield from the_judgments(source)
    yield from the_detail(source)


def _models(source: PackSource, _: Chosen) -> Iterator[Block]:
    yield from the_models(source)
    yield from the_tracks(source)
    yield from the_estimation(source)


def _data(source: PackSource, _: Chosen) -> Iterator[Block]:
    checks = source.rows("checks")
    failed = checks[~checks["passed"].astype(bool)]
    found = f"{len(failed)} found something" if len(failed) else "all passed"
    yield Text(f"The data had {counted(len(checks), 'check')}, and {found}.", "lead")
    if len(failed):
        columns = {
            "Series": failed["series"].map(source.series_label),
            "Check": failed["name"].map(in_words),
            "Severity": failed["severity"].map(in_words),
            "Finding": failed["message"].map(source.plainly),
        }
        yield Table("What the checks found", pd.DataFrame(columns))
    yield from the_notices(source, but=set(failed["message"]))
    yield from the_data(source)


# By their name in an address, each with its title. Those with no blocks here have routes of their own.
TABS: Mapping[str, tuple[str, Callable[[PackSource, Chosen], Iterator[Block]] | None]] = {
    "forecast": ("Forecast", _forecast),
    "changes": ("What changed", None),
    "judgments": ("Key judgments", _judgments),
    "workbench": ("Workbench", None),
    "options": ("Policy options", lambda source, _: the_options(source)),
    "risks": ("Risks", lambda source, _: the_risks(source)),
    "models": ("Models and tracks", _models),
    "record": ("Our record", lambda source, _: the_record(source)),
    "data": ("Data", _data),
    "sign-off": ("Sign-off", None),
}
