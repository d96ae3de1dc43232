"""The values of Dynare's macro language, and its operators and built-in functions."""

import itertools
import math
import operator
from collections.abc import Callable
from statistics import NormalDist
from typing import Any, TypeAlias

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.source import Mistake

Value: TypeAlias = "bool | float | str | tuple[Value, ...] | list[Value]"

_TYPES: dict[type, str] = {bool: "boolean", float: "real", str: "string", tuple: "tuple", list: "array"}
_ORDER: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_MATH = "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
_REAL_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _MATH.split()},
    "ln": math.log,
    "abs": abs,
    "min": min,
    "max": max,
    "mod": math.fmod,
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normpdf": lambda x, mean=0.0, sd=1.0: NormalDist(mean, sd).pdf(x),
    "normcdf": lambda x, mean=0.0, sd=1.0: NormalDist(mean, sd).cdf(x),
}


class Operators:
    """Operations on macro values. Each is charged for before it is done, so that none can run away."""

    def __init__(self) -> None:
        self._steps = 0.0

    def charge(self, steps: float) -> None:
        self._steps += steps
        if not self._steps <= limits.MACRO_STEPS:
            raise Mistake(f"Macro expansion takes more than {limits.MACRO_STEPS:,} steps. Shorten its loops.")

    def show(self, value: Value, quote: str = "", depth: int = 0) -> str:
        """The text that @{...} inserts. With a `quote`, values of different types never look alike."""
        self.charge(1 + len(value) / 20 if isinstance(value, str) else 1)
        if depth > limits.MACRO_DEPTH:
            raise Mistake(f"A macro value is nested more than {limits.MACRO_DEPTH} deep.")
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return repr(value + 0.0) if quote else f"{value:.15g}"
        if isinstance(value, str):
            return quote + value + quote
        inside = ", ".join(self.show(item, quote, depth + 1) for item in value)
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"

    def binary(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol in ("==", "!="):
            return (self._key(left) == self._key(right)) == (symbol == "==")
        if isinstance(left, float | str) and type(left) is type(right) and symbol in _ORDER:
            return _ORDER[symbol](left, right)
        if isinstance(left, float) and isinstance(right, float) and symbol in _ARITHMETIC:
            return _ARITHMETIC[symbol](left, right)
        if isinstance(left, str) and isinstance(right, str) and symbol == "+":
            self.charge((len(left) + len(right)) / 20)
            return left + right
        if isinstance(left, list) and isinstance(right, list) and symbol in ("+", "-", "*", "|", "&"):
            return self._combine(symbol, left, right)
        if isinstance(left, list) and symbol == "^":
            power = left
            for _ in range(whole(right) - 1):
                power = self._combine("*", power, left)
            return power
        raise Mistake(f"The macro operator {symbol} cannot join {_kind(left)} and {_kind(right)}.")

    def unary(self, symbol: str, value: Value) -> Value:
        match symbol.strip("() \t"), value:
            case "!", _:
                return not truth(value)
            case "+" | "-", _:
                return real(value) if symbol == "+" else -real(value)
            case "string", _:
                return self.show(value)
            case "array" | "tuple" as kind, _:
                items = value if isinstance(value, list | tuple) else [value]
                self.charge(len(items))
                return list(items) if kind == "array" else tuple(items)
            case _, [only]:
                return self.unary(symbol, only)
            case "bool", str(text):
                return text.lower() == "true" or (text.lower() != "false" and float(text) != 0)
            case "bool", _:
                return truth(value)
        return float(value) if isinstance(value, str | bool) else real(value)

    def span(self, first: float, step: float, last: float) -> list[Value]:
        """By repeated addition, as in Dynare, whose rounding decides whether `last` is reached."""
        self.charge(max(0, (last - first) / step))
        values: list[Value] = []
        while first <= last if step > 0 else first >= last:
            self.charge(1)
            values.append(first)
            first += step
        return values

    def index(self, value: Value, indices: list[Value]) -> Value:
        items = value if isinstance(value, str) else sequence(value)
        wanted = [whole(k) for index in indices for k in (index if isinstance(index, list) else [index])]
        self.charge(len(wanted))
        for position in wanted:
            if not 1 <= position <= len(items):
                raise Mistake(f"The macro index {position} is outside 1 to {len(items)}.")
        if isinstance(items, str):
            return "".join(items[k - 1] for k in wanted)
        return items[wanted[0] - 1] if len(wanted) == 1 else [items[k - 1] for k in wanted]

    def call(self, name: str, arguments: list[Value]) -> Value:
        match name, arguments:
            case "length" | "isempty", [str() | list() | tuple() as items]:
                return float(len(items)) if name == "length" else not items
            case "sum", [list(items)]:
                self.charge(len(items))
                return float(sum(map(real, items)))
            case _, [value] if name.startswith("is") and name[2:] in _TYPES.values():
                return _TYPES[type(value)] == name[2:]
        if name in ("length", "isempty", "sum"):
            raise Mistake(f"The macro function {name} takes one array.")
        if name not in _REAL_FUNCTIONS:
            raise Mistake(unknown_name("macro function", name, _REAL_FUNCTIONS))
        try:
            return float(_REAL_FUNCTIONS[name](*map(real, arguments)))
        except TypeError:
            raise Mistake(f"The macro function {name} does not take {len(arguments)} argument(s).") from None

    def _key(self, value: Value) -> str:
        return self.show(value, '"')

    def _combine(self, symbol: str, left: list[Value], right: list[Value]) -> list[Value]:
        self.charge(1 + len(left) + len(right))
        if symbol == "+":
            return left + right
        if symbol == "*":
            self.charge(len(right) * sum(len(_parts(a)) for a in left))
            self.charge(len(left) * sum(len(_parts(b)) for b in right))
            return [_parts(a) + _parts(b) for a, b in itertools.product(left, right)]
        known = set(map(self._key, right if symbol == "-" else left))
        if symbol == "-":
            return [item for item in left if self._key(item) not in known]
        if symbol == "&":
            return [item for item in right if self._key(item) in known]
        return left + [item for key, item in {self._key(b): b for b in right}.items() if key not in known]


def truth(value: Value) -> bool:
    if not isinstance(value, bool | float):
        raise Mistake(f"A macro condition must be a boolean or a number, not {_kind(value)}.")
    return bool(value)


def real(value: Value) -> float:
    if not isinstance(value, float):
        raise Mistake(f"The macro processor needs a number here, not {_kind(value)}.")
    return value


def whole(value: Value) -> int:
    if not real(value).is_integer():
        raise Mistake(f"The macro processor needs a whole number here, not {value}.")
    return int(real(value))


def sequence(value: Value) -> list[Value] | tuple[Value, ...]:
    if not isinstance(value, list | tuple):
        raise Mistake(f"The macro processor needs an array here, not {_kind(value)}.")
    return value


def _parts(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def _kind(value: Value) -> str:
    return ("an " if isinstance(value, list) else "a ") + _TYPES[type(value)]
