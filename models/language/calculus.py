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


_STEPS = ("sign", "<", ">", "<=", ">=", "==", "!=")
_CORNERS = ("max", "min", "abs")
AT_KINK = 1e-12  # how near two numbers are, relative to their size or to one, when only rounding parts them


def gradient(
    root: Node, moves: Callable[[Symbol], bool] = lambda s: s.shift is not None, is_strict: bool = False
) -> dict[Symbol, Node]:
    """The derivatives that are not identically zero, by the chain rule from the root down.

    At a kink they are those of one side or, if `is_strict`, not finite.
    """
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
            fault = _fault(node, slopes[node]) if is_strict else zero
            for argument, partial in zip(node.arguments, partials, strict=True):
                if argument in moving:
                    slopes[argument] = slopes.get(argument, zero) + slopes[node] * partial + fault
    return {node.symbol: slopes[node] for node in moving if node.symbol and slopes[node] is not zero}


def is_affine(root: Node) -> bool:
    """Whether the expression is a constant plus constant multiples of variables and shocks."""
    moving: set[Node] = set()
    for node in root.graph.below([root]):
        moves = [argument in moving for argument in node.arguments]
        match node.operation, moves:
            case ("+" | "-" | "negate", _) | ("*", [True, False] | [False, True]) | ("/", [True, False]):
                pass
            case _ if any(moves):
                return False
        if any(moves) or (node.symbol and node.symbol.shift is not None):
            moving.add(node)
    return True


def shifted(node: Node, periods: int) -> Node:
    def move(symbol: Symbol) -> Node | None:
        return (
            None if symbol.shift is None else node.graph.symbol(symbol._replace(shift=symbol.shift + periods))
        )

    return node.graph.substitute([node], move)[0] if periods else node


def frozen(node: Node) -> Node:
    """STEADY_STATE(node)."""
    return node.graph.substitute([node], lambda symbol: node.graph.symbol(symbol._replace(shift=None)))[0]


def _fault(node: Node, weight: Node) -> Node:
    """Infinity where the node is at a kink that matters, and otherwise zero. That of abs(x)*x does not."""
    if node.operation not in _STEPS + _CORNERS:
        return node.graph.number(0)
    x, y = (*node.arguments, node.graph.number(0))[:2]
    is_at_kink = (x - y).apply("abs").apply("<=", x.apply("abs").apply("max", 1) * AT_KINK)
    if node.operation in _CORNERS:
        is_at_kink *= weight.apply("!=", 0)
    return 1 / (1 - is_at_kink) - 1
