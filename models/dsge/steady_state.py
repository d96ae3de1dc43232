"""Finding a model's steady state: from its closed form, or numerically from its initial values."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kowhai.errors import SolutionError
from kowhai.models.dsge.roots import find_root, row_sizes, shortest_step
from kowhai.models.dsge.routines import Routine
from kowhai.models.statespace.system import Array, Names

TOLERANCE = float(np.finfo(float).eps ** (1 / 3))  # Dynare's, for the residuals of a given steady state
# How those doubts begin that a growth path settles.
DOUBTS_OF_LEVELS = ("steady_state_model does not solve the equations", "The model has many steady states")


class Point(NamedTuple):
    parameters: Array
    variables: Array
    shocks: Array


@dataclass(frozen=True)
class SteadyState:
    """A SteadyState is the problem of finding where a model's variables rest, at any parameters."""

    variables: Names
    equations: Names  # how to refer to each
    static: Routine  # residuals and their Jacobian
    closed_form: Routine | None  # parameters followed by variables, from steady_state_model
    calibrated: Names  # the parameters that the closed form sets
    multipliers: int  # under Ramsey policy, how many of the last variables are Lagrange multipliers
    guess: tuple[float, ...] = ()
    shocks: tuple[float, ...] = ()
    instruments: Names = ()  # under Ramsey policy, what the closed form takes as given
    tolerance: float = TOLERANCE  # infinite under Dynare's nocheck

    def start(self, parameters: Array) -> Point:
        return Point(parameters, np.array(self.guess), np.array(self.shocks))

    def find(self, parameters: Array) -> Point:
        """Return the steady state at `parameters`, in their declared order, or raise SolutionError."""
        start = self.start(parameters)
        with np.errstate(all="ignore"):
            if self.multipliers:
                return self._checked(self._plan(start))
            if self.closed_form:
                return self._checked(self.apply_closed_form(start))
            return self._search(start)

    def apply_closed_form(self, point: Point) -> Point:
        if not self.closed_form:
            return point
        parameters, variables = np.split(self.closed_form(*point)[0], [len(point.parameters)])
        return Point(parameters, variables, point.shocks)

    def is_isolated(self, point: Point) -> bool:
        """False if, as with a unit root, there are other steady states beside this one."""
        jacobian = self.static(*point)[1]
        if not np.isfinite(jacobian).all():
            return True
        relative = jacobian * np.maximum(np.abs(point.variables), 1)
        scaled = relative / row_sizes(relative)[:, None]
        return bool(np.linalg.matrix_rank(scaled, tol=1e-9) == len(self.variables))

    def doubts(self, point: Point) -> Iterator[str]:
        """Reasons why the steady state just found may not be exact, or may not be Dynare's."""
        if self.closed_form:
            if not np.abs(self.static(*point)[0]).max() <= TOLERANCE:
                yield "steady_state_model does not solve the equations. As in Dynare, the rest is ignored."
            return
        if self.multipliers or np.abs(point.variables - self.guess).max() < 1e-8:
            return
        residuals, jacobian = self.static(*self.start(point.parameters))
        choose = "Choose one in steady_state_model or initval."
        if not self.is_isolated(point):
            yield f"The model has many steady states, or nearly so, and Dynare may find another. {choose}"
        elif not np.isfinite(residuals).all():
            yield f"The steady state was sought from arbitrary values, and there may be others. {choose}"
        elif not np.array_equal(jacobian, self.static(*point)[1]):
            yield (
                "The steady state was found numerically. Dynare's search stops sooner unless given "
                "steady(tolf=1e-12), so its results may differ slightly from these."
            )

    def _checked(self, point: Point) -> Point:
        for position in np.flatnonzero(~np.isfinite(point.variables)):
            raise SolutionError(
                f"The steady state of '{self.variables[position]}' is not a finite real number. Look in "
                "steady_state_model for a division by zero, or a log or power of a negative number."
            )
        residuals = self.static(*point)[0]
        if np.isfinite(self.tolerance) and not (np.abs(residuals) <= self.tolerance).all():
            source = "steady_state_model does not give" if self.closed_form else "initval does not lead to"
            raise SolutionError(
                f"{source} a steady state. Correct it or the equations it fails: {self._worst(residuals)}."
            )
        return point

    def _search(self, start: Point) -> Point:
        def system(variables: Array) -> tuple[Array, Array]:
            return self.static(start.parameters, variables, start.shocks)

        residuals = system(start.variables)[0]
        can_start = np.isfinite(residuals).all()
        # Variables that initval leaves at zero often sit under a logarithm or a division.
        others = [np.where(start.variables == 0, value, start.variables) for value in (1.0, 0.5, 0.1)]
        found = start.variables
        for guess in [start.variables] if can_start else others:
            found, is_root = find_root(system, guess)
            if is_root:
                return start._replace(variables=found)
        if not can_start:
            raise SolutionError(
                "No steady state was found. At the initial values (zero unless initval says otherwise) these "
                f"cannot be computed: {self._worst(residuals)}. Give their variables values in an initval "
                "block, or write a steady_state_model block."
            )
        if np.abs(residuals).max() <= TOLERANCE:
            return start
        raise SolutionError(
            f"No steady state was found. Furthest from holding: {self._worst(system(found)[0])}. Give "
            "initval values nearer the steady state or write a steady_state_model block. Variables that "
            "grow must be written in logs, so that each changes by the same amount every quarter."
        )

    def _plan(self, start: Point) -> Point:
        """Search over the planner's choices. Multipliers enter linearly, so they are projected out."""
        from scipy.optimize import least_squares

        private = len(self.variables) - self.multipliers
        free = (
            [self.variables.index(name) for name in self.instruments]
            if self.closed_form
            else [*range(private)]
        )

        def complete(choice: Array) -> Point:
            variables = start.variables.copy()
            variables[free] = choice
            point = self.apply_closed_form(start._replace(variables=variables))
            point.variables[private:] = 0
            residuals, jacobian = self.static(*point)
            point.variables[private:] = shortest_step(jacobian[:, private:], residuals)
            return point

        def residuals(choice: Array) -> Array:
            return self.static(*complete(choice))[0]

        choice = start.variables[free]
        if len(choice) and 1e-12 < np.abs(residuals(choice)).max() < np.inf:
            choice = least_squares(residuals, choice, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=200).x
        return complete(choice) if self.closed_form else self._search(complete(choice))

    def _worst(self, residuals: Array) -> str:
        return furthest(self.equations, residuals)


def furthest(equations: Names, residuals: Array) -> str:
    """Return the equations that are furthest from holding, with their residuals."""
    size = np.nan_to_num(np.abs(residuals), nan=np.inf, posinf=np.inf)
    worst = [row for row in np.argsort(-size, kind="stable")[:4] if size[row] >= 1e-3 * size.max()]
    return "; ".join(f"{equations[row]}, residual {residuals[row]:.3g}" for row in worst)
