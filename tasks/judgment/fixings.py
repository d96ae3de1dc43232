"""Recorded days stand: a mean for the round's quarter must be one that the days to come can bring about."""

from collections.abc import Mapping

import pandas as pd

from kowhai.tasks.judgment.context import RoundContext


def against_the_record(
    variable: str, values: Mapping[pd.Period, float], context: RoundContext, strictness: float = 1.0
) -> str | None:
    """Return how a variable's path conflicts with the recorded days, as a clause, or None if it does not."""
    part, origin = context.recorded.get(variable), context.origin
    if part is None or origin not in values:
        return None
    mean = values[origin]
    if part.nearest(mean, values.get(origin + 1), strictness) == mean:
        return None
    return (
        f"needs {variable} to average {mean:.2f} in {origin}, but {1 - part.left:.0%} of that quarter is "
        f"recorded, and the quarter will average {part.mean:.2f} if its last value, {part.last:.2f}, holds"
    )
