"""A judgment's own effect is the central path less the path with that judgment withdrawn."""

from collections.abc import Sequence

import numpy as np

from kowhai.errors import JudgmentError
from kowhai.models.statespace.system import Array
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.context import RoundContext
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
    for judgment in planned.own:
        try:
            if isinstance(judgment, StartFrom) or planned.parent is None:
                others = [each for each in judgments if each is not judgment]
                without = plan_scenario(tunable, scenario, others, context)
            else:
                others = [each for each in planned.own if each is not judgment]
                without = add_judgments(tunable, planned.parent, others, context)
            effects[judgment.id] = planned.central.path.to_numpy() - without.central.path.to_numpy()
        except JudgmentError as error:
            message = f"'{judgment.id}' has no effect of its own. Without it: {error}"
            notices.append(Notice(Code.NO_SEPARATE_EFFECT, "info", message, judgment.id))
            continue
        if judgment.no_effect_hint and np.nanmax(np.abs(effects[judgment.id])) < NO_EFFECT:
            message = f"'{judgment.id}' does not move the central path. {judgment.no_effect_hint}"
            notices.append(Notice(Code.NO_EFFECT, "warning", message, judgment.id))
    return effects, notices
