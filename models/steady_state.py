"""Finding a model's steady state: from its closed form, or numerically from its initial values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kowhai.models.errors import SolutionError
from kowhai.models.routines import Routine
from kowhai.models.statespace import Array

TOLERANCE = float(np.finfo(float).eps ** (1 / 3))  # Dynare's, for the residuals of a given steady state
SOLVED = 1e-10  # for residuals of a steady state found here, relative to the terms of each equation

System = Callable[[Array], tuple[Array, Array]]  # residuals and their Jacobian


class Point(NamedTuple):
    parameters: Array
    variables: Array
    shocks: Array


@dataclass(frozen=True)
class SteadyState:
    variables: tuple[str, ...]
    equations: tuple[str, ...]  # how to refer to each
    static: Routine  # residuals and their Jacobian
    closed_form: Routine | None  # parameters followed by variables, from steady_state_model
    calibrated: tuple[str, ...]  # the parameters that the closed form sets
    multipliers: int  # under Ramsey policy, how many of the last variables are Lagrange multipliers
    guess: tuple[float, ...] = ()
    shocks: tuple[float, ...] = ()
    instruments: tuple[str, ...] = ()  # under Ramsey policy, what the closed form takes as given
    tolerance: float = TOLERANCE  # infinite under Dynare's nocheck

    def start(self, parameters: Array) -> Point:
        return Point(parameters, np.array(self.guess), np.array(self.shocks))

    def find(self, parameters: Array) -> Point:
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
        scaled = jacobian / _row_sizes(jacobian)[:, None]
        return bool(np.linalg.matrix_rank(scaled / _row_sizes(scaled.T), tol=1e-11) == len(self.variables))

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
        if not np.isfinite(residuals).all():
            raise SolutionError(
                "The search for a steady state cannot start, because at the initial values (zero unless "
                f"initval says otherwise) these cannot be computed: {self._worst(residuals)}. "
                "Give their variables values in an initval block, or write a steady_state_model block."
            )
        found = _find_root(system, start.variables)
        if _is_root(system, found):
            return start._replace(variables=found)
        if np.abs(residuals).max() <= self.tolerance:
            return start
        raise SolutionError(
            f"No steady state was found. Furthest from holding: {self._worst(system(found)[0])}. Give initval "
            "values nearer the steady state or write a steady_state_model block. A variable that grows has "
            "no steady state, and must be detrended."
        )

    def _plan(self, start: Point) -> Point:
        """Search over what the planner is free to choose. Multipliers enter linearly, so are projected out."""
        from scipy.optimize import least_squares

        private = len(self.variables) - self.multipliers
        free = (
            [self.variables.index(name) for name in self.instruments] if self.closed_form else range(private)
        )

        def complete(choice: Array) -> Point:
            variables = start.variables.copy()
            variables[list(free)] = choice
            point = self.apply_closed_form(start._replace(variables=variables))
            point.variables[private:] = 0
            residuals, jacobian = self.static(*point)
            point.variables[private:] = _step(jacobian[:, private:], residuals)
            return point

        def residuals(choice: Array) -> Array:
            return self.static(*complete(choice))[0]

        choice = start.variables[list(free)]
        if len(choice) and SOLVED < np.abs(residuals(choice)).max() < np.inf:
            choice = least_squares(residuals, choice, xtol=1e-15, ftol=1e-15, gtol=1e-15, max_nfev=200).x
        return complete(choice) if self.closed_form else self._search(complete(choice))

    def _worst(self, residuals: Array) -> str:
        size = np.nan_to_num(np.abs(residuals), nan=np.inf, posinf=np.inf)
        worst = [row for row in np.argsort(-size, kind="stable")[:4] if size[row] >= 1e-3 * size.max()]
        return "; ".join(f"{self.equations[row]}, residual {residuals[row]:.3g}" for row in worst)


def _find_root(system: System, guess: Array) -> Array:
    """Newton's method, then two trust-region methods if it stalls. Returns the best point reached."""
    attempts = [_newton(system, guess)]
    if _is_root(system, attempts[0]):
        return attempts[0]
    from scipy.optimize import root

    def penalised(x: Array) -> tuple[Array, Array]:
        residuals, jacobian = system(x)
        return np.nan_to_num(residuals, nan=1e30, posinf=1e30, neginf=-1e30), np.nan_to_num(jacobian)

    if len(system(guess)[0]) == len(guess):
        for rough in (
            lambda: root(penalised, guess, jac=True, method="hybr", options={"maxfev": 500, "factor": 1}),
            lambda: root(penalised, guess, jac=True, method="lm", options={"maxiter": 300}),
        ):
            attempts.append(_newton(system, rough().x))
            if _is_root(system, attempts[-1]):
                return attempts[-1]
    return min(attempts, key=lambda x: float(np.linalg.norm(penalised(x)[0])))


def _newton(system: System, x: Array) -> Array:
    """Damped steps until the residuals stop falling."""
    residuals, jacobian = system(x)
    for _ in range(100):
        scale = _row_sizes(jacobian)
        distance = np.linalg.norm(residuals / scale)
        if not distance > 1e-15 * np.linalg.norm(x):
            break
        step = _step(jacobian / scale[:, None], residuals / scale)
        for length in 0.5 ** np.arange(30):
            trial = system(x + length * step)
            if np.linalg.norm(trial[0] / scale) < (1 - 1e-4 * length) * distance:
                break
        else:
            break
        x, (residuals, jacobian) = x + length * step, trial
    return x


def _step(jacobian: Array, residuals: Array) -> Array:
    """The shortest step that best removes the residuals, which leaves a unit-root variable near its guess."""
    if not (np.isfinite(jacobian).all() and np.isfinite(residuals).all()):
        return np.zeros(jacobian.shape[1])
    return np.asarray(np.linalg.lstsq(jacobian, -residuals)[0], dtype=float)


def _is_root(system: System, x: Array) -> bool:
    """Residuals are small, and not merely because the search ran off to where the equations flatten."""
    residuals, jacobian = system(x)
    if not residuals.any():
        return True
    terms = np.abs(np.nan_to_num(jacobian)) @ np.maximum(np.abs(x), 1)
    return bool((np.abs(residuals) <= np.minimum(SOLVED * terms + 1e-15, TOLERANCE)).all())


def _row_sizes(matrix: Array) -> Array:
    largest = np.abs(matrix).max(axis=1)
    return np.where(np.isfinite(largest) & (largest > 0), largest, 1.0)
