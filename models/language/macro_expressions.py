"""Evaluating the expressions of Dynare's macro processor."""

import math
from collections import ChainMap
from collections.abc import Iterator
from functools import lru_cache

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.grammar import Syntax, branches, parse, token
from kowhai.models.language.macro_values import Operators, Value, real, sequence, truth
from kowhai.models.language.source import Mistake, excerpt

_CONSTANTS: dict[str, Value] = {"true": True, "false": False, "inf": math.inf, "nan": math.nan}


class Macros(Operators):
    """The macro variables and functions defined so far."""

    def __init__(self) -> None:
        super().__init__()
        self.variables: ChainMap[str, Value] = ChainMap()
        self._functions: dict[str, tuple[list[str], Syntax]] = {}

    def evaluate(self, text: str) -> Value:
        return self._guarded(_parse(text), text)

    def define_function(self, name: str, arguments: list[str], body: str) -> None:
        self._functions[name] = arguments, _parse(body)

    def is_defined(self, name: str) -> bool:
        return name in self.variables or name in self._functions

    def loop(self, head: str) -> Iterator[Value]:
        """Bind the variables of `x in array when condition` to each element in turn."""
        return self._loop(_parse(head))

    def _loop(self, head: Syntax) -> Iterator[Value]:
        membership, *conditions = branches(head) if head.data == "filtered" else [head]
        if membership.data != "member":
            raise Mistake("A macro loop is written `name in array`.")
        target, array = branches(membership)
        targets = branches(target) if target.data == "tuple" else [target]
        if any(name.data != "name" for name in targets):
            raise Mistake("A macro loop needs a name, or names in brackets, before `in`.")
        names = [token(name) for name in targets]
        for item in sequence(self._guarded(array, "the loop's array")):
            self.charge(1)
            parts = sequence(item) if target.data == "tuple" else [item]
            if len(parts) != len(names):
                raise Mistake(f"The macro loop has {len(names)} names for a tuple of {len(parts)}.")
            self.variables.update(zip(names, parts, strict=True))
            if all(truth(self._guarded(condition, "the loop's condition")) for condition in conditions):
                yield item

    def _guarded(self, tree: Syntax, text: str) -> Value:
        try:
            return self._value(tree)
        except RecursionError:
            raise Mistake(f"The macro expression {excerpt(text)} is nested too deeply.") from None
        except (ArithmeticError, ValueError) as error:
            raise Mistake(f"The macro expression {excerpt(text)} has no value: {error}.") from None

    def _value(self, tree: Syntax) -> Value:
        self.charge(2)
        parts = branches(tree)
        match tree.data:
            case "number":
                return float(token(tree).lower().replace("d", "e"))
            case "string":
                return token(tree)[1:-1]
            case "name":
                return self._variable(token(tree))
            case "logical":
                first = truth(self._value(parts[0]))
                return first if first == (token(tree) == "||") else truth(self._value(parts[1]))
            case "call":
                return self._call(token(tree), parts)
            case "selection":
                return list(self._loop(parts[0]))
            case "comprehension":
                return [self._value(parts[0]) for _ in self._loop(parts[1])]
        return self._apply(tree, [self._value(part) for part in parts])

    def _apply(self, tree: Syntax, values: list[Value]) -> Value:
        match tree.data:
            case "binary":
                return self.binary(token(tree), *values)
            case "unary":
                return self.unary(token(tree), *values)
            case "member":
                item, items = values
                return self._key(item) in map(self._key, sequence(items))
            case "range":
                step = real(values[1]) if len(values) == 3 else 1.0
                return self.span(real(values[0]), step, real(values[-1]))
            case "index":
                return self.index(values[0], values[1:])
            case "tuple":
                return tuple(values)
            case "array":
                return values
        raise Mistake("`when` belongs in a macro loop or comprehension.")

    def _variable(self, name: str) -> Value:
        if name in self.variables:
            return self.variables[name]
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        raise Mistake(unknown_name("macro variable", name, self.variables) + " Set it with @#define.")

    def _call(self, name: str, parts: list[Syntax]) -> Value:
        if name == "defined" and [part.data for part in parts] == ["name"]:
            return self.is_defined(token(parts[0]))
        values = [self._value(part) for part in parts]
        if name not in self._functions:
            return self.call(name.lower(), values)
        arguments, body = self._functions[name]
        if len(arguments) != len(values):
            raise Mistake(f"The macro function {name} takes {len(arguments)} argument(s).")
        if len(self.variables.maps) > limits.MACRO_DEPTH:
            raise Mistake(f"Macro functions call each other more than {limits.MACRO_DEPTH} deep.")
        self.variables = self.variables.new_child(dict(zip(arguments, values, strict=True)))
        try:
            return self._value(body)
        finally:
            self.variables = self.variables.parents


@lru_cache(maxsize=1024)
def _parse(text: str) -> Syntax:
    return parse("macro", text)
