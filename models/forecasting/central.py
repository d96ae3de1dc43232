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
from kowhai.models.forecasting.steering import Change, TuneSolver
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array
from kowhai.notices import Notice

# In standard deviations: far beyond any crisis, so a slip in units or a tune all but out of reach.
ABSURD = 100


@dataclass(frozen=True, eq=False)
class Central:
    path: pd.DataFrame  # quarters by measures, in published units, from a little before the origin
    _steering: TuneSolver
    _total: Change
    _baseline: Information
    _peg_notices: tuple[Notice, ...]

    @cached_property
    def size(self) -> Size:
        return measure_size(self._steering, self._total, self._baseline)

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        return (*self._peg_notices, *advise(self._steering, self.size))


def central_forecast(steering: TuneSolver, baseline: Information, rng: np.random.Generator) -> Central:
    """Meet the hard tunes, then move to the mean that the soft tunes imply, then respect the lower bound."""
    plan, frame = steering.problem.plan, steering.stack.frame
    steering.information.refuse_contradictions()
    notices = tuple(vet_pegs(steering.stack, steering.problem))
    steering.refuse_conflicts()
    _refuse_absurd(steering, baseline)
    values, total = steering.values[0], steering.total
    if plan.soft:
        values = values + _soft_shift(steering, rng)
    if plan.floor is not None:
        values, lift = _lifted(steering, plan.floor, values)
        total += lift
    return Central(frame.publish(values), steering, total, baseline, notices)


def _refuse_absurd(steering: TuneSolver, baseline: Information) -> None:
    stack, problem = steering.stack, steering.problem
    shocks = np.abs(steering.total.shocks[0, 0]) / np.where(stack.sd[0] > 0, stack.sd[0], np.inf)
    read = np.abs(steering.information.latent[0, 0, len(problem.nowcasts) :] - baseline.latent[0, 0])
    tuned = [t.tune.id for layer in problem.layers for t in layer.targets]
    tuned += [placed.shock.id for layer in problem.layers for placed in layer.placed]
    for largest, names in ((read.max(), [nowcast.id for nowcast in problem.nowcasts]), (shocks.max(), tuned)):
        if largest > ABSURD:
            raise JudgmentError(
                f"{quoted(names)} would take a shock of {largest:,.0f} standard deviations. Check the units "
                "(2.25 means 2.25 percent), or allow shocks that have more grip on what is tuned."
            )


def _soft_shift(steering: TuneSolver, rng: np.random.Generator) -> Array:
    """The mean of the paths that the soft tunes leave, less that of all paths.

    At given parameters the forecast is normal, so only the restricted rows are simulated, and the rest
    follow by regression. Draws come in opposite pairs, so a tune that never binds changes nothing.
    """
    soft = SoftTunes(steering.stack.frame, steering.problem.plan.soft)
    loadings = steering.deviations(np.eye(steering.information.size)[None])[0]
    restricted = loadings[:, soft.rows]
    half = rng.standard_normal((MOST_DRAWN // 2, len(soft.rows))) @ symmetric_root(restricted.T @ restricted)
    deviations = np.concatenate([half, -half])
    centre = steering.values[0, soft.rows]
    kept = deviations[soft.inside(centre + deviations)]
    soft.refuse_scarce(len(kept), len(deviations))
    return np.asarray(pseudo_inverse(restricted.T) @ (soft.weights(centre + kept) @ kept) @ loadings)


def _lifted(steering: TuneSolver, floor: Floor, values: Array) -> tuple[Array, Change]:
    bound = Bound(steering, floor, in_draws=False)
    amounts, solved = bound.amounts(values[None, None])
    if not solved.all():
        raise JudgmentError(_bound_conflict(steering, floor))
    lift = bound.lifts.mix(amounts)
    lifted = values + lift.values[0, 0]
    lifted[bound.rows] = np.maximum(lifted[bound.rows], floor.value)
    return lifted, lift


def _bound_conflict(steering: TuneSolver, floor: Floor) -> str:
    targets = [target for layer in steering.problem.layers[-1:] for target in layer.targets]
    below = [t for t in targets if t.tune.variable == POLICY_RATE and t.value < floor.value - TOLERANCE / 10]
    names = [target.tune.id for target in below or targets] or [each.id for each in steering.problem.nowcasts]
    when = f" in {', '.join(str(target.quarter) for target in below)}" if below else ""
    return (
        f"'{floor.id}' keeps the policy rate at or above {floor.value:g}, but "
        f"{quoted(names) or 'the model'} needs it lower{when}. "
        "Change one of them, or allow more shocks."
    )
