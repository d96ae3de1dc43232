"""The checks that data must pass before anything is estimated."""

from collections.abc import Iterator, Sequence

import pandas as pd
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)
from great_expectations.expectations.core.expect_column_values_to_not_be_null import (
    ExpectColumnValuesToNotBeNull,
)

from kowhai.validation.measurements import measure, measure_projection
from kowhai.validation.prices import measure_freshness, measure_prices
from kowhai.validation.runner import Rule, Severity, ordered, run_rules
from kowhai.validation.series import Check, Freshness, PriceCheck, ProjectionCheck, SeriesCheck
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
        case ProjectionCheck():
            yield from measure_projection(check)


def _completeness() -> list[Rule]:
    missing = "{series} is required, but no release published by the round's date holds {sought}. " + _INGEST
    gap = "{place} has no value for {period}."
    stale = "{place} ends in {period}, but {expected} should be out. "
    old = "{place} is stale: its last price is of {when}, {age:g} days old; the limit is {oldest:g}.{guess}"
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
