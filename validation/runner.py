"""Running Great Expectations on a table, with the verdicts as rows of the warehouse's `checks` table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import great_expectations as gx
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)
from great_expectations.expectations.core.expect_column_pair_values_a_to_be_greater_than_b import (
    ExpectColumnPairValuesAToBeGreaterThanB,
)
from great_expectations.expectations.expectation import Expectation

Severity: TypeAlias = Literal["critical", "warning"]
COLUMNS = ["stage", "name", "series", "period", "file", "severity", "passed", "message"]
_FAILURES_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Rule:
    """A row-by-row expectation. Great Expectations skips rows where its columns are null."""

    name: str
    severity: Severity
    expectation: Expectation
    message: str  # of a failure: a format string over the row's columns
    only: str  # a boolean column that picks the rows to which the rule applies


def ordered(smaller: str, larger: str) -> Expectation:
    """The expectation that one column never exceeds another."""
    return ExpectColumnPairValuesAToBeGreaterThanB(column_A=larger, column_B=smaller, or_equal=True)


def run_rules(stage: str, frame: pd.DataFrame, rules: Sequence[Rule]) -> pd.DataFrame:
    """For each rule and each `series`, one row if it passes, or else one for each failure.

    The frame needs a `series` column, and may have `period` and `file`, all as text.
    """
    frame = frame.reset_index(drop=True)
    batches = _batch_definition()
    verdicts: list[dict[str, Any]] = []
    for only in dict.fromkeys(rule.only for rule in rules):
        rows = frame[frame[only].astype(bool)]
        chosen = [rule for rule in rules if rule.only == only]
        if len(rows):
            failures = _failures(batches.get_batch({"dataframe": rows}), chosen)
            verdicts += [row for i, rule in enumerate(chosen) for row in _verdicts(rule, rows, failures[i])]
    return pd.DataFrame(verdicts, columns=COLUMNS).assign(stage=stage).astype({"passed": bool})


def _batch_definition() -> Any:
    """From a new context, since threads that share one get each other's verdicts."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(mode="ephemeral", project_config=config).data_sources.add_pandas("kowhai")
    return source.add_dataframe_asset("table").add_batch_definition_whole_dataframe("whole")


def _failures(batch: Any, rules: Sequence[Rule]) -> dict[int, list[int]]:
    """The failing rows by each rule's position, since results do not keep the suite's order."""
    expectations = [
        rule.expectation.copy(update={"meta": {"rule": position}, "severity": rule.severity})
        for position, rule in enumerate(rules)
    ]
    suite = gx.ExpectationSuite(name="checks", expectations=expectations)
    failures = {}
    for result in batch.validate(suite, result_format="COMPLETE").results:
        position = result.expectation_config.meta["rule"]
        failures[position] = result.result.get("unexpected_index_list") or []
        if not result.success and not failures[position]:
            raise RuntimeError(f"The check '{rules[position].name}' did not run: {result.exception_info}")
    if len(failures) != len(rules):
        raise RuntimeError("Great Expectations dropped a check that repeats another.")
    return failures


def _verdicts(rule: Rule, rows: pd.DataFrame, failing: list[int]) -> Iterator[dict[str, Any]]:
    failed = rows.loc[failing]
    for series in rows["series"].unique():
        verdict = {"name": rule.name, "series": series, "severity": rule.severity}
        own = failed[failed["series"] == series].to_dict("records") if failing else []
        if not own:
            yield {**verdict, "passed": True, "message": ""}
        for count, row in enumerate(own[:_FAILURES_SHOWN], 1):
            more = (
                f" {len(own) - count} more rows fail likewise." if count == _FAILURES_SHOWN < len(own) else ""
            )
            place = {
                key: row[key] for key in ("period", "file") if isinstance(row.get(key), str) and row[key]
            }
            yield {**verdict, **place, "passed": False, "message": rule.message.format_map(row) + more}
