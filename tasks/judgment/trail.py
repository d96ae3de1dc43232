"""The trail is what people have done to a round's judgments, and the rule on undoing another's work."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.file import Withdrawal
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.kinds.base import JudgmentKey
from kowhai.tasks.judgment.ledger import ENDINGS, Ledger, LedgerEntry
from kowhai.tasks.judgment.people import KOWHAI, same_person
from kowhai.warehouse.records import Version


@dataclass(frozen=True)
class Touch:
    """A touch is a ledger's entry with the `version` that made it, that round's date, and the time."""

    entry: LedgerEntry
    version: str
    as_of: date
    at: datetime


class NeedsLeave(JudgmentError):
    """A file would undo what another `author` has `done` to the judgment with this `key`."""

    def __init__(self, done: str, key: JudgmentKey = ("", ""), author: str = "") -> None:
        super().__init__(done)
        self.done, self.key, self.author = done, key, author

    def __str__(self) -> str:
        return (
            f'{self.done}, and this file would undo that. If you mean to, add replaces = "{self.author}". '
            "Otherwise give yours another id, or leave it out."
        )


class Trail:
    """A trail holds the touches that led to a version, in its own round and in those that it carried from.

    Args:
        touches: Each entry that gave, changed or ended a judgment, oldest first.
        versions: The versions that they were made in, oldest first.
    """

    def __init__(self, touches: Iterable[Touch] = (), versions: Sequence[Version] = ()) -> None:
        self.versions = versions
        self._touches: dict[JudgmentKey, list[Touch]] = defaultdict(list)
        for touch in touches:
            self._touches[touch.entry.judgment.key].append(touch)

    def first_given(self, judgment: Judgment) -> Touch | None:
        """Return the touch that first gave this very judgment, or None if it is new.

        So one that is restored, or given again word for word, is as old as it was.
        """
        for touch in self._touches.get(judgment.key, ()):
            if touch.entry.action not in ENDINGS and _content(touch.entry.judgment, judgment) == _content(
                judgment, judgment
            ):
                return touch
        return None

    def dates(self, ledger: Ledger) -> dict[JudgmentKey, date]:
        """Return the date of the round in which each of the ledger's judgments, but a new one, was given."""
        listed = [*(entry.judgment for entry in ledger.entries), *ledger.live]
        touches = {judgment.key: self.first_given(judgment) for judgment in listed}
        return {key: touch.as_of for key, touch in touches.items() if touch is not None}

    @property
    def ended(self) -> list[JudgmentKey]:
        """These are the judgments whose last touch ended them."""
        return [key for key, touches in self._touches.items() if touches[-1].entry.action in ENDINGS]

    def lapsed(self, judgment: Judgment, as_of: date) -> bool:
        """Return whether this very judgment expired or was retired in the round of that date."""
        return any(
            touch.as_of == as_of and touch.entry.action in ("expired", "retired")
            for touch in self._touches.get(judgment.key, ())
            if touch.entry.judgment == judgment
        )

    def carried_out(self, withdrawal: Withdrawal, key: JudgmentKey) -> bool:
        """Return whether this very withdrawal has ended that judgment before."""
        made = [(t.entry.action, t.entry.author, t.entry.reason) for t in self._touches.get(key, ())]
        return ("withdrawn", withdrawal.author, withdrawal.reason) in made

    def guard_judgment(
        self,
        judgment: Judgment,
        earlier: Judgment | None,
        replaces: bool | str,
        read_at: datetime,
        as_of: date,
    ) -> None:
        """Refuse a judgment that would change or revive what another author last touched, without leave.

        Args:
            earlier: The live judgment that it would replace, if any.
            replaces: The name of the author whose work it may undo, or True.
            read_at: When its file was read.
            as_of: The round's date. In a later quarter, a withdrawn id is free for a new judgment.
        """
        touches = self._touches.get(judgment.key, [])
        if not touches:
            return
        last = touches[-1]
        seen_before = any(_same_view(judgment, touch.entry.judgment) for touch in touches)
        if earlier is None:
            by_a_person = last.entry.action == "withdrawn" and last.entry.author != KOWHAI
            recent = pd.Period(last.as_of, "Q") == pd.Period(as_of, "Q")
            if not by_a_person or not (recent or seen_before):
                return
        elif same_person(earlier.author, judgment.author) and not seen_before:
            replaces = True  # a new view of one's own judgment, which another may have restored
        _guard(last, judgment.author, replaces, read_at)

    def guard_withdrawal(self, withdrawal: Withdrawal, key: JudgmentKey, read_at: datetime) -> None:
        """Refuse a withdrawal whose author may not know that another has since given that judgment.

        That is so if they have touched it before, unless they have leave.
        """
        if touches := self._touches.get(key):
            stranger = not any(same_person(touch.entry.author, withdrawal.author) for touch in touches)
            _guard(touches[-1], withdrawal.author, withdrawal.replaces or stranger, read_at)


def _guard(last: Touch, author: str, replaces: bool | str, read_at: datetime) -> None:
    entry, judgment = last.entry, last.entry.judgment
    where = "" if judgment.scenario == JUDGMENT else f" of scenario '{judgment.scenario}'"
    done = f"'{judgment.id}'{where} was {entry.action} by {entry.author} in {last.version}"
    if last.at > read_at:
        raise JudgmentError(f"{done}, after this file was read. Look at that version before you go on.")
    named = isinstance(replaces, str) and (same_person(replaces, entry.author) or replaces == judgment.id)
    if not (same_person(author, entry.author) or named or replaces is True):
        raise NeedsLeave(done, judgment.key, entry.author)


def _content(judgment: Judgment, later: Judgment) -> dict[str, object]:
    """A judgment's keys in the quarters that a later one has, less those that carrying may change."""
    cut = judgment.without(set(judgment.quarters_given) - set(later.quarters_given))
    return {key: value for key, value in cut or () if key not in ("shocks_until", "starts")}


def _same_view(one: Judgment, other: Judgment) -> bool:
    """Whether they ask the same of the forecast, whoever signed them. The other may have lost quarters."""
    unsigned = {"author": "", "reason": ""}
    return _content(one, other) | unsigned == _content(other, other) | unsigned
