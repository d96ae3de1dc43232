"""The small expressions, in MATLAB or Python, that choose and repeat parts of an IRIS file.

They are parsed and followed here, and never run as code.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from kowhai.errors import unknown_name
from kowhai.models.language.iris.comments import LABEL
from kowhai.models.language.source import Mistake, excerpt, split_outside

Value: TypeAlias = float | str | list[float | str]

LONGEST = 1_000  # characters in an expression, and items in a range
_AS_PYTHON = {
    "&&": " and ",
    "&": " and ",
    "||": " or ",
    "|": " or ",
    "~=": "!=",
    "^": "**",
    "{": "[",
    "}": "]",
}
_MATLAB = re.compile(rf"{LABEL}|&&?|\|\|?|~=|[\^{{}}]")
# A power takes the signs of its exponent with it, and a number those of its own.
_TOKEN = re.compile(
    rf"{LABEL}|(?P<power>(?:\^|\*\*)[-+\s]*)|[A-Za-z_]\w*|[\d.]+[eE][-+]\d+"
    r"|(?P<opens>[(\[{])|(?P<closes>[)\]}])|(?P<operator>[-+*/,:<>=|])"
)
_LIST = re.compile(r"[\[{]([^\[\]{}]*)[\]}]")
_SPACED_ITEMS = re.compile(r"[\w).']\s+[-+]\S|'\s+'")
_CONSTANTS = {"true": 1.0, "True": 1.0, "false": 0.0, "False": 0.0}
_ON_NUMBERS: dict[type[ast.AST], Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Switches:
    """The values that these expressions can name."""

    def __init__(self, values: Mapping[str, object]) -> None:
        self._values = values
        self.used: set[str] = set()

    def evaluate(self, text: str) -> Value:
        if len(text) > LONGEST:
            raise Mistake(f"{excerpt(text)} has more than {LONGEST:,} characters.")
        refuse_chained_powers(text)
        _refuse_lists_without_commas(text)
        python = _MATLAB.sub(lambda found: _AS_PYTHON.get(found[0], found[0]), " ".join(text.splitlines()))
        # A MATLAB range is read as a slice.
        if len(split_outside(python, ",")) == 1 and ":" in re.sub(LABEL, "", python):
            python = f"_[{python.strip().removeprefix('[').removesuffix(']')}]"
        try:
            return self._value(ast.parse(python.strip(), mode="eval").body)
        except (SyntaxError, ValueError, TypeError, ArithmeticError, RecursionError, MemoryError):
            raise Mistake(
                f"Cannot work out {excerpt(text)}. Use strings, lists, ranges, arithmetic and comparisons."
            ) from None

    def holds(self, text: str) -> bool:
        value = self.evaluate(text)
        if value not in (0, 1):
            raise Mistake(f"{excerpt(text)} is neither true nor false. Write a comparison.")
        return bool(value)

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(int() | float() | str() as constant):
                return _setting(constant)
            case ast.Name(name):
                return self._named(name)
            case ast.List(items) | ast.Tuple(items):
                return [_single(self._value(item)) for item in items]
            case ast.Subscript(ast.Name("_"), ast.Slice(ast.expr() as first, ast.expr() as second, third)):
                last, step = (
                    (self._number(third), self._number(second)) if third else (self._number(second), 1)
                )
                return _range(self._number(first), last + (1 if step > 0 else -1), step)
            case ast.UnaryOp(ast.Not() | ast.Invert(), operand):
                return float(not self._number(operand))
            case ast.UnaryOp(sign, operand):
                return -self._number(operand) if isinstance(sign, ast.USub) else self._number(operand)
            case ast.BoolOp(joint, parts):
                return float((all if isinstance(joint, ast.And) else any)(map(self._number, parts)))
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as relation], [right]):
                is_equal = _single(self._value(left)) == _single(self._value(right))
                return float(is_equal == isinstance(relation, ast.Eq))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
                type(sign) in _ON_NUMBERS
            ):
                return float(_ON_NUMBERS[type(sign)](self._number(left), self._number(right)))
            case ast.Call(ast.Name(function), arguments, []):
                return _call(function, [self._value(argument) for argument in arguments])
        raise ValueError

    def _number(self, node: ast.expr) -> float:
        value = self._value(node)
        if not isinstance(value, float):
            raise TypeError
        return value

    def _named(self, name: str) -> Value:
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name not in self._values:
            raise Mistake(
                f"{unknown_name('setting', name, self._values)} Give it in the parameter file, or define it."
            )
        self.used.add(name)
        return _setting(self._values[name])


def refuse_chained_powers(text: str) -> None:
    """Refuse a^b^c, which is (a^b)^c in MATLAB and a^(b^c) in IrisPie."""
    depth, waiting = 0, set[int]()  # the depths at which an exponent is being read
    for token in _TOKEN.finditer(text):
        if token["power"] and depth in waiting:
            raise Mistake(f"The two dialects read the powers in {excerpt(text)} differently. Add brackets.")
        if token["power"]:
            waiting.add(depth)
        elif token["opens"]:
            depth += 1
        elif token["closes"] or token["operator"]:
            waiting.discard(depth)
            depth -= bool(token["closes"])


def _refuse_lists_without_commas(text: str) -> None:
    """Python would subtract the items of MATLAB's [1 -2], and join those of {'a' 'b'}."""
    for inside in _LIST.findall(re.sub(LABEL, "''", text)):
        if _SPACED_ITEMS.search(inside):
            raise Mistake(f"The two dialects read {excerpt(text)} differently. Put commas between its items.")


def from_define(define: object) -> Value:
    """Return a setting's value. A string is read as an expression if it is one, and else as plain text."""
    try:
        return Switches({}).evaluate(define) if isinstance(define, str) else _setting(define)
    except Mistake:
        return str(define)


def items(value: Value) -> list[str]:
    """Return the value as it is written into the file."""
    singles = value if isinstance(value, list) else [value]
    return [each if isinstance(each, str) else repr(each).removesuffix(".0") for each in singles]


def _setting(value: object) -> Value:
    if isinstance(value, list | tuple):
        return [_single(_setting(item)) for item in value]
    return float(value) if isinstance(value, int | float) else str(value)


def _single(value: Value) -> float | str:
    if isinstance(value, list):
        raise TypeError
    return value


def _range(first: float, beyond: float, step: float) -> list[float | str]:
    if not all(float(each).is_integer() for each in (first, beyond, step)):
        raise ValueError
    numbers = range(int(first), int(beyond), int(step))
    if len(numbers) > LONGEST:
        raise Mistake(f"A range has more than {LONGEST:,} items.")
    return [float(number) for number in numbers]


def _call(function: str, arguments: list[Value]) -> Value:
    match function, arguments:
        case "range", [float(beyond)]:
            return _range(0, beyond, 1)
        case "range", [float(first), float(beyond)]:
            return _range(first, beyond, 1)
        case "range", [float(first), float(beyond), float(step)]:
            return _range(first, beyond, step)
        case ("isequal", [left, right]) | ("strcmp", [str(left), str(right)]):
            return float(left == right)
        case "strcmpi", [str(left), str(right)]:
            return float(left.lower() == right.lower())
        case "isempty", [value]:
            return float(value in ("", []))
        case "len" | "numel" | "length", [list(listed)]:
            return float(len(listed))
    raise ValueError
