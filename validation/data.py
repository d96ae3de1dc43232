"""The checks that data must pass before anything is estimated."""

from collections.abc import Sequence

import pandas as pd
from great_expectations.expectations.core.expect_column_values_to_be_between import (
    ExpectColumnValuesToBeBetween,
)
from great_expectations.expectations.core.expect_column_values_to_not_be_null import (
    ExpectColumnValuesToNotBeNull,
)

from kowhai.validation.measurements import measure, measure_prices
from kowhai.validation.runner import COLUMNS, Rule, Severity, ordered, run_rules
from kowhai.validation.series import SeriesCheck

_INGEST = "Ingest the release or, if it is stored under too late a day, ingest it again with the right one."
_GAP = "{place} has no value for {period}."
_STALE = "{place} ends in {period}, but {expected} should be out. " + _INGEST
_REVISED = "{place}: its {revised} in {period} differs from the previous release's by {revision:.2f} points."
_RESCALED = "{place} is {ratio:.4g} times as large as in the previous release, up to {period}."
_FILLED = "{series}: the newest release lacks {period}, so it comes from elsewhere or is missing."
_SHORT = "{series}: {shortfall}. Other releases stand in where they can. Check the file."
_SLIP = "{place} is {value:g} in {period}, after {before:g}. Check its decimal point."
_DAILY_SLIP = "{place} is {price:g} on {day}, in {period}, after {before:g}. Check its decimal point."


def validate_data(checks: Sequence[SeriesCheck]) -> pd.DataFrame:
    """Rows for the `checks` table. A failure's message names the series, the file and the quarter."""
    parts = [part for check in checks for part in (measure(check), measure_prices(check)) if len(part)]
    if not parts:
        return pd.DataFrame(columns=COLUMNS).astype({"passed": bool})
    frame = pd.concat(parts, ignore_index=True)
    measured = {f"has_{column}": frame[column].notna() for column in frame.columns}
    return run_rules("data", frame.assign(**measured), [rule for rule in _rules() if rule.only in measured])


def _rules() -> list[Rule]:
    missing = "{series} is required, but no release published by the round's date holds {sought}. " + _INGEST
    implausible = "{place} is {value:g} in {period}, but must be {range}."
    jump = (
        "{place} goes from {before:.6g} to {value:.6g} in {period}: {jump:.1f} {in}, against a limit of "
        "{limit:g}. Look for a typing slip, or a change of unit or base."
    )
    present = ExpectColumnValuesToNotBeNull(column="value")
    return [
        _within("required", "critical", "count", missing, lowest=1, highest=None),
        Rule("gap", "critical", present, _GAP + " Fill it, or ingest a complete release.", "has_needed"),
        Rule("gap", "warning", present, _GAP, "has_optional"),
        _within("filled", "warning", "filled", _FILLED),
        _within("shortfall", "warning", "short", _SHORT),
        _within("duplicate", "critical", "copies", "{place} has {copies:g} values for {period}.", highest=1),
        Rule("too low", "critical", ordered("lowest", "value"), implausible, "has_value"),
        Rule("too high", "critical", ordered("value", "highest"), implausible, "has_value"),
        Rule("jump", "critical", ordered("jump", "limit"), jump, "has_jump"),
        _within("decimal slip", "critical", "slip", _SLIP),
        _within("daily slip", "critical", "daily_slip", _DAILY_SLIP),
        _within("stale", "critical", "late", _STALE),
        _within("stale", "warning", "lagging", _STALE),
        _within("unit", "critical", "ratio", _RESCALED + " Check its unit.", lowest=1 / 5, highest=5),
        _within("base", "warning", "base", _RESCALED + " It may have a new base.", lowest=0.97, highest=1.03),
        _within("unit label", "warning", "relabelled", "{place} is in '{unit}', but was in '{old_unit}'."),
        _within("revision", "warning", "revision_share", _REVISED, highest=0.25),
        _within(
            "break", "critical", "step", _REVISED + " Part of it may have a new base or unit.", highest=1
        ),
    ]


def _within(
    name: str,
    severity: Severity,
    column: str,
    message: str,
    lowest: float | None = None,
    highest: float | None = 0,
) -> Rule:
    """A rule on the rows where this figure was measured. By default the figure must not exceed zero."""
    expectation = ExpectColumnValuesToBeBetween(column=column, min_value=lowest, max_value=highest)
    return Rule(name, severity, expectation, message, f"has_{column}")
