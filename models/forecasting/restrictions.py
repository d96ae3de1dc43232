"""A plan checked against one model and turned into rows, values and the shocks each tune may use."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError, unknown_name
from kowhai.models.forecasting.frame import Datum, Frame
from kowhai.models.forecasting.plan import (
    FanRule,
    Instruments,
    Lever,
    NowcastTune,
    Plan,
    SetShock,
    Stage,
    Tune,
)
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
    """The tunes of a stage that name the same instruments, and so share them at least variance."""

    tuned: tuple[TunedValue, ...]
    weights: Array  # (timings, steps, shocks); zero where a shock is not allowed
    fixed: tuple[Datum, ...]  # data in the origin's quarter that these shocks must not move


class Placed(NamedTuple):
    shock: SetShock
    cell: tuple[int, int, int]  # (timing, step, shock)


@dataclass(frozen=True, eq=False)
class Layer:
    """A Layer is one stage of a plan, in the frame's terms."""

    groups: tuple[Group, ...]
    placed: tuple[Placed, ...]
    in_draws: tuple[Group, ...]  # the tunes that hold in every simulated path, and the shocks that see to it

    @property
    def tuned(self) -> list[TunedValue]:
        return [each for group in self.groups for each in group.tuned]


class Restrictions:
    """Restrictions are a plan in one frame's terms: the rows to set, and the shocks that may set them.

    `layers` has one for each stage that sets a shock, or a value from the origin on. `shape` is that of the
    shocks that judgment adds, (timings, steps, shocks). It raises JudgmentError for a name or quarter that a
    stage cannot use.
    """

    def __init__(self, frame: Frame, plan: Plan) -> None:
        self.frame, self.plan = frame, plan
        self.timings = self._timings()
        self.shape = (len(self.timings), frame.horizon, len(frame.fitted.central.shocks))
        # Released data leave past shocks no freedom of their own, so a tuned past value is exact information.
        self.reaching_back = tuple(
            NowcastTune(tune.id, tune.variable, quarter, value)
            for stage in plan.stages
            for tune in stage.tunes
            for quarter, value in tune.values.items()
            if quarter < frame.origin
        )
        self.nowcasts = plan.nowcasts + self.reaching_back
        layers = map(self._layer, plan.stages)
        self.layers = [layer for layer in layers if layer.groups or layer.placed]

    def _timings(self) -> Timings:
        tunes = [tune for stage in self.plan.stages for tune in stage.tunes]
        dates = {lever.known for tune in tunes for lever in tune.instruments.levers}
        dates |= {shock.known for stage in self.plan.stages for shock in stage.shocks}
        steps = {max(self.frame.step(date), 0) for date in dates if date is not None}
        if steps and self.frame.fitted.central.forward is None:
            raise JudgmentError(
                f"{self.frame.fitted.name} has no expectations, so nothing can be anticipated."
            )
        return (None, *sorted(step for step in steps if step < self.frame.horizon))

    def _layer(self, stage: Stage) -> Layer:
        placed = tuple(Placed(shock, self._cell(shock)) for shock in stage.shocks)
        _refuse_twice_set(placed)
        shared: dict[Instruments, list[TunedValue]] = defaultdict(list)
        for tune in stage.tunes:
            for quarter, value in sorted(tune.values.items()):
                if quarter >= self.frame.origin:
                    row = self.frame.row(tune.variable, quarter, tune.id)
                    linear = self.frame.fitted.measures[tune.variable].linearise(value)
                    shared[tune.instruments].append(TunedValue(tune, quarter, row, linear))
        groups = []
        for instruments, tuned in shared.items():
            weights = self._weights(instruments, tuned)
            for _, (_, step, shock) in placed:
                weights[:, step, shock] = 0
            groups.append(Group(tuple(tuned), weights, self._fixed(weights, tuned)))
        return Layer(tuple(groups), placed, tuple(self._in_draws(groups)))

    def _in_draws(self, groups: Sequence[Group]) -> Iterator[Group]:
        for group in groups:
            if held := tuple(each for each in group.tuned if self._rule(each.tune) == "held"):
                yield replace(group, tuned=held)
        informing = [t for group in groups for t in group.tuned if self._rule(t.tune) == "information"]
        if informing:
            # The tunes' own shocks are added in case a tuned variable is beyond the structural ones' reach.
            own = {lever.shock for each in informing for lever in each.tune.instruments.levers}
            shocks = {*self.frame.fitted.shocks.structural, *own}
            weights = self._weights(Instruments(frozenset(map(Lever, shocks))), informing)
            yield Group(tuple(informing), weights, self._fixed(weights, informing))

    def _rule(self, tune: Tune) -> FanRule:
        by_policy = all(lever.shock in self.frame.fitted.shocks.policy for lever in tune.instruments.levers)
        return tune.fan or ("held" if by_policy and tune.variable == POLICY_RATE else "information")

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
