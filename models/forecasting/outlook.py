"""Forecasts of one fitted model under any plan. The work that plans share is done once, when first needed."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, JudgmentError, SolutionError
from kowhai.models.forecasting.central import Central, central_forecast
from kowhai.models.forecasting.fan import Fan, simulate_fan
from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.information import Information
from kowhai.models.forecasting.plan import ByVariable, Plan, Stretches, standing_nowcasts
from kowhai.models.forecasting.rescaling import Rescaling, stretches
from kowhai.models.forecasting.restrictions import Restrictions
from kowhai.models.forecasting.scatter import Narrowing, Scatter
from kowhai.models.forecasting.stack import Stack
from kowhai.models.forecasting.tune_solver import TuneSolver
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.system import Array, StateSpace
from kowhai.notices import Code, Notice, Notices

NO_JUDGMENT = Plan()
# Separate random streams, so that scenarios share their draws and differ only by their judgments.
_CENTRAL, _LATENT, _READING_ERRORS = range(3)


@dataclass(frozen=True)
class ForecastSettings:
    """ForecastSettings say how far ahead a forecast runs, and how much is simulated for its fan."""

    horizon: int = 12  # quarters, the origin included
    paths: int = 2000
    # The paths are shared equally among these. Parameters give under a tenth of a forecast's variance,
    # so 25 draws add about as much error to a band as 2,000 paths leave in it.
    parameter_draws: int = 25

    def __post_init__(self) -> None:
        limits = {"horizon": (2, 40), "paths": (100, 50_000), "parameter_draws": (1, 1000)}
        for name, (least, most) in limits.items():
            if not least <= getattr(self, name) <= most:
                raise ConfigError(f"{name} is {getattr(self, name)}, but must be from {least} to {most:,}.")


class Outlook:
    """An Outlook forecasts one fitted model from its origin, under any plan of judgments.

    Args:
        fitted: the model, its data and its measures.
        settings: the horizon, and the numbers of paths and of parameter draws in a fan.
        seed: fixes the random numbers. All plans share them, so fans differ only by their judgments.
        like: an outlook on the same parameters, whose solutions serve if only the latest data differ.

    Keep one to try several plans, as it does the work that they share only once. Its methods raise
    JudgmentError for a plan that is contradictory or out of the model's reach.
    """

    def __init__(
        self,
        fitted: Fitted,
        settings: ForecastSettings | None = None,
        seed: int = 0,
        like: Self | None = None,
    ) -> None:
        self.fitted, self.settings, self.seed = fitted, settings or ForecastSettings(), seed
        self.frame = Frame(fitted, self.settings.horizon)
        self._like = like if like and _same_until_the_window(self.frame, like.frame) else None

    def central(self, plan: Plan = NO_JUDGMENT) -> Central:
        """Return the forecast at the posterior mean. It touches no posterior draw, so it is quick."""
        restrictions, baseline = Restrictions(self.frame, plan), self._at_mean
        solver = TuneSolver(_informed(baseline, restrictions), restrictions)
        return central_forecast(solver, baseline, self._rng(_CENTRAL))

    def fan(self, plan: Plan = NO_JUDGMENT, central: Central | None = None) -> Fan:
        """Return simulated paths, with the uncertainty of the parameters, the state and future shocks.

        Optimal policy moves them all as it moves the plan's `central` path, which is made if it is not given.
        """
        shift = (central or self.central(plan)).policy_shift if plan.objective else 0.0
        restrictions = Restrictions(self.frame, plan)
        _, notices = self._draws
        with ThreadPoolExecutor(1) as thread:  # both halves are mostly numpy's, which frees Python's lock
            scattering = thread.submit(lambda: self._first_batch.copy())
            # Past errors are those of the central path, and the mean over the draws can lie far from that.
            at_draws = self._at_draws
            centring = self._at_mean.values[0] - at_draws.values.mean(axis=0) if plan.stretches else None
            solver = TuneSolver(_informed(at_draws, restrictions, centring), restrictions)
            rescaling = None if plan.stretches is None else Rescaling(self.frame, plan)
        first = scattering.result()
        # A nowcast with no sd says nothing of its error, so its quarter keeps the model's.
        noisy = [nowcast for nowcast in standing_nowcasts(plan) if nowcast.sd]
        narrowing = Narrowing(self._scatter, noisy) if noisy else None
        between = at_draws.values - at_draws.values.mean(axis=0)  # these distances are stretched too

        def batch(number: int) -> Array:
            deviations = self._deviations(number) if number else first
            if narrowing is not None:
                errors = self._reading_errors(self._scatter.errors + len(noisy), number)
                narrowing.apply(deviations, errors[..., -len(noisy) :])
            if rescaling is not None:
                for paths, centre in zip(deviations, between, strict=True):
                    paths[:] = rescaling.applied(paths, centre)
            return deviations

        return simulate_fan(solver, batch, notices, shift)

    def stretches(self, half_widths: ByVariable, central: pd.DataFrame) -> Stretches:
        """Return the stretches that give a path 90% bands of these half-widths, all in published units."""
        return stretches(self.frame, self._at_draws.values, self._first_batch, half_widths, central)

    @cached_property
    def states(self) -> pd.DataFrame:
        """The model's variables in each quarter of the data, as the data alone give them."""
        return smooth(self.fitted.central, self.fitted.data).states

    @cached_property
    def _at_mean(self) -> Information:
        return Information(Stack(self.frame, [self.fitted.central]))

    @cached_property
    def _draws(self) -> tuple[Stack, Notices]:
        if self._like:
            stack, notices = self._like._draws
            return stack.over(self.frame), notices
        wanted = min(self.settings.parameter_draws, self.fitted.draws, self.settings.paths // 2)
        stack = Stack(self.frame, _solvable_draws(self.fitted, wanted))
        message = f"The bands leave out {wanted - stack.draws} of {wanted} parameter draws with no solution."
        return stack, (Notice(Code.DRAWS_LEFT_OUT, "warning", message),) if stack.draws < wanted else ()

    @cached_property
    def _at_draws(self) -> Information:
        return Information(self._draws[0])

    @cached_property
    def _scatter(self) -> Scatter:
        return Scatter(self._draws[0])

    @cached_property
    def _first_batch(self) -> Array:
        return self._deviations(0)

    def _deviations(self, batch: int) -> Array:
        """Paths come in opposite pairs, which halves the work and centres them exactly."""
        scatter, stack = self._scatter, self._draws[0]
        errors, rng = self._reading_errors(scatter.errors, batch), self._rng(_LATENT, batch)
        paths = np.empty((*errors.shape[:2], len(self.frame.offsets)))
        pairs = paths.shape[1] // 2
        for draw, own in enumerate(paths):  # one draw's states stay in the processor's cache
            normal = np.hstack([errors[draw, :pairs], rng.standard_normal((pairs, stack.latent_size))])
            own[:pairs] = scatter.deviations(normal, draw)
            own[pairs:] = -own[:pairs]
        return paths

    def _reading_errors(self, readings: int, batch: int) -> Array:
        """(draws, paths each, readings). A further reading leaves the errors of the others as they are."""
        draws = self._draws[0].draws
        shape = readings, draws, -(-self.settings.paths // (2 * draws))
        half = np.moveaxis(self._rng(_READING_ERRORS, batch).standard_normal(shape), 0, -1)
        return np.concatenate([half, -half], axis=1)

    def _rng(self, stream: int, batch: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, batch])


def _same_until_the_window(one: Frame, other: Frame) -> bool:
    """Whether two frames have one system, and one history for the filter, as under another neutral rate."""
    earlier, others = (frame.earlier.dropna(axis=1, how="all") for frame in (one, other))
    same_system = one.fitted.central.equals(other.fitted.central)
    return same_system and one.quarters.equals(other.quarters) and earlier.equals(others)


def _solvable_draws(fitted: Fitted, wanted: int) -> Iterator[StateSpace]:
    failures = []
    for number in range(wanted):
        try:
            yield fitted.draw(number)
        except SolutionError as error:
            failures.append(error)
    if len(failures) > wanted / 2:
        lost = f"{len(failures)} of {wanted} parameter draws"
        raise JudgmentError(f"With these parameters, {lost} have no solution. {failures[0]}")


def _informed(baseline: Information, restrictions: Restrictions, shift: Array | None = None) -> Information:
    """The baseline, moved by any `shift` and by the plan's start, and given its nowcasts."""
    if start := restrictions.plan.start:
        shift = start.shift if shift is None else start.shift + shift
    if not restrictions.nowcasts:
        return baseline if shift is None else baseline.shifted(shift)
    return Information(baseline.stack, restrictions.nowcasts, shift)
