"""Satellites: variables that follow a model's own by a regression, and move none of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kowhai.models.statespace.measures import Term
from kowhai.models.statespace.system import Array, ShockScale, StateSpace, Window, block_diagonal

# Where a satellite has data its residual is this many times its usual size. So the data set the satellite,
# and their pull on the model is 1e-8 of what it would be.
UNINFORMATIVE = 1e4


@dataclass(frozen=True)
class Satellite:
    """A Satellite is a variable with the equation

        variable(t) = constant + the sum of its terms + sd e(t)

    A term is a lag of the satellite itself, or a value or lag of a model's variable or an earlier satellite.
    """

    variable: str
    shock: str
    constant: float
    terms: tuple[Term, ...]
    sd: float
    released: tuple[Window, ...] = ()  # the spans of its data


def with_satellites(system: StateSpace, satellites: Sequence[Satellite]) -> StateSpace:
    """Return the system with these variables added, and the states that carry their lags.

    With W(l) a satellite's weights at lag l, its carrier is m(l, t) = W(l) x(t-1) + m(l + 1, t - 1), and the
    satellite is W(0) x(t) + m(1, t) with its constant and shock. So the added states are `now` x(t) +
    `before` x(t-1). No carrier holds this quarter's residual, whose great variance would cost it its digits.
    """
    added = [name for satellite in satellites for name in _states(satellite)]
    variables, old, count = (*system.variables, *added), len(system.variables), len(satellites)
    now, before = np.zeros((2, len(variables), len(variables)))
    constants, impact = np.zeros(len(added)), np.zeros((len(added), count))
    before[:old, :old] = system.transition
    for number, satellite in enumerate(satellites):
        first = variables.index(satellite.variable)
        constants[first - old], impact[first - old, number] = satellite.constant, 1.0
        for variable, lag, weight in satellite.terms:
            (before if lag else now)[first + max(lag - 1, 0), variables.index(variable)] += weight
        for row in range(first, first + len(_states(satellite)) - 1):
            before[row, row + 1] = 1.0
    solved = np.linalg.inv(np.eye(len(variables)) - now)
    spread = solved[:, :old]  # from the model's variables to all of them, within a quarter

    def widened(covariance: Array | None) -> Array | None:
        return None if covariance is None else spread @ covariance @ spread.T

    sds = np.array([satellite.sd for satellite in satellites])
    own = solved[:, old:] @ impact
    first_covariance = widened(system.first_covariance)
    if first_covariance is not None:
        first_covariance += (UNINFORMATIVE * sds * own) @ (UNINFORMATIVE * sds * own).T
    scales = [
        ShockScale((each.shock,), *span, UNINFORMATIVE) for each in satellites for span in each.released
    ]
    return StateSpace(
        variables=variables,
        shocks=(*system.shocks, *(satellite.shock for satellite in satellites)),
        intercept=solved @ np.concatenate([system.intercept, constants]),
        transition=solved @ before,
        impact=np.hstack([spread @ system.impact, own]),
        covariance=block_diagonal(system.covariance, np.diag(sds**2)),
        initial_mean=spread @ system.initial_mean,
        initial_covariance=widened(system.initial_covariance),
        first_covariance=first_covariance,
        certain=system.certain,
        forward=None if system.forward is None else spread @ system.forward @ np.eye(old, len(variables)),
        scales=(*system.scales, *scales),
        pushes={quarter: spread @ push for quarter, push in system.pushes.items()},
    )


def _states(satellite: Satellite) -> list[str]:
    lags = range(2, max((term.lag for term in satellite.terms), default=0) + 1)
    return [satellite.variable, *(f"{satellite.variable} carried {lag}" for lag in lags)]
