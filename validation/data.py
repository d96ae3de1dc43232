"""The checks that data must pass before anything is estimated.

A level's change is 100 times that of its log, and a rate's is in points. Only quarters from a year before the
country's start are checked. Limits on jumps, revisions and disagreements are five times wider in turbulent
quarters, which are also left out of a series' record. Recent quarters are a series' last eight, and a record
needs 28 earlier changes. A check is critical unless it is called a warning here.

Is it all there?
- required: no release holds a required series.
- frequency: an ID has two frequencies, or is annual.
- gap: a quarter is missing inside the series. A warning if the series is not required.
- stale: a quarter is over 14 days past its release_lag, or is out for the series that it is released_with. A
  warning if the series is not timely. For prices it is a warning, when the last daily one is older than
  market_stale_days or the last monthly one than 70 days. But a live round fails if its daily policy rate does
  not cover its quarter, and the bank's own track cannot stand in.
- daily gap: a warning that daily prices are silent for over 14 days in this quarter or the last.
- shortfall: a publisher's file has emptied a series, or ends it before others of the same lag, or a new daily
  file ends over 14 days before its own day. A warning if another file makes up for it, or if it is a user's
  table. A projection fails if it ends sooner than the one that it replaces.

Is it like its own past? A projection is checked as if it were the series' next values.
- too low, too high: a value is out of its range or not finite, or a level is not positive.
- jump: a change passes largest_jump.
- unusual: a recent change, less any one-off, is over twice as far from the median as any before it. A level
  may always move by 1, and a rate by 2.
- decimal slip: a rate is over five times, or under a fifth of, the one before, and 1.5 points from it. 0.2
  points is enough if it is undone at once, or is exactly a power of ten.
- repeat: a published level stays the same for over three recent quarters, and for two more than it ever has.
  Two quarters are enough if it has so many digits that the chance is under 1 in 500.
- fraction: an interest rate is never over 0.3, or a projection of another rate, typed to two decimals or
  more, stays under a tenth of that rate's usual size.

Is it like the releases before it? It is compared with each of the past year, and one more, so a figure that
failed does not pass by being sent again. One that was evidently wrong, and not accepted, may be corrected
freely.
- unit: the series is over twice, or under half, its earlier size. For a formula's input the limit is 3%.
- revision: a quarter's growth, or a rate, is revised by over largest_revision. A warning from a quarter of
  largest_jump.
- break: one quarter over two years back is revised by over a point and far more than the rest.
- shift: four changes in a row match the last release's four times better a quarter earlier or later.
- base, unit label: warnings that a level differs by over 3% throughout, or that its stated unit changed.

Is it like its other sources?
- sources: in a recent quarter it differs from another by over twice as much as ever before, and by over its
  limit on revisions. For the policy rate in a quarter that has ended, that limit is 0.05 points.
- unit: a rate is over four times, or under a quarter of, another source's.

Are the days and months behind it sound? These also cover the last six years of the market track's quotes.
- daily slip: as decimal slip. For a level, a factor of five is enough.
- daily jump: a recent move is over twice the record and over 1 point or 10%, or any passes largest_jump.
- price revision: a price differs from an earlier file's by over 0.5 points or 2%.
- restless: a rate that used to move in rare steps changes on over 10 of 20 days.
- low quote, high quote: the last quote is under a fifth of the policy rate and 1.5 points below it, or is 10
  points above it.
"""

from collections.abc import Iterator, Sequence

import pandas as pd
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)
from great_expectations.expectations.core.expect_column_values_to_not_be_null import (
    ExpectColumnValuesToNotBeNull,
)

from kowhai.validation.measurements import measure, measure_projection
from kowhai.validation.prices import measure_freshness, measure_prices, measure_unknown_rate
from kowhai.validation.runner import Rule, Severity, ordered, run_rules
from kowhai.validation.series import Check, Freshness, PriceCheck, ProjectionCheck, SeriesCheck, UnknownRate
from kowhai.validation.sources import against_sources
from kowhai.validation.vintages import BASE_FACTOR, against_vintages

_INGEST = "Ingest the release or, if it is stored under too late a day, ingest it again with the right one."
_TYPING = "Look for a typing slip, or a change of unit or base."
_MOVE = "{place} goes from {before:.6g} to {value:.6g} in {period}: {jump:.1f} {units}"


def validate_data(checks: Sequence[Check]) -> pd.DataFrame:
    """The verdicts. A failure's message names the series, the file and the quarter."""
    frames = [frame for check in checks for frame in _measurements(check) if len(frame)]
    return run_rules("data", frames, [*_completeness(), *_own_history(), *_agreement(), *_prices()])


def _measurements(check: Check) -> Iterator[pd.DataFrame]:
    match check:
        case SeriesCheck():
            yield from (*measure(check), *against_vintages(check), *against_sources(check))
        case PriceCheck():
            yield from measure_prices(check)
        case Freshness():
            yield measure_freshness(check)
        case UnknownRate():
            yield measure_unknown_rate(check)
        case ProjectionCheck():
            yield from measure_projection(check)


