"""Reading the model block: equations, local variables, operators and trends."""

import re
from collections.abc import Container
from dataclasses import dataclass, field, replace

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.calculus import frozen, is_affine, shifted
from kowhai.models.language.declarations import TYPE_SUFFIX, Declarations
from kowhai.models.language.expressions import Scope, periods
from kowhai.models.language.graph import Graph, Kind, Node, Symbol
from kowhai.models.language.source import (
    Line,
    Mistake,
    Place,
    Statement,
    excerpt,
    read_options,
    split_group,
    split_outside,
)

KINDS: dict[str | None, Kind] = {
    "var": "variable",
    "varexo": "shock",
    "varexo_det": "shock",
    "parameters": "parameter",
    "trend_var": "trend",
    "log_trend_var": "trend",
}
_UNSUPPORTED = re.compile(
    r"\b(adl|var_expectation|pac_expectation|pac_target_nonstationary)\s*\(", re.IGNORECASE
)


@dataclass(frozen=True)
class Equation:
    residual: Node
    label: str
    place: Place
    tags: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class EquationSystem:
    """Equations in any leads and lags."""

    graph: Graph
    place: Place
    variables: tuple[str, ...]  # those with a steady state to find
    expectations: dict[str, Node]  # further variables, each with what it stands for
    dynamic: list[Equation]
    static: list[Equation]
    objective: Node | None = None
    multipliers: int = 0
    notices: tuple[str, ...] = ()

    def at_rest(self, nodes: list[Node]) -> list[Node]:
        """The nodes with every variable and shock at its steady state."""
        resting: dict[str, Node] = {}

        def rest(symbol: Symbol) -> Node:
            return resting.get(symbol.name) or self.graph.symbol(symbol._replace(shift=None))

        for name, meaning in self.expectations.items():
            resting[name] = self.graph.substitute([meaning], rest)[0]
        return self.graph.substitute(nodes, rest)


def read_system(statements: list[Statement], declared: Declarations) -> EquationSystem:
    blocks = [statement for statement in statements if statement.keyword == "model"]
    lines = [line for block in blocks for line in block.body]
    written = sum(line.text.count(operator) for line in lines for operator in "+-*/^")
    if written > limits.OPERATORS:
        raise Mistake(f"The equations have more than {limits.OPERATORS:,} operators. Share terms with #.")
    scope = _ModelScope(declared, declared.listed_by("predetermined_variables", statements))
    equations: list[Equation] = []
    notices: list[str] = []
    for line in lines:
        with line.place.blame():
            if line.text.startswith("#"):
                scope.define_local(line.text[1:])
            else:
                equations.append(_equation(line, len(equations) + 1, scope))
        notices += [
            f"{line.place}: '{name}' is a parameter, so its lead or lag does nothing. Is it a variable?"
            for name in sorted(scope.shifted_parameters)
        ]
        scope.shifted_parameters.clear()
    # Under OccBin, stoch_simul solves the regime in which no constraint binds.
    equations = [equation for equation in equations if "bind" not in equation.tags]
    objective = None
    for statement in statements:
        if statement.keyword == "planner_objective":
            with statement.place.blame():
                objective = scope.read(statement.text)
    if any("linear" in each.options for each in statements if each.keyword in ("model", "model_options")):
        _require_linear(equations)
    equations += scope.definitions(blocks[0].place)
    residuals = _transformed([equation.residual for equation in equations], scope)
    equations = [replace(e, residual=residual) for e, residual in zip(equations, residuals, strict=True)]
    equations += [_link(logarithm, scope) for logarithm in declared.logarithms]
    return EquationSystem(
        graph=scope.graph,
        place=blocks[0].place,
        variables=declared.of("var"),
        expectations=dict(
            zip(scope.expectations, _transformed([*scope.expectations.values()], scope), strict=True)
        ),
        dynamic=[equation for equation in equations if "static" not in equation.tags],
        static=[equation for equation in equations if "dynamic" not in equation.tags],
        objective=objective,
        notices=tuple(notices),
    )


