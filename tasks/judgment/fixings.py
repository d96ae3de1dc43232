"""Recorded days stand: a mean for the round's quarter must be one that the days to come can bring about."""

from collections.abc import Mapping

import pandas as pd

from kowhai.models.forecasting.part_quarter import PublishedMean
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
    need = f"needs {variable} to average {mean:.2f} in {origin}, but {1 - part.left:.0%} of that quarter"
    if isinstance(part, PublishedMean):
        return f"{need} had passed when the bank published its track, by which it averages {part.mean:.2f}"
    return (
        f"{need} is recorded, and the quarter will average {part.mean:.2f} if its last value, "
        f"{part.last:.2f}, holds"
    )
