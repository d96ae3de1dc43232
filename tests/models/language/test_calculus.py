import numpy as np
import pytest
import sympy

from kowhai.models.language.calculus import gradient
from kowhai.models.language.emit import Emitter
from kowhai.models.language.expressions import Scope
from kowhai.models.language.graph import Graph, Symbol
from kowhai.models.language.source import words

FUNCTIONS = sorted(words("exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh erf erfc"))


class Variables(Scope):
    def name(self, name):
        return self.graph.symbol(Symbol("variable", name, 0))


def random_expression(rng, depth):
    if not depth:
        return str(rng.choice(["x", "y", "x", "y", "2", "1", "0.3"]))
    left, right = random_expression(rng, depth - 1), random_expression(rng, depth - 1)
    if rng.random() < 0.4:
        # The inner fraction stays inside the domain of every function.
        return f"{rng.choice(FUNCTIONS)}(1/(2 + ({left})^2))"
    return str(
        rng.choice(["({0} + {1})", "({0} - {1})", "-{0}*{1}", "{0}/(1 + ({1})^2)", "(1 + ({0})^2)^({1})"])
    ).format(left, right)


@pytest.mark.parametrize("seed", range(30))
def test_values_and_derivatives_equal_sympys(seed):
    rng = np.random.default_rng(seed)
    text = f"{random_expression(rng, 3)} + acosh(2 + x)*{FUNCTIONS[seed % len(FUNCTIONS)]}(x*y)"
    point = rng.uniform(0.2, 0.9, 2)
    graph = Graph()
    node = Variables(graph).read(text)
    slopes = gradient(node)
    outputs = [node, *(slopes[Symbol("variable", name, 0)] for name in "xy")]
    found, _ = Emitter(graph, [], ["x", "y"], []).routine(outputs, {}, (0, 0))(
        np.zeros(0), point, np.zeros(0)
    )

    exact, (x, y) = sympy.sympify(text), sympy.symbols("x y")
    expected = [
        float(f.evalf(subs={x: point[0], y: point[1]})) for f in (exact, exact.diff(x), exact.diff(y))
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)
