"""A plan checked against one model and turned into rows, values and the shocks each tune may use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError, unknown_name
from kowhai.models.forecasting.frame import Datum, Frame
from kowhai.models.forecasting.plan import FanRule, Instruments, Lever, NowcastTune, Plan, SetShock, Tune
from kowhai.models.forecasting.stack import Timings
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array


class TunedValue(NamedTuple):
    """A TunedValue is what one tune asks for in one quarter."""

    tune: Tune
    quarter: pd.Period
    row: int
    value: float  # in the measure's linear units


@dataclass(frozen=True, eq=False)
class Group:
    """The tunes that name the same instruments, and so share them at least variance."""

    tuned: tuple[TunedValue, ...]
    weights: Array  # (timings, steps, shocks); zero where a shock is not allowed
    fixed: tuple[Datum, ...]  # data in the origin's quarter that these shocks must not move
    barred: tuple[SetShock, ...] = ()  # given shocks that take the place of some that it would use


class Placed(NamedTuple):
    shock: SetShock
    cell: tuple[int, int, int]  # (timing, step, shock)


class Restrictions:
    """Restrictions are a plan in one frame's terms: the rows to set, and the shocks that may set them.

    `groups` hold the tuned values from the origin on, and `placed` the given shocks. `shape` is that of the
    shocks that judgment adds, (timings, steps, shocks). It raises JudgmentError for a name or quarter that
    the plan cannot use.
    """

    def __init__(self, frame: Frame, plan: Plan) -> None:
        self.frame, self.plan = frame, plan
        self.timings = self._timings()
        self.shape = (len(self.timings), frame.horizon, len(frame.fitted.central.shocks))
        # Released data leave past shocks no freedom of their own, so a tuned past value is exact information.
        self.reaching_back = tuple(
            NowcastTune(tune.id, tune.variable, quarter, value)
            for tune in plan.tunes
            for quarter, value in tune.values.items()
            if quarter < frame.origin
        )
        self.nowcasts = plan.nowcasts + self.reaching_back
        self.placed = tuple(Placed(shock, self._cell(shock)) for shock in plan.shocks)
        _refuse_twice_set(self.placed)
        self.groups = tuple(self._groups())
        self.tuned = [each for group in self.groups for each in group.tuned]

    def in_draws(self, all_tunes: bool = False) -> Iterator[Group]:
        """The tunes that hold in every simulated path, and the shocks that see to it.

        With `all_tunes`, those that are free count as information.
        """
        for group in self.groups:
            if held := tuple(each for each in group.tuned if self._rule(each.tune) == "held"):
                yield replace(group, tuned=held)
        rules = ("information", "free") if all_tunes else ("information",)
        if informing := [each for each in self.tuned if self._rule(each.tune) in rules]:
            # The tunes' own shocks are added in case a tuned variable is beyond the structural ones' reach.
            own = {lever.shock for each in informing for lever in each.tune.instruments.levers}
            shocks = {*self.frame.fitted.shocks.structural, *own}
            weights = self._weights(Instruments(frozenset(map(Lever, shocks))), informing)
            yield Group(tuple(informing), weights, self._fixed(weights, informing))

    def _timings(self) -> Timings:
        dates = {lever.known for tune in self.plan.tunes for lever in tune.instruments.levers}
        dates |= {shock.known for shock in self.plan.shocks}
        steps = {max(self.frame.step(date), 0) for date in dates if date is not None}
        if steps and self.frame.fitted.central.forward is None:
            raise JudgmentError(
                f"{self.frame.fitted.name} has no expectations, so nothing can be anticipated."
            )
        return (None, *sorted(step for step in steps if step < self.frame.horizon))

    def _groups(self) -> Iterator[Group]:
        shared: dict[Instruments, list[TunedValue]] = defaultdict(list)
        for tune in self.plan.tunes:
            for quarter, value in sorted(tune.values.items()):
                if quarter >= self.frame.origin:
                    row = self.frame.row(tune.variable, quarter, tune.id)
                    linear = self.frame.fitted.measures[tune.variable].linearise(value)
                    shared[tune.instruments].append(TunedValue(tune, quarter, row, linear))
        for instruments, tuned in shared.items():
            weights, barred = self._weights(instruments, tuned), []
            for given, (_, step, shock) in self.placed:
                barred += [given] if weights[:, step, shock].any() else []
                weights[:, step, shock] = 0
            yield Group(tuple(tuned), weights, self._fixed(weights, tuned), tuple(barred))

    def _rule(self, tune: Tune) -> FanRule:
        by_policy = all(lever.shock in self.frame.fitted.shocks.policy for lever in tune.instruments.levers)
        return tune.fan or ("held" if by_policy and tune.variable == POLICY_RATE else "free")

    def _cell(self, shock: SetShock) -> tuple[int, int, int]:
        step = self._step(shock.quarter, shock.id)
        return self._timing(shock.known, step), step, self._position(shock.shock, shock.id)

    def _weights(self, instruments: Instruments, tuned: Sequence[TunedValue]) -> Array:
        name, steps = tuned[0].tune.id, [self.frame.step(each.quarter) for each in tuned]
        last = max(steps) if instruments.last is None else self._step(instruments.last, name)
        weights = np.zeros(self.shape)
        for shock, weight, known in instruments.levers:
            if instruments.first is not None:
                first = self.frame.step(instruments.first)
            else:
                first = 0 if known is None else min(self.frame.step(known), *steps)
            for step in range(max(first, 0), last + 1):
                weights[self._timing(known, step), step, self._position(shock, name)] = weight
        return weights

    def _fixed(self, weights: Array, tuned: Sequence[TunedValue]) -> tuple[Datum, ...]:
        """Released data never move. A part-quarter estimate moves only where the tune calls for it."""
        frame, roles = self.frame, self.frame.fitted.shocks
        now, released = frame.now, frame.released_now
        usable = {frame.fitted.central.shocks[i] for i in np.flatnonzero(weights[:, 0].any(axis=0))}
        tuned_now = [each.row for each in tuned if each.quarter == frame.origin]
        if tuned_now:
            can_hold = usable >= set(roles.structural) and not frame.provisional_in(tuned_now)
            return now if can_hold else released
        if 0 not in self.timings or not weights[self.timings.index(0)].any():
            return now
        # News moves prices at once, but not a policy rate that the bank has already set.
        if usable & set(roles.policy) and POLICY_RATE in frame.names:
            return released + tuple(frame.provisional_in(frame.ahead(POLICY_RATE)[:1]))
        return released

    def _timing(self, known: pd.Period | None, step: int) -> int:
        """A shock dated before its announcement is a surprise."""
        announced = None if known is None else max(self.frame.step(known), 0)
        return 0 if announced is None or announced > step else self.timings.index(announced)

    def _step(self, quarter: pd.Period, judgment: str) -> int:
        if not 0 <= self.frame.step(quarter) < self.frame.horizon:
            raise JudgmentError(
                f"'{judgment}' dates a shock in {quarter}, but shocks run from {self.frame.origin} "
                f"to {self.frame.reported[-1]}."
            )
        return self.frame.step(quarter)

    def _position(self, shock: str, judgment: str) -> int:
        shocks = self.frame.fitted.central.shocks
        if shock not in shocks:
            raise JudgmentError(f"'{judgment}': {unknown_name('shock', shock, shocks)}")
        return shocks.index(shock)


def _refuse_twice_set(placed: Sequence[Placed]) -> None:
    seen: dict[tuple[int, int, int], SetShock] = {}
    for shock, cell in placed:
        if cell in seen:
            raise JudgmentError(
                f"'{seen[cell].id}' and '{shock.id}' both set {shock.shock} in {shock.quarter}. Keep one."
            )
        seen[cell] = shock
