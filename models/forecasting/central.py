"""The central path: the forecast at the posterior mean of the parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.advice import advise
from kowhai.models.forecasting.attribution import LOWER_BOUND, OPTIMAL_POLICY, SOFT_TUNES, shock_parts
from kowhai.models.forecasting.bound import Bound
from kowhai.models.forecasting.causes import baseline_course, causes_of
from kowhai.models.forecasting.information import TOLERANCE, Information
from kowhai.models.forecasting.least_norm import pseudo_inverse, symmetric_root
from kowhai.models.forecasting.long_run import Causes
from kowhai.models.forecasting.optimal import Optimum
from kowhai.models.forecasting.plan import Floor, Start, quoted, standing_nowcasts
from kowhai.models.forecasting.rereading import smooth_given
from kowhai.models.forecasting.rescaling import Rescaling
from kowhai.models.forecasting.reversal import vet_pegs
from kowhai.models.forecasting.size import Size, measure_size
from kowhai.models.forecasting.soft import MOST_DRAWN, SoftTunes
from kowhai.models.forecasting.tune_solver import Change, TuneSolver
from kowhai.models.forecasting.withdrawal import linear_effects
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array
from kowhai.notices import Notices

# In standard deviations: far beyond any crisis, so a slip in units or a tune all but out of reach.
ABSURD = 100


@dataclass(frozen=True, eq=False)
class Central:
    """A Central is the forecast at the posterior mean, with the size of its judgment and any advice."""

    path: pd.DataFrame  # quarters by measures, in published units, from a little before the origin
    start: Start  # for a forecast that builds on this one
    lifted: bool  # whether surprises lift the rate to the lower bound
    optimum: Optimum | None  # if the plan has an objective
    _solver: TuneSolver
    _total: Change
    _baseline: Information
    _peg_notices: Notices
    _unshocked: Mapping[str, Array]  # what else moves the rows, by cause
    _lifts: Array  # the part of that which `start` lacks

    @cached_property
    def size(self) -> Size:
        return measure_size(self._solver, self._total, self._baseline)

    @cached_property
    def notices(self) -> Notices:
        on_policy = self.optimum.advice() if self.optimum else ()
        return (*self._peg_notices, *advise(self._solver, self.size), *on_policy)

    @property
    def policy_shift(self) -> Array | float:
        """What any optimal policy adds to each row, once the tunes are met."""
        return self.optimum.values - self._solver.values[0] if self.optimum else 0.0

    def paths_without(self) -> dict[str, pd.DataFrame]:
        """Return the path with each tune, nowcast or shock withdrawn, by id, where that is quickly had.

        For any id that it lacks, forecast the plan without that judgment.
        """
        solver = self._solver
        if solver.restrictions.plan.soft or self.lifted or self.optimum:
            return {}
        values = {name: solver.values[0] - effect for name, effect in linear_effects(solver).items()}
        return {
            name: solver.frame.publish(each) for name, each in values.items() if not _may_bind(solver, each)
        }

    def parts(self, groups: Mapping[str, Sequence[int]], as_start: bool = False) -> dict[str, Array]:
        """Return what the plan adds to its start, by group of shocks or other cause, as linear rows.

        Args:
            groups: The positions of each group's shocks.
            as_start: Whether to give only what a forecast that builds on this one takes over.
        """
        parts = {**shock_parts(self._solver, self._baseline, groups), **self._unshocked}
        if as_start and LOWER_BOUND in parts:
            parts[LOWER_BOUND] = parts[LOWER_BOUND] - self._lifts
        return parts

    def reread_states(self) -> pd.DataFrame | None:
        """Return the model's variables in each quarter of the data, given the nowcasts. None without any."""
        information = self._solver.information
        if not information.nowcasts:
            return None
        return smooth_given(information, (information.latent + self._total.latent)[0, 0])


def central_forecast(solver: TuneSolver, baseline: Information, rng: np.random.Generator) -> Central:
    """Meet the hard tunes, then move to the mean that the soft tunes imply, then respect the lower bound.

    Any optimal policy comes last, and takes the place of all the policy shocks so far.
    """
    plan, frame = solver.restrictions.plan, solver.frame
    solver.information.refuse_contradictions()
    notices = tuple(vet_pegs(solver.stack, solver.restrictions))
    solver.refuse_conflicts()
    _refuse_absurd(solver, baseline)
    values, total = solver.values[0], solver.total
    soft = [_soft_shift(solver, rng)] if plan.soft else []
    values = sum((shift.values[0, 0] for shift in soft), values)
    unshocked = {SOFT_TUNES: soft[0].values[0, 0]} if soft else {}
    # A forecast that builds on this one finds its own lifts, so that good news first ends the bound's grip.
    unlifted, floor = values, plan.floor if _may_bind(solver, values) else None
    if floor is not None:
        values, lift, alone = _lifted(solver, floor, values)
        unshocked[LOWER_BOUND] = values - unlifted
        total, unlifted = total + lift, values - alone
    causes, optimum = cache(partial(causes_of, solver, baseline, sum(soft, total), values)), None
    lifted = floor is not None and bool(alone.any())
    if plan.objective is not None:
        events = causes().events
        optimum = Optimum(solver, plan.objective, baseline_course(baseline) + events, values)
        unshocked[OPTIMAL_POLICY] = optimum.values - values
        values, unlifted, total, lifted = optimum.values, optimum.values, solver.total, False
        causes = cache(partial(Causes, events, (optimum.announcement,)))
    start = Start(np.nan_to_num(unlifted - baseline.values[0]), standing_nowcasts(plan), causes)
    path, lifts = frame.publish(values), values - unlifted
    return Central(path, start, lifted, optimum, solver, total, baseline, notices, unshocked, lifts)


