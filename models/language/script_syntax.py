"""Cutting a MATLAB file into statements and blocks, and parsing its expressions."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kowhai.models.language import limits
from kowhai.models.language.grammar import Syntax, parse
from kowhai.models.language.scanner import scan_matlab
from kowhai.models.language.source import STRING, Line, Mistake, Place, excerpt, split_outside
from kowhai.models.statespace.system import Array

CONTROL = re.compile(
    r"(if|elseif|else|for|parfor|while|switch|case|otherwise|try|catch|function|break|continue|return"
    r"|end(?:if|for|while|switch|function|_try_catch)?)\b(.*)",
    re.DOTALL,
)
_OPENING = ("if", "for", "parfor", "while", "switch", "try")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.DOTALL | re.MULTILINE)
_FIGURE = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|NaN|nan)"
_LITERAL = re.compile(rf"{STRING}|\[(?P<table>(?:[\s,;]*+(?>{_FIGURE})(?=[\s,;\]]))++[\s,;]*)\]")
# Inside brackets a space parts two elements, unless an operator stands between them: [a -b] but not [a - b].
_PIECE = re.compile(r"""[][(){}]|(?<=[\w)\]}'".])(?P<space>\s+)(?=[\w(\[{"]|\.\d|[-+]\S|[~!][^=])""")


@dataclass
class Clause:
    """A Clause is a simple statement, whose keyword is empty, or a block with the clauses that it governs."""

    keyword: str
    text: str
    place: Place
    body: list["Clause"] = field(default_factory=list)
    alternatives: list["Clause"] = field(default_factory=list)  # elseif and else


class Parsed(NamedTuple):
    tree: Syntax
    literals: list[str | Array]  # the strings and tables of numbers, to which the tree refers by position


def matlab_lines(text: str, file: str) -> list[Line]:
    """Return the lines of a MATLAB file without comments, and with each continued line joined to the last."""
    if len(text) > limits.CHARACTERS:
        raise Place(file, 1).refuse(f"The file has more than {limits.CHARACTERS:,} characters.")
    if "%}" in text:
        text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    lines = [Line(line, Place(file, number)) for number, line in enumerate(text.split("\n"), start=1)]
    return [Line(statement.text, statement.place) for statement in scan_matlab(lines)]


def read_clauses(text: str, file: str) -> list[Clause]:
    """Return the clauses of a script, or the heading of a file's first function and then its clauses."""
    root = Clause("", "", Place(file, 1))
    opened = [root]
    for line, place in matlab_lines(text, file):
        for piece in filter(None, split_outside(re.sub(r"^else\s", "else;", line), ";,")):
            found = CONTROL.fullmatch(piece)
            clause = Clause(found[1], found[2].strip(), place) if found else Clause("", piece, place)
            parent, is_end = opened[-1], clause.keyword.startswith("end")
            if parent is root and (is_end or (clause.keyword == "function" and root.body)):
                return root.body
            if is_end:
                opened.pop()
            elif clause.keyword in ("elseif", "else") and parent.keyword == "if":
                parent.alternatives.append(clause)
            else:
                (parent.alternatives or [parent])[-1].body.append(clause)
            if clause.keyword == "else" and clause.text:
                raise place.refuse("Put a comma or a new line after `else`.")
            if clause.keyword in _OPENING:
                opened.append(clause)
            if len(opened) > limits.MACRO_DEPTH:
                raise place.refuse(f"MATLAB blocks are nested more than {limits.MACRO_DEPTH} deep.")
    if opened[-1] is not root:
        raise opened[-1].place.refuse(f"This `{opened[-1].keyword}` is never closed.")
    return root.body


def parse_matlab(text: str) -> Parsed:
    literals: list[str | Array] = []

    def set_aside(found: re.Match[str]) -> str:
        literals.append(_table(found["table"]) if found["table"] else found[0][1:-1].replace("''", "'"))
        return f'"{len(literals) - 1}"'

    plain = _LITERAL.sub(set_aside, text)
    if "@" in plain:
        raise Mistake(f"{excerpt(text)} makes a function, as for a solver, and Kowhai does not run MATLAB.")
    return Parsed(parse("script", _with_commas(plain)), literals)


def _table(text: str) -> Array:
    rows = [cells for row in text.split(";") if (cells := row.replace(",", " ").split())]
    for number, row in enumerate(rows, start=1):
        if len(row) != len(rows[0]):
            raise Mistake(f"Row {number} of this table has {len(row)} numbers, and the first {len(rows[0])}.")
    return np.array(rows, dtype=float)


def _with_commas(text: str) -> str:
    opened = ["("]

    def mark(found: re.Match[str]) -> str:
        if found["space"]:
            return " " if opened[-1] == "(" else ","
        if found[0] in "([{":
            opened.append(found[0])
        elif len(opened) > 1:
            opened.pop()
        return found[0]

    return _PIECE.sub(mark, text)
