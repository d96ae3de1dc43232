"""Straight lines that a model file adds to its observed variables, unseen by the model's agents."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from kowhai.errors import SolutionError
from kowhai.models.dsge.routines import Routine
from kowhai.models.statespace.system import Array, Names, StateSpace

CLOCK = "(period)"  # no declared name has brackets


@dataclass(frozen=True)
class ObservationTrends:
    """Each of `variables` is the model's own plus its slope times t, the number of the data's row."""

    variables: Names
    slopes: Routine  # of the parameters alone
    source: str  # the same in the form of `Linearisation.source`, with the slopes in `steady`
    before: float  # t in the quarter before the sample

    def added_to(self, solved: StateSpace, parameters: Array) -> StateSpace:
        """Return the system with the trends in its variables, and with t as one more, which is known."""
        size, empty = len(solved.variables), np.zeros(0)
        slope = np.append(np.zeros(size), 1.0)
        slope[[solved.position(name) for name in self.variables]] = self.slopes(parameters, empty, empty)[0]
        if not np.isfinite(slope).all():
            raise SolutionError("A slope in observation_trends is not finite.")
        transition = block_diag(solved.transition, [1.0])
        transition[:size, size] = slope[:size] - solved.transition @ slope[:size]
        mean = np.append(solved.initial_mean, 0.0) + self.before * slope
        return replace(
            solved,
            variables=(*solved.variables, CLOCK),
            intercept=mean + slope - transition @ mean,
            transition=transition,
            impact=np.vstack([solved.impact, np.zeros(len(solved.shocks))]),
            initial_mean=mean,
            forward=None if solved.forward is None else block_diag(solved.forward, [0.0]),
            first_covariance=None
            if solved.first_covariance is None
            else block_diag(solved.first_covariance, [0.0]),
            slope=slope,
            certain=(CLOCK,),
        )
