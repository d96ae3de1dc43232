"""A formula builds one of a country's series from others. It is parsed, and never run as code."""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

LONGEST = 1000  # characters
MOST_PARTS = 300
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}
_FUNCTIONS = {"log": np.log, "exp": np.exp}
_HELP = "A formula may hold names of series, numbers, + - * / ^, brackets, log() and exp()."


@dataclass(frozen=True)
class Formula:
    """A formula is arithmetic on series, quarter by quarter."""

    tree: ast.expr
    names: tuple[str, ...]  # of the series that it reads

    @classmethod
    def parse(cls, text: str) -> Self:
        """Return the formula, or raise a ValueError that says what is wrong with it."""
        if len(text) > LONGEST:
            raise ValueError(f"A formula can have at most {LONGEST} characters.")
        if "#" in text:
            raise ValueError(f"'{text}' holds a #. {_HELP}")
        try:
            tree = ast.parse(" ".join(text.split()).replace("^", "**"), mode="eval").body
        except SyntaxError as error:
            raise ValueError(f"'{text}' cannot be read. {_HELP}") from error
        if sum(isinstance(node, ast.expr) for node in ast.walk(tree)) > MOST_PARTS:
            raise ValueError(f"A formula can have at most {MOST_PARTS} names, numbers and operations.")
        names = tuple(dict.fromkeys(_names(tree)))
        if not names:
            raise ValueError(f"'{text}' names no series.")
        return cls(tree, names)

    def values(self, inputs: pd.DataFrame) -> "pd.Series[float]":
        """Return its value in each row that has all its inputs. Where there is none, as for log(-1), it is
        infinite, which validation refuses."""
        with np.errstate(all="ignore"):
            found: pd.Series[float] = _value(self.tree, inputs.dropna())
        return found.fillna(np.inf)


def _names(node: ast.expr) -> list[str]:
    """The series in a part of a formula. Anything but arithmetic is refused."""
    match node:
        case ast.Name(name):
            return [name]
        case ast.Constant(number) if type(number) in (int, float):
            return []
        case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
            return _names(left) + _names(right)
        case ast.UnaryOp(operation, operand) if type(operation) in _OPERATORS:
            return _names(operand)
        case ast.Call(ast.Name(function), [argument], []) if function in _FUNCTIONS:
            return _names(argument)
    raise ValueError(f"'{ast.unparse(node)}' is not allowed. {_HELP}")


def _value(node: ast.expr, inputs: pd.DataFrame) -> Any:
    match node:
        case ast.Name(name):
            return inputs[name]
        case ast.Constant(number):
            return np.float64(str(number))
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_value(left, inputs), _value(right, inputs))
        case ast.UnaryOp(operation, operand):
            return _OPERATORS[type(operation)](_value(operand, inputs))
        case ast.Call(ast.Name(function), [argument]):
            return _FUNCTIONS[function](_value(argument, inputs))
    raise AssertionError(f"{ast.unparse(node)} was let through.")
