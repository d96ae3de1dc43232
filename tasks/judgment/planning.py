"""A scenario's judgments are turned into a plan for one model here, on top of the scenario before it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from weakref import WeakKeyDictionary

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.central import Central
from kowhai.models.forecasting.fan import Fan
from kowhai.models.forecasting.optimal import moves_as_the_rate
from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.forecasting.plan import (
    ByVariable,
    InflationTarget,
    Instruments,
    Lever,
    Plan,
    Stretches,
    Tune,
    by_quarter,
    follow_track,
)
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import NamedValues
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.conditions import conditioned_plan
from kowhai.tasks.judgment.context import (
    BASELINE,
    BY_POLICY,
    INFORMED,
    JUDGMENT,
    RoundContext,
)
from kowhai.tasks.judgment.fixings import against_the_record
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.setting import TARGET, dated_targets
from kowhai.tasks.judgment.lineage import lineage
from kowhai.tasks.judgment.tunable import TunableModel

RECORDED_DAYS = "the recorded days"  # names the tune that keeps them
_INFORMED: "WeakKeyDictionary[TunableModel, tuple[RoundContext, Planned]]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Planned:
    """A planned scenario is one model's plan, with its central forecast.

    Attributes:
        outlook: The model, with the scenario's `assumptions` and `parameters`.
        plan: What its forecast is conditioned on.
        parent: The scenario that it adds to. The baseline and the tracks have none.
        own: The judgments of this scenario that move the model's forecast.
        tracks: The tracks that it or those before it follow.
        derived: Whether the plan has values that were worked out from a forecast, and not just given.
        error_widths: For `informed`, the half-widths that past errors give its 90% bands.
    """

    outlook: Outlook
    plan: Plan
    parent: "Planned | None" = None
    own: Sequence[Judgment] = ()
    assumptions: NamedValues = field(default_factory=dict)
    parameters: NamedValues = field(default_factory=dict)
    tracks: frozenset[str | None] = frozenset()
    notices: Sequence[Notice] = ()
    derived: bool = False
    error_widths: ByVariable = field(default_factory=dict)

    @cached_property
    def central(self) -> Central:
        """The central forecast is made at the posterior mean, and starts a few quarters before the origin."""
        return self.outlook.central(self.plan)

    @property
    def path(self) -> pd.DataFrame:
        """The path is the central forecast from the origin on, as quarters by variables."""
        return self.central.path.iloc[self.outlook.frame.reach :]

    @cached_property
    def stretches(self) -> Callable[[], Stretches] | None:
        """These size its bands by past errors, and those of any scenario that starts from it."""
        if not self.error_widths:
            return self.plan.stretches
        return cache(partial(self.outlook.stretches, self.error_widths, self.central.path))

    @property
    def fan(self) -> Fan:
        """The simulated paths. Those of `informed` are the ones that any scenario built on it starts with."""
        if self.parent is None and (self.plan.nowcasts or self.stretches):
            met = replace(
                self.plan, tunes=(), nowcasts=(), start=self.central.start, stretches=self.stretches
            )
            return self.outlook.fan(met)
        return self.outlook.fan(self.plan, self.central)

    @property
    def states(self) -> pd.DataFrame:
        """These are the model's variables in each quarter of the data, as this scenario reads them."""
        reread = self.central.reread_states()
        own = self.outlook.states if reread is None else reread
        return own if self.parent is None else own + self.parent.states - self.parent.outlook.states


