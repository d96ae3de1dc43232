"""These functions say which scenarios a round has, and which judgments bear on each."""

from collections.abc import Sequence

from kowhai.errors import JudgmentError
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.start_from import StartFrom


def scenario_names(judgments: Sequence[Judgment], context: RoundContext) -> list[str]:
    """Return the round's built-in scenarios, and then each one that a judgment belongs to."""
    return list(dict.fromkeys([*context.built_in, *(judgment.scenario for judgment in judgments)]))


def relevant(judgments: Sequence[Judgment], scenario: str) -> list[Judgment]:
    """Return the scenario's own judgments and those that it inherits, in the order given."""
    names = lineage(judgments, scenario)
    return [judgment for judgment in judgments if judgment.scenario in names]


def lineage(judgments: Sequence[Judgment], scenario: str) -> list[str]:
    """Return the scenarios that this one starts from, the earliest first, and then itself.

    A JudgmentError refuses a scenario that has two starts, or that leads back to itself.
    """
    names = [scenario]
    while starts := [j for j in judgments if isinstance(j, StartFrom) and j.scenario == names[0]]:
        if len(starts) > 1:
            raise JudgmentError(
                f"'{starts[0].id}' and '{starts[1].id}' both say where '{names[0]}' starts from. Keep one."
            )
        if starts[0].name in names:
            circle = " from ".join(reversed([starts[0].name, *names]))
            raise JudgmentError(f"A scenario cannot start from itself: {circle}.")
        names.insert(0, starts[0].name)
    return names
