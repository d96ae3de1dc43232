"""Parsing text by one of the grammars: Dynare's expressions, its macro expressions, and MATLAB's."""

from functools import cache
from importlib.resources import files
from typing import Literal, TypeAlias

from lark import Lark, Token, Tree, UnexpectedInput

from kowhai.models.language import limits
from kowhai.models.language.source import Mistake, bracket_depths, excerpt

Syntax: TypeAlias = Tree[Token]


def parse(grammar: Literal["expression", "macro", "script"], text: str) -> Syntax:
    if len(text) > limits.EXPRESSION:
        raise Mistake(f"An expression has more than {limits.EXPRESSION:,} characters. Split it.")
    depths = bracket_depths(text)
    if max(depths) > limits.BRACKETS:
        raise Mistake(f"Brackets are nested more than {limits.BRACKETS} deep. Split the expression.")
    if depths[-1]:
        raise Mistake(f"The brackets in {excerpt(text)} do not match.")
    try:
        return _parser(grammar).parse(text)
    except UnexpectedInput as error:
        rest = text[error.pos_in_stream or 0 :]
        raise Mistake(
            f"Cannot read {excerpt(text)} at {excerpt(rest)}. Look for a missing operator or semicolon."
        ) from None


def branches(tree: Syntax) -> list[Syntax]:
    return [child for child in tree.children if isinstance(child, Tree)]


def token(tree: Syntax) -> str:
    """The name, number or operator that a node of the syntax tree holds."""
    return next(str(child) for child in tree.children if isinstance(child, Token))


@cache
def _parser(grammar: str) -> Lark:
    text = files("kowhai.models.language").joinpath(f"{grammar}.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", maybe_placeholders=False)
