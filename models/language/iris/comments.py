"""Removing an IRIS file's comments, and telling its labels from its code."""

import re

from kowhai.errors import ModelError
from kowhai.models.language import limits
from kowhai.models.language.source import Line, Place

LABEL = r"""(?:"[^"\n]*"|'[^'\n]*')"""
# A # also marks an equation, as in `x = # y;`, and can name the item of a loop, as in `?#`.
_CODE = re.compile(
    rf"{LABEL}|=[ \t]+#(?=[^;#]*?(?:;|\.\.\.))|(?P<template>\{{[%{{])"
    r"|(?P<block>[%#]\{|/\*)|(?P<rest>%|(?<![=?])#|\.\.\.|//|\\)"
)
_BLOCK_MARKS = {
    "%{": re.compile(r"(?P<opens>%\{)|%\}"),
    "#{": re.compile(r"(?P<opens>#\{)|#\}"),
    "/*": re.compile(r"(?P<opens>(?!))|\*/"),
}


def without_comments(text: str, file: str) -> list[Line]:
    """Return each line's code, which ends in a line break unless `...` continues it."""
    if len(text) > limits.CHARACTERS:
        raise ModelError(f"{file} has more than {limits.CHARACTERS:,} characters.")
    lines, block = [], _OpenComments()
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        place = Place(file, number)
        lines.append(Line(_code(line, place, block), place))
    if block.opened:
        raise block.opened[0].refuse(f"This {block.mark} comment is never closed.")
    return lines


class _OpenComments:
    """The block comments that are open, which can be nested."""

    def __init__(self) -> None:
        self.mark = ""
        self.opened: list[Place] = []


def _code(line: str, place: Place, block: _OpenComments) -> str:
    pieces, at = list[str](), 0
    while found := (_BLOCK_MARKS[block.mark] if block.opened else _CODE).search(line, at):
        if block.opened:
            if found["opens"]:
                block.opened.append(place)
            else:
                block.opened.pop()
        elif found["template"]:
            raise place.refuse(
                "Jinja templates are not supported. Use !for and !if, or give the filled text."
            )
        elif found["rest"]:
            return "".join([*pieces, line[at : found.start()], " " if found["rest"] == "..." else "\n"])
        elif found["block"]:
            pieces += [line[at : found.start()], " "]
            block.mark, block.opened = found["block"], [place]
        else:
            pieces.append(line[at : found.end()])
        at = found.end()
    return "".join(pieces if block.opened else [*pieces, line[at:]]) + "\n"
