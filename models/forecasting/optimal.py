"""Optimal policy on top of a forecast, and what other paths for the rate would bring in the same economy.

The forecast is run on for `long_run.LONG` quarters, and every policy shock that it or its start added is
taken out, including those that a nowcast or a soft tune implies. New ones are announced at the origin for a
span of quarters, after which the model's rule resumes. The span is the first of SPANS that gives the same
forecast as the one before it. If none does, the judgment is refused.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.advice import VISIBLE
from kowhai.models.forecasting.bound import rate_raising_shocks
from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.least_norm import NEGLIGIBLE
from kowhai.models.forecasting.long_run import LONG, Announcement, Course, policy_course, unit_responses
from kowhai.models.forecasting.loss import Loss
from kowhai.models.forecasting.plan import Objective, quoted
from kowhai.models.forecasting.regimes import PolicyChoice, PolicyProblem, under_commitment, under_discretion
from kowhai.models.forecasting.tune_solver import TuneSolver
from kowhai.models.statespace.measures import INFLATION, POLICY_RATE, Measure
from kowhai.models.statespace.system import Array, NamedValues
from kowhai.notices import Code, Notice

# Policy is optimised for this many quarters, before the rule resumes. The answer is the first that agrees
# with the one before it, to within what shows in a forecast.
SPANS = (60, 120, 240)
ABRUPT = 2.0  # a change in the rate of more points than this in one quarter brings a warning
NOTABLE = 0.05  # points, on average over the forecast
_REGIMES = {"commitment": under_commitment, "discretion": under_discretion}


class Appraisal(NamedTuple):
    """An Appraisal is what one path for the policy rate would bring."""

    losses: NamedValues  # by term
    within_horizon: float  # the part of their sum that falls in the forecast's quarters
    rate_now: float  # in what is left of the origin's quarter
    path: pd.DataFrame  # the policy rate and the weighted variables from the origin, in published units


class Optimum:
    """An Optimum is the policy that best serves a plan's objective.

    Args:
        solver: The plan's other judgments, met under the model's own rule.
        objective: What policy is for.
        economy: The forecast that those judgments give, without any policy shock that they or the start use.
        ruled: That forecast's rows with those shocks. Where the plan gives the rate, it stays as it is there.

    Attributes:
        announcement: The optimal policy shocks.
        values: The forecast's rows under them.
    """

    def __init__(self, solver: TuneSolver, objective: Objective, economy: Course, ruled: Array) -> None:
        self._solver, self._objective, self._economy, self._ruled = solver, objective, economy, ruled
        self._frame = frame = solver.frame
        _refuse_rivals(solver, objective)
        self._loss, self._shock = Loss(frame, objective, economy), rate_raising_shocks(solver.stack)[0]
        self._responses = unit_responses(frame, self._loss.measures, self._shock, max(SPANS))
        if np.abs(self._responses[:, :-1, 0]).max() < NEGLIGIBLE:
            raise JudgmentError(f"'{objective.id}' gives weight to nothing that policy can move.")
        self._floor, self._rows = _floor_by_step(solver), frame.ahead(POLICY_RATE)
        given = {step: ruled[self._rows[step]] for step in _given_steps(solver)}
        shocks, self._doubt = self._within_the_record(given)
        self.announcement = Announcement(0, np.outer(shocks, self._shock))
        self._course = economy + policy_course(frame, self.announcement.shocks, 0)
        self.values = self._course.rows.copy()
        self.values[self._rows] = np.maximum(self.values[self._rows], self._floor[: frame.horizon])

    @cached_property
    def appraisal(self) -> Appraisal:
        """What the optimal path brings."""
        return self._appraised(self._course)

    def appraise(self, rates: Mapping[pd.Period, float], announced: Sequence[Announcement] = ()) -> Appraisal:
        """Return what this economy would bring under another policy.

        Args:
            rates: The policy rate, which surprises bring about. In other quarters the rule sets it. Either
                way it is raised to the floor.
            announced: Any policy shocks that people foresee.
        """
        frame, course = self._frame, self._economy
        for known, shocks in announced:
            course += policy_course(frame, shocks, known)
        wanted = {frame.step(quarter): rate for quarter, rate in rates.items()}
        return self._appraised(self._by_surprises(course, wanted))

    def advice(self) -> Iterator[Notice]:
        """Yield what its author should know of the optimal path."""
        frame, name, restrictions = self._frame, self._objective.id, self._solver.restrictions
        moved = np.abs(self.values - self._ruled) > VISIBLE
        views = [each.tune.id for each in restrictions.tuned if moved[each.row]]
        read = zip(restrictions.nowcasts, self._solver.information.rows, strict=True)
        views += [nowcast.id for nowcast, row in read if moved[row] and not nowcast.sd]
        if views:
            message = (
                f"The forecast does not pass through the values of {quoted(views)}. Those hold under the "
                f"model's own rule, and '{name}' then changes policy."
            )
            yield Notice(Code.MOVED_BY_POLICY, "warning", message, name)
        rates = self.values[self._rows]
        changes = np.diff([self._loss.last_rate, self._loss.rate_now(rates[0]), *rates[1:]])
        if abs(changes[step := int(np.abs(changes).argmax())]) > ABRUPT:
            message = (
                f"'{name}' moves the policy rate by {changes[step]:+.2f} points in {frame.origin + step}, "
                f"with a weight of {self._objective.smoothing:g} on smoothing."
            )
            yield Notice(Code.ABRUPT_POLICY, "warning", message, name)
        if self._doubt > VISIBLE:
            message = (
                f"Under discretion '{name}' has no exact path on the edge of the lower bound. This is "
                f"the mean of the nearest paths, whose rates differ by up to {self._doubt:.2f} points."
            )
            yield Notice(Code.INEXACT_POLICY, "warning", message, name)
        if INFLATION in frame.names:
            inflation = unit_responses(frame, [frame.fitted.measures[INFLATION]], self._shock, 1)
            if inflation[: frame.horizon].mean() > NEGLIGIBLE:
                message = f"In this model a higher policy rate raises inflation, and '{name}' relies on that."
                yield Notice(Code.PERVERSE_RESPONSE, "warning", message, name)
            else:
                yield from self._resting_on_belief()

    def _resting_on_belief(self) -> Iterator[Notice]:
        """Inflation moving the same way as the rate, which it would not do if people were surprised."""
        rates, prices = self._rows, self._frame.ahead(INFLATION)
        rate, inflation = ((self.values - self._ruled)[rows].mean() for rows in (rates, prices))
        if rate * inflation <= 0 or min(abs(rate), abs(inflation)) < NOTABLE:
            return
        unbelieved = self._by_surprises(self._economy, dict(enumerate(self.values[rates])))
        otherwise = (unbelieved.rows - self._ruled)[prices].mean()
        if otherwise * inflation < 0:
            message = (
                f"Under optimal policy the rate averages {_distance(rate)}, and yet annual "
                f"inflation is {_distance(inflation)} too. That rests on people believing the whole policy "
                "at once, which changes the inflation that they expect. If the same rates came as surprises, "
                f"inflation would be {_distance(otherwise)}."
            )
            yield Notice(Code.RESTS_ON_BELIEF, "warning", message, self._objective.id)

    def _by_surprises(self, course: Course, wanted: Mapping[int, float]) -> Course:
        """The course with the surprises that give these rates by step, and keep the others off the floor."""
        path, response, surprises = self._loss.rates(course), self._responses[:, -1, 0], np.zeros(LONG)
        for step in range(LONG):
            surprises[step] = max(wanted.get(step, path[step]), self._floor[step]) - path[step]
            path[step:] += surprises[step] * response[: LONG - step]
        return course + policy_course(self._frame, np.outer(surprises, self._shock), None)

    def _appraised(self, course: Course) -> Appraisal:
        frame, loss = self._frame, self._loss
        squares, names = loss.terms(course) ** 2, list(dict.fromkeys([POLICY_RATE, *loss.names[:-1]]))
        return Appraisal(
            dict(zip(loss.names, map(float, squares.sum(axis=0)), strict=True)),
            float(squares[: frame.horizon].sum()),
            loss.rate_now(course.rows[self._rows[0]]),
            frame.publish(course.rows)[names].iloc[frame.reach :],
        )

    def _within_the_record(self, given: dict[int, float]) -> PolicyChoice:
        """The optimal shocks. The origin's rate is held where the days to come could not bring it about."""
        part = self._objective.recorded
        if part is None or 0 in given:
            return self._settled(given)
        if not part.left:
            return self._settled({**given, 0: part.mean})
        choice = self._settled(given)
        now, following = self._economy.rows[self._rows[:2]] + self._effect(choice)[:2, -1]
        if part.nearest(now, following) == now:
            return choice
        furthest = part.mean_at(part.last + np.sign(now - part.mean) * part.leeway)
        return self._settled({**given, 0: max(furthest, self._floor[0])})

    def _settled(self, given: Mapping[int, float]) -> PolicyChoice:
        """The optimal shocks with the rate given in these steps, over a span too long to matter."""
        objective = self._objective
        before: Array | float = np.inf
        for problem in self._problems(given):
            try:
                choice = _REGIMES[objective.regime](problem)
            except np.linalg.LinAlgError:
                before = np.inf
                continue
            effect = self._effect(choice)
            if np.abs(effect - before).max() < VISIBLE:
                return choice
            before = effect
        floor = self._solver.restrictions.plan.floor
        raise JudgmentError(
            f"No stable path was found for '{objective.id}' under {objective.regime}"
            f"{f' and {floor.name}' if floor else ''}: optimising for up to {max(SPANS)} quarters does not "
            "settle on one. A loss that gives inflation or smoothing little weight, a heavy discount or a "
            "long spell at the lower bound can each cause that."
        )

    def _effect(self, choice: PolicyChoice) -> Array:
        """What the choice does to the loss's measures within the horizon, (steps, measures)."""
        return self._responses[: self._frame.horizon, :, : len(choice.shocks)] @ choice.shocks

    def _problems(self, given: Mapping[int, float]) -> Iterator[PolicyProblem]:
        loss, limits = self._loss, self._floor.copy()
        limits[list(given)] = list(given.values())
        terms, room = loss.terms(self._economy), loss.rates(self._economy) - limits
        for span in SPANS:
            own = self._responses[..., :span]
            now, later = loss.responses(own), loss.responses(own, from_origin=False)
            yield PolicyProblem(
                terms, now, later, room[:span], own[:span, -1], np.isin(range(span), list(given))
            )


