"""Reading how a file has the filter meet its data: observation_trends, prefilter and the start."""

import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kowhai.errors import SolutionError
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.language.commands import Commands
from kowhai.models.language.declarations import Declarations
from kowhai.models.language.expressions import MatlabScope
from kowhai.models.language.graph import Graph, Node, Symbol
from kowhai.models.language.source import Mistake, Statement, excerpt, split_group
from kowhai.models.statespace.initial_state import UNIT_ROOT
from kowhai.models.statespace.system import Names

WIDE_VARIANCE = 10.0  # Dynare's Harvey_scale_factor
SAME_MEAN = 1e-10  # a smaller change in a steady state is rounding


def read_slopes(commands: Commands, observed: Names, graph: Graph) -> dict[str, Node]:
    """Return the slope of each observed variable that has a trend, in terms of the parameters."""
    slopes: dict[str, Node] = {}
    for block in commands.trends:
        slopes |= _block_slopes(block, commands, observed, graph)
    return slopes


def _block_slopes(block: Statement, commands: Commands, observed: Names, graph: Graph) -> dict[str, Node]:
    declared, slopes = commands.calibration.declared, dict[str, Node]()
    for text, place in block.body:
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


def check_diffuse_start(commands: Commands) -> None:
    """Dynare starts a root diffuse from a modulus of 2 - qz_criterium, and Kowhai always from UNIT_ROOT."""
    options = commands.options.numbers
    is_diffuse = (
        options.get("diffuse_filter") or options.get("lik_init") == 3 or options.get("kalman_algo", 0) > 2
    )
    if is_diffuse and 2 - options.get("qz_criterium", 1) < UNIT_ROOT - 1e-12:
        commands.refuse_likelihood(
            commands.options.places["qz_criterium"],
            "A qz_criterium above 1.000001 is not supported with the diffuse filter, which would take stable "
            "roots for unit roots. Remove it.",
        )


def with_prefilter_checked(model: DsgeModel) -> DsgeModel:
    """Return the model, which takes no data if prefilter would replace a mean that is estimated.

    Dynare refuses such a file unless the mean starts at zero. Then it fits that mean to the demeaned data.
    """
    if model.likelihood_refusal or not model.options.get("prefilter"):
        return model
    if not (moving := _with_estimated_means(model)):
        return model
    refusal = (
        f"{model.data_options.places['prefilter']}: prefilter takes the means out of the data, but estimated "
        f"parameters set the mean of {', '.join(moving)}. Keep one or the other."
    )
    return replace(model, likelihood_refusal=refusal)


def _with_estimated_means(model: DsgeModel) -> list[str]:
    """The observed variables whose steady state is not the same at several values of what is estimated."""
    initial = {each.name: each.initial for each in model.estimated if each.initial is not None}
    off_centre = {
        each.name: each.mean + each.sd / 4
        for each in model.estimated
        if each.mean is not None and each.sd is not None and math.isfinite(each.sd)
    }
    rows, found = [model.variables.index(name) for name in model.observed], []
    for near in ({}, initial, off_centre):
        for values in (near, model.typical_values(near)):
            with suppress(SolutionError):
                found.append(model.levels(values)[rows])
    spreads = np.ptp(found, axis=0) if found else np.zeros(len(rows))
    return [name for name, spread in zip(model.observed, spreads, strict=True) if spread > SAME_MEAN]


class _ParameterScope(MatlabScope):
    def __init__(self, graph: Graph, declared: Declarations) -> None:
        super().__init__(graph)
        self._declared = declared

    def name(self, name: str) -> Node:
        return self.graph.symbol(Symbol("parameter", self._declared.require(name, "parameters")))