class _ModelScope(Scope):
    def __init__(self, declared: Declarations, predetermined: Container[str]) -> None:
        super().__init__(Graph())
        self.declared = declared
        self.expectations: dict[str, Node] = {}
        self.shifted_parameters: set[str] = set()
        self._expected: dict[Node, str] = {}
        self._predetermined = predetermined
        self._locals: dict[str, Node] = {}

    def read(self, text: str) -> Node:
        for found in _UNSUPPORTED.finditer(text):
            if found[1] not in self.declared:
                raise Mistake(f"The operator {found[1]} is not supported. Write out the terms it stands for.")
        return super().read(re.sub(TYPE_SUFFIX, "", text))

    def define_local(self, text: str) -> None:
        name, _, expression = (part.strip() for part in text.partition("="))
        if not name.isidentifier():
            raise Mistake(f"Cannot read {excerpt('#' + text)}. Write #name = expression.")
        if name in self._locals or self.declared.keyword(name) in KINDS:
            raise Mistake(f"The model-local variable '{name}' is already declared or defined. Rename it.")
        self._locals[name] = self.read(expression)

    def name(self, name: str) -> Node:
        if name in self._locals:
            return self._locals[name]
        kind = KINDS.get(self.declared.keyword(name))
        if kind is None:
            known = [*self._locals, *(known for known in self.declared if known != name)]
            raise Mistake(
                unknown_name("name", name, known) + " Declare it, or define it with # before its use."
            )
        shift = None if kind == "parameter" else -(name in self._predetermined)
        return self.graph.symbol(Symbol(kind, name, shift))

    def call(self, name: str, arguments: list[Node]) -> Node:
        match name.lower(), arguments:
            case _, [shift] if name in self.declared or name in self._locals:
                if self.declared.keyword(name) == "parameters" and periods(shift):
                    self.shifted_parameters.add(name)
                return shifted(self.name(name), periods(shift))
            case "steady_state", [x]:
                return frozen(x)
            case "diff", [x]:
                return x - shifted(x, -1)
        return super().call(name, arguments)

    def expectation(self, periods: int, expression: Node) -> Node:
        meaning = shifted(expression, -periods)
        name = self._expected.setdefault(meaning, f"expectation({len(self.expectations) + 1})")
        self.expectations[name] = meaning
        return self.graph.symbol(Symbol("variable", name, periods))

    def definitions(self, place: Place) -> list[Equation]:
        return [
            Equation(self.graph.symbol(Symbol("variable", name, 0)) - meaning, name, place, {"dynamic": ""})
            for name, meaning in self.expectations.items()
        ]


def _equation(line: Line, number: int, scope: _ModelScope) -> Equation:
    tags: dict[str, str] = {}
    text = line.text
    while (group := split_group(text, "["))[0]:
        tags, text = tags | read_options(group[0]), group[1]
    text, *constraint = re.split(r"⟂|_\|_", text)
    tags |= {"mcp": constraint[0]} if constraint else {}
    sides = split_outside(text, "=")
    if len(sides) > 2:
        raise Mistake(f"{excerpt(text)} has more than one `=`. Is a semicolon missing?")
    residual = scope.read(sides[0]) - (scope.read(sides[1]) if sides[1:] else 0)
    return Equation(residual, f"equation {tags.get('name', number)} ({line.place})", line.place, tags)


def _require_linear(equations: list[Equation]) -> None:
    for equation in equations:
        if not is_affine(equation.residual):
            raise equation.place.refuse(
                "The model is declared linear, but this equation is not linear in its variables and shocks. "
                "Check its brackets or, if it is meant, write `model;` to have it linearised."
            )


def _link(logarithm: str, scope: _ModelScope) -> Equation:
    """y = exp(LOG_y)."""
    names = scope.declared.logarithms[logarithm], logarithm
    level, log = (scope.graph.symbol(Symbol("variable", name, 0)) for name in names)
    return Equation(
        level - log.apply("exp"), f"the definition of {logarithm}", scope.declared[logarithm].place
    )


def _transformed(nodes: list[Node], scope: _ModelScope) -> list[Node]:
    """Without trends, and with exp(LOG_y) in place of each y of `var(log)`."""
    nodes, logarithms = _detrended(nodes, scope), {y: log for log, y in scope.declared.logarithms.items()}

    def in_logs(symbol: Symbol) -> Node | None:
        name = logarithms.get(symbol.name)
        return scope.graph.symbol(symbol._replace(name=name)).apply("exp") if name else None

    return scope.graph.substitute(nodes, in_logs) if logarithms else nodes


def _detrended(nodes: list[Node], scope: _ModelScope) -> list[Node]:
    """Write each growing variable as its deflator times a stationary part, then set today's trends to one."""
    for name, declaration in reversed(scope.declared.items()):
        for option in {"deflator", "log_deflator"} & declaration.options.keys():
            with declaration.place.blame():
                deflator = scope.read(declaration.options[option])
                nodes = _inflated(nodes, name, deflator, "*" if option == "deflator" else "+")
    if not scope.declared.of("trend_var", "log_trend_var"):
        return nodes
    return scope.graph.substitute(
        nodes, lambda symbol: _trend(symbol, scope) if symbol.kind == "trend" else None
    )


def _inflated(nodes: list[Node], name: str, deflator: Node, operation: str) -> list[Node]:
    def inflate(symbol: Symbol) -> Node | None:
        if symbol.name != name:
            return None
        trend = frozen(deflator) if symbol.shift is None else shifted(deflator, symbol.shift)
        return deflator.graph.symbol(symbol).apply(operation, trend)

    return deflator.graph.substitute(nodes, inflate)


def _trend(symbol: Symbol, scope: _ModelScope) -> Node:
    declaration = scope.declared[symbol.name]
    is_log = declaration.keyword == "log_trend_var"
    option = "log_growth_factor" if is_log else "growth_factor"
    with declaration.place.blame():
        if option not in declaration.options:
            raise Mistake(f"{declaration.keyword} needs the option {option}.")
        growth = scope.read(declaration.options[option])
        if any(s.kind == "trend" for s in scope.graph.symbols([growth])):
            raise Mistake("A growth factor must be stationary, so cannot hold a trend variable.")
        level, shift = scope.graph.number(0 if is_log else 1), symbol.shift or 0
        for period in range(1, shift + 1):
            level = level.apply("+" if is_log else "*", shifted(growth, period))
        for period in range(0, shift, -1):
            level = level.apply("-" if is_log else "/", shifted(growth, period))
    return level
