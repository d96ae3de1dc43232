"""Reading how a file has the filter meet its data: observation_trends, and a start under lik_init=2."""

import re

from kowhai.models.language.commands import Commands
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.expressions import MatlabScope
from kowhai.models.language.graph import Graph, Node, Symbol
from kowhai.models.language.source import Mistake, Statement, excerpt, split_group
from kowhai.models.statespace.system import Names

WIDE_VARIANCE = 10.0  # Dynare's Harvey_scale_factor


def read_slopes(commands: Commands, observed: Names, graph: Graph) -> dict[str, Node]:
    """Return the slope of each observed variable that has a trend, in terms of the parameters."""
    if commands.trends is None:
        return {}
    declared, slopes = commands.calibration.declared, dict[str, Node]()
    for text, place in commands.trends.body:
        with commands.only_for_data(place):
            name, bracket, rest = (piece.strip() for piece in text.partition("("))
            slope, after = split_group(bracket + rest)
            if after or not slope or name in slopes:
                raise Mistake(
                    f"Cannot read {excerpt(text)}. Write each variable once, as in `y (growth/4);`."
                )
            if declared.require(name, "var") in observed:
                slopes[name] = _ParameterScope(graph, declared).read(slope)
            else:
                commands.notices.append(
                    f"{place}: As in Dynare, this does nothing, as '{name}' is not observed."
                )
    return slopes


def first_variance(commands: Commands, statements: list[Statement], variables: Names) -> float:
    """Return each variable's variance in the first quarter under lik_init=2, and otherwise zero.

    What that start means depends on the auxiliary variables, so it is refused where Dynare has other ones.
    """
    options = commands.options.numbers
    if options.get("lik_init") != 2:
        return 0.0
    variance = options.get("harvey_scale_factor", WIDE_VARIANCE)
    equations = [line.text for block in statements if block.keyword == "model" for line in block.body]
    has_long_lags = any("(-" in name or name.startswith("expectation(") for name in variables)
    clashes = {
        "the diffuse filter": options.get("diffuse_filter") or options.get("kalman_algo", 0) > 2,
        "diff": any(re.search(r"\bdiff\s*\(", text, re.IGNORECASE) for text in equations),
        "long lags under loglinear": options.get("loglinear") and has_long_lags,
        "a Harvey_scale_factor of zero": not variance,
    }
    for what in filter(clashes.get, clashes):
        commands.refuse_likelihood(
            commands.options.places["lik_init"], f"lik_init=2 is not supported with {what}."
        )
    return variance


class _ParameterScope(MatlabScope):
    def __init__(self, graph: Graph, declared: Declarations) -> None:
        super().__init__(graph)
        self._declared = declared

    def name(self, name: str) -> Node:
        return self.graph.symbol(Symbol("parameter", self._declared.require(name, "parameters")))
