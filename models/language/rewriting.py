"""Dynare 6's edits to a model that is already written: model_remove, model_replace and var_remove."""

import re
from dataclasses import replace

from kowhai.models.language.declarations import Declarations
from kowhai.models.language.source import (
    NAME,
    Line,
    Mistake,
    Statement,
    read_names,
    split_group,
    split_outside,
)

_TAG = re.compile(r"""(?:(\w+)\s*=\s*)?['"]([^'"]*)['"]""")


def rewritten(earlier: list[Statement], edit: Statement, declared: Declarations) -> list[Statement]:
    """Return the statements so far with the edit made, and change `declared` to match."""
    if edit.keyword == "var_remove":
        for name in read_names(edit.text):
            declared.require(name, "var", "varexo", "varexo_det", "parameters")
            declared.change(name, None)
        return earlier
    equations = [line for block in earlier if block.keyword == "model" for line in block.body]
    removed: list[Line] = []
    for choice in split_outside(split_group(edit.text)[0], ","):
        chosen = [line for line in equations if _tags(choice) and _tags(choice) <= _own_tags(line)]
        if not chosen:
            raise Mistake(f"No earlier equation has the tag {choice}.")
        removed += chosen
    kept = [replace(s, body=tuple(line for line in s.body if line not in removed)) for s in earlier]
    if edit.keyword == "model_replace":
        return [*kept, Statement("model", "", edit.place, edit.body)]
    used = {name for line in equations if line not in removed for name in re.findall(NAME, _equation(line))}
    for name in dict.fromkeys(_determined(line, declared) for line in removed):
        declared.change(name, "varexo" if name in used else None)
    return kept


def _tags(text: str) -> set[tuple[str, str]]:
    return {(key.lower() or "name", value) for key, value in _TAG.findall(text)}


def _own_tags(line: Line) -> set[tuple[str, str]]:
    return _tags(split_group(line.text, "[")[0])


def _equation(line: Line) -> str:
    return split_group(line.text, "[")[1]


def _determined(line: Line, declared: Declarations) -> str:
    """The variable that goes with an equation: the one in its `endogenous` tag, or else on its left side."""
    left = set(re.findall(NAME, split_outside(_equation(line), "=")[0]))
    names = [value for key, value in _own_tags(line) if key == "endogenous"]
    names = names or [name for name in left if declared.keyword(name) == "var"]
    if len(names) != 1:
        raise Mistake(f"The equation of {line.place} needs an `endogenous` tag, or one variable on its left.")
    return declared.require(names[0], "var")