def moves_as_the_rate(measures: Mapping[str, Measure], variable: str) -> bool:
    """Return whether a variable is the policy rate, or a market rate that is a given spread from it."""
    return measures[variable].terms == measures[POLICY_RATE].terms


def _distance(change: float) -> str:
    return f"{abs(change):.2f} points {'higher' if change > 0 else 'lower'}"


def _floor_by_step(solver: TuneSolver) -> Array:
    floor = solver.restrictions.plan.floor
    return np.full(LONG, -np.inf) if floor is None else floor.levels(LONG)


def _given_steps(solver: TuneSolver) -> set[int]:
    restrictions, measures = solver.restrictions, solver.frame.fitted.measures
    exact = [(each.tune.variable, each.quarter) for each in restrictions.tuned]
    exact += [(each.variable, each.quarter) for each in restrictions.nowcasts if not each.sd]
    steps = {solver.frame.step(quarter) for name, quarter in exact if moves_as_the_rate(measures, name)}
    return {step for step in steps if step >= 0}


def _moves_released_data(frame: Frame) -> bool:
    """An assumed neutral rate or trend is among the origin's data too, but policy cannot move it."""
    system, places = frame.fitted.central, [datum.position for datum in frame.released_now]
    assert system.forward is not None
    push = system.impact[:, [system.shocks.index(shock) for shock in frame.fitted.shocks.policy]]
    for _ in range(frame.size if places else 0):  # longer notice reaches no other state
        if np.abs(push[places]).max() > NEGLIGIBLE:
            return True
        push = system.forward @ push
    return False


def _refuse_rivals(solver: TuneSolver, objective: Objective) -> None:
    """Refuse whatever optimal policy would have to undo without trace."""
    frame, plan, name = solver.frame, solver.restrictions.plan, f"'{objective.id}'"
    policy = set(frame.fitted.shocks.policy)
    if _moves_released_data(frame):
        raise JudgmentError(f"{name} would move data already released for {frame.origin}.")
    rivals = [shock.id for shock in plan.shocks if shock.shock in policy]
    rivals += [
        tune.id
        for tune in plan.tunes
        if not moves_as_the_rate(frame.fitted.measures, tune.variable)
        and {each.shock for each in tune.instruments.levers} <= policy
    ]
    if rivals:
        raise JudgmentError(
            f"{quoted(rivals)} and {name} both set policy. Give each its own scenario, or hold the rate with "
            f"a path for {POLICY_RATE}."
        )
    if plan.soft:
        raise JudgmentError(
            f"{quoted(each.id for each in plan.soft)} cannot share a scenario with {name}, which would move "
            "the paths again. Put the optimal policy in a scenario that starts from this one."
        )
