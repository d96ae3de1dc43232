"""The checks that a forecast and its estimate must pass, or have waived, before approval."""

import pandas as pd

from kowhai.validation.runner import COLUMNS, Rule, ordered, run_rules


def validate_forecast(readings: pd.DataFrame) -> pd.DataFrame:
    """Rows of the `checks` table, from rows of check, series, period, reading, limit and message.

    A reading passes if it is at most its limit. One that is not a number fails.
    """
    names = list(dict.fromkeys(readings["check"]))
    frame = readings.assign(
        reading=readings["reading"].fillna(float("inf")),
        **{name: readings["check"].where(readings["check"] == name) for name in names},
    )
    within = ordered("reading", "limit")
    rules = [Rule(name, "critical", within, "{message}", name) for name in names]
    return run_rules("forecast", [frame], rules)[COLUMNS]