def _completeness() -> list[Rule]:
    missing = "{series} is required, but no release published by the round's date holds {sought}. " + _INGEST
    gap = "{place} has no value for {period}."
    stale = "{place} ends in {period}, but {expected} should be out. "
    old = "{place} is stale: its last price is of {when}, {age:g} days old; the limit is {oldest:g}.{guess}"
    unknown = (
        "The policy rate in {period} is unknown. The daily rate ({sought}) {reason}. No track of the bank's "
        "from {period} is known to be recent enough to stand in. Give the publisher's newer file, or "
        "a CSV file with the columns date,{id} and the rate in percent on every weekday from {first} "
        "to {last}."
    )
    short = "{series}: {shortfall}. "
    hole = (
        "{series} has no prices between {hole_from} and {hole_to}. "
        "So its figures for that time are a guess, or come from another source."
    )
    present = ExpectColumnValuesToNotBeNull(column="value")
    return [
        _within("required", "critical", "count", missing, lowest=1, highest=None),
        _within("frequency", "critical", "clash", "{series}: {frequency}. Withdraw the file that is wrong."),
        Rule("gap", "critical", present, gap + " Fill it, or ingest a complete release.", "needed"),
        Rule("gap", "warning", present, gap, "optional"),
        _within("stale", "critical", "late", stale + _INGEST),
        _within(
            "stale", "warning", "lagging", stale + "Its later quarters are left out as missing. " + _INGEST
        ),
        _within("stale", "critical", "unknown", unknown),
        Rule("stale", "warning", ordered("age", "oldest"), old, "age"),
        _within("daily gap", "warning", "hole", hole),
        _within("shortfall", "critical", "lost", short + "Give the whole file.", reading="lost"),
        _within("shortfall", "warning", "short", short + "Other releases stand in where they can."),
    ]


def _own_history() -> list[Rule]:
    implausible = "{place} is {value:g} in {when}, but must be {range}."
    unusual = (
        _MOVE + ". That is {surprise:.1f} from its usual change, and before it was never over {record:.1f}. "
    )
    slip = "{place} is {value:g} in {period}, after {before:g}. Check its decimal point."
    repeated = "{place} has been {value:g} for {run:g} quarters by {period}. Look for a value copied down."
    fraction = (
        "{place} is never over {peak:g} from {period} on. A rate must be in percent, as 2.5 and not 0.025."
    )
    return [
        Rule("too low", "critical", ordered("lowest", "value"), implausible, "value"),
        Rule("too high", "critical", ordered("value", "highest"), implausible, "value"),
        _at_most("jump", "jump", "limit", "change", _MOVE + ", against a limit of {limit:g}. " + _TYPING),
        _at_most("unusual", "surprise", "allowed", "change", unusual + _TYPING),
        _within("decimal slip", "critical", "slip", slip, reading="change"),
        _at_most("repeat", "run", "longest", "run", repeated),
        _within("fraction", "critical", "fraction", fraction, reading="fraction"),
    ]


def _agreement() -> list[Rule]:
    revised = "{place}: its {revised} in {period} differs from that of {other} by {revision:.2f} points"
    rescaled = "{place} is {ratio:.4g} times as large as {other}, up to {period}. Check its unit and base."
    rebased = "{place} is {base:.4g} times as large as in the release before, so it is on a new base."
    shifted = "{place} looks shifted by a quarter against {other}, around {period}. Check its dates."
    disagrees = (
        "{place}: its {revised} in {period} differs from that of {other} by {disagreement:.2f} points, "
        "against a limit of {disagreement_limit:.2f}."
    )
    return [
        _at_most("unit", "rescaled", "rescaled_limit", "gap", rescaled),
        _within("shift", "critical", "shift", shifted, highest=4, reading="shift"),
        _at_most(
            "revision",
            "revision",
            "revision_limit",
            "gap",
            revised + ", against a limit of {revision_limit:.2f}.",
        ),
        _within("revision", "warning", "revision_share", revised + ".", highest=0.25),
        _within(
            "break",
            "critical",
            "step",
            revised + ". Part of it may have a new base.",
            highest=1,
            reading="gap",
        ),
        _at_most("sources", "disagreement", "disagreement_limit", "gap", disagrees),
        _within("base", "warning", "base", rebased, lowest=1 / BASE_FACTOR, highest=BASE_FACTOR),
        _within("unit label", "warning", "relabelled", "{place} is in '{unit}', but was in '{old_unit}'."),
    ]


def _prices() -> list[Rule]:
    slip = "{place} is {value:g} at {when}, after {before:g}. Check its decimal point."
    move = "{place} goes from {before:.6g} to {value:.6g} at {when}: {move:.2f} {units}, "
    move += "against a limit of {move_limit:.2f}. "
    repriced = "{place} is {value:g} at {when}, which differs from {other} by {repriced:.2f} {units}."
    restless = "{place} changes on {changes:g} of the {days} days to {when}, but used to move in rare steps."
    far = "{place} is {quote:g} at {when}, while the policy rate is {policy_rate:g}. Check its unit."
    return [
        _within("daily slip", "critical", "daily_slip", slip, reading="change"),
        _at_most("daily jump", "move", "move_limit", "change", move + _TYPING),
        _at_most("restless", "changes", "most_changes", "changes", restless),
        _at_most("price revision", "repriced", "repriced_limit", "gap", repriced),
        Rule("low quote", "critical", ordered("quote_lowest", "quote"), far, "quote", "quote"),
        Rule("high quote", "critical", ordered("quote", "quote_highest"), far, "quote", "quote"),
    ]


def _at_most(name: str, column: str, limit: str, reading: str, message: str) -> Rule:
    """A critical rule that one column is at most another, whose failure a person can accept."""
    return Rule(name, "critical", ordered(column, limit), message, column, reading)


def _within(
    name: str,
    severity: Severity,
    column: str,
    message: str,
    lowest: float | None = None,
    highest: float | None = 0,
    reading: str | None = None,
) -> Rule:
    """A rule on the rows where this figure was measured. By default the figure must not exceed zero."""
    expectation = ExpectColumnValuesToBeBetween(column=column, min_value=lowest, max_value=highest)
    return Rule(name, severity, expectation, message, column, reading)
