"""Which judgments are live in a round: those carried in, and those of a file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.amending import apply_file
from kowhai.tasks.judgment.context import JUDGMENT, RoundContext
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.kinds.setting import Assumption
from kowhai.tasks.judgment.ledger import Ledger, carry
from kowhai.tasks.judgment.trail import Trail
from kowhai.tasks.judgment.tunable import check_names
from kowhai.tasks.rounds.earlier import carried_from, related, trail_of
from kowhai.tasks.rounds.inputs import upgraded
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.tasks.rounds.unmet import find_unmet
from kowhai.warehouse.records import Version

# An assumption further than this from the model's own value, in points, is more likely a slip than a view.
FAR = {
    "trend_growth": 1.0,
    "neutral_rate": 5.0,
    "population_growth": 2.0,
    "bill_spread": 1.0,
    "inflation_target": 3.0,
}


def live_in(version: Version | None) -> tuple[Judgment, ...]:
    """The judgments that are live in a version."""
    if version is None:
        return ()
    context = RoundContext(version.as_of)
    return tuple(restore(stored).settled(context, None) for stored in upgraded(version)["judgments"])


def carried_into(round: StoredRound, source: Version | None) -> Ledger:
    """The live judgments of `source` as they stand in this round."""
    new_round = source is None or source.round != round.inputs.name
    return carry(live_in(source), round.context, round.released, new_round)


def with_file(round: StoredRound, ledger: Ledger, file: JudgmentFile, trail: Trail) -> Ledger:
    """The ledger with the file applied. A judgment that the models cannot take as meant is refused."""
    applied = apply_file(ledger, file, round.context, round.released, trail)
    given = [
        entry.judgment for entry in applied.entries[len(ledger.entries) :] if entry.action != "withdrawn"
    ]
    check_names(given, [round.model(model) for model in round.models])
    for judgment in given:
        _check_for_headline(judgment, round)
        if isinstance(judgment, Assumption) and not judgment.confirmed:
            _check_distance(judgment, round)
    return applied


def not_carried(round: StoredRound, trail: Trail) -> Iterator[Notice]:
    """A warning for each earlier version whose judgments differ from those that came down to this round.

    Those are the version that a new round would take them from now, and the latest of each round since the
    start of that one's quarter.
    """
    warehouse, inputs = round.warehouse, round.inputs
    line = [version for version in trail.versions if version.round != inputs.name]
    taken, due = {version.round: version for version in line}, carried_from(warehouse, inputs)
    since = pd.Period(due.as_of, "Q").start_time.date() if due else date.min
    latest = {each.round: each for each in related(warehouse, inputs) if since <= each.as_of < inputs.as_of}
    for other in {each.name: each for each in (due, *latest.values()) if each is not None}.values():
        base = taken.get(other.round, line[-1] if line else None)
        if base is not None and base.name == other.name:
            continue
        then, now = ({each.key: each for each in live_in(version)} for version in (base, other))
        if changed := [f"'{key[1]}'" for key in now | then if then.get(key) != now.get(key)]:
            message = (
                f"This round's judgments come from {base.name if base else 'no earlier round'}. "
                f"{other.name} ({other.status}) differs in {', '.join(dict.fromkeys(changed))}, and that is "
                "not carried here: tune this round too, if it should be."
            )
            yield Notice(Code.JUDGMENT_NOT_CARRIED, "warning", message, other.name)


def restated(round: StoredRound, source: Version) -> tuple[Judgment, ...]:
    """A version's judgments as they would be in force in this round if none had expired."""
    lasting = [judgment.model_copy(update={"expires": None}) for judgment in live_in(source)]
    ledger = carry(lasting, round.context, round.released)
    unmet = find_unmet(round, ledger.live, (), source, trail_of(round.warehouse, source))
    return replace(ledger, unmet=unmet).in_force


def _check_for_headline(judgment: Judgment, round: StoredRound) -> None:
    lead = round.lead
    if judgment.scenario == JUDGMENT and judgment.is_for(lead.name) and (obstacle := lead.obstacle(judgment)):
        hints = [
            f' If it is meant for another model alone, name that one, as in models = ["{name}"].'
            for name in _takers(judgment, round)[:1]
        ]
        raise JudgmentError(
            f"'{judgment.id}' cannot move the round's forecast, as {obstacle}.{''.join(hints)}"
        )


def _check_distance(assumption: Assumption, round: StoredRound) -> None:
    model = round.model(_takers(assumption, round)[0])
    own, unit = model.defaults[assumption.name], model.unit_of(assumption.name)
    if abs(assumption.value - own) > FAR[assumption.name]:
        raise JudgmentError(
            f"'{assumption.id}' sets {assumption.name} to {assumption.value:g} {unit}, "
            f"where {model.name} has {own:.2f}. Check the unit. If you mean it, add confirmed = true."
        )


def _takers(judgment: Judgment, round: StoredRound) -> Sequence[str]:
    return [
        name for name in round.models if judgment.is_for(name) and not round.model(name).obstacle(judgment)
    ]
