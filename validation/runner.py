"""Running Great Expectations on a table, with the verdicts as rows of the warehouse's `checks` table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import great_expectations as gx
import numpy as np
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
# A failure also has its release's key, its source's ID, its own quarter, month or day, and any reading.
_DETAILS = ["release", "id", "when", "reading"]


@dataclass(frozen=True, eq=False)
class Rule:
    """A row-by-row expectation. Great Expectations skips rows where its columns are null."""

    name: str
    severity: Severity
    expectation: Expectation
    message: str  # of a failure: a format string over the row's columns
    only: str  # the rule applies to the rows that have a value in this column
    reading: str | None = None  # the column with a failure's size and sign, if a person can accept one


def ordered(smaller: str, larger: str) -> Expectation:
    """The expectation that one column never exceeds another."""
    return ExpectColumnPairValuesAToBeGreaterThanB(column_A=larger, column_B=smaller, or_equal=True)


def run_rules(stage: str, frames: Sequence[pd.DataFrame], rules: Sequence[Rule]) -> pd.DataFrame:
    """For each rule and each `series`, one row if it passes, or else one for each failure.

    Each frame needs a `series` column, and may have `period`, `file` and `release`, all as text.
    """
    batches = _batch_definition()
    verdicts: list[dict[str, Any]] = []
    for only in dict.fromkeys(rule.only for rule in rules):
        chosen = [rule for rule in rules if rule.only == only]
        measured = [frame for frame in frames if only in frame]
        if measured and len(rows := _rows(measured, only, chosen)):
            failures = _failures(batches.get_batch({"dataframe": rows}), chosen)
            for position, rule in enumerate(chosen):
                places = rows.loc[failures[position], ["frame", "row"]].to_numpy()
                failed = [measured[frame].iloc[row].to_dict() for frame, row in places]
                verdicts += _verdicts(rule, list(rows["series"].unique()), failed)
    return pd.DataFrame(verdicts, columns=COLUMNS + _DETAILS).assign(stage=stage).astype({"passed": bool})


def _rows(frames: Sequence[pd.DataFrame], only: str, rules: Sequence[Rule]) -> pd.DataFrame:
    """The columns that the rules read, in the rows that they apply to, with where each row came from."""
    read = [
        getattr(rule.expectation, key, None) for rule in rules for key in ("column", "column_A", "column_B")
    ]
    names = dict.fromkeys(["series", only, *filter(None, read)])
    columns = {name: np.concatenate([frame[name].to_numpy() for frame in frames]) for name in names}
    lengths = [len(frame) for frame in frames]
    places = {
        "frame": np.repeat(range(len(frames)), lengths),
        "row": np.concatenate(list(map(np.arange, lengths))),
    }
    return pd.DataFrame(columns | places).dropna(subset=only)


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


def _verdicts(rule: Rule, series: list[str], failed: list[dict[Any, Any]]) -> Iterator[dict[str, Any]]:
    for name in series:
        verdict = {"name": rule.name, "series": name, "severity": rule.severity}
        own = [row for row in failed if row["series"] == name]
        if not own:
            yield {**verdict, "passed": True, "message": ""}
        for row in own:
            place = {
                key: str(row[key]) for key in ("period", "file", "release", "id", "when") if row.get(key)
            }
            reading = {"reading": row[rule.reading]} if rule.reading else {}
            yield {**verdict, **place, **reading, "passed": False, "message": rule.message.format_map(row)}
