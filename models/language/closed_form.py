"""Reading the steady_state_model block."""

from kowhai.errors import unknown_name
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.equations import KINDS
from kowhai.models.language.expressions import MatlabScope
from kowhai.models.language.graph import Graph, Node, Symbol
from kowhai.models.language.neighbours import Neighbours
from kowhai.models.language.source import Mistake, Statement, excerpt, read_assignment
from kowhai.models.language.steady_file import read_steady_file


def read_closed_form(
    statements: list[Statement], name: str, neighbours: Neighbours, declared: Declarations, graph: Graph
) -> dict[str, Node] | None:
    """Each variable and parameter that the block sets, in terms of the values that held before it ran.

    As in Dynare, the steady-state file of the model called `name` takes the block's place.
    """
    file = neighbours.steady_state(name)
    found = (
        read_steady_file(*file, neighbours, declared, graph)
        if file
        else _read_blocks(statements, declared, graph)
    )
    if found is None:
        return None
    levels = {
        log: found.get(y) or graph.symbol(Symbol("variable", y)) for log, y in declared.logarithms.items()
    }
    return found | {log: level.apply("log") for log, level in levels.items()}


def _read_blocks(statements: list[Statement], declared: Declarations, graph: Graph) -> dict[str, Node] | None:
    blocks = [statement for statement in statements if statement.keyword == "steady_state_model"]
    if not blocks:
        return None
    scope = _BlockScope(graph, declared)
    for block in blocks:
        for text, place in block.body:
            with place.blame():
                scope.assign(text)
    return {name: node for name, node in scope.assigned.items() if declared.keyword(name) in KINDS}


class _BlockScope(MatlabScope):
    def __init__(self, graph: Graph, declared: Declarations) -> None:
        super().__init__(graph)
        self.assigned: dict[str, Node] = {}
        self._declared = declared

    def assign(self, text: str) -> None:
        if text.startswith("["):
            raise Mistake(
                f"{excerpt(text)} calls a MATLAB function, which a model file cannot do. Write its formulas "
                "out, or replace steady_state_model by initval to have the steady state found numerically."
            )
        name, value = read_assignment(text, "expression")
        if KINDS.get(self._declared.keyword(name)) in ("shock", "trend"):
            raise Mistake(f"steady_state_model cannot set the exogenous '{name}'. Set it in initval.")
        self.assigned[name] = self.read(value)

    def name(self, name: str) -> Node:
        if name in self.assigned:
            return self.assigned[name]
        kind = KINDS.get(self._declared.keyword(name))
        if kind is None or kind == "trend":
            known = [*self.assigned, *self._declared.of("parameters")]
            raise Mistake(unknown_name("name", name, known) + " Set it earlier in steady_state_model.")
        return self.graph.symbol(Symbol(kind, name))
