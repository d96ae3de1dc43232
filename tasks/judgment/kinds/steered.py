"""Paths and meetings are hard tunes, and share the choice of the shocks that meet them.

Tunes with the same shocks and timing share the smallest set of shocks that meets them all. Otherwise each
tune's shocks explain only that tune. A tune of an unreleased quarter before the round's is an exact nowcast.

The round's own quarter holds part-quarter estimates of the interest and exchange rates. A tune of either
replaces its estimate and lets the other move, and so does a tune in that quarter by a restricted set of
shocks. An announcement in that quarter can move the exchange rate, and the interest rate too unless policy
shocks are allowed.
"""

from collections.abc import Mapping
from typing import Self, TypeVar

import pandas as pd
from pydantic import Field, model_validator

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.plan import FanRule, Instruments, Lever, Tune
from kowhai.models.statespace.fitted import ShockSets
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import QuarterValues
from kowhai.tasks.config.parsing import Quarter
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.fields import SURPRISE, Timings, Weights
from kowhai.tasks.judgment.kinds.base import IsOpen, Judgment, Lines, Needs
from kowhai.tasks.judgment.kinds.timing import check_timings, known_from, timing_in_words
from kowhai.tasks.judgment.wording import Wording, listed, number

V = TypeVar("V")
BY_POLICY_SHOCKS = {"policy": 1.0}
_BANDS = {
    "held": " It is held in every simulated path.",
    "information": " It is taken as certain.",
    "free": " The bands allow that it may prove wrong.",
}


class Steered(Judgment):
    """A steered judgment makes the forecast pass exactly through its `targets`, by the shocks that it allows.

    Attributes:
        shocks: A weight for each shock or group. 2 treats a shock as twice its usual size, and 0 bars it.
        timing: When the shocks become known: one timing for all, or one for each shock or group.
        shocks_from, shocks_until: The first and last quarters in which the shocks may fall.
        fan: How simulated paths treat the tune.
    """

    shocks: Weights = Field(default={"all": 1.0})
    timing: Timings = SURPRISE
    shocks_from: Quarter | None = None
    shocks_until: Quarter | None = None
    fan: FanRule | None = None

    @model_validator(mode="after")
    def _check_shocks(self) -> Self:
        if not any(self.shocks.values()):
            raise ValueError("shocks must allow at least one shock.")
        if self.shocks_from and self.shocks_until and self.shocks_from > self.shocks_until:
            raise ValueError("shocks_from is after shocks_until.")
        return self

    def targets(self, context: RoundContext) -> QuarterValues:
        """Return what it gives for its subject in this round, by quarter and in published units."""
        raise NotImplementedError

    @property
    def chooses_policy(self) -> bool:
        allowed = {name for name, weight in self.shocks.items() if weight}
        return self.subject == POLICY_RATE and allowed == BY_POLICY_SHOCKS.keys()

    def lines(self, context: RoundContext) -> Lines:
        return list(self.targets(context).items())

    def quarters_set(self, context: RoundContext) -> list[pd.Period]:
        return list(self.targets(context))

    def needs(self) -> Needs:
        timed = self.timing if isinstance(self.timing, dict) else ()
        return super().needs() + [("shock or group", name) for name in (*self.shocks, *timed)]

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        left = super().remaining(origin, is_open)
        if left and self.shocks_until and self.shocks_until < origin:
            return left.model_copy(update={"shocks_until": None})
        return left

    def add_to(self, builder: PlanBuilder) -> None:
        targets = self.targets(builder.context)
        timings = set(self.timing.values()) if isinstance(self.timing, dict) else {self.timing}
        check_timings(self.id, timings, targets, builder)
        first = self.shocks_from or self._first_quarter(targets, builder)
        instruments = Instruments(self._levers(builder), first, self.shocks_until)
        builder.tunes.append(Tune(self.id, self.subject, targets, instruments, self.fan))

    def _first_quarter(self, targets: QuarterValues, builder: PlanBuilder) -> pd.Period | None:
        """For growth in the world or a satellite, the first that it covers.

        Earlier shocks would move the level the other way, so that its return helps to meet the path.
        """
        fitted = builder.fitted
        measure = fitted.measures[self.subject]
        if not (targets and measure.form == "percent" and fitted.shocks.own_of(measure)):
            return None
        first = min(measure.quarters_summed(min(targets))[0], self.shocks_until or max(targets))
        return first if first > fitted.origin else None

    def _how(self, words: Wording) -> str:
        """The sentences that say which shocks meet it, when they fall, and when people learn of them."""
        allowed = [
            words.shock(name) + (f" (weight {number(weight)})" if weight != 1 else "")
            for name, weight in sorted(self.shocks.items())
            if weight
        ]
        barred = [words.shock(name) for name, weight in sorted(self.shocks.items()) if not weight]
        shocks = f"{listed(allowed)} shocks" + (f" other than {listed(barred)} shocks" if barred else "")
        shocks += f" from {self.shocks_from}" if self.shocks_from else ""
        shocks += f" until {self.shocks_until}" if self.shocks_until else ""
        bands = _BANDS[self.fan] if self.fan else ""
        if isinstance(self.timing, str):
            return f"It is met by {shocks}, which come {timing_in_words(self.timing)}.{bands}"
        timed = [
            f"{words.shock(name)} shocks come {timing_in_words(when)}"
            for name, when in sorted(self.timing.items())
        ]
        others = f"any others {timing_in_words(SURPRISE)}"
        return f"It is met by {shocks}; {listed([*timed, others])}.{bands}"

    def _levers(self, builder: PlanBuilder) -> frozenset[Lever]:
        fitted = builder.fitted
        sets = {**builder.shock_sets, **fitted.shocks.sets_for(fitted.measures[self.subject])}
        weights = {shock: weight for shock, weight in _by_shock(self.shocks, sets).items() if weight}
        if isinstance(self.timing, str):
            timings = dict.fromkeys(weights, self.timing)
        else:
            timings = _by_shock(self.timing, sets)
            for name in self.timing:
                if not weights.keys() & sets[name]:
                    raise JudgmentError(
                        f"'{self.id}' gives a timing for '{name}', which is not among its shocks."
                    )
        return frozenset(
            Lever(shock, weight, known_from(timings.get(shock, SURPRISE), fitted))
            for shock, weight in weights.items()
        )


def _by_shock(named: Mapping[str, V], sets: ShockSets) -> dict[str, V]:
    """Give each shock the value of the narrowest name that covers it."""
    widest_first = sorted(named, key=lambda name: (-len(sets[name]), name))
    return {shock: named[name] for name in widest_first for shock in sets[name]}
