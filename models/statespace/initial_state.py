"""The distribution of a state-space system in the quarter before the data."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import schur

from kowhai.models.statespace.kalman import DIFFUSE
from kowhai.models.statespace.system import Array, Indices, Mask, StateSpace

# A root of at least this modulus has a diffuse start, as under Dynare's diffuse_filter.
UNIT_ROOT = 1 - 1e-6
# 2^24 quarters take any root below UNIT_ROOT to 5e-8, so that its square is lost in rounding.
DOUBLINGS = 24
FELT = 1e-10  # Dynare takes a smaller entry of the transition for zero


@dataclass(frozen=True, eq=False)
class InitialCovariance:
    """An InitialCovariance is the uncertainty about the state in the quarter before the data.

    The covariance is finite + kappa diffuse diffuse', as kappa goes to infinity. `diffuse` has a column for
    each unit root, so none for a stationary system.
    """

    finite: Array  # (n, n)
    diffuse: Array  # (n, unit roots)

    @property
    def trending(self) -> Mask:
        """Which variables have a unit root."""
        return np.asarray((self.diffuse**2).sum(axis=1) > DIFFUSE)


def filter_start(system: StateSpace, carried: Indices) -> InitialCovariance:
    """Return the covariance that the filter starts from: the system's own, or else the unconditional one.

    `carried` are the variables that are lagged or observed. The likelihood depends on the trends' scale. As
    in Dynare, they are orthonormal in the first quarter of the data, among the variables whose lags move
    these.
    """
    if system.first_covariance is not None:
        return InitialCovariance(0 * system.first_covariance, np.zeros((len(system.variables), 0)))
    if system.initial_covariance is not None:
        return InitialCovariance(system.initial_covariance, np.zeros((len(system.variables), 0)))
    start = unconditional_start(system)
    if not start.diffuse.size:
        return start
    counted = np.abs(system.transition[carried]).max(axis=0) >= FELT
    scale = np.linalg.qr(system.transition[counted] @ start.diffuse)[1]
    return InitialCovariance(start.finite, np.linalg.solve(scale.T, start.diffuse.T).T)


def unconditional_start(system: StateSpace) -> InitialCovariance:
    """Return the long-run covariance of the state, with a diffuse part for any unit roots.

    With T the transition, R the impact and Q the covariance of unscaled shocks, it solves the Lyapunov
    equation

        P = T P T' + R Q R'

    by doubling on the lagged variables alone, since the rest follow from them in one step. If the sum does
    not settle, a Schur decomposition sets apart the roots of modulus UNIT_ROOT or more, and the equation is
    solved for the others.
    """
    innovation = system.impact @ system.covariance @ system.impact.T
    is_lagged = np.abs(system.transition).max(axis=0, initial=0) > 1e-13
    is_lagged[[system.position(name) for name in system.certain]] = False
    lagged = np.flatnonzero(is_lagged)
    reach = system.transition[:, lagged]
    on_lagged = innovation[np.ix_(lagged, lagged)]
    inner, settled = _doubling(reach[lagged], on_lagged)
    if settled:
        return InitialCovariance(reach @ inner @ reach.T + innovation, np.zeros((len(reach), 0)))

    form, basis, roots = schur(reach[lagged], sort=lambda re, im: bool(np.hypot(re, im) >= UNIT_ROOT))
    unit, stable = basis[:, :roots], basis[:, roots:]
    inner, _ = _doubling(form[roots:, roots:], stable.T @ on_lagged @ stable)
    finite = reach @ stable @ inner @ stable.T @ reach.T + innovation
    step_back = np.linalg.inv(form[:roots, :roots])
    trends = reach @ unit @ step_back
    detrend = np.eye(len(reach))
    detrend[:, lagged] -= trends @ unit.T
    return InitialCovariance(detrend @ finite @ detrend.T, trends)


def _doubling(transition: Array, innovation: Array) -> tuple[Array, bool]:
    """Return the sum of T^j V T^j' over j >= 0, and whether every root of T is clearly below UNIT_ROOT.

    From P = V and A = T, each step doubles the number of terms: P <- P + A P A', then A <- A A.
    """
    total, power = innovation, transition
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(DOUBLINGS):
            total = total + power @ total @ power.T
            power = power @ power
            if np.abs(power).sum() < 1e-9:
                return total, True
    return total, False
