"""A judgment's own effect is the central path less the path with that judgment withdrawn."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.plan import by_quarter
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.context import JUDGMENT, RoundContext
from kowhai.tasks.judgment.fixings import against_the_record
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.tasks.judgment.planning import Planned, add_judgments, plan_scenario
from kowhai.tasks.judgment.tunable import TunableModel

NO_EFFECT = 1e-8


def own_effects(
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    planned: Planned,
) -> tuple[dict[str, Array], list[Notice]]:
    """Return the effect of each of a planned scenario's own judgments by id, and any notices about them.

    An effect is in published units, and has the shape of the central path: (quarters, variables).
    """
    effects, notices = {}, []
    known = {} if planned.derived or len(planned.own) < 2 else planned.central.paths_without()
    # A side scenario's start has no effect of its own, as the scenario is nothing without one.
    for judgment in (each for each in planned.own if scenario == JUDGMENT or not isinstance(each, StartFrom)):
        try:
            without = known.get(judgment.id)
            if without is None or _leaves_the_record(without, context):
                without = _planned_without(
                    judgment, tunable, scenario, judgments, context, planned
                ).central.path
            effects[judgment.id] = planned.central.path.to_numpy() - without.to_numpy()
        except JudgmentError as error:
            message = f"'{judgment.id}' has no effect of its own. Without it: {error}"
            notices.append(Notice(Code.NO_SEPARATE_EFFECT, "info", message, judgment.id))
            continue
        if judgment.no_effect_hint and np.nanmax(np.abs(effects[judgment.id])) < NO_EFFECT:
            message = f"'{judgment.id}' does not move the central path. {judgment.no_effect_hint}"
            notices.append(Notice(Code.NO_EFFECT, "warning", message, judgment.id))
    return effects, notices


def _leaves_the_record(path: pd.DataFrame, context: RoundContext) -> bool:
    rates = by_quarter(path[POLICY_RATE]) if POLICY_RATE in context.recorded else {}
    return against_the_record(POLICY_RATE, rates, context) is not None


def _planned_without(
    judgment: Judgment,
    tunable: TunableModel,
    scenario: str,
    judgments: Sequence[Judgment],
    context: RoundContext,
    planned: Planned,
) -> Planned:
    if isinstance(judgment, StartFrom) or planned.parent is None:
        return plan_scenario(tunable, scenario, [each for each in judgments if each is not judgment], context)
    return add_judgments(
        tunable, planned.parent, [each for each in planned.own if each is not judgment], context
    )
