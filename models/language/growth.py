"""Writing a model's equations on a balanced growth path, and deciding whether the model needs one."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from kowhai.errors import SolutionError
from kowhai.models.dsge.growth import Growth
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.dsge.routines import Linearisation, Routine
from kowhai.models.dsge.steady_state import DOUBTS_OF_LEVELS, TOLERANCE, Point
from kowhai.models.language import planner
from kowhai.models.language.calculus import gradient
from kowhai.models.language.compiler import Compiler
from kowhai.models.language.emit import Emitter
from kowhai.models.language.equations import Equation, EquationSystem
from kowhai.models.language.first_order import differentiate
from kowhai.models.language.graph import Node, Symbol
from kowhai.models.statespace.system import Array, Names

_OWN_TRENDS = {"observation_trends", "deterministic_trends"}  # these state the growth in its place
_FILTERING = {"estimation", "calib_smoother"}


def with_growth(model: DsgeModel, compiler: Compiler, keywords: set[str]) -> DsgeModel:
    """Return a Dynare model set to be solved around its growth path, if it has one that matters.

    `keywords` are those of the file's statements. Where a file states a steady state that its variables grow
    away from, Dynare drops their growth. The equations decide, unless the file has Dynare filter data.
    """
    if keywords & (_OWN_TRENDS | set(planner.COMMANDS)) or model.options.get("loglinear"):
        return model
    if model.first_variance:
        return model  # a start that is not diffuse depends on levels which a growth path leaves free
    steady, system = model.steady_state, compiler.system
    is_stated = bool(steady.closed_form) or any("static" in equation.tags for equation in system.static)
    points = [steady.start(model.parameter_vector(values)) for values in ({}, model.typical_values())]
    is_linear = compiler.is_linear(compiler.first_order)
    if is_linear and steady.is_isolated(_started(model, points[0])):
        return model
    if not is_stated and is_linear:
        return on_growth_path(model, compiler)
    rests = [_rest(model, point) for point in points]
    if not (is_linear or any("static" in e.tags for e in system.static)) and all(rests):
        return model
    growing = on_growth_path(model, compiler)
    paths = [_path(growing, point) for point in points]
    assert growing.growth
    if all(rests) and is_linear and steady.tolerance == np.inf:
        return growing
    paths_that_grow = [path for path in paths if path and growing.growth.grows(path)]
    if not paths_that_grow:
        return model
    if steady.closed_form and steady.tolerance < np.inf and not _has_stated_levels(model, paths[0]):
        return model
    if not (is_stated and keywords & _FILTERING):
        return growing
    slopes = dict(zip(model.variables, growing.growth.linearise(paths_that_grow[-1])[1], strict=True))
    if not (observed := [name for name in model.observed if slopes[name]]):
        return model
    refusal = (
        f"{system.place}: The equations make {', '.join(observed)} grow, but Dynare would filter the data as "
        "if nothing did, because the file states a steady state. To keep the growth, give it in "
        "observation_trends, or state no steady state. If the data are detrended, set the growth to zero."
    )
    return replace(growing, likelihood_refusal=model.likelihood_refusal or refusal)


def on_growth_path(model: DsgeModel, compiler: Compiler) -> DsgeModel:
    """Return the model set to be solved around its growth path, which is flat if nothing grows."""
    steady = model.steady_state
    start = steady.start(model.parameter_vector({}))
    growth = _growth(compiler, model, _started(model, start).variables)
    with suppress(SolutionError):
        # Later searches start from this path. Other values may have one even if these do not.
        growth = replace(growth, guess=tuple(growth.find(steady.apply_closed_form(start)).variables.tolist()))
    linearisation = Linearisation(None, model.linearisation.rows, model.linearisation.columns)
    if growth.is_linear and not steady.calibrated:
        linearisation = compiler.linear_form(compiler.first_order, steady)
    notices = tuple(notice for notice in model.notices if not notice.message.startswith(DOUBTS_OF_LEVELS))
    return replace(model, growth=growth, linearisation=linearisation, notices=notices)


def _started(model: DsgeModel, start: Point) -> Point:
    """The point with what steady_state_model gives, and zero for any level that it fails to give."""
    point = model.steady_state.apply_closed_form(start)
    return point._replace(variables=np.nan_to_num(point.variables, posinf=0, neginf=0))


def _rest(model: DsgeModel, start: Point) -> bool:
    """Whether the static equations have the solution that the file states, or any if it states none."""
    steady = model.steady_state
    try:
        return bool(np.abs(steady.static(*steady.find(start.parameters))[0]).max() <= TOLERANCE)
    except SolutionError:
        return False


def _path(model: DsgeModel, start: Point) -> Point | None:
    assert model.growth
    try:
        return model.growth.find(model.steady_state.apply_closed_form(start))
    except SolutionError:
        return None


def _has_stated_levels(model: DsgeModel, path: Point | None) -> bool:
    if path is None:
        return False
    stated = model.steady_state.apply_closed_form(model.steady_state.start(path.parameters)).variables
    return bool(np.abs(path.variables[: len(stated)] - stated).max() <= TOLERANCE)


@dataclass(frozen=True)
class _OnPath(EquationSystem):
    """Equations in which x(k) rests at the level of x plus k times its slope."""

    def at_rest(self, nodes: list[Node]) -> list[Node]:
        def rest(symbol: Symbol) -> Node:
            level = self.graph.symbol(symbol._replace(shift=None))
            if symbol.kind != "variable" or not symbol.shift:
                return level
            return level + self.graph.symbol(Symbol("variable", _slope(symbol.name))) * symbol.shift

        return self.graph.substitute(nodes, rest)


def _growth(compiler: Compiler, model: DsgeModel, levels: Array) -> Growth:
    system = _OnPath(**vars(compiler.system))
    names = (*system.variables, *system.expectations)
    unknowns = (*names, *map(_slope, names))
    emitter = Emitter(system.graph, model.parameters, unknowns, compiler.exogenous)
    first_order = differentiate(system, model.shocks)
    stated = [*system.static, *system.dynamic[len(system.variables) :]]
    is_stated = [e.residual for e in stated] != [e.residual for e in system.dynamic]
    symbols = system.graph.symbols(equation.residual for equation in system.dynamic)
    return Growth(
        equations=first_order.equations,
        residuals=_residuals(system, system.dynamic, unknowns, emitter),
        stated=_residuals(system, stated, unknowns, emitter) if is_stated else None,
        dynamics=emitter.routine(first_order.steady, first_order.entries, first_order.shape),
        guess=(*levels.tolist(), *[0.0] * (len(unknowns) - len(levels))),
        is_linear=compiler.is_linear(compiler.first_order),
        refers_to_itself=any(s.kind == "variable" and s.shift is None for s in symbols),
        must_agree=model.language == "iris",
    )


def _residuals(system: _OnPath, equations: list[Equation], unknowns: Names, emitter: Emitter) -> Routine:
    residuals = system.at_rest([equation.residual for equation in equations])
    columns = {name: column for column, name in enumerate(unknowns)}
    entries = {
        (row, columns[symbol.name]): slope
        for row, residual in enumerate(residuals)
        for symbol, slope in gradient(residual, lambda s: s.kind == "variable").items()
    }
    return emitter.routine(residuals, entries, (len(residuals), len(unknowns)))


def _slope(name: str) -> str:
    return f"slope({name})"