def plan_scenario(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    assuming: NamedValues = {},
) -> Planned:
    """Return one model's plan for a scenario, made by planning those that it starts from in turn.

    Args:
        judgments: The judgments in force, which may include those of other scenarios and models.
        assuming: Assumptions by name, in percent, for the model alone.
    """
    meant = [judgment for judgment in judgments if judgment.is_for(tunable.fitted.name)]
    names = lineage(meant, scenario)
    first = names.pop(0)
    planned = _informed(tunable, context) if first == INFORMED else _alone(tunable, first, context, assuming)
    for name in names:
        own = [judgment for judgment in meant if judgment.scenario == name]
        if own or name == scenario:
            planned = add_judgments(tunable, planned, own, context)
        elif name != JUDGMENT:
            message = f"'{name}' has no judgments left, so what starts from it starts from {JUDGMENT}."
            planned = replace(planned, notices=[Notice(Code.START_MISSING, "warning", message, name)])
    return planned


def add_judgments(
    tunable: TunableModel, parent: Planned, own: Sequence[Judgment], context: RoundContext
) -> Planned:
    """Return the scenario that adds these judgments to the parent's forecast.

    It keeps what the parent's judgments did, and meets none of them again.
    """
    own = [judgment for judgment in own if judgment.moves_forecast]
    tracks = parent.tracks | {judgment.followed_track for judgment in own}
    builder = PlanBuilder(tunable.fitted, tunable.shock_sets, context, tracks)
    builder.notices += [notice for notice in parent.notices if notice.code == Code.START_MISSING]
    for judgment in own:
        if obstacle := tunable.obstacle(judgment) or judgment.obstacle(context):
            raise JudgmentError(f"'{judgment.id}' cannot be applied, as {obstacle}.")
        judgment.add_to(builder)
    assumptions = {**parent.assumptions, **_net_of_start(builder.assumptions, parent)}
    parameters = {**parent.parameters, **builder.parameters}
    outlook = tunable.outlook(assumptions, parameters)
    on_baseline = not (parent.own or parent.plan.tunes or parent.plan.nowcasts)
    before = Plan(
        tunes=tuple(tune for tune in builder.tunes if tune.id not in builder.relative),
        shocks=tuple(builder.shocks),
        nowcasts=tuple(builder.nowcasts),
        floor=builder.floor or parent.plan.floor,
        soft=tuple(builder.soft),
        start=None if on_baseline else parent.central.start,
        stretches=parent.stretches,
        objective=builder.objective and replace(builder.objective, target=_target(tunable, assumptions)),
    )
    plan = replace(before, tunes=_absolute(builder, outlook, before))
    notices = sorted(builder.notices, key=lambda notice: notice.code)
    planned = Planned(
        outlook, plan, parent, own, assumptions, parameters, tracks, notices, bool(builder.relative)
    )
    return planned if builder.by_meetings else _within_the_record(planned, parent, context)


def _target(tunable: TunableModel, assumptions: NamedValues) -> InflationTarget | None:
    """The country's inflation target with any that these assumptions set, if the model has one."""
    own = tunable.defaults.get(TARGET)
    return None if own is None else InflationTarget(own, dated_targets(assumptions))


def _alone(tunable: TunableModel, scenario: str, context: RoundContext, assuming: NamedValues) -> Planned:
    """Plan the baseline, or the model on a track."""
    track, roles, plan = scenario.removesuffix(BY_POLICY), tunable.fitted.shocks, Plan()
    if scenario != BASELINE:
        if track not in context.tracks:
            raise JudgmentError(f"It starts from the {track} track, which this round lacks.")
        shocks = roles.structural if track == scenario else roles.policy
        plan = follow_track(context.tracks[track], context.origin, shocks, name=scenario)
    floor = None if context.lower_bound is None else context.floor(context.lower_bound)
    return Planned(
        tunable.outlook(assuming), replace(plan, floor=floor), assumptions=assuming, tracks=frozenset([track])
    )


def _informed(tunable: TunableModel, context: RoundContext) -> Planned:
    """Plan the model on the near-term forecasts. Every judged scenario starts here, so the plan is kept."""
    kept = _INFORMED.get(tunable)
    if kept is None or kept[0] is not context:
        kept = _INFORMED[tunable] = context, _on_conditions(_alone(tunable, BASELINE, context, {}), context)
    return kept[1]


