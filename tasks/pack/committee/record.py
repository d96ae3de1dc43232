"""The committee's section on how earlier forecasts turned out, and why they erred."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from kowhai.errors import KowhaiError
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.judgment.wording import capitalised, counted, day, in_sentence
from kowhai.tasks.pack.blocks import Block, Chart, Panel, Table, Text
from kowhai.tasks.pack.source import YEAR, PackSource
from kowhai.tasks.pack.words import FORECAST, RELEASED
from kowhai.tasks.review.causes import CAUSES, LATER_SHOCKS, error_causes
from kowhai.tasks.review.record import past_forecasts
from kowhai.tasks.review.scores import record_scores
from kowhai.tasks.versions.summary import UNSEEN

HORIZONS = (2, 4, 8)  # shown with each variable's shortest
MOST_DRAWN = 20  # forecasts
LEVEL = 0.05  # of the tests


def the_record(source: PackSource) -> Iterator[Block]:
    """Yield the section's blocks. Outcomes are as this version holds them."""
    if source.signed_at is not None:  # only an approval by release 0.1.0 is drawn after it was signed
        yield Text("No record of earlier forecasts was stored with this approval.")
        return
    if source.record.pseudo:
        yield Text("A pseudo round has no record of earlier forecasts, and is not scored.")
        return
    record = past_forecasts(source)
    record = record[record["variable"].isin(KEY_VARIABLES)]
    if record.empty:
        yield Text("There is no earlier round, so there is no record of our forecasts yet.")
        return
    scored = record.dropna(subset="outcome")
    rounds = counted(record["origin"].nunique(), "earlier quarter")
    latest = [_latest(source, scored[scored["variable"] == name]) for name in KEY_VARIABLES]
    outcomes = " ".join(filter(None, latest)) or "No outcome has been released yet."
    yield Text(f"The record has the forecasts of {rounds}. {outcomes}", "lead")
    yield Panel(
        "Our forecasts against what happened", [_hairs(source, record, name) for name in KEY_VARIABLES]
    )
    if len(scored):
        yield _scores(source, record)
        yield from _causes(source)


def _latest(source: PackSource, rows: pd.DataFrame) -> str:
    """The newest outcome, and the last forecast of it."""
    if rows.empty:
        return ""
    last = rows.sort_values(["period", "origin"]).iloc[-1]
    name = capitalised(source.wording.name(last["variable"]))
    forecast = (
        f"{last['forecast']:z.2f} in the round of {day(date.fromisoformat(last['forecast_round'][-10:]))}"
    )
    made, standing = f"{last['forecast_round']}@{last['forecast_version']}", source.last_round
    if standing and standing.record.round == last["forecast_round"] and standing.name != made:
        forecast += f" (by {made}, since {standing.name} may have been made with hindsight)"
    return f"{name} in {last['period']} was {last['outcome']:z.2f} percent, against {forecast}."


def _hairs(source: PackSource, record: pd.DataFrame, variable: str) -> Chart:
    earlier = wide_form(record[record["variable"] == variable], "origin", "forecast")
    earlier = earlier.iloc[:, -MOST_DRAWN:].dropna(how="all").loc[: source.end]
    start = min([source.origin, *earlier.index]) - YEAR
    return Chart(
        source.label(variable),
        source.unit(variable),
        source.path(variable).to_frame(FORECAST),
        past=source.history(variable).loc[start:].to_frame(RELEASED),
        hairs=earlier.add_prefix("Made in "),
    )


def _scores(source: PackSource, record: pd.DataFrame) -> Table:
    scores = record_scores(record)
    shortest = scores.groupby("variable")["horizon"].transform("min")
    scores = scores[scores["horizon"].isin(HORIZONS) | (scores["horizon"] == shortest)]
    columns: dict[tuple[str, str], object] = {
        ("", "Variable"): scores["variable"].map(source.label),
        ("", "Quarters ahead"): scores["horizon"],
        ("Our errors", "Number"): scores["n"],
        ("Our errors", "Mean"): scores["bias"],
        ("Our errors", "Typical size"): scores["rmse"],
    }
    if scores["n_published"].any():
        columns |= {
            ("Against the published forecast", "Number"): scores["n_published"],
            ("Against the published forecast", "Ours"): scores["rmse_alongside"],
            ("Against the published forecast", "Published"): scores["published_rmse"],
        }
    note = "An error is the forecast less the outcome, in points. Its typical size is the root mean square."
    if (scores["horizon"] < 0).any():
        note += " Quarters ahead are negative for those that had passed but were not yet released."
    if scores["bias_p"].isna().all():
        note += f" Tests of bias and efficiency need at least {scores['n_needed'].min()} errors at a horizon."
    else:
        columns[("Tests", "Bias")] = _verdicts(scores["bias_p"], scores["bias"], "Too high", "Too low")
        columns[("Tests", "Revisions")] = _verdicts(
            scores["slope_p"], scores["slope"], "Too large", "Too small"
        )
        note += f" The tests are at the {LEVEL:.0%} level. Revisions are at fault if they foretell the error."
    return Table("The size of our errors", pd.DataFrame(columns), note)


def _verdicts(
    p_values: "pd.Series[float]", estimates: "pd.Series[float]", above: str, below: str
) -> list[str]:
    return [
        "Too few to test"
        if pd.isna(p)
        else "No fault found"
        if p >= LEVEL
        else above
        if estimate > 0
        else below
        for p, estimate in zip(p_values, estimates, strict=True)
    ]


def _causes(source: PackSource) -> Iterator[Block]:
    """The error in each key variable's newest outcome."""
    if source.last_round is None:
        return
    try:
        rows = error_causes(source.last_round, source)
    except KowhaiError as error:
        yield Text(source.plainly(str(error)), "note")
        return
    rows = rows[rows["variable"].isin(KEY_VARIABLES)]
    rows = rows[rows["period"] == rows.groupby("variable")["period"].transform("max")]
    if rows.empty:
        return
    names = [
        f"{CAUSES[cause]}: {in_sentence(source.last_round.shock_label(group))}"
        if cause == LATER_SHOCKS
        else CAUSES.get(cause, "Error")
        for cause, group in zip(rows["cause"], rows["shock_group"], strict=True)
    ]
    headings = rows["variable"].map(source.label) + ", " + rows["period"]
    parts = rows.assign(name=names, heading=headings).pivot_table(
        "value", "name", "heading", "sum", fill_value=0.0, sort=False
    )
    total, parts = parts.loc[["Error"]], parts.drop("Error")
    is_seen = parts.abs().max(axis=1) >= UNSEEN
    rest = parts[~is_seen].sum().to_frame("All else").T
    table = pd.concat([parts[is_seen], rest[rest.abs().max(axis=1) >= UNSEEN], total])
    note = f"The causes, in points, add up to the forecast of {source.last_round.name} less the outcome."
    yield Table(
        "The causes of last round's errors",
        table.rename_axis(columns=None).reset_index(names="Cause"),
        note,
        has_total=True,
    )
