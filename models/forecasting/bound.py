"""The effective lower bound: surprise policy shocks lift the rate to the floor wherever it would be below.

A lift lasts one quarter: where the policy shock drives an AR(1) process, the next quarter's surprise ends it.
In the origin's quarter the floor is the mean of the recorded days and of the bound for the rest. Paths in
which the tunes and the bound conflict are left out and counted, and over 1% of them stop the forecast.
"""

import numpy as np

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.information import TOLERANCE
from kowhai.models.forecasting.least_norm import NEGLIGIBLE, pseudo_inverse
from kowhai.models.forecasting.plan import Floor
from kowhai.models.forecasting.stack import Stack
from kowhai.models.forecasting.tune_solver import Change, Gain, TuneSolver
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array, Mask


class Bound:
    """Each lift comes with the `reaction` that keeps the tunes met, so tunes and bound hold together.

    A tuned quarter of the rate itself is first kept by a policy surprise in that quarter. The tune's own
    shocks would reach back to the quarters just lifted, and could push them below the floor again.

    `levels` are the lowest values of the policy rate in its `rows`. `shocks` are the lifts alone.
    """

    def __init__(self, solver: TuneSolver, floor: Floor, reaction: Gain) -> None:
        stack, restrictions, frame = solver.stack, solver.restrictions, solver.frame
        if POLICY_RATE not in frame.names:
            raise JudgmentError(f"{frame.fitted.name} has no {POLICY_RATE} for {floor.name}.")
        raising = rate_raising_shocks(stack)
        on_released = stack.shock_response(frame.select_data(frame.released_now), (None,))[:, 0, 0]
        first = int(np.abs(on_released @ raising[..., None]).max(initial=0) > TOLERANCE)
        self.rows, self.levels = frame.ahead(POLICY_RATE)[first:], floor.levels(frame.horizon)[first:]
        shocks = np.zeros((stack.draws, len(self.rows), *restrictions.shape))
        lingering = _persistence(stack) * raising
        for place, step in enumerate(range(first, frame.horizon)):
            shocks[:, place, 0, step] = raising
            shocks[:, place, 0, step + 1 : step + 2] = -lingering[:, None]
        self.shocks = solver.from_shocks(shocks)
        tuned = reaction.rows[: reaction.multipliers.shape[-1]]
        self.lifts = reaction.cancel(self._leaving([row for row in self.rows if row in tuned]))

    def _leaving(self, rows: list[int]) -> Change:
        """The lifts, each with the surprises in these rows' own quarters that undo its effect on them."""
        tuned, effects = [self.rows.index(row) for row in rows], self.shocks.values[..., rows]
        amounts = np.tile(np.eye(len(self.rows)), (len(effects), 1, 1))
        amounts[..., tuned] -= effects @ np.linalg.inv(effects[:, tuned])
        return self.shocks.mix(amounts)

    def amounts(self, values: Array) -> tuple[Array, Mask]:
        """The lifts for paths (draws, paths, rows), and whether they put each path at or above the floor."""
        return complementary(self.lifts.values[..., self.rows].mT, values[..., self.rows] - self.levels)


def complementary(effect: Array, room: Array) -> tuple[Array, Mask]:
    """Return the lifts a >= 0 such that room + effect a >= 0, with equality where a > 0, and which are found.

    `effect` is (draws, quarters, quarters) and `room` (draws, paths, quarters). Murty's rule changes the
    earliest wrong quarter each time, and ends if the effect is a P-matrix.
    """
    size = room.shape[-1]
    movable = np.diagonal(effect, axis1=1, axis2=2)[:, None] > 1e-6
    amounts, binding, left = np.zeros_like(room), np.zeros(room.shape, dtype=bool), room
    wrong = movable & (room < 0)
    for _ in range(4 * size):
        draw, path = np.nonzero(wrong.any(axis=-1))
        if not len(draw):
            break
        binding[draw, path, wrong[draw, path].argmax(axis=-1)] ^= True
        on = binding[draw, path]
        system = np.where(on[:, :, None] & on[:, None], effect[draw], np.eye(size))
        amounts[draw, path] = _solve(system, -room[draw, path] * on)
        left = room + amounts @ effect.mT
        wrong = np.where(binding, amounts < -1e-12, movable & (left < -1e-12))
    return amounts, np.asarray(~wrong.any(axis=-1) & (left > -TOLERANCE / 10).all(axis=-1))


def rate_raising_shocks(stack: Stack) -> Array:
    """The smallest policy surprise that raises the rate by one point on impact, (draws, shocks).

    A model with no policy shock uses all its structural shocks.
    """
    frame, roles = stack.frame, stack.frame.fitted.shocks
    weights = np.zeros((1, frame.horizon, len(stack.shocks)))
    weights[0, -1] = np.isin(stack.shocks, roles.policy or roles.structural)
    root = stack.root(weights)[:, 0, -1]
    impact = stack.shock_response(frame.select_rows(frame.ahead(POLICY_RATE)[-1:]), (None,))[:, 0, -1]
    return (root @ pseudo_inverse(impact @ root))[..., 0]


def _persistence(stack: Stack) -> Array:
    """The coefficient of any AR(1) process that a policy shock alone drives, or else 0, (draws, shocks)."""
    on_past, on_shocks = (np.abs(each).max(axis=0) > NEGLIGIBLE for each in (stack.transition, stack.impact))
    is_process = np.diagonal(on_past) & (on_past.sum(axis=1) == 1) & (on_shocks.sum(axis=1) == 1)
    is_policy = np.isin(stack.shocks, stack.frame.fitted.shocks.policy)
    persistence = np.zeros((stack.draws, len(stack.shocks)))
    for state, shock in np.argwhere(on_shocks & is_process[:, None] & is_policy):
        persistence[:, shock] = stack.transition[:, state, state]
    return persistence


def _solve(systems: Array, gaps: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(systems, gaps[..., None])[..., 0], dtype=float)
    except np.linalg.LinAlgError:
        return (pseudo_inverse(systems) @ gaps[..., None])[..., 0]
