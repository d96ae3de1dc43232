"""The stable solution of a linear rational-expectations system, by the QZ decomposition (Klein, 2000)."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import LinAlgError, ordqz, qr

from kowhai.errors import SolutionError
from kowhai.models.statespace.system import Array, Indices, Names

NEGLIGIBLE = 1e-11  # relative to a Jacobian whose rows and columns have been scaled to one


@dataclass(frozen=True, eq=False)
class Jacobian:
    """A Jacobian holds a model's derivatives at its steady state, with a row for each equation.

        lag x(t-1) + now x(t) + lead E x(t+1) + shock e(t) = 0

    x is the deviation from the steady state. `shock` has a column for each shock, and the others have one for
    each variable.
    """

    lag: Array
    now: Array
    lead: Array
    shock: Array
    variables: Names
    equations: Names

    @classmethod
    def split(cls, matrix: Array, variables: Names, equations: Names) -> Self:
        n = len(variables)
        lag, now, lead, shock = np.split(matrix, [n, 2 * n, 3 * n], axis=1)
        return cls(lag, now, lead, shock, variables, equations)


class DecisionRule(NamedTuple):
    """A DecisionRule gives this quarter's deviations from the steady state.

    x(t) = transition x(t-1) + impact e(t) + the sum over k >= 1 of forward^k impact E e(t+k)
    """

    transition: Array
    impact: Array
    forward: Array | None


def solve_first_order(jacobian: Jacobian, stable_below: float) -> DecisionRule:
    """Return the one decision rule whose roots all have a modulus below `stable_below`.

    Its transition T, (n, n), solves lag + now T + lead T T = 0. The QZ decomposition gives the rows of T for
    the variables that appear with a lead. Then, with M = now + lead T,

        transition = -M^-1 lag,    impact = -M^-1 shock,    forward = -M^-1 lead

    It raises a SolutionError that says whether the model is singular, indeterminate or explosive.
    """
    f, units = _equilibrate(jacobian)
    lagged, led = np.flatnonzero(f.lag.any(axis=0)), np.flatnonzero(f.lead.any(axis=0))
    current = f.now.copy()
    current[:, lagged] += f.lead[:, led] @ _expectations(f, lagged, led, stable_below)
    try:
        inverse = np.linalg.inv(current)
    except LinAlgError:
        raise _singular(f) from None
    if np.abs(inverse).max() * NEGLIGIBLE > 1e3:
        raise _singular(f)
    response = -units[:, None] * inverse
    return DecisionRule(response @ f.lag / units, response @ f.shock, response @ f.lead / units)


def _equilibrate(f: Jacobian) -> tuple[Jacobian, Array]:
    """Scale equations and variables by powers of two, so that no test of rank depends on their units."""
    size = np.abs([f.lag, f.now, f.lead]).max(axis=0)
    rows = np.ldexp(1.0, -np.frexp(size.max(axis=1))[1])[:, None]
    units = np.ldexp(1.0, -np.frexp((rows * size).max(axis=0))[1])
    scale = rows * units
    scaled = Jacobian(scale * f.lag, scale * f.now, scale * f.lead, rows * f.shock, f.variables, f.equations)
    return scaled, units


def _expectations(f: Jacobian, lagged: Indices, led: Indices, stable_below: float) -> Array:
    """The matrix that takes this quarter's lagged variables to next quarter's led ones."""
    states = len(lagged)
    if not states + len(led):
        return np.zeros((0, 0))

    def is_stable(alpha: Any, beta: Any) -> Any:
        """SciPy passes arrays, though it declares scalars."""
        return np.abs(alpha) < stable_below * np.abs(beta)

    try:
        _, _, alpha, beta, _, z = ordqz(*_pencil(f, lagged, led), sort=is_stable, check_finite=False)
    except (LinAlgError, ValueError):
        raise _singular(f) from None
    if (np.maximum(np.abs(alpha), np.abs(beta)) < NEGLIGIBLE).any():
        raise _singular(f)
    if is_stable(alpha, beta).sum() != states:
        with np.errstate(divide="ignore", over="ignore"):
            roots = np.sort(np.abs(alpha) / np.abs(beta))
        raise _miscounted(roots, [f.variables[i] for i in led], stable_below)
    top, bottom = z[:states, :states], z[states:, :states]
    if states and np.linalg.svd(top, compute_uv=False)[-1] < NEGLIGIBLE:
        raise SolutionError(
            "The model has no unique stable solution: the Blanchard-Kahn rank condition fails. One part of "
            "it is explosive while another is indeterminate. Check the persistence of each exogenous "
            "process, the timing of stocks and the policy rule."
        )
    return np.asarray(np.linalg.solve(top.T, bottom.T).T)


def _pencil(f: Jacobian, lagged: Indices, led: Indices) -> tuple[Array, Array]:
    """(E, D) of D z(t+1) = E z(t), for z(t) = (lagged variables at t-1, led variables at t)."""
    is_lagged, is_led = np.asarray(f.lag.any(axis=0)), np.asarray(f.lead.any(axis=0))
    left = np.hstack([f.now[:, lagged], f.lead[:, led]])
    right = -np.hstack([f.lag[:, lagged], f.now[:, led] * ~is_lagged[led]])
    static = np.flatnonzero(~is_lagged & ~is_led)
    if len(static):
        q, r = qr(f.now[:, static], check_finite=False)
        if np.abs(np.diag(r)).min() < NEGLIGIBLE:
            raise _singular(f)
        without_static = q[:, len(static) :].T
        left, right = without_static @ left, without_static @ right
    same = np.eye(len(lagged) + len(led))
    as_lagged = same[np.flatnonzero(is_led[lagged])]
    as_led = same[len(lagged) + np.flatnonzero(is_lagged[led])]
    return np.vstack([right, as_led]), np.vstack([left, as_lagged])


def _miscounted(roots: Array, led: list[str], stable_below: float) -> SolutionError:
    unstable = roots[roots >= stable_below]
    count = (
        f"it has {len(unstable)} unstable root(s) for {len(led)} forward-looking variable(s)"
        f"{f' ({_listed(led)})' if led else ''}, and the Blanchard-Kahn condition needs as many of each"
    )
    if len(unstable) < len(led):
        return SolutionError(
            f"The model is indeterminate: {count}. The largest stable root is "
            f"{roots[roots < stable_below][-1]:.6g}. Check that policy responds more than one for one to "
            "inflation, and that stocks and exogenous processes are written with lags, not leads."
        )
    return SolutionError(
        f"The model has no stable solution: {count}. The smallest unstable root is {unstable[0]:.6g}. "
        "Check for a persistence above one, debt or assets that nothing stabilises, and an expectation "
        "written without its lead."
    )


def _singular(f: Jacobian) -> SolutionError:
    """Name the equations and variables in the null spaces of the system, at an arbitrary frequency."""
    u, _, vt = np.linalg.svd(f.lag / 0.7319 + f.now + f.lead * 0.7319)
    equations = [f.equations[i] for i in np.flatnonzero(np.abs(u[:, -1]) > 1e-6)]
    variables = [f.variables[i] for i in np.flatnonzero(np.abs(vt[-1]) > 1e-6)]
    return SolutionError(
        f"The model is singular: its equations do not determine {_listed(variables)}. One of these follows "
        f"from the rest or is empty at these parameters, so replace it: {_listed(equations)}."
    )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
