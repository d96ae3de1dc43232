"""Optimal policy under discretion in a linear-quadratic model (Dennis, 2007)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from kowhai.errors import SolutionError
from kowhai.models.dsge.routines import Routine
from kowhai.models.dsge.solution import DecisionRule, Jacobian
from kowhai.models.dsge.steady_state import Point
from kowhai.models.statespace.system import Array

MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class Discretion:
    objective: Routine  # the discount factor followed by the gradient of the loss, and its Hessian

    def solve(self, f: Jacobian, point: Point, stable_below: float) -> DecisionRule:
        """Each quarter's policymaker minimises the loss, taking the rule of all successors as given."""
        vector, weights = self.objective(*point)
        if not np.abs(vector[1:]).max() <= 1e-10:
            raise SolutionError(
                "discretionary_policy needs a steady state at which the objective is at its optimum. "
                "Write the model in deviations from the targets."
            )
        try:
            with np.errstate(all="ignore"):
                rule = _iterate(f, weights, vector[0])
        except LinAlgError:
            rule = None
        if rule is None or np.abs(np.linalg.eigvals(rule.transition)).max() >= stable_below:
            raise SolutionError(
                "No stable policy under discretion was found. Check that the instruments can move every "
                "variable in planner_objective, and that planner_discount is below one."
            )
        return rule


def _iterate(f: Jacobian, weights: Array, discount: float) -> DecisionRule | None:
    equations, n = f.now.shape
    given = np.vstack([np.zeros((n, n + f.shock.shape[1])), -np.hstack([f.lag, f.shock])])
    transition, loss = np.zeros((n, n)), weights
    for _ in range(MAX_ITERATIONS):
        constraint = f.now + f.lead @ transition
        conditions = np.block([[loss, constraint.T], [constraint, np.zeros((equations, equations))]])
        best, impact = np.split(np.linalg.solve(conditions, given)[:n], [n], axis=1)
        next_loss = weights + discount * best.T @ loss @ best
        if not np.isfinite(next_loss).all():
            return None
        if _is_settled(best, transition) and _is_settled(next_loss, loss):
            return DecisionRule(best, impact, None)
        transition, loss = best, next_loss
    return None


def _is_settled(new: Array, old: Array) -> bool:
    return bool(np.abs(new - old).max() <= 1e-12 * np.abs(new).max())
