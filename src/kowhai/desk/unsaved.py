"""Unsaved work as the browser sends it, read into a judgment file, and any refusal traced to its box."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import chain, count
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from kowhai.desk.forms import NUMERIC, Mistyped, fields_of, is_begun, table_of
from kowhai.desk.messages import explained, for_a_form
from kowhai.errors import ConfigError, KowhaiError, unknown_name
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.file import REPLACES, WITHDRAW, JudgmentFile, Withdrawal, judgments_from
from kowhai.tasks.judgment.kinds import KINDS, Judgment
from kowhai.tasks.judgment.kinds.base import JudgmentKey
from kowhai.tasks.judgment.kinds.lower_bound import LowerBound
from kowhai.tasks.judgment.kinds.path import Path
from kowhai.tasks.judgment.trail import NeedsLeave
from kowhai.tasks.pack.source import PackSource

MOST_CARDS = 200
_SOURCE = "This work"


class Card(BaseModel):
    """A card is one form: a kind of judgment or a withdrawal, and the text in each of its boxes."""

    kind: str
    typed: dict[str, str]
    copied: dict[str, str] = Field(default={}, alias="from")  # the saved judgment that it began as

    @property
    def copied_key(self) -> JudgmentKey:
        """The scenario and id of that judgment, which are empty if there is none."""
        return self.copied.get("scenario", ""), self.copied.get("id", "")


class Unsaved(BaseModel):
    """Unsaved work is its cards, and the scenario and variables that are being looked at."""

    cards: list[Card] = Field(default=[], max_length=MOST_CARDS)
    scenario: str = JUDGMENT
    variables: list[str] = Field(default=[], max_length=12)
    author: str = ""
    reason: str = ""


@dataclass
class CardReading:
    """What a card comes to: what it `asks` if it can be read, and the `problems` by the name of their box.

    Attributes:
        waiting: Whether it is only not filled in yet.
        leave_of: The author whose work it would undo, if saving was refused for that.
    """

    card: Card
    table: dict[str, Any] = field(default_factory=dict)
    asks: Judgment | Withdrawal | None = None
    problems: dict[str, str] = field(default_factory=dict)
    waiting: bool = False
    leave_of: str = ""


def read_cards(
    cards: list[Card], author: str, reason: str, live: Collection[JudgmentKey], trying: bool
) -> list[CardReading]:
    """Return each card's reading. One that is only being tried may undo anyone's work.

    A new card that has quarters and no name gets one that no `live` judgment has. So it replaces none.
    """
    signed, taken = {"author": author, "reason": reason}, set(live)
    readings = [_read(_or_withdrawal(card), signed, {REPLACES: True} if trying else {}) for card in cards]
    for each in readings:
        if isinstance(asks := each.asks, Judgment) and "id" not in each.table and asks.quarters_given:
            names = chain([asks.id], (f"{asks.id}-{number}" for number in count(2)))
            each.table["id"] = next(name for name in names if (asks.scenario, name) not in taken)
            each.asks = asks.model_copy(update={"id": each.table["id"]})
            taken.add(each.asks.key)
    return readings


def scenario_named(typed: str) -> str:
    """Return the name that a judgment's scenario would have, or raise a ConfigError if it is refused."""
    try:
        return LowerBound(id="any", author="any", reason="any", value=0, scenario=typed).scenario
    except ValidationError as error:
        raise ConfigError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


def file_of(readings: list[CardReading]) -> JudgmentFile | None:
    """Return the file of the cards that can be read, or None if there are none."""
    content: dict[str, list[dict[str, Any]]] = {}
    for each in (each for each in readings if each.asks):
        content.setdefault(each.card.kind, []).append(each.table)
    return judgments_from(content, _SOURCE) if content else None


def trace_refusal(error: KowhaiError, readings: list[CardReading], source: PackSource) -> str:
    """Put a refusal beside the boxes that it is about, and return it if it is about none."""
    named = _at_fault(readings, str(error))
    if isinstance(error, NeedsLeave):
        for each in (each for each in named if each.asks and each.asks.scenario in (None, error.key[0])):
            each.leave_of = error.author
            each.problems[REPLACES] = f"{error.done}, and saving would change that."
        return "" if named else str(error)
    bare = re.sub(rf"^(In \S+, scenario '.*?'|{_SOURCE}): ", "", explained(error))
    message = source.plainly(for_a_form(bare))
    for each in named:
        each.problems[_box_at_fault(each.card, bare)] = message
    return "" if named else message


def _or_withdrawal(card: Card) -> Card:
    """A saved path that has had every quarter freed is ended."""
    if card.kind != Path.kind or not card.copied or is_begun(card.kind, card.typed):
        return card
    scenario, id = card.copied_key
    return Card(kind=WITHDRAW, typed={"scenario": scenario, "id": id, REPLACES: card.typed.get(REPLACES, "")})


def _at_fault(readings: list[CardReading], message: str) -> list[CardReading]:
    """The cards that the message names by id, or else by subject, or else the only one."""
    asking = [each for each in readings if each.asks]
    by_id = [each for each in asking if each.asks and f"'{each.asks.id}'" in message]
    words = set(re.findall(r"[\w-]+", message))
    by_subject = [each for each in asking if isinstance(each.asks, Judgment) and each.asks.subject in words]
    return by_id or by_subject or asking * (len(asking) == 1)


def _read(card: Card, signed: dict[str, str], leave: dict[str, bool]) -> CardReading:
    reading = CardReading(card)
    if card.kind not in (*KINDS, WITHDRAW):
        reading.problems[""] = unknown_name("kind of judgment", card.kind, KINDS)
        return reading
    try:
        reading.table = {**signed, **table_of(card.typed), "author": signed["author"], **leave}
        reading.asks = _asked(card.kind, reading.table)
    except Mistyped as error:
        reading.problems[error.box] = str(error)
    except ValidationError as error:
        reading.problems |= _by_box(card, error)
    reading.waiting = bool(reading.problems) and card.kind != WITHDRAW and not is_begun(card.kind, card.typed)
    return reading


def _asked(kind: str, table: dict[str, Any]) -> Judgment | Withdrawal:
    if kind == WITHDRAW:
        return Withdrawal.model_validate(table)
    keys = {key: value for key, value in table.items() if key != REPLACES}
    judgment = KINDS[kind].model_validate({"id": kind, **keys})
    return judgment if "id" in table else judgment.model_copy(update={"id": judgment.default_id()})


def _by_box(card: Card, error: ValidationError) -> Iterator[tuple[str, str]]:
    for problem in error.errors():
        message = (
            "This is needed."
            if problem["type"] == "missing"
            else problem["msg"].removeprefix("Value error, ")
        )
        place = [str(part) for part in problem["loc"]]
        box = ".".join(place[:2]) if ".".join(place[:2]) in card.typed else "".join(place[:1])
        yield box or _box_at_fault(card, message), for_a_form(message)


def _box_at_fault(card: Card, message: str) -> str:
    """The box of the one quarter that the message names, or else the first field that holds numbers."""
    filled = [box for box, text in card.typed.items() if text.strip()]
    quarters = re.findall(r"(?<= )\d{4}Q\d", message)  # and not those in an id
    named = [box for box in filled if box.partition(".")[2] in quarters]
    if len(named) == 1:
        return named[0]
    fields = fields_of(card.kind) if card.kind in KINDS else {}
    numeric = [key for key in fields if fields[key].shape in NUMERIC]
    return next((key for key in numeric if any(box.startswith(key) for box in filled)), "".join(numeric[:1]))
