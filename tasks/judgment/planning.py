"""A scenario's judgments are turned into a plan for one model here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from kowhai.models.forecasting.central import Central
from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.forecasting.plan import Plan, Stage, Tune, follow_track
from kowhai.models.statespace.system import NamedValues
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import BY_POLICY, JUDGMENT, RoundContext
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import lineage
from kowhai.tasks.judgment.tunable import TunableModel


@dataclass(frozen=True, eq=False)
class Planned:
    """A planned scenario is ready for one model to forecast.

    Attributes:
        outlook: The model, with the scenario's assumptions and parameters.
        plan: What its forecast is conditioned on.
        own: The judgments that the model takes, less those inherited from other scenarios.
        notices: Why any judgment was left out, and then the warnings about the rest, by code.
    """

    outlook: Outlook
    plan: Plan
    own: list[Judgment]
    notices: list[Notice]

    @cached_property
    def central(self) -> Central:
        """The central forecast is made at the posterior mean, and starts a few quarters before the origin."""
        return self.outlook.central(self.plan)

    @property
    def path(self) -> pd.DataFrame:
        """The path is the central forecast from the origin on, as quarters by variables."""
        return self.central.path.iloc[self.outlook.frame.reach :]


def plan_scenario(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    assuming: NamedValues = {},
) -> Planned:
    """Return one model's plan for a scenario, made by letting each judgment add its part.

    A scenario takes on all the judgments of the one that it starts from, and where they clash its own hold.

    Args:
        judgments: The live judgments, which may include those of other scenarios.
        assuming: Assumptions by name, in percent, which override those of any judgment.
    """
    taken = [judgment for judgment in judgments if not _obstacle(tunable, judgment, context)]
    names = lineage(taken, scenario)
    start = names[0]
    bearing = [judgment for name in names for judgment in judgments if judgment.scenario == name]
    used, left_out = [], []
    for judgment in bearing:
        if obstacle := _obstacle(tunable, judgment, context):
            left_out.append(obstacle)
        else:
            used.append(judgment)

    tracks = {start.removesuffix(BY_POLICY), *(judgment.followed_track for judgment in used)}
    builder = PlanBuilder(tunable.fitted, tunable.shock_sets, context, tracks)
    for judgment in used:
        judgment.add_to(builder)
    if start not in (scenario, JUDGMENT, *context.built_in, *(judgment.scenario for judgment in judgments)):
        message = f"This round has no '{start}', so '{names[1]}' starts from baseline."
        builder.warn(Code.START_MISSING, message, start)

    outlook = tunable.outlook({**builder.assumptions, **assuming}, builder.parameters)
    own = [judgment for judgment in used if judgment.scenario == scenario]
    warnings = sorted(builder.notices, key=lambda notice: notice.code)
    return Planned(outlook, _assemble(builder, names, outlook), own, left_out + warnings)


def _obstacle(tunable: TunableModel, judgment: Judgment, context: RoundContext) -> Notice | None:
    """Return the notice that says why the judgment is left out of this model in this round, if it is."""
    model = tunable.fitted.name
    left_out = f"'{judgment.id}' is left out"
    if judgment.models and model not in judgment.models:
        message = f"{left_out}: it is for {', '.join(judgment.models)} only."
        return Notice(Code.JUDGMENT_FOR_OTHERS, "info", message, judgment.id)
    need = tunable.lacks(judgment)
    reason = f"{model} has no {need[0]} '{need[1]}'" if need else judgment.obstacle(context)
    if reason is None:
        return None
    return Notice(Code.JUDGMENT_LEFT_OUT, "warning", f"{left_out}: {reason}.", judgment.id)


def _assemble(builder: PlanBuilder, names: Sequence[str], outlook: Outlook) -> Plan:
    """Return a plan with a stage for each of the scenarios in `names`, after that of any track."""
    nowcasts = tuple(builder.nowcasts.values())
    plan = Plan(_track_stages(builder, names[0]), nowcasts, builder.floor, tuple(builder.soft))
    for name in names:
        tunes = tuple(
            _changed(tune, outlook, plan) if (name, tune.id) in builder.relative else tune
            for tune in builder.tunes[name]
        )
        stage = Stage(tunes, tuple(builder.shocks[name]))
        plan = replace(plan, stages=(*plan.stages, stage))
    return plan


def _track_stages(builder: PlanBuilder, scenario: str) -> tuple[Stage, ...]:
    track = scenario.removesuffix(BY_POLICY)
    context, roles = builder.context, builder.fitted.shocks
    if track not in context.tracks:
        return ()
    shocks = roles.structural if track == scenario else roles.policy
    return follow_track(context.tracks[track], context.origin, shocks, name=scenario).stages


def _changed(tune: Tune, outlook: Outlook, before: Plan) -> Tune:
    """Return the tune with its values added to the forecast under the plan `before`."""
    for quarter in tune.values:
        outlook.frame.row(tune.variable, quarter, tune.id)  # refuses a quarter that is out of reach
    start = outlook.central(before).path[tune.variable].to_dict()
    values = {quarter: start[quarter] + change for quarter, change in tune.values.items()}
    return replace(tune, values=values)
