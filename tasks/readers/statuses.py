"""The words and letters that mark a value as an outturn or a forecast are read here."""

import re
from collections.abc import Iterable
from enum import IntEnum

from kowhai.tasks.readers.sheets import fold


class Status(IntEnum):
    """What a table says of a value. Of two marks on one value, the later in this list holds."""

    UNMARKED = 0
    ACTUAL = 1
    ESTIMATE = 2  # a projection if no outturn follows it
    FORECAST = 3


ANSWERS = {  # under a heading such as 'is forecast'
    **dict.fromkeys(("1", "true", "yes", "y", "x"), Status.FORECAST),
    **dict.fromkeys(("0", "false", "no", "n", ""), Status.ACTUAL),
}
_FORECAST = r"forecast(s|ed)?|project(ions?|ed)|predict(ions?|ed)|nowcasts?"
_WORDS = {
    Status.FORECAST: re.compile(rf"{_FORECAST}|fc|fct|fcst|fcast|proj|outlook"),
    Status.ESTIMATE: re.compile(r"estimate[sd]?|est|e"),
    Status.ACTUAL: re.compile(r"actuals?|act|a|histor(y|ic|ical)|hist|h|observed|obs|outturns?|reali[sz]ed"),
    Status.UNMARKED: re.compile(r"|final|provisional|prov|preliminary|prelim|revised|rev|r|flash"),
}
_COMPARISON = r"above|below|as|on|beat|missed|matche[ds]|no|not|over|under|vs|versus|against"
_PHRASE = re.compile(rf"((?!({_COMPARISON}) )\S+ ){{0,2}}({_FORECAST})( ?\(.*\)| \S*\d\S*)?")
_AGAINST = re.compile(rf"\b({_COMPARISON}|than|with) (\S+ ){{0,3}}({_FORECAST})\b")
_DOUBTS = {"f": "final or forecast", "p": "provisional or projected"}


def status_of(cell: object) -> Status | None:
    """Return what this word says by itself, or None if it is no status."""
    word = bare_word(cell)
    return next((status for status, words in _WORDS.items() if words.fullmatch(word)), None)


def names_forecast(cell: object) -> bool:
    """Say whether the cell is a short name for a forecast, such as 'Staff projection'."""
    return status_of(cell) == Status.FORECAST or _PHRASE.fullmatch(fold(cell)) is not None


def mentions_forecast(cell: object) -> bool:
    """Say whether a remark speaks of a forecast, other than to set the value against one."""
    words = fold(cell)
    return bool(re.search(rf"\b({_FORECAST})\b", words)) and not _AGAINST.search(words)


def is_status(cell: object) -> bool:
    """Say whether the cell is empty, or a word or letter that gives a status."""
    return status_of(cell) is not None or bare_word(cell) in _DOUBTS or names_forecast(cell)


def bare_word(cell: object) -> str:
    """Return the cell in lower case, without brackets, a closing point or a word such as 'data'."""
    return re.sub(r" (data|values?|figures?)$", "", fold(cell).strip("()[].*- "))


def read_statuses(cells: Iterable[object]) -> dict[object, Status | str]:
    """Return the status of each distinct cell of a column or, if that is in doubt, what it could mean.

    Letters take their meaning from the rest: F is a forecast after A, but final beside P and R alone.
    """
    words = {cell: bare_word(cell) for cell in dict.fromkeys(cells)}
    used = set(words.values())
    own = {cell: Status.FORECAST if names_forecast(cell) else status_of(cell) for cell in words}
    actual = Status.ACTUAL in own.values()
    letters = {
        "f": Status.FORECAST if actual or used & {"", "e"} else _DOUBTS["f"],
        "p": _DOUBTS["p"] if actual and not used & {"f", "r"} else Status.UNMARKED,
    }
    found = {cell: letters.get(word, own[cell] or Status.UNMARKED) for cell, word in words.items()}
    if actual or Status.FORECAST in found.values():
        return found
    # With nothing to set it against, an estimate is a publisher's provisional figure.
    return {cell: Status.UNMARKED if status == Status.ESTIMATE else status for cell, status in found.items()}


def mark_status(mark: str, marks: set[str], notes: Iterable[str]) -> Status:
    """Return what a footnote mark on a date says, given the table's other `marks` and its `notes`."""
    if not mark:
        return Status.UNMARKED
    legend = re.compile(rf"(^|[(\[]|[;,.:] ){re.escape(mark)}(?![\w*])\W*(\w+ ){{0,3}}({_FORECAST})\b")
    spaced = (re.sub(r"^([*\u2020\u2021]+)", r"\1 ", note) for note in notes)
    if mark == "f" or status_of(mark) == Status.FORECAST or any(map(legend.search, spaced)):
        return Status.FORECAST
    status = status_of(mark) or Status.UNMARKED
    contrasted = "f" in marks or any(status_of(other) in (Status.ACTUAL, Status.FORECAST) for other in marks)
    return Status.UNMARKED if status == Status.ESTIMATE and not contrasted else status
