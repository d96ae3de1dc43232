"""Cutting the expanded text of an IRIS file into its declarations and equations."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.iris.comments import LABEL
from kowhai.models.language.source import Line, Mistake, Place, excerpt, split_outside

NAME = r"[A-Za-z][A-Za-z0-9_]*"
VALUES = "given-values"  # the section in which a model's stored text keeps its parameter file
_DECLARING = (
    *("transition-variables", "measurement-variables", "exogenous-variables", "parameters"),
    *("transition-shocks", "anticipated-shocks", "measurement-shocks"),
)
_STATING = (
    *("transition-equations", "measurement-equations", "measurement-trends"),
    *("substitutions", "links", "steady-autovalues", VALUES),
)
# These act only when a script calls for them, and leave the solution alone.
_IDLE = ("autoswaps-simulate", "autoswaps-steady", "reporting-equations", "preprocessor", "postprocessor")
_OTHER_NAMES = {
    **{name: f"transition-{name}" for name in ("variables", "shocks", "equations")},
    **{
        f"{name}:{side}": f"{side}-{name}"
        for name in ("variables", "shocks", "equations")
        for side in ("transition", "measurement")
    },
    **dict.fromkeys(["dtrends", "equations:dtrends", "dtrends:measurement"], "measurement-trends"),
    **dict.fromkeys(["autoexogenise", "autoexogenize", "dynamic-autoexog"], "autoswaps-simulate"),
    **dict.fromkeys(["substitutions-preprocessor", "substitutions-postprocessor"], "substitutions"),
    "steady-autoexog": "autoswaps-steady",
    "unanticipated-shocks": "transition-shocks",
    "variables:log": "log-variables",
    "allbut": "all-but",
}
_KNOWN = (*_DECLARING, *_STATING, *_IDLE, "log-variables", "all-but")
_KEYWORD = re.compile(
    rf"{LABEL}|!!|!ttrend\b|!list\b|!(?P<keyword>[a-z]+(?:[-_:][a-z]+)*)(?:[ \t]*[({{]\s*:[\w\s:,]*[)}}])?"
)
_LIST = re.compile(rf"{LABEL}|!list\(\s*`(?P<listed>\w+)\s*\)|\b(?P<name>\w+)`(?P<tag>\w+)")
_DECLARATION = re.compile(rf"(?:(?P<label>{LABEL})[\s,;]*)*+(?:(?P<name>{NAME})(?P<valued>[ \t]*=)?|\Z)")
_STATEMENT = re.compile(rf"(?P<label>{LABEL})?\s*(?P<text>[^;]*)(?P<end>;)?")
_VALUE = re.compile(r"""[^;\n'"]*""")
_GAP = re.compile(r"[\s,;]*")


class Entry(NamedTuple):
    """An Entry is one declared name or one statement."""

    text: str
    label: str
    place: Place
    value: str = ""  # of a name, if its declaration gives one


@dataclass
class Sections:
    """Sections hold a file's entries under the present name of each one's keyword, without the `!`."""

    entries: defaultdict[str, list[Entry]] = field(default_factory=lambda: defaultdict(list))
    declared: dict[str, Entry] = field(default_factory=dict)
    log_lists: int = 0
    log_lists_inverted: int = 0  # by !all-but

    def names(self, *keywords: str) -> tuple[str, ...]:
        return tuple(entry.text for keyword in keywords for entry in self.entries[keyword])


def read_sections(pieces: list[Line]) -> Sections:
    """Return the file's sections. As in IRIS, whatever comes before the first is a title."""
    source, sections = _Source(_with_lists(pieces)), Sections()
    marks = [found for found in _KEYWORD.finditer(source.text) if found["keyword"]]
    keyword = ""
    for mark, end in zip(marks, [*(each.start() for each in marks[1:]), len(source.text)], strict=False):
        with source.place(mark.start()).blame():
            keyword = _section(mark["keyword"], keyword, sections)
        if keyword in _STATING:
            sections.entries[keyword] += source.statements(mark.end(), end, keyword.endswith("-equations"))
        elif keyword not in _IDLE:
            for entry in source.declarations(mark.end(), end):
                _declare(entry, keyword, sections)
    return sections


def _section(written: str, before: str, sections: Sections) -> str:
    keyword = _OTHER_NAMES.get(written.replace("_", "-"), written.replace("_", "-"))
    if keyword not in _KNOWN:
        known = [f"!{each}" for each in _KNOWN if each != VALUES]
        raise Mistake(unknown_name("keyword", f"!{written}", known))
    if keyword == "all-but" and before != "log-variables":
        raise Mistake("!all-but belongs in !log-variables.")
    sections.log_lists += keyword == "log-variables"
    sections.log_lists_inverted += keyword == "all-but"
    return "log-variables" if keyword == "all-but" else keyword


def _declare(entry: Entry, keyword: str, sections: Sections) -> None:
    sections.entries[keyword].append(entry)
    limit = limits.PARAMETERS if keyword in ("parameters", "log-variables") else limits.VARIABLES
    if len(sections.entries[keyword]) > limit:
        raise entry.place.refuse(f"!{keyword} declares more than the limit of {limit:,} names.")
    if keyword != "log-variables" and sections.declared.setdefault(entry.text, entry) is not entry:
        raise entry.place.refuse(
            f"'{entry.text}' is already declared ({sections.declared[entry.text].place})."
        )


def _with_lists(pieces: list[Line]) -> list[Line]:
    """The pieces with each !list(`tag) replaced by the names written as name`tag."""
    tagged: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for found in (found for piece in pieces if "`" in piece.text for found in _LIST.finditer(piece.text)):
        if found["tag"]:
            tagged[found["tag"]][found["name"]] = None
    room = limits.CHARACTERS

    def written(found: re.Match[str]) -> str:
        nonlocal room
        text = ", ".join(tagged[found["listed"]]) if found["listed"] else found["name"] or found[0]
        if (room := room - len(text)) < 0:
            raise Mistake(f"The lists have more than {limits.CHARACTERS:,} characters.")
        return text

    lines = []
    for text, place in pieces:
        with place.blame():
            lines.append(Line(_LIST.sub(written, text) if "`" in text else text, place))
    return lines


class _Source:
    def __init__(self, pieces: list[Line]) -> None:
        self.text = "".join(piece.text for piece in pieces)
        self._places = [piece.place for piece in pieces]
        self._starts = [0, *accumulate(len(piece.text) for piece in pieces[:-1])]
        self._statements = 0

    def place(self, at: int) -> Place:
        return self._places[bisect_right(self._starts, at) - 1]

    def declarations(self, at: int, end: int) -> Iterator[Entry]:
        while (at := self._take(_GAP, at, end).end()) < end:
            found = _DECLARATION.match(self.text, at, end)
            if not found:
                raise self.place(at).refuse(f"Cannot read the declaration at {excerpt(self.text[at:end])}.")
            at, value = found.end(), ""
            if not found["name"]:
                return
            if found["valued"]:
                rest = self._take(_VALUE, at, min(end, at + 2_000))[0]
                value = split_outside(rest, ",")[0]
                at += rest.index(value) + len(value)
                if not value or len(value) > 1_000:
                    raise self.place(at).refuse(f"'{found['name']}' needs a short value after its `=`.")
            yield Entry(found["name"], _label(found), self.place(found.start("name")), value)

    def statements(self, at: int, end: int, are_counted: bool) -> Iterator[Entry]:
        """IRIS passes over a legend after the last semicolon. That is safe where statements are counted."""
        while (at := self._take(_GAP, at, end).end()) < end:
            found = self._take(_STATEMENT, at, end)
            at, place = found.end(), self.place(found.start("text"))
            self._statements += 1
            if self._statements > limits.STATEMENTS:
                raise place.refuse(f"The model has more than {limits.STATEMENTS:,} statements.")
            if not found["end"] and are_counted and "=" not in found["text"].partition("\n")[0]:
                return
            if not found["end"]:
                raise place.refuse(f"{excerpt(found[0])} needs a semicolon at its end.")
            if found["text"].strip():
                yield Entry(found["text"].strip(), _label(found), place)

    def _take(self, pattern: re.Pattern[str], at: int, end: int) -> re.Match[str]:
        found = pattern.match(self.text, at, end)
        assert found, "each of these patterns can match nothing"
        return found


def _label(found: re.Match[str]) -> str:
    """What follows `!!` in a label is the name's form in TeX."""
    return (found["label"] or "")[1:-1].partition("!!")[0].strip()
