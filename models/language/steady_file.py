"""Reading NAME_steadystate.m, the MATLAB function from which Dynare takes a model's steady state."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from kowhai.models.language.declarations import Declarations
from kowhai.models.language.graph import Graph, Kind, Node, Symbol
from kowhai.models.language.neighbours import Neighbours
from kowhai.models.language.script import Script
from kowhai.models.language.script_syntax import read_clauses
from kowhai.models.language.script_values import Content, Matrix, as_matrix, known, scalar
from kowhai.models.language.source import Mistake, Place, read_names
from kowhai.models.statespace.system import Names

_HEADING = re.compile(r"\[([\w\s,]+)\]\s*=\s*\w+\s*\(([\w\s,~]*)\)")


def read_steady_file(
    file: str, text: str, neighbours: Neighbours, declared: Declarations, graph: Graph
) -> dict[str, Node]:
    """Return each variable, and each parameter that the file changes, as `read_closed_form` does.

    The function is [steady, params, check] = f(guess, shocks, M_, options_). Before Dynare 4.6 it had no
    `params`, and wrote to a global M_. Where it would set `check`, the steady state is not finite.
    """
    clauses = read_clauses(text, file)
    heading = _HEADING.fullmatch(clauses[0].text) if clauses and clauses[0].keyword == "function" else None
    outputs = read_names(heading[1]) if heading else []
    if not heading or len(outputs) not in (2, 3):
        raise Place(file, 1).refuse(
            "It must start `function [ys, params, check] = NAME(ys, exo, M_, options_)`."
        )
    variables = tuple(name for name in declared.of("var") if name not in declared.logarithms)
    parameters = declared.of("parameters")
    given = _column(graph, "parameter", parameters)
    model = _description(variables, declared, given)
    inputs = (
        _column(graph, "variable", variables),
        _column(graph, "shock", declared.of("varexo", "varexo_det")),
    )

    def parameter(name: Content) -> Content:
        return scalar(given[parameters.index(str(name)), 0])

    functions: dict[str, Callable[..., Content]] = {
        "get_param_by_name": parameter,
        "optimset": lambda *_: {},
        "load": partial(_load, neighbours),
    }
    script = Script(graph, functions, neighbours.script)
    script.variables = {"M_": model, **dict(zip(read_names(heading[2]), [*inputs, model, {}], strict=False))}
    script.follow(clauses[1:])

    with clauses[0].place.blame():
        left = script.variables
        if _has_failed(left, outputs[-1]):
            raise Mistake(f"The file reports that it has failed, by setting '{outputs[-1]}'.")
        shared = left.get("M_")
        updated = left.get(outputs[1]) if len(outputs) == 3 else isinstance(shared, dict) and shared["params"]
        found = _by_name(graph, variables, left.get(outputs[0]), "variable")
        found |= {
            name: node
            for name, node in _by_name(graph, parameters, updated, "parameter").items()
            if node.symbol != Symbol("parameter", name)
        }
        for way_out in script.exits:
            if way_out.variables is not None and not _has_failed(way_out.variables, outputs[-1]):
                raise way_out.place.refuse(
                    f"A return that depends on the parameters must set '{outputs[-1]}'."
                )
            found[variables[0]] += way_out.condition.apply("==", 0).apply("log")
    return found


def _load(neighbours: Neighbours, file: Content, *chosen: Content) -> Content:
    """The single numbers in a .mat file. Any other variable is an empty structure, which is of no use."""
    saved = neighbours.saved(str(file))
    if saved is None:
        raise Mistake(f"Cannot find the file '{file}' from the model's folder.")
    return {
        name: scalar(saved[name][name]) if name in saved[name] else {} for name in map(str, chosen or saved)
    }


def _column(graph: Graph, kind: Kind, names: Names) -> Matrix:
    return np.array([graph.symbol(Symbol(kind, name)) for name in names], dtype=object).reshape(-1, 1)


def _description(variables: Names, declared: Declarations, parameters: Matrix) -> dict[str, Content]:
    """The fields of Dynare's M_ that such a file reads."""
    fields: dict[str, Content] = {"params": parameters, "orig_endo_nbr": scalar(len(variables))}
    for prefix, names in (
        ("endo", variables),
        ("exo", declared.of("varexo")),
        ("param", declared.of("parameters")),
    ):
        fields |= {f"{prefix}_names": [*names], f"{prefix}_nbr": scalar(len(names))}
    return fields


def _has_failed(variables: dict[str, Content], flag: str) -> bool:
    if flag not in variables:
        raise Mistake(f"The file never sets '{flag}'.")
    return bool(known(variables[flag]).any())


def _by_name(graph: Graph, names: Names, value: Content | bool | None, kind: str) -> dict[str, Node]:
    elements = [] if value is None or isinstance(value, bool) else list(as_matrix(value).flat)
    if len(elements) < len(names):
        raise Mistake(f"The file returns {len(elements)} value(s) for {len(names)} {kind}(s).")
    nodes = [each if isinstance(each, Node) else graph.number(each) for each in elements]
    return dict(zip(names, nodes, strict=False))
