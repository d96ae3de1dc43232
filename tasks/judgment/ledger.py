"""The ledger keeps a round's live judgments and what happened to each. Its callers store it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.frame import REACH
from kowhai.tasks.judgment.conditions import UNMET, condition_rows
from kowhai.tasks.judgment.context import JUDGMENT, RoundContext
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.base import JudgmentKey, Lines, Released
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.warehouse.records import Event

ENDINGS = ("withdrawn", "expired", "retired")
COLUMNS = (
    *("scenario", "judgment_id", "action", "kind", "variable", "period", "value"),
    *("author", "reason", "expires", "definition", "given_on"),
)


@dataclass(frozen=True)
class LedgerEntry:
    """An entry records one thing that happened to a judgment.

    Attributes:
        action: "applied", "changed", "withdrawn", "carried", "expired" or "retired".
        judgment: The judgment after the action, or as it last stood if the action ended it.
        author, reason: Who did it and why. A withdrawal and a revert have their own, and otherwise they
            are the judgment's.
        note: Why Kowhai ended the judgment or cut it short.
    """

    action: str
    judgment: Judgment
    author: str
    reason: str
    note: str = ""


@dataclass(frozen=True)
class Unmet:
    """A live judgment that a round can no longer meet as it is written.

    Attributes:
        key: Its scenario and id.
        remains: What is applied in its place, if anything: its other quarters, or its last values.
        reason: What was lost and why, in whole sentences.
    """

    key: JudgmentKey
    remains: Judgment | None
    reason: str


@dataclass(frozen=True)
class Ledger:
    """A ledger holds the `live` judgments, those `unmet`, and the `entries` since the last version."""

    live: tuple[Judgment, ...] = ()
    entries: tuple[LedgerEntry, ...] = ()
    unmet: tuple[Unmet, ...] = ()

    @property
    def in_force(self) -> tuple[Judgment, ...]:
        """These are the judgments that forecasts apply: the live ones, less what is unmet."""
        instead = {each.key: each.remains for each in self.unmet}
        return tuple(filter(None, (instead.get(judgment.key, judgment) for judgment in self.live)))

    def events(self) -> list[Event]:
        """Return the entries as events for the warehouse's audit trail."""
        return [Event(entry.action, entry.author, entry.reason, _details(entry)) for entry in self.entries]

    def table(self, context: RoundContext, given_on: Mapping[JudgmentKey, date] = {}) -> pd.DataFrame:
        """Return a row for each number of each judgment, with that judgment's last action.

        One that is live and untouched since the last version has the action `kept`, and a number that is not
        applied has `unmet`. The conditions of `informed` come last.

        Args:
            given_on: The date of the round in which each was last given. By default it is this round's.
        """
        latest = {judgment.key: own_entry("kept", judgment) for judgment in self.live}
        latest |= {entry.judgment.key: entry for entry in self.entries}
        unmet = {each.key: each for each in self.unmet}
        rows = [
            (*row, str(given_on.get(key, context.as_of)))
            for key, entry in latest.items()
            for row in _rows(entry, unmet.get(key), context)
        ]
        rows += [tuple(map(row.get, COLUMNS)) for row in condition_rows(context, self.in_force)]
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
        left = remaining(judgment, context, released)
        if judgment.expired(context.as_of):
            entries.append(own_entry("expired", judgment, f"It was live until {judgment.expires}."))
        elif left is None:
            entries.append(own_entry("retired", judgment, "Its quarters have passed or been released."))
        else:
            kept.append(left)
            if left != judgment:
                note = "Quarters that have passed or been released were dropped."
                entries.append(own_entry("carried", left, note))
            elif new_round:
                entries.append(own_entry("carried", left))
    return without_spent_starts(live, Ledger(tuple(kept), tuple(entries)))


def without_spent_starts(before: Sequence[Judgment], ledger: Ledger) -> Ledger:
    """Return the ledger without the start of any side scenario whose last other judgment has just ended."""
    then, now = (
        {each.scenario for each in live if each.kind != StartFrom.kind} for live in (before, ledger.live)
    )
    parents = {each.subject for each in ledger.live if each.kind == StartFrom.kind}
    spent = then - now - parents - {JUDGMENT}
    note = "The other judgments of its scenario have ended."
    retired = [own_entry("retired", each, note) for each in ledger.live if each.scenario in spent]
    return Ledger(
        tuple(each for each in ledger.live if each.scenario not in spent), (*ledger.entries, *retired)
    )


def remaining(judgment: Judgment, context: RoundContext, released: Released) -> Judgment | None:
    """Return the judgment without the quarters that have passed or been released, or None if that is all."""
    earliest = context.origin - min(REACH)
    return judgment.remaining(
        context.origin, lambda name, when: when >= earliest and not released(name, when)
    )


def own_entry(action: str, judgment: Judgment, note: str = "") -> LedgerEntry:
    """Return an entry in the name of the judgment's author."""
    return LedgerEntry(action, judgment, judgment.author, judgment.reason, note)


def _details(entry: LedgerEntry) -> dict[str, Any]:
    judgment = entry.judgment
    details = {"scenario": judgment.scenario, "judgment_id": judgment.id, "judgment": judgment.to_json()}
    return {**details, "note": entry.note} if entry.note else details


def _rows(entry: LedgerEntry, unmet: Unmet | None, context: RoundContext) -> Iterator[tuple[object, ...]]:
    judgment = entry.judgment
    signed = entry if entry.action == "withdrawn" else judgment
    expires = None if judgment.expires is None else str(judgment.expires)
    definition = json.dumps(judgment.to_json(), sort_keys=True, ensure_ascii=False)
    lines = [(entry.action, *line) for line in _lines(judgment, context)]
    if unmet is not None:
        applied = _lines(unmet.remains, context) if unmet.remains else []
        covered = {None, *(quarter for quarter, _ in applied)} if applied else set()
        lost = [(UNMET, quarter, value) for _, quarter, value in lines if quarter not in covered]
        lines = [*((entry.action, *line) for line in applied), *lost]
    for action, quarter, value in lines:
        what = (action, judgment.kind, judgment.subject, None if quarter is None else str(quarter), value)
        yield (*judgment.key, *what, signed.author, signed.reason, expires, definition)


def _lines(judgment: Judgment, context: RoundContext) -> Lines:
    try:
        return judgment.lines(context) or [(None, None)]
    except JudgmentError:  # meetings, in a round with no daily rate
        return [(None, None)]
