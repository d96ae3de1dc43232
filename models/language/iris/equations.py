"""Reading the equations of an IRIS file. What is solved for in a log variable's name is its logarithm."""

import operator
import re
from collections.abc import Callable
from functools import reduce

from kowhai.errors import unknown_name
from kowhai.models.language import limits
from kowhai.models.language.calculus import frozen, shifted
from kowhai.models.language.equations import Equation, EquationSystem
from kowhai.models.language.expressions import MatlabScope, periods
from kowhai.models.language.graph import Graph, Kind, Node, Symbol
from kowhai.models.language.iris.conditions import refuse_chained_powers
from kowhai.models.language.iris.sections import NAME, Entry, Sections
from kowhai.models.language.source import Mistake, Place, excerpt, split_outside
from kowhai.models.statespace.system import Names

VARIABLES = ("transition-variables", "measurement-variables")
SHOCKS = ("transition-shocks", "anticipated-shocks", "measurement-shocks")

_SUBSTITUTION = re.compile(rf"\$({NAME})\$")
_DEFINITION = re.compile(rf"({NAME})\s*:?=(.*)", re.DOTALL)
_TREND = re.compile(rf"(?:(?P<level>{NAME})|log\s*\(\s*(?P<log>{NAME})\s*\))\s*\+?=(?P<trend>.*)", re.DOTALL)
_SHIFT = re.compile(r"(?<=\w)\s*[{\[]\s*(?:t\b)?([^{}\[\]]*)[}\]]")
_BRACKETS = str.maketrans("[]", "()")  # MATLAB's square brackets also group terms
_STEADY = re.compile(rf"(?P<operand>[\w)&]\s*&+)|[&$]\s*(?P<name>{NAME})\b(?P<shifted>\s*\()?")
_NOT_NUMBERS = re.compile(r"\b(inf|nan)\b", re.IGNORECASE)
_DECLARED = "declared_as_"  # keeps a name such as INF from being read as a number
_CHANGES: dict[str, Callable[[Node, Node], Node]] = {
    "shift": lambda now, then: then,
    "diff": operator.sub,
    "difflog": lambda now, then: _log(now) - _log(then),
    "roc": operator.truediv,
    "dot": operator.truediv,
    "pct": lambda now, then: (now / then - 1) * 100,
}
_WINDOWS: dict[str, Callable[[list[Node]], Node]] = {
    "movsum": lambda terms: reduce(operator.add, terms),
    "movavg": lambda terms: reduce(operator.add, terms) / len(terms),
    "movprod": lambda terms: reduce(operator.mul, terms),
    "movgeom": lambda terms: reduce(operator.mul, terms) ** (1 / len(terms)),
}


def log_variables(sections: Sections) -> Names:
    """Return the variables that are solved for in logs."""
    variables, listed = sections.names(*VARIABLES), sections.entries["log-variables"]
    allowed = {*variables, *sections.names("exogenous-variables")}
    for entry in listed:
        if entry.text not in allowed:
            raise entry.place.refuse(unknown_name("variable", entry.text, variables))
    if sections.log_lists_inverted not in (0, sections.log_lists):
        raise Mistake("!all-but must be in every !log-variables section, or in none.")
    names = {entry.text for entry in listed}
    return tuple(name for name in variables if (name in names) != bool(sections.log_lists_inverted))


