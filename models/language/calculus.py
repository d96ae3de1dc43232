"""Derivatives of expressions, and their values in other periods or at rest."""

import math
from collections.abc import Callable

from kowhai.models.language.graph import Node, Symbol

# For z = f(x) or f(x, y), the partial derivatives from (z, x) or (z, x, y). At a kink they are Dynare's.
_PARTIALS: dict[str, Callable[..., tuple[Node | float, ...]]] = {
    "+": lambda z, x, y: (1, 1),
    "-": lambda z, x, y: (1, -1),
    "*": lambda z, x, y: (y, x),
    "/": lambda z, x, y: (1 / y, -z / y),
    "^": lambda z, x, y: (y * x ** (y - 1), z * x.apply("log")),
    "max": lambda z, x, y: (x.apply(">", y), x.apply("<=", y)),
    "min": lambda z, x, y: (x.apply("<", y), x.apply(">=", y)),
    "negate": lambda z, x: (-1,),
    "exp": lambda z, x: (z,),
    "log": lambda z, x: (1 / x,),
    "log10": lambda z, x: (1 / math.log(10) / x,),
    "sqrt": lambda z, x: (0.5 / z,),
    "cbrt": lambda z, x: (1 / (z * z * 3),),
    "abs": lambda z, x: (x.apply("sign"),),
    "sin": lambda z, x: (x.apply("cos"),),
    "cos": lambda z, x: (-x.apply("sin"),),
    "tan": lambda z, x: (z * z + 1,),
    "arcsin": lambda z, x: (1 / z.apply("cos"),),
    "arccos": lambda z, x: (-1 / z.apply("sin"),),
    "arctan": lambda z, x: (1 / (x * x + 1),),
    "sinh": lambda z, x: (x.apply("cosh"),),
    "cosh": lambda z, x: (x.apply("sinh"),),
    "tanh": lambda z, x: (1 - z * z,),
    "arcsinh": lambda z, x: (1 / z.apply("cosh"),),
    "arccosh": lambda z, x: (1 / z.apply("sinh"),),
    "arctanh": lambda z, x: (1 / (1 - x * x),),
    "erf": lambda z, x: ((-x * x).apply("exp") * (2 / math.sqrt(math.pi)),),
    "erfc": lambda z, x: ((-x * x).apply("exp") * (-2 / math.sqrt(math.pi)),),
    "sign": lambda z, x: (0,),
    **dict.fromkeys(["<", ">", "<=", ">=", "==", "!="], lambda z, x, y: (0, 0)),
}


def gradient(
    root: Node, moves: Callable[[Symbol], bool] = lambda s: s.shift is not None
) -> dict[Symbol, Node]:
    """The derivatives that are not identically zero, by the chain rule from the root down."""
    graph = root.graph
    moving: dict[Node, None] = {}
    for node in graph.below([root]):
        if moves(node.symbol) if node.symbol else any(argument in moving for argument in node.arguments):
            moving[node] = None
    zero = graph.number(0)
    slopes = {root: graph.number(1)}
    for node in reversed(moving):
        if node.arguments:
            partials = _PARTIALS[node.operation](node, *node.arguments)
            for argument, partial in zip(node.arguments, partials, strict=True):
                if argument in moving:
                    slopes[argument] = slopes.get(argument, zero) + slopes[node] * partial
    return {node.symbol: slopes[node] for node in moving if node.symbol and slopes[node] is not zero}


def shifted(node: Node, periods: int) -> Node:
    def move(symbol: Symbol) -> Node | None:
        return (
            None if symbol.shift is None else node.graph.symbol(symbol._replace(shift=symbol.shift + periods))
        )

    return node.graph.substitute([node], move)[0] if periods else node


def frozen(node: Node) -> Node:
    """STEADY_STATE(node)."""
    return node.graph.substitute([node], lambda symbol: node.graph.symbol(symbol._replace(shift=None)))[0]
