"""What a forecast is conditioned on, in published units and one model's names.

Each item's `id` names it in messages.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from kowhai.models.forecasting.long_run import Causes
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array, NamedValues, Names, QuarterValues

TRACK_QUARTERS = 8
# In simulated paths a tune is kept by its own shocks, or by all structural shocks, or is only the centre.
FanRule: TypeAlias = Literal["held", "information", "free"]
Regime: TypeAlias = Literal["commitment", "discretion"]
ByVariable: TypeAlias = Mapping[str, QuarterValues]


class Lever(NamedTuple):
    """A Lever is a shock that a tune may move to reach its values, with its weight and when it is known."""

    shock: str
    weight: float = 1.0  # multiplies its standard deviation when the tune is shared out
    known: pd.Period | None = None  # when it is announced; None for a surprise


@dataclass(frozen=True)
class Instruments:
    """Instruments are the levers that a tune may move, and the quarters in which it may move them."""

    levers: frozenset[Lever]
    # The shocks' dates. By default from the origin, or from a later announcement, to the last tuned quarter.
    first: pd.Period | None = None
    last: pd.Period | None = None


@dataclass(frozen=True)
class Tune:
    """A Tune sets a measure to exact values, in published units, by moving its instruments."""

    id: str
    variable: str
    values: Mapping[pd.Period, float]
    instruments: Instruments
    # By default a policy rate set by policy shocks is held, and anything else is free.
    fan: FanRule | None = None


@dataclass(frozen=True)
class SetShock:
    """An amount added to the baseline's shock."""

    id: str
    shock: str
    quarter: pd.Period
    value: float
    standardised: bool = True  # in standard deviations, or else in the shock's own units
    known: pd.Period | None = None


@dataclass(frozen=True)
class NowcastTune:
    """A reading of a variable whose error has standard deviation `sd`."""

    id: str
    variable: str
    quarter: pd.Period
    value: float
    sd: float = 0.0


@dataclass(frozen=True)
class Floor:
    """A lower bound on the policy rate."""

    id: str  # empty for the country's own
    value: float
    # The lowest mean in the origin's quarter, where that differs because some of its days are recorded.
    at_origin: float | None = None

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"the bound '{self.id}'" if self.id else "the country's lower bound"

    def levels(self, quarters: int) -> Array:
        """Return the lowest mean in each of this many quarters from the origin."""
        levels = np.full(quarters, self.value, dtype=float)
        levels[0] = self.value if self.at_origin is None else self.at_origin
        return levels


@dataclass(frozen=True)
class InflationTarget:
    """An InflationTarget is `value` percent a year, until any of the `later` ones starts in its quarter."""

    value: float
    later: Mapping[pd.Period, float] = field(default_factory=dict)

    def by_quarter(self, quarters: pd.PeriodIndex) -> Array:
        """Return the target that is in force in each quarter."""
        targets = np.full(len(quarters), self.value, dtype=float)
        for starts, value in sorted(self.later.items()):
            targets[quarters >= starts] = value
        return targets


@dataclass(frozen=True)
class Objective:
    """An Objective is the loss that policy is to minimise, in place of following the model's rule."""

    id: str
    weights: NamedValues  # by measure, on its squared distance from the target or from its long-run value
    smoothing: float  # on the squared change in the policy rate
    discount: float
    regime: Regime
    target: InflationTarget | None = None  # without one, inflation too aims at its long-run value
    recorded: PartQuarter | None = None  # the policy rate's record in the origin's quarter


@dataclass(frozen=True)
class RangeTune:
    """The variable lies in [lower, upper] in all of `quarters`: always, or with the given probability."""

    id: str
    variable: str
    quarters: tuple[pd.Period, ...]
    lower: float
    upper: float
    probability: float | None = None


@dataclass(frozen=True)
class MomentTune:
    """The variable's mean, standard deviation or both. With an sd alone, the mean stays where it is."""

    id: str
    variable: str
    quarter: pd.Period
    mean: float | None = None
    sd: float | None = None


@dataclass(frozen=True, eq=False)
class Start:
    """A Start is what a forecast takes over from another. None of the other's tunes is met again."""

    shift: Array  # the other's distance from its baseline, by row of the frame and in linear units
    nowcasts: tuple[NowcastTune, ...]  # those behind it, which go on narrowing the bands
    causes: Callable[[], Causes]  # of the shift. It is a function, as only optimal policy needs them.


@dataclass(frozen=True)
class Stretch:
    """A Stretch mixes a quarter's own deviation with the stretched ones of the quarters before it."""

    own: float = 1.0
    carried: float = 0.0


Stretches: TypeAlias = Mapping[str, Mapping[pd.Period, Stretch]]


@dataclass(frozen=True)
class Plan:
    """A Plan is all the judgment that one forecast is conditioned on. An empty one adds none.

    The forecast begins at the baseline, moved by any `start`. Nowcasts are taken in first, like data. The
    shocks are then added, and the tunes met together. `soft` tunes bear on the distribution of paths, and the
    floor keeps the policy rate from going below it. With an `objective`, policy is then chosen afresh.
    """

    tunes: tuple[Tune, ...] = ()
    shocks: tuple[SetShock, ...] = ()
    nowcasts: tuple[NowcastTune, ...] = ()
    floor: Floor | None = None
    soft: tuple[RangeTune | MomentTune, ...] = ()
    start: Start | None = None
    # How simulated deviations are stretched. It is a function, as a central path seldom needs it.
    stretches: Callable[[], Stretches] | None = None
    objective: Objective | None = None


def standing_nowcasts(plan: Plan) -> tuple[NowcastTune, ...]:
    """Return the plan's nowcasts after those of its start, less any that one of its own replaces."""
    nowcasts = (*(plan.start.nowcasts if plan.start else ()), *plan.nowcasts)
    return tuple({(each.variable, each.quarter): each for each in nowcasts}.values())


def quoted(ids: Iterable[str]) -> str:
    """Ids for a message, each once."""
    return " and ".join(f"'{name}'" for name in dict.fromkeys(ids))


def followed_part(track: "pd.Series[float]", origin: pd.Period) -> QuarterValues:
    """A track's values in a forecast's first `TRACK_QUARTERS`. One that skips quarters has fewer."""
    return by_quarter(track[track.index < origin + TRACK_QUARTERS].dropna())


def by_quarter(path: "pd.Series[float]") -> QuarterValues:
    """Return a path's values by their quarters."""
    return dict(zip(pd.PeriodIndex(path.index), map(float, path), strict=True))


def follow_track(track: "pd.Series[float]", origin: pd.Period, shocks: Names, name: str = "track") -> Plan:
    """Put the policy rate on the followed part of a track, by surprises in `shocks`.

    Nobody is bound to a track, so the rate keeps its band.
    """
    values = followed_part(track, origin)
    instruments = Instruments(frozenset(map(Lever, shocks)))
    return Plan((Tune(name, POLICY_RATE, values, instruments, "free"),))