class IrisScope(MatlabScope):
    """Gives names the meaning that they have in an IRIS file's equations."""

    def __init__(self, sections: Sections, parameters: Names) -> None:
        """`parameters` leave out the shocks' sizes and correlations, which a file may declare with them."""
        super().__init__(Graph())
        self.logged = log_variables(sections)
        self.linked: dict[str, Node] = {}  # the parameters that follow from others
        self._sections, self._logged = sections, set(self.logged)
        self._kinds: dict[str, Kind] = dict.fromkeys(parameters, "parameter")
        self._kinds |= dict.fromkeys(sections.names(*VARIABLES), "variable")
        self._kinds |= dict.fromkeys(sections.names(*SHOCKS), "shock")
        self._substitutions: dict[str, str] = {}
        self._characters = self._operators = 0
        for entry in sections.entries["substitutions"]:
            with entry.place.blame():
                name, text = _definition(entry, self._substitutions)
                self._substitutions[name] = self.substituted(text)
        self._link([*sections.entries["links"], *sections.entries["steady-autovalues"]])

    def substituted(self, text: str) -> str:
        """Return the text with each $name$ written out. As in IRIS, it gets no brackets of its own."""

        def written(found: re.Match[str]) -> str:
            if found[1] not in self._substitutions:
                raise Mistake(unknown_name("substitution", found[1], self._substitutions))
            self._characters += len(self._substitutions[found[1]])
            if self._characters > limits.CHARACTERS:
                raise Mistake(f"The substitutions come to more than {limits.CHARACTERS:,} characters.")
            return self._substitutions[found[1]]

        return _SUBSTITUTION.sub(written, text)

    def read(self, text: str) -> Node:
        self._operators += sum(map(text.count, "+-*/^"))
        if self._operators > limits.OPERATORS:
            raise Mistake(f"The equations have more than {limits.OPERATORS:,} operators.")
        refuse_chained_powers(text)
        text = _SHIFT.sub(lambda found: f"({found[1].strip() or 0})", text.replace("**", "^"))
        text = _STEADY.sub(_steady_value, text.translate(_BRACKETS)).replace("!ttrend", "ttrend")
        return super().read(_NOT_NUMBERS.sub(lambda f: _DECLARED * (f[0] in self._kinds) + f[0], text))

    def name(self, name: str) -> Node:
        name = name.removeprefix(_DECLARED)
        if name in self.linked:
            return self.linked[name]
        if name not in self._kinds:
            raise Mistake(self._why_unknown(name))
        kind = self._kinds[name]
        symbol = self.graph.symbol(Symbol(kind, name, None if kind == "parameter" else 0))
        return symbol.apply("exp") if name in self._logged else symbol

    def call(self, name: str, arguments: list[Node]) -> Node:
        bare = name.replace("_", "")
        match name, arguments:
            case _, [shift] if name.removeprefix(_DECLARED) in self._sections.declared:
                return shifted(self.name(name), periods(shift))
            case _, [x, *length] if bare in _CHANGES and len(length) < 2:
                return _CHANGES[bare](x, self._moved(x, periods(length[0]) if length else -1))
            case _, [x, *length] if bare in _WINDOWS and len(length) < 2:
                return _WINDOWS[bare](self._window(x, periods(length[0]) if length else -4))
            case "steady_state", [x]:
                return frozen(x)
            case "log", [x]:
                return _log(x)
            case "maximum" | "minimum", [x, y]:
                return x.apply(name[:3], y)
            case "logistic", [x]:
                return 1 / ((-x).apply("exp") + 1)
        return super().call(name, arguments)

    def _moved(self, node: Node, shift: int) -> Node:
        symbols = self.graph.symbols([node])
        if any(symbol.kind == "variable" and symbol.shift is None for symbol in symbols):
            raise Mistake("A steady-state value cannot be shifted in time. Give it a variable of its own.")
        return shifted(node, shift)

    def _window(self, node: Node, length: int) -> list[Node]:
        if not 0 < abs(length) <= limits.SHIFT:
            raise Mistake(f"A moving window must cover from 1 to {limits.SHIFT} periods.")
        return [self._moved(node, shift) for shift in range(0, length, 1 if length > 0 else -1)]

    def _link(self, entries: list[Entry]) -> None:
        """Variables in a link stand for their steady-state values."""
        for entry in entries:
            with entry.place.blame():
                name, text = _definition(entry, self.linked)
                if self._kinds.get(name) != "parameter":
                    raise Mistake(f"Only a parameter can be linked to others, and '{name}' is not one.")
                self.linked[name] = frozen(self.read(self.substituted(text)))
        for entry, node in zip(entries, self.linked.values(), strict=True):
            for early in {symbol.name for symbol in self.graph.symbols([node])} & self.linked.keys():
                raise entry.place.refuse(f"This link uses '{early}' before its own link. Put that one first.")

    def _why_unknown(self, name: str) -> str:
        if name == "ttrend":
            return "ttrend is not supported. Give the trend a variable of its own, as in t = t{-1} + 1."
        if name in self._sections.names("parameters"):
            return f"'{name}' describes the shocks, so no equation can use it. Declare another parameter."
        if name in self._sections.declared:
            return f"The exogenous variable '{name}' is not supported. Give it an equation, and observe it."
        return unknown_name("name", name, self._kinds) + " Declare it."


