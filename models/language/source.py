"""Pieces of a model file that remember where they came from, so that every refusal names file and line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from kowhai.errors import ModelError

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
# A quote straight after a value is MATLAB's transpose, not the start of a string.
STRING = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""


class Mistake(Exception):
    """Something wrong in a model file, found by code that does not know the line. See Place.blame."""


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def refuse(self, message: str) -> ModelError:
        return ModelError(f"{self}: {message}")

    @contextmanager
    def blame(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            raise self.refuse(str(mistake)) from None


class Line(NamedTuple):
    text: str
    place: Place


@dataclass(frozen=True)
class Statement:
    """A Dynare command or block, an assignment to a declared name ("="), or a line of MATLAB ("matlab")."""

    keyword: str
    text: str  # what follows the keyword, without comments or the closing semicolon
    place: Place
    body: tuple[Line, ...] = ()  # a block's entries

    @property
    def options(self) -> dict[str, str]:
        return read_options(split_group(self.text)[0])


def split_outside(text: str, separators: str) -> list[str]:
    """Split at the separators that are outside all brackets and strings."""
    pieces, start = [], 0
    for position, character, depth in _punctuation(text):
        if depth == 0 and character in separators:
            pieces.append(text[start:position].strip())
            start = position + 1
    return [*pieces, text[start:].strip()]


def split_group(text: str, opening: str = "(") -> tuple[str, str]:
    """The inside of a leading bracketed group, if there is one, and the rest."""
    text = text.strip()
    if text.startswith(opening):
        for position, _, depth in _punctuation(text):
            if depth == 0:
                return text[1:position], text[position + 1 :].strip()
    return "", text


def read_assignment(text: str, right_side: str = "value") -> tuple[str, str]:
    """Return the two sides of `name = value`. `right_side` is what a refusal calls the second."""
    name, *value = split_outside(text, "=")
    if len(value) != 1 or not name.isidentifier():
        raise Mistake(f"Cannot read {excerpt(text)}. Write name = {right_side}, and end it with a semicolon.")
    return name, value[0]


def read_options(text: str) -> dict[str, str]:
    """`a=1, b` as {"a": "1", "b": ""}."""
    pairs = (option.partition("=") for option in split_outside(text, ",") if option)
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def read_names(text: str) -> list[str]:
    return text.strip("()").replace(",", " ").split()


def bracket_depths(text: str) -> list[int]:
    """The nesting before the text, and after each bracket or separator in it."""
    return [0, *(depth for _, _, depth in _punctuation(text))]


def excerpt(text: str) -> str:
    short = " ".join(text[:400].split())
    return f"`{short}`" if len(short) <= 60 else f"`{short[:57]}...`"


def _punctuation(text: str) -> Iterator[tuple[int, str, int]]:
    depth = 0
    for found in re.finditer(rf"{STRING}|([][(){{}},;]|(?<![<>=~!])=(?!=))", text):
        if character := found[1]:
            depth += (character in "([{") - (character in ")]}")
            yield found.start(), character, depth
