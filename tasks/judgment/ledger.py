"""The ledger keeps a round's live judgments and what happened to each. Its callers store it."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kowhai.errors import JudgmentError, unknown_name
from kowhai.models.forecasting.frame import REACH
from kowhai.tasks.judgment.builder import JudgmentKey
from kowhai.tasks.judgment.context import JUDGMENT, RoundContext
from kowhai.tasks.judgment.file import JudgmentFile, Withdrawal
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.base import Released
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.tasks.judgment.lineage import lineage
from kowhai.warehouse.records import Event

COLUMNS = (
    *("scenario", "judgment_id", "action", "kind", "variable", "period", "value"),
    *("author", "reason", "expires", "definition"),
)


@dataclass(frozen=True)
class LedgerEntry:
    """An entry records one thing that happened to a judgment.

    Attributes:
        action: "applied", "changed", "withdrawn", "carried", "expired" or "retired".
        judgment: The judgment after the action, or as it last stood if the action ended it.
        author, reason: Those of the judgment, except that a withdrawal has its own.
        note: Why Kowhai ended the judgment or cut it short.
    """

    action: str
    judgment: Judgment
    author: str
    reason: str
    note: str = ""


@dataclass(frozen=True)
class Ledger:
    """A ledger holds the `live` judgments, and the `entries` made since the last stored version."""

    live: tuple[Judgment, ...] = ()
    entries: tuple[LedgerEntry, ...] = ()

    def events(self) -> list[Event]:
        """Return the entries as events for the warehouse's audit trail."""
        return [Event(entry.action, entry.author, entry.reason, _details(entry)) for entry in self.entries]

    def table(self, context: RoundContext) -> pd.DataFrame:
        """Return a row for each number of each judgment, with that judgment's last action.

        One that is live and untouched since the last version has the action `kept`.
        """
        latest = {judgment.key: _own("kept", judgment) for judgment in self.live}
        latest |= {entry.judgment.key: entry for entry in self.entries}
        rows = [row for entry in latest.values() for row in _rows(entry, context)]
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype({"value": float})


def carry(
    live: Sequence[Judgment], context: RoundContext, released: Released, new_round: bool = True
) -> Ledger:
    """Return the ledger that results from bringing judgments forward to a later date or later data.

    Each loses the quarters that have passed or been released, and ends if it has expired or has none left.

    Args:
        live: The judgments as they last stood.
        context: The round that they are brought into.
        released: Whether a variable's value in a quarter has been released by then.
        new_round: False within the same round, where a judgment that is unchanged gets no entry.
    """
    kept, entries = [], []
    for judgment in live:
        left = _remaining(judgment, context, released)
        if judgment.expired(context.as_of):
            entries.append(_own("expired", judgment, f"It was live until {judgment.expires}."))
        elif left is None:
            entries.append(_own("retired", judgment, "Its quarters have passed or been released."))
        else:
            kept.append(left)
            if left != judgment:
                entries.append(
                    _own("carried", left, "Quarters that have passed or been released were dropped.")
                )
            elif new_round:
                entries.append(_own("carried", left))
    return Ledger(tuple(kept), tuple(entries))


def apply_file(
    ledger: Ledger,
    file: JudgmentFile,
    context: RoundContext,
    released: Released,
    past: Sequence[LedgerEntry] = (),
) -> Ledger:
    """Return the ledger after a file's withdrawals, and then its judgments, have been applied.

    A judgment replaces the live one of the same scenario and id. What the file does not mention stays live.
    A JudgmentError refuses the whole file if any part does not fit the round.

    Args:
        released: Whether a variable's value in a quarter has been released.
        past: The entries of this round's earlier versions, so that giving a file again changes nothing.
    """
    live, entries = {judgment.key: judgment for judgment in ledger.live}, list(ledger.entries)
    ended = [entry for entry in (*past, *entries) if entry.action in ("withdrawn", "expired", "retired")]
    for withdrawal in file.withdrawals:
        if not _named(withdrawal, list(live)) and _named(withdrawal, [entry.judgment.key for entry in ended]):
            continue
        gone = live.pop(_withdrawn(withdrawal, list(live)))
        entries.append(LedgerEntry("withdrawn", gone, withdrawal.author, withdrawal.reason))
    lapsed = [entry.judgment for entry in ended if entry.action != "withdrawn"]
    for judgment in file.judgments:
        # The file of an earlier run may be given again, after time has cut its judgments short.
        earlier = live.get(judgment.key)
        if judgment in lapsed or (earlier and earlier in (judgment, _remaining(judgment, context, released))):
            continue
        _vet(judgment, context, released)
        if earlier and earlier.author != judgment.author and judgment.key in file.unnamed:
            raise JudgmentError(
                f"This would replace all of '{earlier.id}', by {earlier.author}. To do that, add "
                f'id = "{earlier.id}". To keep both, give yours another id.'
            )
        entries.append(_own("changed" if earlier else "applied", judgment))
        live[judgment.key] = judgment
    _vet_starts(file, list(live.values()), context)
    return Ledger(tuple(live.values()), tuple(entries))


def _remaining(judgment: Judgment, context: RoundContext, released: Released) -> Judgment | None:
    earliest = context.origin - min(REACH)
    return judgment.remaining(
        context.origin, lambda name, when: when >= earliest and not released(name, when)
    )


def _named(withdrawal: Withdrawal, keys: list[JudgmentKey]) -> list[JudgmentKey]:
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
    if judgment.scenario in context.built_in:
        raise JudgmentError(
            f"{name}: Kowhai builds the scenario '{judgment.scenario}' itself. Choose another."
        )
    if judgment.remaining(context.origin, lambda *_: True) is None:
        raise JudgmentError(f"{name} lies wholly before this round, which starts in {context.origin}.")
    judgment.vet(context, released)


def _vet_starts(file: JudgmentFile, live: list[Judgment], context: RoundContext) -> None:
    known = [*context.built_in, JUDGMENT, *(judgment.scenario for judgment in live)]
    for start in file.judgments:
        if isinstance(start, StartFrom):
            if start.name not in known:
                raise JudgmentError(f"'{start.id}': {unknown_name('scenario', start.name, known)}")
            lineage(live, start.scenario)


def _own(action: str, judgment: Judgment, note: str = "") -> LedgerEntry:
    return LedgerEntry(action, judgment, judgment.author, judgment.reason, note)


def _details(entry: LedgerEntry) -> dict[str, Any]:
    judgment = entry.judgment
    details = {"scenario": judgment.scenario, "judgment_id": judgment.id, "judgment": judgment.to_json()}
    return {**details, "note": entry.note} if entry.note else details


def _rows(entry: LedgerEntry, context: RoundContext) -> Iterator[tuple[object, ...]]:
    judgment = entry.judgment
    try:
        lines = judgment.lines(context)
    except JudgmentError:  # meetings, in a round with no daily rate: the scenario's notices say so
        lines = []
    expires = None if judgment.expires is None else str(judgment.expires)
    definition = json.dumps(judgment.to_json(), sort_keys=True, ensure_ascii=False)
    for quarter, value in lines or [(None, None)]:
        period = None if quarter is None else str(quarter)
        what = (entry.action, judgment.kind, judgment.subject, period, value)
        yield (*judgment.key, *what, entry.author, entry.reason, expires, definition)
