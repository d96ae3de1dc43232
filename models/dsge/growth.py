"""Finding a model's balanced growth path: a level and a slope for each variable.

On the path the equations hold in every quarter without shocks. The model is solved to first order around it,
so a nonlinear one must have the same first-order form all along it. Growth that is itself a random walk is
allowed, but growth that speeds up for ever is refused.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from kowhai.errors import SolutionError
from kowhai.models.dsge.roots import find_root, row_sizes
from kowhai.models.dsge.routines import Routine
from kowhai.models.dsge.steady_state import Point, furthest
from kowhai.models.statespace.system import Array, Indices, Names

BALANCED = 1e-7  # a residual or a change in a derivative, relative to the largest derivative of its equation
FLAT = 1e-11  # a slope below this is rounding
LATER = 7  # the quarter in which a path found in quarters 0 and 1 is checked


@dataclass(frozen=True)
class Growth:
    """Growth is the problem of finding a path x(t) = level + slope t on which the equations hold unshocked.

    A Point on the path holds all the levels, and then all the slopes. Where the equations leave a level free,
    as they do for a price index, it stays near its guess.
    """

    equations: Names  # how to refer to each
    residuals: Routine  # with their derivatives by the levels and slopes
    stated: Routine | None  # the same for the file's steady-state versions, which are solved first
    dynamics: Routine  # the levels of all variables, auxiliaries included, and the Jacobian
    guess: tuple[float, ...]
    is_linear: bool
    refers_to_itself: bool  # the equations use steady-state values, which only `stated` may determine
    must_agree: bool  # the Jacobian must be the same where `stated` holds, as IRIS linearises there

    def find(self, start: Point) -> Point:
        """Return the path at the parameters and shocks of `start`, or raise SolutionError."""
        point = start._replace(variables=np.array(self.guess))
        is_root = False
        with np.errstate(all="ignore"):
            if self.stated:
                point, is_root = _search(self.stated, point)
            stated_point = point if is_root else None
            if not (self.stated and self.refers_to_itself):
                point, is_root = _search(self.residuals, point)
            self._check(point, is_root)
            if stated_point and self.must_agree:
                self._check_agreement(stated_point, point)
        return point

    def linearise(self, point: Point) -> tuple[Array, Array, Array]:
        """Return every variable's level and slope, and the Jacobian on the path."""
        level, matrix = self.dynamics(*point)
        slope = self.dynamics(*_moved(point, 1))[0] - level
        return level, np.where(np.abs(slope) > FLAT, slope, 0.0), matrix

    def grows(self, point: Point) -> bool:
        return bool(self.linearise(point)[1].any())

    def contradiction(self, start: Point) -> str | None:
        """Return the steady-state versions that fail on the path, unless they hold on another."""
        stated = self.stated
        if stated is None:
            return None

        def both(unknowns: Array) -> tuple[Array, Array]:
            first, second = (_two_quarters(each, start, unknowns) for each in (self.residuals, stated))
            return np.concatenate([first[0], second[0]]), np.vstack([first[1], second[1]])

        path = self.find(start).variables
        with np.errstate(all="ignore"):
            residuals, jacobian = _two_quarters(stated, start, path)
            if (np.abs(residuals) <= BALANCED * row_sizes(jacobian)).all() or find_root(both, path)[1]:
                return None
        return furthest(self.equations, np.abs(residuals).reshape(2, -1).max(axis=0))

    def _check(self, point: Point, is_root: bool) -> None:
        for quarter in (0, 1, LATER):
            residuals, jacobian = self.residuals(*_moved(point, quarter))
            if not (is_root and (np.abs(residuals) <= BALANCED * row_sizes(jacobian)).all()):
                raise SolutionError(
                    "No steady state or balanced growth path was found. Furthest from holding: "
                    f"{furthest(self.equations, residuals)}. Each variable must rest, or change by the same "
                    "amount every quarter. If the model is not linear, give values nearer the path."
                )
        if self.is_linear:
            return
        for row in self._changed_rows(point, _moved(point, LATER)):
            raise SolutionError(
                f"Growth is not balanced: the terms of {self.equations[row]} grow at different rates, so its "
                "first-order form changes from quarter to quarter. Write it in logs or in ratios."
            )

    def _check_agreement(self, stated_point: Point, point: Point) -> None:
        if len(self._changed_rows(stated_point, point)):
            residuals = self.residuals(*stated_point)[0]
            raise SolutionError(
                "The steady-state versions after !! give a point at which the equations themselves do not "
                f"hold: {furthest(self.equations, residuals)}. Make the two versions agree."
            )

    def _changed_rows(self, first: Point, second: Point) -> Indices:
        """The equations whose first-order form differs between two points, other than by a factor."""
        one, other = (self.dynamics(*point)[1] for point in (first, second))
        change = one / row_sizes(one)[:, None] - other / row_sizes(other)[:, None]
        return np.flatnonzero(np.abs(change).max(axis=1) > BALANCED)


def _moved(point: Point, quarters: int) -> Point:
    levels, slopes = np.split(point.variables, 2)
    return point._replace(variables=np.concatenate([levels + quarters * slopes, slopes]))


def _search(residuals: Routine, start: Point) -> tuple[Point, bool]:
    found, is_root = find_root(partial(_two_quarters, residuals, start), start.variables)
    return start._replace(variables=found), is_root


def _two_quarters(routine: Routine, start: Point, unknowns: Array) -> tuple[Array, Array]:
    """The residuals in quarters 0 and 1, and their derivatives by the levels in quarter 0 and the slopes."""
    point = start._replace(variables=unknowns)
    (first, by_first), (second, by_second) = routine(*point), routine(*_moved(point, 1))
    by_level, by_slope = np.hsplit(by_second, 2)
    return np.concatenate([first, second]), np.block([[by_first], [by_level, by_level + by_slope]])