def _on_conditions(alone: Planned, context: RoundContext) -> Planned:
    """No one chose the conditions, so a model that cannot meet them all goes without, and says so."""
    plan = replace(conditioned_plan(context.conditions, alone.outlook.frame), floor=alone.plan.floor)
    tracks = frozenset(["market"] if POLICY_RATE in context.conditions else [])
    planned = Planned(alone.outlook, plan, tracks=tracks, error_widths=context.error_widths)
    try:
        planned.central  # noqa: B018
    except JudgmentError as error:
        message = f"The near-term forecasts are left out, so this is the model alone. {error}"
        return replace(alone, notices=[Notice(Code.CONDITIONS_LEFT_OUT, "warning", message)])
    return planned


def _net_of_start(assumptions: NamedValues, parent: Planned) -> dict[str, float]:
    """Return what the model must assume for a trend to have its value once the parent's reading is added."""
    frame, net = parent.outlook.frame, dict(assumptions)
    for name in assumptions.keys() & frame.fitted.measures.keys():
        measure = frame.fitted.measures[name]
        if moved := parent.central.start.shift[frame.ahead(name)[0]]:
            net[name] = float(measure.publish(measure.linearise(assumptions[name]) - moved))
    return net


def _absolute(builder: PlanBuilder, outlook: Outlook, before: Plan) -> tuple[Tune, ...]:
    """Return the tunes, with any changes added to the forecast under the plan `before`.

    Only the rate's changes are from any optimal path, as other paths are met before policy is optimised.
    """
    measures, tunes = outlook.fitted.measures, []

    @cache
    def start(optimised: bool) -> pd.DataFrame:
        return outlook.central(before if optimised else replace(before, objective=None)).path

    for tune in builder.tunes:
        if tune.id in builder.relative:
            for quarter in tune.values:
                outlook.frame.row(tune.variable, quarter, tune.id)  # refuses a quarter that is out of reach
            optimised = bool(before.objective) and moves_as_the_rate(measures, tune.variable)
            path = by_quarter(start(optimised)[tune.variable])
            tune = replace(tune, values={at: path[at] + change for at, change in tune.values.items()})
        tunes.append(tune)
    return tuple(tunes)


def _within_the_record(planned: Planned, parent: Planned, context: RoundContext) -> Planned:
    """Keep the recorded days of the round's quarter.

    A price that a judgment sets against them is refused. Where the policy rate would only be dragged away
    from them, policy shocks keep it at the parent's.
    """
    origin, plan = context.origin, planned.plan
    set_now = {tune.variable: tune.id for tune in plan.tunes if origin in tune.values}
    set_now |= {each.variable: each.id for each in plan.nowcasts if each.quarter == origin}
    measures = planned.outlook.fitted.measures
    for variable in (name for name in measures if name in context.recorded):
        source = measures[variable].terms[0].variable
        setters = [id for name, id in set_now.items() if measures[name].terms[0].variable == source]
        if variable == context.market_rate and variable not in set_now:
            continue  # a path for the policy rate answers to that rate's own record
        if not setters and variable != POLICY_RATE:
            continue
        conflict = against_the_record(variable, by_quarter(planned.path[variable]), context)
        if conflict is None or abs(planned.path[variable].iloc[0] - parent.path[variable].iloc[0]) < 1e-9:
            continue
        if setters:
            raise JudgmentError(f"'{setters[0]}' {conflict}. Leave out that quarter, or ask less of it.")
        levers = frozenset(map(Lever, planned.outlook.fitted.shocks.policy))
        kept = {origin: float(parent.path[POLICY_RATE].iloc[0])}
        holding = Tune(RECORDED_DAYS, POLICY_RATE, kept, Instruments(levers), "free")
        planned = replace(planned, plan=replace(plan, tunes=(*plan.tunes, holding)), derived=True)
    return planned
