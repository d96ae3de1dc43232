"""Writing expression graphs as Python source. Only numbers and array positions are written, never names."""

import math
from collections.abc import Mapping, Sequence

from kowhai.models.dsge.routines import Routine
from kowhai.models.language.graph import OPERATIONS, Graph, Node

Entries = Mapping[tuple[int, int], Node]  # the non-zeros of a matrix, by row and column


class Emitter:
    def __init__(self, graph: Graph, p: Sequence[str], y: Sequence[str], e: Sequence[str]) -> None:
        """`p`, `y` and `e` name the parameters, variables and shocks in the order of their arrays."""
        self._graph = graph
        arrays = {"p": p, "y": y, "e": e}
        self._slots = {
            name: f"{array}[{i}]" for array, names in arrays.items() for i, name in enumerate(names)
        }

    def routine(self, vector: list[Node], entries: Entries, shape: tuple[int, int]) -> Routine:
        outputs = {"vector": vector, "values": list(entries.values())}
        source = self.source("routine(p, y, e, vector, values)", outputs, self._graph.number(1))
        return Routine(source, len(vector), shape, *positions(entries))

    def source(self, signature: str, outputs: Mapping[str, list[Node]], success: Node) -> str:
        """A function that fills each array in `outputs` and returns whether `success` is one."""
        terms: dict[Node, str] = {}
        body: list[str] = []
        for node in self._graph.below([success, *(node for nodes in outputs.values() for node in nodes)]):
            if node.number is not None:
                terms[node] = _literal(node.number)
                continue
            terms[node] = f"t{len(body)}"
            if node.symbol:
                code = self._slots[node.symbol.name]
            else:
                code = OPERATIONS[node.operation].code.format(
                    *(terms[argument] for argument in node.arguments)
                )
            body.append(f"{terms[node]} = {code}")
        for array, nodes in outputs.items():
            body += [f"{array}[{i}] = {terms[node]}" for i, node in enumerate(nodes)]
        body.append(f"return {terms[success]} == 1.0")
        return f"import math\nimport numpy as np\n\ndef {signature}:\n" + "".join(
            f"    {line}\n" for line in body
        )


def positions(entries: Entries) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return tuple(row for row, _ in entries), tuple(column for _, column in entries)


def _literal(number: float) -> str:
    text = repr(abs(number)) if math.isfinite(number) else f"np.{abs(number)}"
    return f"(-{text})" if number < 0 else text
