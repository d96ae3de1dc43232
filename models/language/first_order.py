"""The derivatives of a system, rearranged to have one lead and one lag."""

from dataclasses import dataclass, replace

from kowhai.models.language import limits
from kowhai.models.language.calculus import gradient
from kowhai.models.language.equations import EquationSystem
from kowhai.models.language.graph import Node, Symbol
from kowhai.models.language.source import Mistake
from kowhai.models.statespace.system import Names


@dataclass(frozen=True)
class FirstOrder:
    variables: Names  # the system's, then auxiliaries
    equations: Names
    steady: list[Node]  # by variable
    entries: dict[tuple[int, int], Node]  # of [f_lag | f_now | f_lead | f_shock], at the steady state
    shape: tuple[int, int]

    def in_logs(self, count: int) -> "FirstOrder":
        """With the first `count` variables replaced by their logarithms."""
        n = len(self.variables)
        entries = {
            (row, column): slope * self.steady[column % n] if column < 3 * n and column % n < count else slope
            for (row, column), slope in self.entries.items()
        }
        steady = [level.apply("log") for level in self.steady[:count]] + self.steady[count:]
        return replace(self, steady=steady, entries=entries)


def differentiate(system: EquationSystem, shocks: Names) -> FirstOrder:
    """At first order expectations pass through any function, so auxiliaries can be added afterwards."""
    graph = system.graph
    rows = []
    for equation in system.dynamic:
        with equation.place.blame():
            slopes = gradient(equation.residual, is_strict=True)
        rows.append({s: slope for s, slope in slopes.items() if s.kind == "variable" or s.name in shocks})
    auxiliaries = _Auxiliaries([*system.variables, *system.expectations])
    placed = [{auxiliaries.locate(s): slope for s, slope in row.items()} for row in rows]
    placed += [
        {(name, 0): graph.number(1), source: graph.number(-1)} for name, source in auxiliaries.sources.items()
    ]

    n = len(auxiliaries.origins)
    columns = {
        (name, shift): (shift + 1) * n + i
        for i, name in enumerate(auxiliaries.origins)
        for shift in (-1, 0, 1)
    }
    columns |= {(name, 0): 3 * n + i for i, name in enumerate(shocks)}
    entries = {
        (row, columns[key]): slope for row, by_key in enumerate(placed) for key, slope in by_key.items()
    }
    labels = [equation.label for equation in system.dynamic]
    return FirstOrder(
        variables=tuple(auxiliaries.origins),
        equations=(*labels, *(f"the definition of {name}" for name in auxiliaries.sources)),
        steady=system.at_rest([graph.symbol(origin) for origin in auxiliaries.origins.values()]),
        entries=dict(zip(entries, system.at_rest(list(entries.values())), strict=True)),
        shape=(len(placed), 3 * n + len(shocks)),
    )


class _Auxiliaries:
    """Auxiliary variables. "x(-2)" holds x of two quarters ago, and "e(0)" holds the shock e."""

    def __init__(self, variables: list[str]) -> None:
        self.origins = {name: Symbol("variable", name) for name in variables}
        self.sources: dict[str, tuple[str, int]] = {}
        self._check_size()

    def locate(self, symbol: Symbol) -> tuple[str, int]:
        """The name and the shift, of at most one, that stand for the symbol."""
        name, shift = symbol.name, symbol.shift or 0
        if not shift:
            return name, 0
        step = 1 if shift > 0 else -1
        if symbol.kind == "shock":
            name = self._add(f"{symbol.name}(0)", (name, 0), symbol)
        for held in range(step, shift, step):
            name = self._add(f"{symbol.name}({held:+d})", (name, step), symbol._replace(shift=held))
        return name, step

    def _add(self, name: str, source: tuple[str, int], origin: Symbol) -> str:
        self.sources[name], self.origins[name] = source, origin
        self._check_size()
        return name

    def _check_size(self) -> None:
        if len(self.origins) > limits.VARIABLES:
            raise Mistake(
                f"The model has more than {limits.VARIABLES:,} variables, counting one for each period of "
                "each long lead or lag."
            )
