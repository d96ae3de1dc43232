"""What is expected of one quarterly series before a model may use it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class ValueSource:
    """Where a quarter's value came from."""

    file: str
    id: str


@dataclass(frozen=True, eq=False)
class SeriesCheck:
    """A series in published units, on a quarterly PeriodIndex. A missing quarter is NaN or left out."""

    name: str
    values: "pd.Series[float]"
    origins: Mapping[pd.Period, ValueSource] = field(default_factory=dict)
    sought: tuple[str, ...] = ()  # the IDs that were looked for, named when nothing was found
    required: bool = True  # otherwise it may be absent or have gaps, but what it holds must still be sound
    timely: bool = False  # staleness is critical, as for the interest rate, GDP and inflation
    expected_last: pd.Period | None = None  # the newest quarter that should be out by the round's date
    start: pd.Period | None = None  # no model uses earlier quarters, so they are not checked

    # A level is positive and its changes are 100 x log differences; a rate's changes are in points.
    level: bool = True
    lowest: float | None = None
    highest: float | None = None
    largest_jump: float | None = None  # in an ordinary quarter
    turbulent: frozenset[pd.Period] = frozenset()  # quarters that may move five times as far

    # The leading source's series as it stands in its newest release and in the one before.
    # Without `latest`, `values` is compared with `previous`.
    latest: "pd.Series[float] | None" = None
    previous: "pd.Series[float] | None" = None
    unit: str = ""
    previous_unit: str = ""
    shortfall: str = ""  # what a source's newest release should hold and does not

    prices: "pd.Series[float] | None" = None  # the daily prices behind the quarterly means, if any
