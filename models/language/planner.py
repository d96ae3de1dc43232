"""The planner's problem: first-order conditions under commitment, and the loss under discretion."""

from dataclasses import replace

from kowhai.models.language.calculus import gradient, shifted
from kowhai.models.language.equations import Equation, EquationSystem
from kowhai.models.language.graph import Node, Symbol
from kowhai.models.language.source import Mistake, Place

DISCOUNT = "optimal_policy_discount_factor"  # the parameter in which Dynare keeps planner_discount
COMMANDS = ("ramsey_model", "ramsey_policy", "discretionary_policy")


def with_commitment(system: EquationSystem, place: Place) -> EquationSystem:
    """Add a multiplier for each equation and a first-order condition for each variable."""
    graph = system.graph
    if any({"static", "dynamic"} & equation.tags.keys() for equation in system.static + system.dynamic):
        raise Mistake("Ramsey policy is not supported with EXPECTATION or with [static] and [dynamic] tags.")
    multipliers = tuple(f"multiplier({number + 1})" for number in range(len(system.dynamic)))
    lagrangian = _objective(system)
    for name, equation in zip(multipliers, system.dynamic, strict=True):
        lagrangian += graph.symbol(Symbol("variable", name, 0)) * equation.residual
    discount = graph.symbol(Symbol("parameter", DISCOUNT))
    conditions = dict.fromkeys(system.variables, graph.number(0))
    for symbol, slope in gradient(lagrangian).items():
        if symbol.name in conditions and symbol.shift is not None:
            conditions[symbol.name] += discount**-symbol.shift * shifted(slope, -symbol.shift)
    equations = system.dynamic + [
        Equation(condition, f"the planner's condition for '{name}'", place)
        for name, condition in conditions.items()
    ]
    return replace(
        system,
        variables=system.variables + multipliers,
        dynamic=equations,
        static=equations,
        multipliers=len(multipliers),
    )


def quadratic_loss(system: EquationSystem) -> tuple[list[Node], list[dict[Symbol, Node]]]:
    """The objective's first and second derivatives, by variable."""
    graph, slopes = system.graph, gradient(_objective(system))
    if any(symbol.kind != "variable" or symbol.shift for symbol in slopes):
        raise Mistake("Under discretion, planner_objective can hold only current endogenous variables.")
    first = [slopes.get(Symbol("variable", name, 0), graph.number(0)) for name in system.variables]
    second = [gradient(slope) for slope in first]
    if any(s.shift is not None for s in graph.symbols(node for row in second for node in row.values())):
        raise Mistake("discretionary_policy needs a quadratic planner_objective.")
    return first, second


def _objective(system: EquationSystem) -> Node:
    if system.objective is None:
        raise Mistake("Optimal policy needs a planner_objective statement.")
    return system.objective
