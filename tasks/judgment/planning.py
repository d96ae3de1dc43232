"""A scenario's judgments as a plan for one model."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import TypeVar

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting import plan as planned
from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.forecasting.plan import Plan, Stage
from kowhai.notices import Code, Notice
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.tasks.judgment import kinds
from kowhai.tasks.judgment.context import BY_POLICY, JUDGMENT, RoundContext
from kowhai.tasks.judgment.fields import ANTICIPATED, SURPRISE
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import lineage
from kowhai.tasks.judgment.tunable import TunableModel

STALE_DAYS = 14
J = TypeVar("J", bound=Judgment)
V = TypeVar("V")


@dataclass(frozen=True, eq=False)
class Planned:
    outlook: Outlook
    plan: Plan
    used: tuple[Judgment, ...]  # those that this model takes
    notices: tuple[Notice, ...]


def plan_scenario(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    assuming: Mapping[str, float] | None = None,
) -> Planned:
    """A scenario takes on all the judgments of the one it starts from, and where they clash its own hold."""
    names = lineage([j for j in judgments if not _obstacle(tunable, j, context)], scenario)
    own = sorted((j for j in judgments if j.scenario in names), key=lambda j: names.index(j.scenario))
    obstacles = [_obstacle(tunable, judgment, context) for judgment in own]
    used = tuple(judgment for judgment, obstacle in zip(own, obstacles, strict=True) if not obstacle)
    assumptions = {j.name: j.value for j in _latest(used, kinds.Assumption)} | dict(assuming or {})
    outlook = tunable.outlook(assumptions, {j.name: j.value for j in _latest(used, kinds.Parameter)})

    floors = [planned.Floor(j.id, j.value) for j in _latest(used, kinds.LowerBound)]
    plan = Plan(
        _track_stages(tunable, names[0], context), _nowcasts(used), next(iter(floors), None), _soft(used)
    )
    for name in names:
        members = [judgment for judgment in used if judgment.scenario == name]
        plan = replace(plan, stages=(*plan.stages, _stage(tunable, members, context, outlook, plan)))

    notices = [*filter(None, obstacles), *_unanticipated(tunable, used), *_stale_rate(used, context)]
    notices += _other_spread(used, names[0])
    if names[0] not in (scenario, JUDGMENT, *context.built_in, *(j.scenario for j in judgments)):
        notices.append(
            Notice(
                Code.START_MISSING,
                "warning",
                f"This round has no '{names[0]}', so '{names[1]}' starts from baseline.",
                names[0],
            )
        )
    return Planned(outlook, plan, used, tuple(notices))


def _obstacle(tunable: TunableModel, judgment: Judgment, context: RoundContext) -> Notice | None:
    model, left_out = tunable.fitted.name, f"'{judgment.id}' is left out"
    if judgment.models and model not in judgment.models:
        return Notice(
            Code.JUDGMENT_FOR_OTHERS,
            "info",
            f"{left_out}: it is for {', '.join(judgment.models)} only.",
            judgment.id,
        )
    if need := tunable.lacks(judgment):
        return Notice(
            Code.JUDGMENT_LEFT_OUT,
            "warning",
            f"{left_out}: {model} has no {need[0]} '{need[1]}'.",
            judgment.id,
        )
    if (
        isinstance(judgment, kinds.Path)
        and judgment.track is not None
        and judgment.track not in context.tracks
    ):
        return Notice(
            Code.JUDGMENT_LEFT_OUT,
            "warning",
            f"{left_out}: this round has no {judgment.track} track.",
            judgment.id,
        )
    if isinstance(judgment, kinds.Meetings) and (context.daily_rate is None or context.daily_rate.empty):
        return Notice(
            Code.JUDGMENT_LEFT_OUT,
            "warning",
            f"{left_out}: this round has no daily policy rate.",
            judgment.id,
        )
    return None


def _latest(judgments: Sequence[Judgment], kind: type[J]) -> list[J]:
    """One judgment for each subject: that of the last scenario to give one."""
    latest: dict[str, J] = {}
    for judgment in (judgment for judgment in judgments if isinstance(judgment, kind)):
        earlier = latest.get(judgment.subject)
        if earlier is not None and earlier.scenario == judgment.scenario:
            raise JudgmentError(
                f"'{earlier.id}' and '{judgment.id}' both set the {kind.kind.replace('_', ' ')} "
                f"{judgment.subject}. Withdraw one, or reuse its id to change it."
            )
        latest[judgment.subject] = judgment
    return list(latest.values())


def _track_stages(tunable: TunableModel, scenario: str, context: RoundContext) -> tuple[Stage, ...]:
    track, roles = scenario.removesuffix(BY_POLICY), tunable.fitted.shocks
    if track not in context.tracks:
        return ()
    shocks = roles.structural if track == scenario else roles.policy
    return planned.follow_track(context.tracks[track], context.origin, shocks, name=scenario).stages


def _nowcasts(judgments: Sequence[Judgment]) -> tuple[planned.NowcastTune, ...]:
    given = [(j, quarter) for j in judgments if isinstance(j, kinds.Nowcast) for quarter in j.values]
    last_word: dict[tuple[str, pd.Period], kinds.Nowcast] = {}
    for j, quarter in given:
        earlier = last_word.get((j.variable, quarter))
        if earlier is not None and earlier.scenario == j.scenario:
            raise JudgmentError(
                f"'{earlier.id}' and '{j.id}' both nowcast {j.variable} in {quarter}. "
                "Withdraw one, or reuse its id to change it."
            )
        last_word[j.variable, quarter] = j
    return tuple(
        planned.NowcastTune(j.id, j.variable, quarter, j.values[quarter], j.sd)
        for j, quarter in given
        if last_word[j.variable, quarter] is j
    )


def _soft(judgments: Sequence[Judgment]) -> tuple[planned.RangeTune | planned.MomentTune, ...]:
    tunes: list[planned.RangeTune | planned.MomentTune] = []
    for j in judgments:
        if isinstance(j, kinds.Moment):
            tunes += [planned.MomentTune(j.id, j.variable, quarter, j.mean, j.sd) for quarter in j.quarters]
        elif isinstance(j, kinds.Range):
            limits = (-inf if j.above is None else j.above, inf if j.below is None else j.below)
            chance = j.probability if isinstance(j, kinds.Probability) else None
            tunes.append(planned.RangeTune(j.id, j.variable, j.quarters, *limits, chance))
    return tuple(tunes)


def _stage(
    tunable: TunableModel,
    judgments: Sequence[Judgment],
    context: RoundContext,
    outlook: Outlook,
    before: Plan,
) -> Stage:
    tunes, shocks = [], list[planned.SetShock]()
    for j in judgments:
        if isinstance(j, kinds.Steered | kinds.Shock):
            _refuse_late_news(j, context)
        if isinstance(j, kinds.Steered):
            values = {when: value for when, value in j.lines(context) if when and value is not None}
            if isinstance(j, kinds.Path) and j.changes:
                values = _changed(j, values, outlook, before)
            instruments = planned.Instruments(_levers(tunable, j), j.shocks_from, j.shocks_until)
            tunes.append(planned.Tune(j.id, j.subject, values, instruments, j.fan))
        elif isinstance(j, kinds.Shock):
            (shock,), known = tunable.shock_sets()[j.name], _known(tunable, j.timing)
            shocks += [
                planned.SetShock(j.id, shock, *set_, j.units == "sd", known) for set_ in j.values.items()
            ]
    return Stage(tuple(tunes), tuple(shocks))


def _refuse_late_news(judgment: kinds.Steered | kinds.Shock, context: RoundContext) -> None:
    dated = [quarter for quarter, _ in judgment.lines(context) if quarter is not None]
    for timing in _timings(judgment) - {SURPRISE, ANTICIPATED}:
        if dated and parse_quarter(timing) > max(dated):
            raise JudgmentError(
                f"'{judgment.id}' is announced in {timing}, after its last quarter. Correct its timing."
            )


def _timings(judgment: kinds.Steered | kinds.Shock) -> set[str]:
    return set(judgment.timing.values()) if isinstance(judgment.timing, dict) else {judgment.timing}


def _changed(
    path: kinds.Path, changes: Mapping[pd.Period, float], outlook: Outlook, before: Plan
) -> dict[pd.Period, float]:
    for quarter in changes:
        outlook.frame.row(path.variable, quarter, path.id)
    start = outlook.central(before).path[path.variable].to_dict()
    return {quarter: start[quarter] + change for quarter, change in changes.items()}


def _levers(tunable: TunableModel, judgment: kinds.Steered) -> frozenset[planned.Lever]:
    sets, timing = tunable.shock_sets(), judgment.timing
    weights = {shock: weight for shock, weight in _by_shock(judgment.shocks, sets).items() if weight}
    if isinstance(timing, str):
        timings = dict.fromkeys(weights, timing)
    else:
        timings = _by_shock(timing, sets)
        for name in (name for name in timing if not weights.keys() & sets[name]):
            raise JudgmentError(
                f"'{judgment.id}' gives a timing for '{name}', which is not among its shocks."
            )
    return frozenset(
        planned.Lever(shock, weight, _known(tunable, timings.get(shock, SURPRISE)))
        for shock, weight in weights.items()
    )


def _by_shock(named: Mapping[str, V], sets: Mapping[str, tuple[str, ...]]) -> dict[str, V]:
    """Where names overlap, the narrower one holds."""
    widest_first = sorted(named, key=lambda name: (-len(sets[name]), name))
    return {shock: named[name] for name in widest_first for shock in sets[name]}


def _known(tunable: TunableModel, timing: str) -> pd.Period | None:
    origin = tunable.fitted.origin
    if timing == SURPRISE or tunable.fitted.central.forward is None:
        return None
    return origin if timing == ANTICIPATED else max(parse_quarter(timing), origin)


def _unanticipated(tunable: TunableModel, judgments: Sequence[Judgment]) -> Iterator[Notice]:
    if tunable.fitted.central.forward is not None:
        return
    for judgment in (j for j in judgments if isinstance(j, kinds.Steered | kinds.Shock)):
        if _timings(judgment) - {SURPRISE}:
            model = tunable.fitted.name
            yield Notice(
                Code.NO_ANTICIPATION,
                "warning",
                f"{model} has no anticipation, so '{judgment.id}' is met by surprises.",
                judgment.id,
            )


def _other_spread(judgments: Sequence[Judgment], start: str) -> Iterator[Notice]:
    tracks = {start.removesuffix(BY_POLICY), *(j.track for j in judgments if isinstance(j, kinds.Path))}
    for j in judgments:
        if "market" in tracks and isinstance(j, kinds.Assumption) and j.name == "bill_spread":
            yield Notice(
                Code.OTHER_SPREAD,
                "warning",
                f"The market track was made with the default bill spread, not that of '{j.id}', so the bill "
                "rate here is not the one that the market prices.",
                j.id,
            )


def _stale_rate(judgments: Sequence[Judgment], context: RoundContext) -> Iterator[Notice]:
    meetings = [judgment for judgment in judgments if isinstance(judgment, kinds.Meetings)]
    if meetings and context.daily_rate is not None:
        last = context.daily_rate.dropna().index.max().date()
        if (context.as_of - last).days > STALE_DAYS:
            yield Notice(
                Code.OLD_DAILY_RATE,
                "warning",
                f"The daily policy rate ends on {last}, so '{meetings[0].id}' must list every change since.",
                meetings[0].id,
            )
