"""What is expected of a series before a model may use it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeAlias

import pandas as pd

Values: TypeAlias = "pd.Series[float]"


@dataclass(frozen=True)
class ValueSource:
    """Where a value came from."""

    file: str
    id: str
    release: str = ""  # its key
    unit: str = ""  # as the file states it

    def __str__(self) -> str:
        return f"{self.id} in {self.file}"


@dataclass(frozen=True, eq=False)
class Figures:
    """Values on a sorted PeriodIndex of quarters, months or days, and where each came from."""

    values: Values
    origins: "pd.Series[Any]"  # of ValueSource, on the periods that have a value


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The values, and the quarterly changes, that a series can have."""

    # A level is positive and its changes are 100 x log differences; a rate's changes are in points.
    level: bool = True
    crosses_zero: bool = False  # so one value may be many times the last
    lowest: float | None = None
    highest: float | None = None
    largest_jump: float | None = None  # in an ordinary quarter
    largest_revision: float | None = None  # by default it follows from the series' history
    turbulent: frozenset[pd.Period] = frozenset()  # quarters that may move five times as far
    start: pd.Period | None = None  # no model uses earlier quarters, so they are not checked
    accepted: frozenset[str] = frozenset()  # quarters, months and days whose extreme figures are true


@dataclass(frozen=True)
class Shortfall:
    """What a source's newest release should hold and does not."""

    text: str
    source: ValueSource
    critical: bool  # a publisher's file lacks a quarter, and no other file has it


@dataclass(frozen=True, eq=False)
class OtherSource:
    """A source that stands behind the leading one."""

    figures: Figures
    by_changes: bool = False  # a rate of which only the changes stand in


@dataclass(frozen=True, eq=False)
class SeriesCheck:
    """A quarterly series in published units. A missing quarter is NaN or left out."""

    name: str
    figures: Figures
    limits: Limits = Limits()
    sought: tuple[str, ...] = ()  # the IDs that were looked for, named when nothing was found
    required: bool = True  # otherwise it may be absent or have gaps, but what it holds must still be sound
    timely: bool = False  # staleness is critical, as for the interest rate, GDP and inflation
    expected_last: pd.Period | None = None  # the newest quarter that should be out by the round's date
    one_offs: "Values | None" = None  # known parts of its changes, such as a rise in GST
    interest_rate: bool = False
    decided: bool = False  # a committee sets it, so its sources can differ only in how they average days
    derived: bool = False  # its levels are not published as such, but are means of prices or chained changes
    fixed_base: bool = False  # its level goes into a formula, so a new base would change the result
    shortfall: Shortfall | None = None
    # For each statistic among its sources: how it stood after each recent release, oldest first.
    vintages: tuple[tuple[Figures, ...], ...] = ()
    others: tuple[OtherSource, ...] = ()
    frequencies: Mapping[ValueSource, str] = field(default_factory=dict)  # of each release, oldest first


@dataclass(frozen=True, eq=False)
class PriceCheck:
    """The daily or monthly values behind a quarterly series or a track."""

    name: str
    vintages: tuple[Figures, ...]  # as they stood after each recent release, oldest first
    limits: Limits
    policy_rate: float | None = None  # for a quote on the yield curve: the rate that it must be near


@dataclass(frozen=True, eq=False)
class Freshness:
    """The newest price behind a series, against the round's date."""

    name: str
    source: ValueSource
    last: pd.Timestamp
    age: int  # days
    oldest: int | None  # the age at which it is stale, or None if the round does not go by its age
    quarter: pd.Period  # the round's own
    guessed: bool  # the series has no value for that quarter
    hole: tuple[pd.Timestamp, pd.Timestamp] | None = None  # the days on either side of a long silence
    cut_short: ValueSource | None = None  # a fresh file of the publisher's that should hold later prices


@dataclass(frozen=True)
class UnknownRate:
    """A policy rate for the round's quarter that neither daily data nor the bank's own track can give."""

    name: str
    quarter: pd.Period
    ids: tuple[str, ...]  # of the daily rate, best first
    reason: str  # a clause on what those lack
    days: tuple[date, date]  # the first and last that are needed


@dataclass(frozen=True, eq=False)
class ProjectionCheck:
    """A published projection of a rate, and the history that it continues."""

    name: str
    figures: Figures
    history: Values
    limits: Limits
    shortfall: str = ""  # how it ends before the projection that it replaces


Check: TypeAlias = SeriesCheck | PriceCheck | Freshness | UnknownRate | ProjectionCheck
