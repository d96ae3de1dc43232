"""Simulated paths, with the uncertainty of the parameters, the state and future shocks.

At each posterior draw the model is solved and filtered again, and the tunes are met again. Draws keep equal
weight under a hard tune or a nowcast, since judgment does not estimate the parameters again.

A path's deviation v from its centre is always made of surprises, even around an anticipated tune. Otherwise
people would foresee every draw. To hold a tune, v becomes v - K R v, where K is R^+ over the tune's own
shocks, or over all structural shocks if the tune is taken as information.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.bound import Bound
from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.plan import quoted
from kowhai.models.forecasting.reversal import ALTERNATIVES, announced_pegs
from kowhai.models.forecasting.soft import MOST_DRAWN, SoftTunes, divergence, effective_sample
from kowhai.models.forecasting.tune_solver import Gain, TuneSolver
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.models.statespace.system import Array, Mask
from kowhai.notices import Code, Notice, Notices

BANDS = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
WIDENED = 2.0
MOST_UNBOUNDED = 0.01  # the share of paths that may be left out. They all lie in one tail.
ROUGH = 400  # with fewer effective paths, the 5% band's error is over a tenth of a standard deviation


@dataclass(frozen=True, eq=False)
class Fan:
    """A Fan is a weighted sample of forecast paths, from which the bands are read."""

    frame: Frame
    values: Array  # (rows, paths), in linear units
    weights: Array  # (paths,), summing to one; equal unless a probability or moment tilts them
    share_removed: float | None  # by ranges
    divergence: float | None  # of the tilt
    effective_sample: float | None  # left by soft tunes
    notices: Notices

    @cached_property
    def quantiles(self) -> Array:
        """(bands, measures, quarters), in published units."""
        by_measure = np.split(self.values, len(self.frame.names))
        linear = np.hstack([self._bands(values.copy()) for values in by_measure])
        return np.stack([self.frame.publish(band).to_numpy().T for band in linear])

    def published(self, variable: str) -> Array:
        """Return one measure's paths, (paths, quarters), in published units."""
        return self.frame.fitted.measures[variable].publish(self.values[self.frame.rows(variable)].T)

    def table(self) -> pd.DataFrame:
        """Return a row for each path and quarter, with the path's weight and its published values."""
        quarters = self.frame.reported
        index = pd.MultiIndex.from_product([range(len(self.weights)), quarters], names=["path", "period"])
        columns = {name: self.published(name).ravel() for name in self.frame.names}
        return pd.DataFrame({"weight": np.repeat(self.weights, len(quarters)), **columns}, index)

    def _bands(self, values: Array) -> Array:
        """(bands, rows), from some rows' `values`, which it may reorder."""
        levels = np.array(list(BANDS.values()))
        if self.divergence is None:
            values.sort(axis=1)
            place = levels * (len(self.weights) - 1)
            lower, upper = values[:, np.floor(place).astype(int)], values[:, np.ceil(place).astype(int)]
            return np.asarray(lower + (place % 1) * (upper - lower)).T
        order = np.argsort(values, axis=1)
        below = np.cumsum(self.weights[order], axis=1)
        places = np.stack([(below < level).sum(axis=1) for level in levels], axis=1)
        return np.take_along_axis(values, np.take_along_axis(order, places, axis=1), axis=1).T


