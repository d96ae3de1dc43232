"""The way from one set of judgments to another, one judgment at a time."""

from collections.abc import Iterator
from dataclasses import replace

from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.versions.stages import Replacement, Stage

COLUMNS = ("judgment", "action", "author", "reason")
COUNTRY_FILE = "(country file)"


def one_by_one(start: Stage, end: Stage) -> Iterator[Replacement]:
    """Yield the country file's assumptions, each judgment that ended, and then the others in their order."""
    stage = start
    if start.economy is not end.economy:
        stage = replace(start, economy=end.economy, context=end.context)
        yield Replacement(COUNTRY_FILE, stage.path)
    then, now = (
        {each.key: each for each in side.judgments if each.is_for(side.model)} for side in (start, end)
    )
    live = dict(then)
    for key in [*(key for key in then if key not in now), *(key for key in now if now[key] != then.get(key))]:
        judgment = now.get(key) or then[key]
        action = "ended" if key not in now else "changed" if key in then else "added"
        if key in now:
            live[key] = judgment
        else:
            del live[key]
        facts = {"action": action, "author": judgment.author, "reason": judgment.reason}
        yield Replacement(_name(judgment), replace(stage, judgments=tuple(live.values())).path, facts)


def _name(judgment: Judgment) -> str:
    """The headline may start from another scenario, whose ids are its own."""
    return judgment.id if judgment.scenario == JUDGMENT else f"{judgment.scenario}/{judgment.id}"
