"""The checks that a forecast and its estimate must pass, or have waived, before approval."""

import pandas as pd

from kowhai.validation.runner import Rule, ordered, run_rules


def within_limits(readings: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each row of name, series, reading and upper_limit passes. No two have one name and series.

    A reading passes if it is at most its limit. One that is not a number fails.
    """
    names = list(dict.fromkeys(readings["name"]))
    frame = readings[["series", "upper_limit"]].assign(
        reading=readings["reading"].fillna(float("inf")),
        **{name: readings["name"].where(readings["name"] == name) for name in names},
    )
    rules = [Rule(name, "critical", ordered("reading", "upper_limit"), "", name) for name in names]
    passed = run_rules("forecast", [frame], rules).set_index(["name", "series"])["passed"]
    return readings.join(passed, on=["name", "series"])["passed"]