def read_system(sections: Sections, scope: IrisScope, place: Place) -> EquationSystem:
    """Return the equations of both sides, with their steady-state versions as the static ones."""
    trends, dynamic, static = _trends(sections, scope), list[Equation](), list[Equation]()
    for side in ("transition", "measurement"):
        entries, variables = sections.entries[f"{side}-equations"], sections.names(f"{side}-variables")
        for entry in entries:
            with entry.place.blame():
                residuals = [_residual(text, scope) for text in _versions(scope.substituted(entry.text))]
                if side == "measurement":
                    residuals = scope.graph.substitute(residuals, lambda symbol: _less_trend(symbol, trends))
            label = f"equation {repr(entry.label) if entry.label else len(dynamic) + 1} ({entry.place})"
            dynamic.append(Equation(residuals[0], label, entry.place))
            static.append(Equation(residuals[-1], label, entry.place))
        _check_count(side, variables, dynamic[len(dynamic) - len(entries) :], scope.graph)
    return EquationSystem(scope.graph, place, sections.names(*VARIABLES), {}, dynamic, static)


def _check_count(side: str, variables: Names, equations: list[Equation], graph: Graph) -> None:
    used = {symbol.name for symbol in graph.symbols(equation.residual for equation in equations)}
    unused = [name for name in variables if name not in used]
    if len(equations) != len(variables) or unused:
        missing = f"No equation uses {', '.join(unused[:10])}." if unused else "It needs one for each."
        raise Mistake(
            f"The model has {len(equations)} {side} equation(s) for {len(variables)} variable(s). {missing}"
        )


def _versions(text: str) -> list[str]:
    """The dynamic version and any steady-state one. A colon beside the `!!` picks one for both."""
    versions = [version.strip() for version in text.split("!!")]
    if len(versions) > 2:
        raise Mistake(f"{excerpt(text)} has more than one `!!`. Is a semicolon missing?")
    if len(versions) == 2 and (versions[0].endswith(":") or not versions[1]):
        return [versions[0].removesuffix(":")]
    if len(versions) == 2 and versions[1].startswith(":"):
        return [versions[1][1:]]
    return versions


def _residual(text: str, scope: IrisScope) -> Node:
    sides = split_outside(re.sub(r"===|=\s*#|:=", "=", text), "=")
    if len(sides) > 2:
        raise Mistake(f"{excerpt(text)} has more than one `=`. Is a semicolon missing?")
    return scope.read(sides[0]) - (scope.read(sides[1]) if sides[1:] else 0)


def _trends(sections: Sections, scope: IrisScope) -> dict[str, Node]:
    """What is added to each measurement variable, or to its logarithm if it is a log variable."""
    trends: dict[str, Node] = {}
    measured = sections.names("measurement-variables")
    for entry in sections.entries["measurement-trends"]:
        with entry.place.blame():
            found = _TREND.fullmatch(scope.substituted(entry.text))
            name = found and (found["level"] or found["log"])
            if not found or not name or name not in measured or name in trends:
                raise Mistake(
                    f"Cannot read {excerpt(entry.text)}. Write one `name += trend` for an observable."
                )
            if bool(found["log"]) != (name in scope.logged):
                raise Mistake(f"Write log({name}) here if, and only if, it is a log variable.")
            trends[name] = scope.read(found["trend"])
            if any(symbol.kind != "parameter" for symbol in scope.graph.symbols([trends[name]])):
                raise Mistake("A measurement trend can hold only parameters.")
    return trends


def _less_trend(symbol: Symbol, trends: dict[str, Node]) -> Node | None:
    trend = trends.get(symbol.name)
    return trend.graph.symbol(symbol) - trend if trend else None


def _definition(entry: Entry, defined: dict[str, str] | dict[str, Node]) -> tuple[str, str]:
    found = _DEFINITION.fullmatch(entry.text)
    if not found:
        raise Mistake(f"Cannot read {excerpt(entry.text)}. Write name := expression.")
    if found[1] in defined:
        raise Mistake(f"'{found[1]}' is already defined.")
    return found[1], found[2].strip()


def _steady_value(found: re.Match[str]) -> str:
    """&x is the steady state of x, unless the & joins two conditions."""
    if found["shifted"]:
        raise Mistake("A steady-state value cannot be shifted in time. Give it a variable of its own.")
    return found["operand"] or f"steady_state({found['name']})"


def _log(node: Node) -> Node:
    """The log of a log variable is exact, so that equations in such logs stay linear."""
    return node.arguments[0] if node.operation == "exp" else node.apply("log")
