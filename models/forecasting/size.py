"""How much judgment a forecast holds, measured by the shocks that it needs.

With u the standardised shocks, N as in `Size`, and a the response of one value to the allowed shocks:

    chi2 = u'u    JASE = sqrt(u'u / N)    mean shock = sum |u| / N    modesty = a u / sqrt(a a')

A nowcast adds its squared standardised surprise to chi2, but nothing to JASE. Lifts at the lower bound count
in both. Assumptions, parameters, soft tunes and optimal policy count in neither.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from kowhai.models.forecasting.information import Information
from kowhai.models.forecasting.least_norm import NEGLIGIBLE, pseudo_inverse
from kowhai.models.forecasting.restrictions import Restrictions
from kowhai.models.forecasting.stack import Stack, standardise
from kowhai.models.forecasting.tune_solver import Change, TuneSolver
from kowhai.models.statespace.fitted import ShockRoles
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.models.statespace.system import Array, Mask, NamedValues

NOWCASTS = "nowcasts"


class AddedShock(NamedTuple):
    shock: str
    quarter: pd.Period
    value: float  # added to the baseline's, in the shock's own units
    standardised: float  # NaN for a shock that has no variance
    timing: str


@dataclass(frozen=True, eq=False)
class Size:
    """With u the standardised shocks and N the structural shocks times the quarters in which any is allowed.

    The numbers are NaN if a shock without variance is used, since no size of it is likely.
    """

    shocks: str  # all, policy, all_but_policy, none, or a list
    timing: str  # surprise, anticipated, announced or mixed
    tunes: int  # the number of values given
    chi2: float  # u'u, and the same distance for nowcasts
    jase: float  # sqrt(u'u / N)
    mean_shock: float  # sum |u| / N
    split: NamedValues  # chi2 by shock, and for NOWCASTS
    # Leeper and Zha's statistic for each headline variable and quarter.
    modesty: pd.DataFrame
    added: tuple[AddedShock, ...]


def measure_size(solver: TuneSolver, total: Change, baseline: Information) -> Size:
    """`total` is all that the tunes and any lower bound add, at the stack's first draw."""
    stack, restrictions, roles = solver.stack, solver.restrictions, solver.frame.fitted.shocks
    shocks = total.shocks[0, 0]
    allowed = _allowed(restrictions) | (np.abs(shocks) > NEGLIGIBLE)
    root = stack.root(allowed.astype(float))
    standard = (pseudo_inverse(root[0]) @ shocks[..., None])[..., 0]
    standard[(stack.sd[0] == 0) & (np.abs(shocks) > NEGLIGIBLE)] = np.nan

    used = {stack.shocks[i]: i for i in np.flatnonzero(allowed.any(axis=(0, 1)))}
    split = {name: float((standard[..., i] ** 2).sum()) for name, i in used.items()}
    if restrictions.nowcasts:
        moved = (solver.information.latent + total.latent)[0, 0]
        moved[len(restrictions.nowcasts) :] -= baseline.latent[0, 0]
        split[NOWCASTS] = float(moved @ moved)
    count = max(len({*roles.structural, *used}) * int(allowed.any(axis=(0, 2)).sum()), 1)
    timings = {_timing(restrictions, place).split()[0] for place, own in enumerate(allowed) if own.any()}
    return Size(
        shocks=_shock_set(set(used), roles),
        timing="mixed" if len(timings) > 1 else next(iter(timings), "surprise"),
        tunes=len(restrictions.nowcasts) + len(restrictions.tuned) + len(restrictions.placed),
        chi2=float(sum(split.values())),
        jase=float(np.sqrt((standard**2).sum() / count)),
        mean_shock=float(np.abs(standard).sum() / count),
        split=split,
        modesty=_modesty(stack, restrictions, root, standard),
        added=_added(restrictions, allowed, shocks, standard),
    )


def _allowed(restrictions: Restrictions) -> Mask:
    allowed = np.zeros(restrictions.shape, dtype=bool)
    for group in restrictions.groups:
        allowed |= group.weights > 0
    for placed in restrictions.placed:
        allowed[placed.cell] = True
    return allowed


def _modesty(stack: Stack, restrictions: Restrictions, root: Array, standard: Array) -> pd.DataFrame:
    """Each effect over the standard deviation that the allowed shocks alone would give it."""
    frame = stack.frame
    names = [name for name in KEY_VARIABLES if name in frame.names]
    selection = frame.select_rows([row for name in names for row in frame.ahead(name)])
    response = standardise(stack.shock_response(selection, restrictions.timings), root)[0]
    spread = np.linalg.norm(response, axis=1)
    eta = np.divide(response @ standard.ravel(), spread, out=np.zeros_like(spread), where=spread > NEGLIGIBLE)
    return pd.DataFrame(eta.reshape(-1, frame.horizon).T, index=frame.reported[frame.reach :], columns=names)


def _added(
    restrictions: Restrictions, allowed: Mask, shocks: Array, standard: Array
) -> tuple[AddedShock, ...]:
    frame = restrictions.frame
    names, quarters = frame.fitted.central.shocks, list(frame.reported[frame.reach :])
    timings = [_timing(restrictions, place) for place in range(len(restrictions.timings))]
    return tuple(
        AddedShock(names[i], quarters[step], shocks[t, step, i], standard[t, step, i], timings[t])
        for i, step, t in np.argwhere(allowed.T)
    )


def _timing(restrictions: Restrictions, place: int) -> str:
    known = restrictions.timings[place]
    if known is None:
        return "surprise"
    return f"announced {restrictions.frame.origin + known}" if known else "anticipated"


def _shock_set(used: set[str], roles: ShockRoles) -> str:
    sets = {"none": (), **roles.standard_sets}
    shared = used - {*roles.owned, *roles.noise}
    if shared in (set(sets["all"]), set(sets["all_but_policy"])):
        used = shared
    return next((label for label, members in sets.items() if used == set(members)), ",".join(sorted(used)))