def simulate_fan(
    solver: TuneSolver, batch: Callable[[int], Array], notices: Notices, shift: Array | float = 0.0
) -> Fan:
    """Return paths that meet the solver's plan, drawing more to replace those that a range removes.

    `batch(i)` gives the i-th set of deviations before any tune holds them, (draws, paths each, rows), in an
    array that may be overwritten.
    `shift` is added to every path once the tunes are met.
    """
    frame, plan = solver.frame, solver.restrictions.plan
    soft = SoftTunes(frame, plan.soft)
    holding = solver.reaction(list(solver.restrictions.in_draws()), nowcasts=False)
    bound = None if plan.floor is None else Bound(solver, plan.floor, holding)
    usable, first = _usable_draws(solver), batch(0)
    widening = tuple(_widening(solver, holding, first, usable))
    kept: list[Array] = []
    tried = drawn = count = 0
    while True:
        values = batch(len(kept)) if kept else first
        holding.hold_in_place(values)
        values += (solver.values + shift)[:, None]
        feasible = np.repeat(usable[:, None], values.shape[1], axis=1)
        tried += int(feasible.sum())
        if bound is not None:
            feasible &= _apply(bound, values)
        drawn += int(feasible.sum())
        feasible[feasible] = soft.inside(values[..., soft.rows][feasible])
        kept.append(values.reshape(feasible.size, -1) if feasible.all() else values[feasible])
        count += len(kept[-1])
        if not soft.ranges or count >= feasible.size or tried >= MOST_DRAWN:
            break

    if plan.floor is not None and 1 - drawn / tried > MOST_UNBOUNDED:
        raise JudgmentError(
            f"In {1 - drawn / tried:.1%} of simulated paths {plan.floor.name} cannot hold together with "
            f'{_held(solver, holding)}. Give them fan = "free", or allow them more shocks.'
        )
    soft.refuse_scarce(count, drawn)
    paths = np.concatenate(kept) if kept[1:] else kept[0]
    weights = soft.weights(paths[:, soft.rows])
    effective = effective_sample(weights) if plan.soft else None
    return Fan(
        frame,
        paths.T,
        weights,
        share_removed=1 - count / drawn if soft.ranges else None,
        divergence=divergence(weights) if soft.tilts else None,
        effective_sample=effective,
        notices=(*notices, *_losses(usable, 1 - drawn / tried, effective), *widening),
    )


def _usable_draws(solver: TuneSolver) -> Mask:
    usable = solver.met
    if usable.mean() < 0.5:
        solver.information.refuse_contradictions()
        solver.refuse_conflicts()
    for peg in announced_pegs(solver.stack, solver.restrictions):
        usable = usable & ~peg.reversed
        if usable.mean() < 0.5:
            raise JudgmentError(
                f"{peg.names} reverses the model's signs at {peg.reversed.mean():.0%} of the parameter "
                f"draws. {ALTERNATIVES}"
            )
    return usable


def _apply(bound: Bound, values: Array) -> Mask:
    """Lift the paths in place, and say which then respect the bound."""
    amounts, solved = bound.amounts(values)
    for paths, amount, lifts in zip(values, amounts, bound.lifts.values, strict=True):
        lifted = amount.any(axis=1)
        paths[lifted] += amount[lifted] @ lifts
    values[..., bound.rows] = np.maximum(values[..., bound.rows], bound.levels)
    return solved


def _held(solver: TuneSolver, holding: Gain) -> str:
    """The names of the tunes that hold in every path."""
    return quoted(each.tune.id for each in solver.restrictions.tuned if each.row in holding.rows)


def _widening(solver: TuneSolver, holding: Gain, free: Array, usable: Mask) -> Iterator[Notice]:
    """Shocks with little grip on a tuned variable must be huge to hold it in every path."""
    frame = solver.frame
    held = _held(solver, holding)
    if not held:
        return
    ratios = {}
    for name in (name for name in KEY_VARIABLES if name in frame.names):
        both = free[..., frame.ahead(name)], holding.hold(free, frame.ahead(name))
        before, after = ((each[usable] ** 2).mean(axis=(0, 1)).max() ** 0.5 for each in both)
        if before:
            ratios[name] = after / before
    for name, ratio in ratios.items():
        if ratio == max(ratios.values()) > WIDENED:
            yield Notice(
                Code.WIDE_BANDS,
                "warning",
                f"Holding {held} in every path makes the bands of {name} {ratio:.1f} times "
                'as wide. For narrower ones, use fan = "information" or fan = "free".',
            )


def _losses(usable: Mask, unbounded: float, effective: float | None) -> Iterator[Notice]:
    if not usable.all():
        yield Notice(
            Code.DRAWS_LEFT_OUT,
            "warning",
            f"The bands leave out {(~usable).sum()} of {len(usable)} parameter draws, at which the tunes "
            "reverse the model's signs or cannot be met.",
        )
    if unbounded:
        yield Notice(
            Code.PATHS_LEFT_OUT,
            "warning",
            f"The bands leave out {unbounded:.1%} of paths, in which the tunes and the lower bound conflict.",
        )
    if effective is not None and effective < ROUGH:
        yield Notice(
            Code.ROUGH_BANDS,
            "warning",
            f"The soft tunes leave the worth of {effective:.0f} paths, so the bands are rough.",
        )
