"""From the text of an expression to its node in a graph."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from kowhai.models.language.grammar import Syntax, branches, parse, token
from kowhai.models.language.graph import Graph, Node
from kowhai.models.language.source import Mistake, words

ONE_ARGUMENT = {
    "ln": "log",
    **{name: name for name in words("exp log log10 sqrt cbrt sign abs erf erfc sin cos tan sinh cosh tanh")},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
_CONSTANTS = {"inf": math.inf, "nan": math.nan}


class Scope(ABC):
    """Reads expressions, giving names the meaning they have in one part of a model file."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph

    def read(self, text: str) -> Node:
        tree = parse("expression", text)
        nodes: dict[int, Node] = {}
        for branch in tree.iter_subtrees():
            nodes[id(branch)] = self._node(branch, [nodes[id(part)] for part in branches(branch)])
        return nodes[id(tree)]

    @abstractmethod
    def name(self, name: str) -> Node: ...

    def call(self, name: str, arguments: list[Node]) -> Node:
        match name.lower(), arguments:
            case function, [x] if function in ONE_ARGUMENT:
                return x.apply(ONE_ARGUMENT[function])
            case "max" | "min" as function, [x, y]:
                return x.apply(function, y)
            case "normcdf" | "normpdf" as function, [x]:
                return _NORMAL[function](x, self.graph.number(1))
            case "normcdf" | "normpdf" as function, [x, mean, sd]:
                return _NORMAL[function]((x - mean) / sd, sd)
        raise Mistake(
            f"'{name}' is neither a declared name nor a built-in function of {len(arguments)} argument(s). "
            "Declare it, or write the function out: a model file cannot call MATLAB."
        )

    def expectation(self, periods: int, expression: Node) -> Node:
        raise Mistake("EXPECTATION belongs in the model block.")

    def _node(self, tree: Syntax, parts: list[Node]) -> Node:
        text = token(tree)
        match tree.data, text:
            case "number", _:
                return self.graph.number(float(text.lower().replace("d", "e")))
            case "name", _:
                return (
                    self.graph.number(_CONSTANTS[text.lower()])
                    if text.lower() in _CONSTANTS
                    else self.name(text)
                )
            case "call", _:
                return self.call(text, parts)
            case "expectation", _ if text.lower() == "expectation":
                return self.expectation(periods(parts[0]), parts[1])
            case "expectation", _:
                raise Mistake(f"An operator is missing between the brackets after '{text}'.")
            case "unary", "+" | "-":
                return parts[0] if text == "+" else -parts[0]
            case "unary", _:
                return parts[0].apply("==", 0)
            case "binary", "&" | "&&" | "|" | "||":
                left, right = (part.apply("!=", 0) for part in parts)
                return left.apply("min" if "&" in text else "max", right)
        return self.graph.apply(text.lstrip(".").replace("~", "!"), *parts)


class MatlabScope(Scope):
    """Also knows some of the functions that Dynare leaves to MATLAB, where it does not differentiate."""

    def name(self, name: str) -> Node:
        raise Mistake(f"'{name}' has no value here.")

    def call(self, name: str, arguments: list[Node]) -> Node:
        match name, arguments:
            case "norminv", [p]:
                return _normal_quantile(p)
            case "norminv", [p, mean, sd]:
                return mean + sd * _normal_quantile(p)
            case "logncdf", [x, *moments]:
                return super().call("normcdf", [x.apply("log"), *moments])
            case "power", [x, y]:
                return x**y
            case "real", [x]:
                return x
        return super().call(name, arguments)


def periods(node: Node) -> int:
    if node.number is None or not node.number.is_integer():
        raise Mistake("A lead or lag must be a whole number. Is a * missing before a bracket?")
    return int(node.number)


_NORMAL: dict[str, Callable[[Node, Node], Node]] = {
    "normcdf": lambda z, sd: (z / -math.sqrt(2)).apply("erfc") / 2,
    "normpdf": lambda z, sd: (z * z / -2).apply("exp") / (sd * math.sqrt(2 * math.pi)),
}


def _normal_quantile(p: Node) -> Node:
    """Solve normcdf(z) = p in the nearer tail, by Newton's method on its logarithm, which is concave."""
    one, tail = p.graph.number(1), p.apply("min", 1 - p)
    z = -(tail.apply("log") * -2).apply("sqrt")
    for _ in range(7):  # enough for rounding error, at any p
        mass = _NORMAL["normcdf"](z, one)
        z -= (mass / tail).apply("log") * mass / _NORMAL["normpdf"](z, one)
    return z * (0.5 - p).apply("sign")
