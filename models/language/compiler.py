"""Turning a system of equations into the routines that find its steady state and its Jacobian."""

from collections.abc import Iterable

from kowhai.models.dsge.discretion import Discretion
from kowhai.models.dsge.observation_trends import ObservationTrends
from kowhai.models.dsge.routines import Linearisation, Routine
from kowhai.models.dsge.steady_state import SteadyState
from kowhai.models.language.calculus import gradient
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.emit import Emitter, positions
from kowhai.models.language.equations import EquationSystem
from kowhai.models.language.first_order import FirstOrder, differentiate
from kowhai.models.language.graph import Node, Symbol
from kowhai.models.language.planner import DISCOUNT, quadratic_loss
from kowhai.models.statespace.system import Array, Names


class Compiler:
    def __init__(
        self,
        system: EquationSystem,
        closed_form: dict[str, Node] | None,
        declared: Declarations,
        with_paths: Names = (),
    ) -> None:
        """`with_paths` are the varexo_det that move. They count as shocks with no variance."""
        self.shocks = declared.of("varexo") + with_paths
        self.system = system
        self.first_order = differentiate(system, self.shocks)
        self._graph = system.graph
        self._closed_form = closed_form
        self._parameters = declared.of("parameters")
        self.exogenous = declared.of("varexo", "varexo_det")
        self._emitter = Emitter(system.graph, self._parameters, system.variables, self.exogenous)
        self._residuals = system.at_rest([equation.residual for equation in system.static])
        self._position = {name: i for i, name in enumerate(system.variables)}

    def steady_state(self) -> SteadyState:
        entries = {}
        for row, (residual, equation) in enumerate(zip(self._residuals, self.system.static, strict=True)):
            with equation.place.blame():
                for symbol, slope in gradient(residual, lambda s: s.kind == "variable").items():
                    entries[row, self._position[symbol.name]] = slope
        closed_form = None
        if self._closed_form is not None:
            inputs = [Symbol("parameter", name) for name in self._parameters]
            inputs += [Symbol("variable", name) for name in self.system.variables]
            outputs = [self._closed_form.get(s.name) or self._graph.symbol(s) for s in inputs]
            closed_form = self._emitter.routine(outputs, {}, (0, 0))
        return SteadyState(
            variables=self.system.variables,
            equations=tuple(equation.label for equation in self.system.static),
            static=self._emitter.routine(
                self._residuals, entries, (len(self._residuals), len(self._position))
            ),
            closed_form=closed_form,
            calibrated=tuple(name for name in self._parameters if name in (self._closed_form or ())),
            multipliers=self.system.multipliers,
        )

    def dynamics(self, first_order: FirstOrder) -> Routine:
        return self._emitter.routine(first_order.steady, first_order.entries, first_order.shape)

    def discretion(self, first_order: FirstOrder) -> Discretion:
        first, second = quadratic_loss(self.system)
        entries = {
            (row, self._position[s.name]): node for row, by in enumerate(second) for s, node in by.items()
        }
        vector = self.system.at_rest([self._graph.symbol(Symbol("parameter", DISCOUNT)), *first])
        n = len(first_order.variables)
        return Discretion(self._emitter.routine(vector, entries, (n, n)))

    def trends(self, slopes: dict[str, Node], steady: SteadyState, before: float) -> ObservationTrends:
        closed_form = self._closed_form or {}
        nodes = self._graph.substitute([*slopes.values()], lambda symbol: closed_form.get(symbol.name))
        nodes = self._fixed(nodes, steady)
        source = self._source(nodes, [], self._graph.number(1))
        return ObservationTrends(tuple(slopes), self._emitter.routine(nodes, {}, (0, 0)), source, before)

    def needed_parameters(self, others: Iterable[Node] = ()) -> set[str]:
        """Those whose values the equations or `others` use, directly or through steady_state_model."""
        closed_form = self._closed_form or {}
        nodes = [equation.residual for equation in self.system.dynamic + self.system.static]
        nodes += others
        nodes += [self.system.objective] if self.system.objective else []
        used = {symbol.name for symbol in self._graph.symbols(nodes)}
        indirect = self._graph.symbols(node for name, node in closed_form.items() if name in used)
        return ((used - closed_form.keys()) | {symbol.name for symbol in indirect}) & set(self._parameters)

    def linearisation(self, first_order: FirstOrder, steady: SteadyState, parameters: Array) -> Linearisation:
        is_planned = self.system.multipliers or first_order.shape[0] < len(first_order.variables)
        places = positions(first_order.entries)
        if steady.closed_form and not is_planned:
            return Linearisation(self._from_closed_form(first_order, steady), *places)
        if self.is_linear(first_order) and not is_planned:
            constants = self._fixed(self._constants(first_order), steady)
            is_zero = not any(steady.guess) and all(constant.number == 0 for constant in constants)
            if is_zero or steady.is_isolated(steady.start(parameters)):
                return self.linear_form(first_order, steady)
        return Linearisation(None, *places)

    def linear_form(self, first_order: FirstOrder, steady: SteadyState) -> Linearisation:
        """A linear model's constants and coefficients, from which its steady path can be solved for."""
        constants = self._fixed(self._constants(first_order), steady)
        slopes = self._fixed([*first_order.entries.values()], steady)
        source = self._source(constants, slopes, self._graph.number(1))
        return Linearisation(source, *positions(first_order.entries), constants=True)

    def is_linear(self, first_order: FirstOrder) -> bool:
        """Whether the same constant coefficients give both the steady state and the dynamics."""
        system, symbols = self.system, self._graph.symbols
        residuals = [equation.residual for equation in system.dynamic]
        return (
            not any(s.kind == "variable" for s in symbols(first_order.entries.values()))
            and not any(s.kind == "variable" and s.shift is None for s in symbols(residuals))
            and not any("static" in equation.tags for equation in system.static)
            and not any(map(self._is_step, self._graph.below(residuals)))
        )

    def _is_step(self, node: Node) -> bool:
        """A step in a variable has a derivative of zero, but is not linear."""
        is_step = node.operation in ("sign", "<", ">", "<=", ">=", "==", "!=")
        return is_step and any(s.kind == "variable" for s in self._graph.symbols([node]))

    def _from_closed_form(self, first_order: FirstOrder, steady: SteadyState) -> str:
        """The source of steady_state_model, its check and the Jacobian, as one function of the parameters."""
        closed_form = self._closed_form or {}

        def solved(nodes: list[Node]) -> list[Node]:
            nodes = self._graph.substitute(nodes, lambda symbol: closed_form.get(symbol.name))
            return self._fixed(nodes, steady)

        success = self._graph.number(1)
        if steady.tolerance < float("inf"):
            for residual in solved(self._residuals):
                success *= residual.apply("abs").apply("<=", steady.tolerance)
        return self._source(solved(first_order.steady), solved([*first_order.entries.values()]), success)

    def _constants(self, first_order: FirstOrder) -> list[Node]:
        """Each residual when all variables are zero, the auxiliaries that hold shocks among them."""
        zero, n = self._graph.number(0), len(first_order.variables)
        residuals = [equation.residual for equation in self.system.dynamic]
        constants = self._graph.substitute(
            residuals, lambda symbol: zero if symbol.kind == "variable" else None
        )
        constants += [zero] * (n - len(constants))
        for (row, column), slope in first_order.entries.items():
            level = first_order.steady[column % n]
            if column < 3 * n and level.symbol and level.symbol.kind == "shock":
                constants[row] -= slope * level
        return constants

    def _fixed(self, nodes: list[Node], steady: SteadyState) -> list[Node]:
        """With initial values in place of variables and shocks, which leaves only parameters."""
        numbers = dict(zip(steady.variables + self.exogenous, steady.guess + steady.shocks, strict=True))
        return self._graph.substitute(
            nodes, lambda symbol: self._graph.number(numbers[symbol.name]) if symbol.name in numbers else None
        )

    def _source(self, steady: list[Node], slopes: list[Node], success: Node) -> str:
        outputs = {"steady": steady, "values": slopes}
        return self._emitter.source("linearise(p, steady, values)", outputs, success)
