"""These functions say which scenarios a round has, and which judgments bear on each."""

from collections.abc import Sequence

from kowhai.errors import JudgmentError
from kowhai.tasks.judgment.context import INFORMED, JUDGMENT, OF_THE_MODEL_ALONE
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.start_from import StartFrom


def judged_scenarios(judgments: Sequence[Judgment]) -> list[str]:
    """Return `judgment`, which every round has, and then each other scenario that a judgment belongs to."""
    return list(dict.fromkeys([JUDGMENT, *(judgment.scenario for judgment in judgments)]))


def relevant(judgments: Sequence[Judgment], scenario: str, model: str) -> list[Judgment]:
    """Return the model's judgments in the scenario and in those that it starts from, in the order given."""
    meant = [judgment for judgment in judgments if judgment.is_for(model)]
    names = lineage(meant, scenario)
    return [judgment for judgment in meant if judgment.scenario in names]


def lineage(judgments: Sequence[Judgment], scenario: str) -> list[str]:
    """Return the scenarios that this one starts from, the earliest first, and then itself.

    Unless it says otherwise, `judgment` starts from `informed`, and a user's scenario from `judgment`. A
    JudgmentError refuses one that has two starts, or that leads back to itself.
    """
    starts = [judgment for judgment in judgments if judgment.kind == StartFrom.kind]
    names = [scenario]
    while parent := _parent(names[0], [start for start in starts if start.scenario == names[0]]):
        if parent in names:
            circle = " from ".join(reversed([parent, *names]))
            raise JudgmentError(
                f"A scenario cannot start from itself: {circle}. One with no [[start_from]] starts from "
                f"{JUDGMENT}."
            )
        names.insert(0, parent)
    return names


def _parent(scenario: str, starts: Sequence[Judgment]) -> str | None:
    if len(starts) > 1:
        raise JudgmentError(
            f"'{starts[0].id}' and '{starts[1].id}' both say where '{scenario}' starts from. Keep one."
        )
    if starts:
        return starts[0].subject
    if scenario in OF_THE_MODEL_ALONE:
        return None
    return INFORMED if scenario == JUDGMENT else JUDGMENT
