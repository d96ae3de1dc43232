"""Expressions as a graph in which equal subexpressions are one node.

Sharing keeps nested model-local variables and their derivatives linear in size, where a tree would double
at each level. Nodes are numbered after their arguments, so nothing here needs recursion.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from kowhai.models.language import limits
from kowhai.models.language.source import Mistake

Kind: TypeAlias = Literal["parameter", "variable", "shock", "trend"]


class Symbol(NamedTuple):
    kind: Kind
    name: str
    shift: int | None = None  # None for a parameter, and for a steady-state value


class Operation(NamedTuple):
    compute: Callable[..., float]
    code: str


_UFUNCS = (
    "exp log log10 sqrt cbrt sign abs sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh"
)
_COMPARISONS = {"<": np.less, ">": np.greater, "<=": np.less_equal, ">=": np.greater_equal}
OPERATIONS = {
    "+": Operation(np.add, "{} + {}"),
    "-": Operation(np.subtract, "{} - {}"),
    "*": Operation(np.multiply, "{} * {}"),
    "/": Operation(np.divide, "{} / {}"),
    "^": Operation(np.power, "{} ** {}"),
    "negate": Operation(np.negative, "-{}"),
    "max": Operation(np.maximum, "np.maximum({}, {})"),
    "min": Operation(np.minimum, "np.minimum({}, {})"),
    "erf": Operation(math.erf, "np.float64(math.erf({}))"),
    "erfc": Operation(math.erfc, "np.float64(math.erfc({}))"),
    **{name: Operation(getattr(np, name), f"np.{name}({{}})") for name in _UFUNCS.split()},
    **{
        symbol: Operation(compare, f"np.float64(1.0 if {{}} {symbol} {{}} else 0.0)")
        for symbol, compare in {**_COMPARISONS, "==": np.equal, "!=": np.not_equal}.items()
    },
}


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Node:
    """A number, a symbol, or one of OPERATIONS on earlier nodes."""

    graph: "Graph"
    order: int
    operation: str = ""
    arguments: tuple["Node", ...] = ()
    number: float | None = None
    symbol: Symbol | None = None

    def apply(self, operation: str, *others: "Node | float") -> "Node":
        return self.graph.apply(operation, self, *others)

    def __add__(self, other: "Node | float") -> "Node":
        return self.apply("+", other)

    def __sub__(self, other: "Node | float") -> "Node":
        return self.apply("-", other)

    def __mul__(self, other: "Node | float") -> "Node":
        return self.apply("*", other)

    def __truediv__(self, other: "Node | float") -> "Node":
        return self.apply("/", other)

    def __pow__(self, other: "Node | float") -> "Node":
        return self.apply("^", other)

    def __rsub__(self, other: float) -> "Node":
        return self.graph.apply("-", other, self)

    def __rtruediv__(self, other: float) -> "Node":
        return self.graph.apply("/", other, self)

    def __neg__(self) -> "Node":
        return self.apply("negate")


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[object, Node] = {}
        self._visits = 0

    def number(self, value: float) -> Node:
        value = float(value) + 0.0
        key = repr(value)
        return self._nodes.get(key) or self._add(key, number=value)

    def symbol(self, symbol: Symbol) -> Node:
        if abs(symbol.shift or 0) > limits.SHIFT:
            raise Mistake(f"'{symbol.name}' has a lead or lag of more than {limits.SHIFT} periods.")
        return self._nodes.get(symbol) or self._add(symbol, symbol=symbol)

    def apply(self, operation: str, *operands: Node | float) -> Node:
        arguments = tuple(a if isinstance(a, Node) else self.number(a) for a in operands)
        key = operation, arguments
        return (
            self._nodes.get(key)
            or self._simplified(operation, arguments)
            or self._add(key, operation=operation, arguments=arguments)
        )

    def below(self, roots: Iterable[Node]) -> list[Node]:
        """The roots and all they are computed from, each after its arguments."""
        seen = set(roots)
        waiting = list(seen)
        while waiting:
            for argument in waiting.pop().arguments:
                if argument not in seen:
                    seen.add(argument)
                    waiting.append(argument)
        self._visits += len(seen)
        if self._visits > limits.VISITS:
            raise Mistake(
                "The equations are too large to differentiate. Make the longest local variables endogenous."
            )
        return sorted(seen, key=lambda node: node.order)

    def symbols(self, roots: Iterable[Node]) -> list[Symbol]:
        return [node.symbol for node in self.below(roots) if node.symbol]

    def substitute(self, roots: list[Node], replace: Callable[[Symbol], Node | None]) -> list[Node]:
        """The roots with each symbol replaced, except where `replace` gives None."""
        new: dict[Node, Node] = {}
        for node in self.below(roots):
            if node.arguments:
                new[node] = self.apply(node.operation, *(new[argument] for argument in node.arguments))
            else:
                new[node] = (replace(node.symbol) if node.symbol else None) or node
        return [new[root] for root in roots]

    def _add(self, key: object, **parts: Any) -> Node:
        if len(self._nodes) >= limits.OPERATIONS:
            raise Mistake(
                f"The equations and their derivatives need more than {limits.OPERATIONS:,} operations."
            )
        node = self._nodes[key] = Node(self, len(self._nodes), **parts)
        return node

    def _simplified(self, operation: str, arguments: tuple[Node, ...]) -> Node | None:
        """Only the rules that Dynare applies too, so that both fail on the same divisions by zero."""
        numbers = [argument.number for argument in arguments]
        if None not in numbers:
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[operation].compute(*numbers))
        first, last = arguments[0], arguments[-1]
        match operation, *numbers:
            case ("+", 0, _) | ("*", 1, _):
                return last
            case ("+" | "-", _, 0) | ("*" | "/" | "^", _, 1):
                return first
            case ("*" | "/", 0, _) | ("*", _, 0):
                return self.number(0)
            case ("-", 0, _) | ("*", -1, _):
                return -last
            case ("^", _, 0):
                return self.number(1)
            case ("-", _, _) if first is last:
                return self.number(0)
            case ("negate", _) if first.operation == "negate":
                return first.arguments[0]
        return None
