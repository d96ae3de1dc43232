"""Cutting macro-expanded text into statements, and telling Dynare's from MATLAB's as Dynare does.

A statement is Dynare's if it starts with a keyword or a declared name, and then runs to a semicolon.
Anything else is MATLAB to the end of the line.
"""

import re
from bisect import bisect_right
from collections.abc import Container, Iterator
from itertools import accumulate

from kowhai.models.language import limits
from kowhai.models.language.keywords import BLOCKS, DECLARATIONS, KEYWORDS
from kowhai.models.language.source import NAME, STRING, Line, Place, Statement, bracket_depths, excerpt

_COMMENT = r"(?P<comment>//[^\n]*|%[^\n]*|/\*.*?(?:\*/|\Z))"
_GAP = re.compile(rf"[\s;]+|{_COMMENT}", re.DOTALL)
_DYNARE = re.compile(
    rf"""{_COMMENT}|(?P<end>;)|'[^';]*'|'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|[^;/%'"$]+|.""", re.DOTALL
)
_MATLAB = re.compile(
    rf"""{_COMMENT}|(?P<more>\.\.\.[^\n]*\n)|(?P<end>\n|\Z)|{STRING}|[^\n/%'".]+|.""", re.DOTALL
)
_WORD = re.compile(NAME)
_END = re.compile(r"end\s*;", re.IGNORECASE)
_ASSIGNED = re.compile(r"\s*(=(?!=)|\.[A-Za-z])")
_LINE_START = re.compile(rf"(?<=[\w)])[ \t]*\n\s*(?P<word>{NAME})(?P<assigned>\s*=(?!=))?")


def scan(lines: list[Line], declared: Container[str]) -> Iterator[Statement]:
    """`declared` is consulted as the scan goes, so the caller adds to it between statements."""
    scanner = _Scanner(lines)
    while scanner.advance():
        yield from scanner.statements(declared)


def scan_matlab(lines: list[Line]) -> Iterator[Statement]:
    """Cut text that is all MATLAB."""
    scanner = _Scanner(lines)
    while scanner.advance():
        yield scanner.matlab()


def _refuse_run_on(text: str, place: Place, declared: Container[str]) -> None:
    """Without its semicolon, a statement would swallow the command or assignment on the next line."""
    for start in _LINE_START.finditer(text):
        is_command = start["word"].lower() in KEYWORDS and start["word"] not in declared
        if is_command or start["assigned"]:
            before = text[: start.start()]
            if bracket_depths(before)[-1] == 0:
                raise place.refuse(f"{excerpt(before)} needs a semicolon at its end.")
            return


class _Scanner:
    def __init__(self, lines: list[Line]) -> None:
        self._lines = lines
        self._text = "\n".join(line.text for line in lines)
        self._starts = [0, *accumulate(len(line.text) + 1 for line in lines)]
        self._at = 0
        self._count = 0

    def advance(self) -> bool:
        """Move to the next statement, if there is one."""
        while _GAP.match(self._text, self._at):
            self._take(_GAP)
        self._count += 1
        if self._count > limits.STATEMENTS:
            raise self._place().refuse(f"The model has more than {limits.STATEMENTS:,} statements.")
        return self._at < len(self._text)

    def statements(self, declared: Container[str]) -> Iterator[Statement]:
        place = self._place()
        found = _WORD.match(self._text, self._at)
        word = found[0] if found else ""
        keyword = word.lower()
        is_assigned = keyword != "sigma_e" and _ASSIGNED.match(self._text, self._at + len(word))
        if keyword == "verbatim":
            self._dynare()
            while self.advance() and self._continues(keyword, place):
                yield self.matlab()
        elif keyword in KEYWORDS and not is_assigned and (keyword != "sigma_e" or word == "Sigma_e"):
            whole = self._dynare()
            if keyword not in DECLARATIONS:
                _refuse_run_on(whole, place, declared)
            text = whole[len(word) :].strip()
            yield Statement(keyword, text, place, tuple(self._body(keyword, place)))
        elif word in declared:
            text = self._dynare()
            _refuse_run_on(text, place, declared)
            yield Statement("=", text, place)
        else:
            yield self.matlab()

    def _body(self, keyword: str, place: Place) -> Iterator[Line]:
        while keyword in BLOCKS and self._continues(keyword, place):
            start = self._place()
            yield Line(self._dynare(), start)

    def _continues(self, keyword: str, place: Place) -> bool:
        if not self.advance():
            raise place.refuse(f"The {keyword} block is never closed. Add `end;`, or a missing semicolon.")
        if end := _END.match(self._text, self._at):
            self._at = end.end()
        return not end

    def _dynare(self) -> str:
        place, pieces = self._place(), list[str]()
        while self._at < len(self._text):
            found = self._take(_DYNARE)
            if found["end"]:
                return "".join(pieces).strip()
            pieces.append(" " if found["comment"] else found[0])
        raise place.refuse(f"{excerpt(''.join(pieces))} needs a semicolon at its end.")

    def matlab(self) -> Statement:
        place, rows, depth = self._place(), list[str](), 0
        while not rows or depth > 0:
            if self._at == len(self._text):
                raise place.refuse(f"A bracket in {excerpt(rows[0])} is never closed.")
            pieces = []
            while (found := self._take(_MATLAB))["end"] is None:
                pieces.append(" " if found["comment"] or found["more"] else found[0])
            rows.append("".join(pieces))
            depth += bracket_depths(rows[-1])[-1]
        return Statement("matlab", ";".join(rows).strip(), place)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str]:
        found = pattern.match(self._text, self._at)
        assert found, "each pattern is used only where it must match"
        if found[0].startswith("/*") and not found[0][2:].endswith("*/"):
            raise self._place().refuse("This /* comment is never closed.")
        self._at = found.end()
        return found

    def _place(self) -> Place:
        return self._lines[bisect_right(self._starts, self._at) - 1].place
