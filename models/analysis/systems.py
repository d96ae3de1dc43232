"""The views of a fitted model that several analyses share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.system import Array, StateSpace

STEADY_STATE, INITIAL, MEASUREMENT = "steady_state", "initial_state", "measurement"


def posterior_systems(fitted: Fitted, draws: int) -> Iterator[StateSpace]:
    return map(fitted.draw, range(min(draws, fitted.draws)))


def shock_groups(fitted: Fitted) -> dict[str, list[int]]:
    """The positions of every shock that has a variance, each in exactly one group.

    Where the model names no group, a structural shock or a walk stands alone. One whose name is kept for
    something else, such as `measurement`, is called "measurement (shock)".
    """
    system, roles = fitted.central, fitted.shocks
    titles = {
        group: f"{group} (shocks)" if group in (STEADY_STATE, INITIAL) else group for group in roles.groups
    }
    named = {shock: titles[group] for group, shocks in roles.groups.items() for shock in shocks}
    groups: dict[str, list[int]] = {title: [] for title in titles.values()}
    taken = {STEADY_STATE, INITIAL, MEASUREMENT, *groups}
    for position in np.flatnonzero(np.diag(system.covariance)).tolist():
        shock = system.shocks[position]
        alone = f"{shock} (shock)" if shock in taken else shock
        is_cause = shock in (*roles.structural, *roles.owned)
        own = alone if is_cause else walk_of(system, position) or MEASUREMENT
        groups.setdefault(named.get(shock, own), []).append(position)
    return {group: members for group, members in groups.items() if members}


def walk_of(system: StateSpace, shock: int) -> str | None:
    """The drifting mean that the shock in this position drives, if it drives one."""
    name = system.shocks[shock].removesuffix("_shock")
    if name not in system.variables:
        return None
    row = system.position(name)
    drifts = np.allclose(system.transition[row], np.eye(len(system.variables))[row])
    return name if drifts and np.isclose(system.impact[row, shock], 1) else None


def calm(system: StateSpace, quarters: pd.Index) -> Array:
    """1 in ordinary quarters, and NaN in those where some shock is scaled, as in the pandemic."""
    return np.where((system.shock_scales(quarters) == 1).all(axis=1), 1.0, np.nan)
