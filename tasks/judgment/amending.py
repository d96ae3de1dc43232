"""A ledger is amended by a file of judgments, or by going back to an earlier version's."""

from collections.abc import Iterable, Sequence

from kowhai.errors import JudgmentError, unknown_name
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.file import JudgmentFile, Withdrawal
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.base import JudgmentKey, Released
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.tasks.judgment.ledger import (
    ENDINGS,
    Ledger,
    LedgerEntry,
    own_entry,
    remaining,
    without_spent_starts,
)
from kowhai.tasks.judgment.lineage import judged_scenarios, lineage
from kowhai.tasks.judgment.trail import Trail

NO_TRAIL = Trail()


def apply_file(
    ledger: Ledger, file: JudgmentFile, context: RoundContext, released: Released, trail: Trail = NO_TRAIL
) -> Ledger:
    """Return the ledger after a file's withdrawals, and then its judgments, have been applied.

    A judgment replaces the live one of the same scenario and id. What the file does not mention stays live,
    and giving a file again changes nothing. A JudgmentError refuses the whole file if any part does not fit
    the round, or would undo another author's work without saying so.

    Args:
        released: Whether a variable's value in a quarter has been released.
        trail: What was done to the judgments before this ledger's entries.
    """
    live, entries = {judgment.key: judgment for judgment in ledger.live}, list(ledger.entries)
    before = dict(live)
    just_ended = {entry.judgment.key: entry.judgment for entry in entries if entry.action in ENDINGS}
    given = {judgment.key: judgment.settled(context, live.get(judgment.key)) for judgment in file.judgments}

    def already_live(key: JudgmentKey) -> bool:
        """The file of an earlier run may be given again, after time has cut its judgments short."""
        return (
            key in given
            and key in live
            and live[key] in (given[key], remaining(given[key], context, released))
        )

    withdrawn = set[JudgmentKey]()
    for withdrawal in file.withdrawals:
        if not _named(withdrawal, live) and _named(withdrawal, [*trail.ended, *just_ended, *withdrawn]):
            continue
        key = _withdrawn(withdrawal, list(live))
        if not (already_live(key) and trail.carried_out(withdrawal, key)):
            trail.guard_withdrawal(withdrawal, key, file.read_at)
            entries.append(LedgerEntry("withdrawn", live.pop(key), withdrawal.author, withdrawal.reason))
            withdrawn.add(key)
    for key, judgment in given.items():
        if already_live(key) or just_ended.get(key) == judgment or trail.lapsed(judgment, context.as_of):
            continue
        _vet(judgment, context, released)
        if key not in just_ended:
            leave = file.replaces.get(key, False)
            trail.guard_judgment(judgment, before.get(key), leave, file.read_at, context.as_of)
        entries.append(own_entry("changed" if key in live else "applied", judgment))
        live[key] = judgment
    _vet_scenarios(file, list(live.values()), context)
    return without_spent_starts(ledger.live, Ledger(tuple(live.values()), tuple(entries)))


def restore_judgments(ledger: Ledger, wanted: Sequence[Judgment], author: str, reason: str) -> Ledger:
    """Return the ledger with just the `wanted` judgments live, and each change in this author's name."""
    live, keys = {judgment.key: judgment for judgment in ledger.live}, {judgment.key for judgment in wanted}
    changes = [("withdrawn", judgment) for judgment in ledger.live if judgment.key not in keys]
    changes += [
        ("changed" if judgment.key in live else "applied", judgment)
        for judgment in wanted
        if live.get(judgment.key) != judgment
    ]
    entries = [LedgerEntry(action, judgment, author, reason) for action, judgment in changes]
    return Ledger(tuple(wanted), (*ledger.entries, *entries))


def _named(withdrawal: Withdrawal, keys: Iterable[JudgmentKey]) -> list[JudgmentKey]:
    return [key for key in keys if withdrawal.scenario in (None, key[0]) and key[1] == withdrawal.id]


def _withdrawn(withdrawal: Withdrawal, live: list[JudgmentKey]) -> JudgmentKey:
    found = _named(withdrawal, live)
    if not found:
        where = f" from scenario '{withdrawal.scenario}'" if withdrawal.scenario else ""
        among = [name for scenario, name in live if withdrawal.scenario in (None, scenario)]
        unknown = unknown_name("live judgment", withdrawal.id, among)
        raise JudgmentError(f"Cannot withdraw '{withdrawal.id}'{where}. {unknown}")
    if len(found) > 1:
        scenarios = ", ".join(scenario for scenario, _ in found)
        raise JudgmentError(f"'{withdrawal.id}' is live in {scenarios}. Add the scenario to its withdrawal.")
    return found[0]


def _vet(judgment: Judgment, context: RoundContext, released: Released) -> None:
    name = f"'{judgment.id}'"
    if judgment.expired(context.as_of):
        raise JudgmentError(f"{name} expires on {judgment.expires}, before this round of {context.as_of}.")
    if judgment.remaining(context.origin, lambda *_: True) is None:
        raise JudgmentError(f"{name} lies wholly before this round, which starts in {context.origin}.")
    judgment.vet(context, released)


def _vet_scenarios(file: JudgmentFile, live: list[Judgment], context: RoundContext) -> None:
    """Refuse an unknown start, and a scenario whose name is another's but for case or punctuation."""
    scenarios = judged_scenarios(live)
    spelt = {name.casefold().replace("_", "-"): name for name in reversed(scenarios)}
    for judgment in file.judgments:
        first = spelt.get(judgment.scenario.casefold().replace("_", "-"), judgment.scenario)
        if first != judgment.scenario:
            raise JudgmentError(
                f"'{judgment.id}' would make a new scenario, '{judgment.scenario}'. Did you mean '{first}'?"
            )
        if isinstance(judgment, StartFrom):
            known = [*context.built_in, *scenarios]
            if judgment.name not in known:
                raise JudgmentError(f"'{judgment.id}': {unknown_name('scenario', judgment.name, known)}")
            lineage(live, judgment.scenario)
