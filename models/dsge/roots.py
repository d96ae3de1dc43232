"""Solving a system of non-linear equations whose Jacobian is known."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import lstsq

from kowhai.models.statespace.system import Array

SOLVED = 1e-10  # a residual, relative to the terms of its equation
ROUNDING = 1e-13  # what is left of terms that cancel, as in the static form of a random walk

Equations = Callable[[Array], tuple[Array, Array]]  # residuals and their Jacobian


def find_root(system: Equations, guess: Array) -> tuple[Array, bool]:
    """The best point reached, and whether it is a root."""
    residuals, jacobian = system(guess)
    if not np.isfinite(residuals).all():
        return guess, False
    # Only an equation that is flat from the start may pass on a residual that is small in absolute terms.
    # Otherwise exp(x) = 0 would be solved by running off towards minus infinity.
    allowance = ROUNDING * (np.abs(jacobian).max(axis=1) <= ROUNDING)
    attempts = []
    for rough in _starting_points(system, guess):
        x = _newton(system, rough)
        residuals, jacobian = system(x)
        terms = np.abs(np.nan_to_num(jacobian, posinf=0, neginf=0)) @ np.maximum(np.abs(x), 1)
        if (np.abs(residuals) <= SOLVED * terms + allowance).all():
            return x, True
        attempts.append((np.nan_to_num(np.abs(residuals).max(), nan=np.inf), x))
    return min(attempts, key=lambda attempt: attempt[0])[1], False


def shortest_step(jacobian: Array, residuals: Array) -> Array:
    """The shortest step that best removes the residuals, which leaves a unit-root variable near its guess."""
    if not (np.isfinite(jacobian).all() and np.isfinite(residuals).all()):
        return np.zeros(jacobian.shape[1])
    return np.asarray(lstsq(jacobian, -residuals, cond=1e-14, lapack_driver="gelsy")[0], dtype=float)


def row_sizes(matrix: Array) -> Array:
    largest = np.abs(matrix).max(axis=1)
    return np.where(np.isfinite(largest) & (largest > ROUNDING), largest, 1.0)


def _starting_points(system: Equations, guess: Array) -> Iterator[Array]:
    """The guess and then, if Newton's method stalls from there, where two trust-region methods lead."""
    yield guess
    from scipy.optimize import root

    def residuals(x: Array) -> Array:
        return np.nan_to_num(system(x)[0], nan=1e30, posinf=1e30, neginf=-1e30)

    def jacobian(x: Array) -> Array:
        return np.nan_to_num(system(x)[1])

    if len(residuals(guess)) == len(guess):
        # scipy-stubs misspells maxfev.
        hybrid: Any = {"maxfev": 500, "factor": 1}
        yield root(residuals, guess, jac=jacobian, method="hybr", options=hybrid).x
        yield root(residuals, guess, jac=jacobian, method="lm", options={"maxiter": 300}).x


def _newton(system: Equations, x: Array) -> Array:
    """Damped steps until the residuals stop falling."""
    residuals, jacobian = system(x)
    for _ in range(100):
        scale = row_sizes(jacobian)
        distance = np.linalg.norm(residuals / scale)
        if not distance > 1e-16:
            break
        step = shortest_step(jacobian / scale[:, None], residuals / scale)
        is_close = np.abs(step).max() <= 1e-9 * max(np.abs(x).max(), 1)
        for length in 0.5 ** np.arange(1 if is_close else 30):
            trial = system(x + length * step)
            if np.linalg.norm(trial[0] / scale) < (1 - 1e-4 * length) * distance:
                break
        else:
            break
        x, (residuals, jacobian) = x + length * step, trial
    return x
