"""The central path: the forecast at the posterior mean of the parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.advice import advise
from kowhai.models.forecasting.bound import Bound
from kowhai.models.forecasting.information import TOLERANCE, Information
from kowhai.models.forecasting.least_norm import pseudo_inverse, symmetric_root
from kowhai.models.forecasting.plan import Floor, quoted
from kowhai.models.forecasting.reversal import vet_pegs
from kowhai.models.forecasting.size import Size, measure_size
from kowhai.models.forecasting.soft import MOST_DRAWN, SoftTunes
from kowhai.models.forecasting.tune_solver import Change, TuneSolver
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array
from kowhai.notices import Notices

# In standard deviations: far beyond any crisis, so a slip in units or a tune all but out of reach.
ABSURD = 100


@dataclass(frozen=True, eq=False)
class Central:
    """A Central is the forecast at the posterior mean, with the size of its judgment and any advice."""

    path: pd.DataFrame  # quarters by measures, in published units, from a little before the origin
    _solver: TuneSolver
    _total: Change
    _baseline: Information
    _peg_notices: Notices

    @cached_property
    def size(self) -> Size:
        return measure_size(self._solver, self._total, self._baseline)

    @cached_property
    def notices(self) -> Notices:
        return (*self._peg_notices, *advise(self._solver, self.size))


def central_forecast(solver: TuneSolver, baseline: Information, rng: np.random.Generator) -> Central:
    """Meet the hard tunes, then move to the mean that the soft tunes imply, then respect the lower bound."""
    plan, frame = solver.restrictions.plan, solver.frame
    solver.information.refuse_contradictions()
    notices = tuple(vet_pegs(solver.stack, solver.restrictions))
    solver.refuse_conflicts()
    _refuse_absurd(solver, baseline)
    values, total = solver.values[0], solver.total
    if plan.soft:
        values = values + _soft_shift(solver, rng)
    if plan.floor is not None:
        values, lift = _lifted(solver, plan.floor, values)
        total += lift
    return Central(frame.publish(values), solver, total, baseline, notices)


def _refuse_absurd(solver: TuneSolver, baseline: Information) -> None:
    stack, restrictions = solver.stack, solver.restrictions
    shocks = np.abs(solver.total.shocks[0, 0]) / np.where(stack.sd[0] > 0, stack.sd[0], np.inf)
    read = np.abs(solver.information.latent[0, 0, len(restrictions.nowcasts) :] - baseline.latent[0, 0])
    tunes = [t.tune.id for layer in restrictions.layers for t in layer.tuned]
    tunes += [placed.shock.id for layer in restrictions.layers for placed in layer.placed]
    for largest, names in (
        (read.max(), [nowcast.id for nowcast in restrictions.nowcasts]),
        (shocks.max(), tunes),
    ):
        if largest > ABSURD:
            raise JudgmentError(
                f"{quoted(names)} would take a shock of {largest:,.0f} standard deviations. Check the units "
                "(2.25 means 2.25 percent), or allow shocks that have more grip on what is tuned."
            )


def _soft_shift(solver: TuneSolver, rng: np.random.Generator) -> Array:
    """The mean of the paths that the soft tunes leave, less that of all paths.

    At given parameters the forecast is normal, so only the restricted rows are simulated, and the rest
    follow by regression. Draws come in opposite pairs, so a tune that never binds changes nothing.
    """
    soft = SoftTunes(solver.frame, solver.restrictions.plan.soft)
    free = solver.information.deviations(np.eye(solver.information.size)[None])
    loadings = solver.hold(free)[0]
    restricted = loadings[:, soft.rows]
    half = rng.standard_normal((MOST_DRAWN // 2, len(soft.rows))) @ symmetric_root(restricted.T @ restricted)
    deviations = np.concatenate([half, -half])
    centre = solver.values[0, soft.rows]
    kept = deviations[soft.inside(centre + deviations)]
    soft.refuse_scarce(len(kept), len(deviations))
    return np.asarray(pseudo_inverse(restricted.T) @ (soft.weights(centre + kept) @ kept) @ loadings)


def _lifted(solver: TuneSolver, floor: Floor, values: Array) -> tuple[Array, Change]:
    bound = Bound(solver, floor, in_draws=False)
    amounts, solved = bound.amounts(values[None, None])
    if not solved.all():
        raise JudgmentError(_bound_conflict(solver, floor))
    lift = bound.lifts.mix(amounts)
    lifted = values + lift.values[0, 0]
    lifted[bound.rows] = np.maximum(lifted[bound.rows], floor.value)
    return lifted, lift


def _bound_conflict(solver: TuneSolver, floor: Floor) -> str:
    tuned = [each for layer in solver.restrictions.layers[-1:] for each in layer.tuned]
    below = [t for t in tuned if t.tune.variable == POLICY_RATE and t.value < floor.value - TOLERANCE / 10]
    names = [each.tune.id for each in below or tuned] or [each.id for each in solver.restrictions.nowcasts]
    when = f" in {', '.join(str(each.quarter) for each in below)}" if below else ""
    return (
        f"'{floor.id}' keeps the policy rate at or above {floor.value:g}, but "
        f"{quoted(names) or 'the model'} needs it lower{when}. "
        "Change one of them, or allow more shocks."
    )
