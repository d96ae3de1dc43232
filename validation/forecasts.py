"""The checks that a forecast and its estimate must pass, or have waived, before approval."""

import pandas as pd
from great_expectations.expectations.core.expect_column_pair_values_a_to_be_greater_than_b import (
    ExpectColumnPairValuesAToBeGreaterThanB,
)

from kowhai.validation.runner import Rule, run_rules


def validate_forecast(readings: pd.DataFrame) -> pd.DataFrame:
    """Rows of the `checks` table, from rows of check, series, period, reading, limit and message.

    A reading passes if it is at most its limit. One that is not a number fails.
    """
    names = list(dict.fromkeys(readings["check"]))
    frame = readings.assign(
        reading=readings["reading"].fillna(float("inf")),
        **{name: readings["check"] == name for name in names},
    )
    within = ExpectColumnPairValuesAToBeGreaterThanB(column_A="limit", column_B="reading", or_equal=True)
    return run_rules("forecast", frame, [Rule(name, "critical", within, "{message}", name) for name in names])