def _refuse_absurd(solver: TuneSolver, baseline: Information) -> None:
    stack, restrictions = solver.stack, solver.restrictions
    shocks = np.abs(solver.total.shocks[0, 0]) / np.where(stack.sd[0] > 0, stack.sd[0], np.inf)
    read = np.abs(solver.information.latent[0, 0, len(restrictions.nowcasts) :] - baseline.latent[0, 0])
    tunes = [each.tune.id for each in restrictions.tuned]
    tunes += [placed.shock.id for placed in restrictions.placed]
    for largest, names in (
        (read.max(), [nowcast.id for nowcast in restrictions.nowcasts]),
        (shocks.max(), tunes),
    ):
        if largest > ABSURD:
            raise JudgmentError(
                f"{quoted(names)} would take a shock of {largest:,.0f} standard deviations. Check the units "
                "(2.25 means 2.25 percent), or allow shocks that have more grip on what is tuned."
            )


def _soft_shift(solver: TuneSolver, rng: np.random.Generator) -> Change:
    """The mean of the paths that the soft tunes leave, less that of all paths.

    At given parameters the forecast is normal, so only the restricted rows are simulated, and the rest
    follow by regression. Every hard tune holds in these paths, so the shift leaves them all met. Draws come
    in opposite pairs, so a tune that never binds changes nothing.
    """
    soft = SoftTunes(solver.frame, solver.restrictions.plan.soft)
    free = solver.information.deviations(np.eye(solver.information.size)[None])
    free = Rescaling(solver.frame, solver.restrictions.plan).applied(free)
    holding = solver.reaction(list(solver.restrictions.in_draws(all_tunes=True)))
    restricted = holding.hold(free, soft.rows)[0]
    half = rng.standard_normal((MOST_DRAWN // 2, len(soft.rows))) @ symmetric_root(restricted.T @ restricted)
    deviations = np.concatenate([half, -half])
    centre = solver.values[0, soft.rows]
    kept = deviations[soft.inside(centre + deviations)]
    soft.refuse_scarce(len(kept), len(deviations))
    normal = (pseudo_inverse(restricted.T) @ (soft.weights(centre + kept) @ kept))[None, None]
    unshocked = np.zeros((1, 1, *solver.restrictions.shape))
    return holding.cancel(
        Change(normal @ free, unshocked, solver.information.unexplained(normal)), tunes_only=True
    )


def _may_bind(solver: TuneSolver, values: Array) -> bool:
    frame, floor = solver.frame, solver.restrictions.plan.floor
    if floor is None or POLICY_RATE not in frame.names:
        return floor is not None
    rates = values[frame.ahead(POLICY_RATE)]
    return bool(rates.min() < floor.value or (floor.at_origin is not None and rates[0] < floor.at_origin))


def _lifted(solver: TuneSolver, floor: Floor, values: Array) -> tuple[Array, Change, Array]:
    """The values at or above the floor, the whole change, and the effect of the lifts alone."""
    bound = Bound(solver, floor, solver.reaction(solver.restrictions.groups))
    amounts, solved = bound.amounts(values[None, None])
    if not solved.all():
        raise JudgmentError(_bound_conflict(solver, floor, bound))
    lift = bound.lifts.mix(amounts)
    lifted = values + lift.values[0, 0]
    lifted[bound.rows] = np.maximum(lifted[bound.rows], bound.levels)
    return lifted, lift, (amounts @ bound.shocks.values)[0, 0]


def _bound_conflict(solver: TuneSolver, floor: Floor, bound: Bound) -> str:
    tuned, levels = solver.restrictions.tuned, dict(zip(bound.rows, bound.levels, strict=True))
    below = [each for each in tuned if each.value < levels.get(each.row, -np.inf) - TOLERANCE / 10]
    names = [each.tune.id for each in below or tuned] or [each.id for each in solver.restrictions.nowcasts]
    when = f" in {', '.join(str(each.quarter) for each in below)}" if below else ""
    return (
        f"The policy rate stays at or above {floor.value:g} under {floor.name}, but "
        f"{quoted(names) or 'the model'} needs it lower{when}. "
        "Change that, or give the scenario a [[lower_bound]] that allows it."
    )
