"""Stretching simulated paths, so that a variable's band is as wide as past errors say that it should be."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.history import is_released, measure_history
from kowhai.models.forecasting.plan import ByVariable, Plan, Stretch, Stretches, by_quarter, standing_nowcasts
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.measures import GROWTH, POLICY_RATE, Measure
from kowhai.models.statespace.system import Array, QuarterValues

FEWEST_QUARTERS = 20  # of history, for it to limit a band
LEAST_NEWS = (
    0.5  # the share of that limit which a quarter's own surprise keeps, so that no quarter is foreseen
)
MOST_CORRELATED = 0.7  # a year's quarterly errors, on average. Beyond that, each is made larger instead.
NORMAL_95 = 1.645  # a 90% band's half-width, in standard deviations
NIL = 1e-9


def stretches(
    frame: Frame, centres: Array, deviations: Array, half_widths: ByVariable, central: pd.DataFrame
) -> Stretches:
    """Return how to stretch deviations, for 90% bands of these half-widths in published units.

    `centres` is (draws, rows), and `deviations` (draws, paths each, rows). A quarter without a width is
    stretched as much as the nearest one that has. The policy rate in the origin's quarter is left alone, as
    its band follows from the days still to be recorded. Growth's band is no wider than history allows around
    the `central` path.
    """
    found = {}
    for variable, widths in half_widths.items():
        measure = frame.fitted.measures[variable]
        first = frame.origin + 1 if variable == POLICY_RATE else frame.reported[0]
        awaited = [at for at in frame.reported if at >= first and not is_released(frame.fitted, variable, at)]
        rows = [frame.row(variable, at, "") for at in awaited]
        values = np.concatenate(centres[:, None, rows] + deviations.take(rows, -1))
        low, high = map(measure.publish, np.quantile(values, [0.05, 0.95], axis=0))
        own = dict(zip(awaited, (high - low) / 2, strict=True))
        if known := {at: float(widths[at] / own[at]) for at in awaited if at in widths and own[at] > 0}:
            factors = {at: known[min(known, key=lambda other: abs((other - at).n))] for at in awaited}
            if variable == GROWTH:
                widest = _widest(frame.fitted, measure, central[variable])
                factors = {at: min(factor, widest[at] / max(own[at], NIL)) for at, factor in factors.items()}
            limit = _quarterly_sd(frame.fitted, measure)
            found[variable] = _fitted(values - values.mean(axis=0), factors, measure.window, limit)
    return found


class Rescaling:
    """A Rescaling applies the plan's `stretches` to some variables' deviations.

    It does so by moving the state that each is measured from. So a path's quarterly rates, annual rates and
    levels still agree. With M the response of all rows to those states, A its rows for the variable, and K
    the stretch as a matrix:

        d <- d + M A^-1 (K - I) d[variable]

    The quarters of a nowcast that states its own error are left alone.
    """

    def __init__(self, frame: Frame, plan: Plan) -> None:
        measures = frame.fitted.measures
        stated = [each for each in standing_nowcasts(plan) if each.sd]
        self._rows: list[int] = []
        effects = [np.zeros((0, len(frame.offsets)))]
        for variable, steps in plan.stretches().items() if plan.stretches else ():
            source = measures[variable].terms[0].variable
            alike = [each for each in stated if measures[each.variable].terms[0].variable == source]
            read = {at for each in alike for at in measures[each.variable].quarters_summed(each.quarter)}
            steps = {at: Stretch() if at in read else step for at, step in steps.items()}
            rows = [frame.row(variable, at, "") for at in steps]
            slots = np.array([frame.origin_slot + frame.step(at) for at in steps], dtype=int)
            response = frame.operator[:, slots * frame.size + frame.fitted.central.position(source)].toarray()
            added = _as_matrix(steps, measures[variable].window) - np.eye(len(steps))
            effects.append((response @ np.linalg.solve(response[rows], added)).T)
            self._rows += rows
        self._effects = np.concatenate(effects)

    def applied(self, deviations: Array, centres: Array | None = None) -> Array:
        """Return deviations (..., rows) stretched, with what that adds to any `centres` they are from."""
        own = deviations.take(self._rows, -1) + (0.0 if centres is None else centres.take(self._rows, -1))
        stretched = np.asarray(own @ self._effects)
        stretched += deviations
        return stretched


def _fitted(
    deviations: Array, factors: Mapping[pd.Period, float], window: int, limit: float
) -> dict[pd.Period, Stretch]:
    """The stretches that multiply each quarter's band by its factor. `deviations` is (paths, quarters)."""
    sums = _sums(list(factors), window)
    quarterly, steps = np.linalg.solve(sums, deviations.T), {}
    for place, (at, factor) in enumerate(factors.items()):
        own, earlier = quarterly[place], sums[place, :place] @ quarterly[:place]
        if earlier.std() < NIL:
            steps[at] = Stretch(factor)
        else:
            annual, count = factor * deviations[:, place].std(), sums[place].sum()
            needed = annual / np.sqrt(count + count * (count - 1) * MOST_CORRELATED)
            on_own, on_earlier = _annual_weights(own, earlier, factor, annual, max(limit, needed))
            drawn = _band(on_own * own + on_earlier * earlier)
            exact = factor * _band(deviations[:, place]) / drawn  # a sample's quantiles are not quite normal
            steps[at] = Stretch(exact * on_own, exact * on_earlier - 1)
        quarterly[place] = steps[at].own * own + steps[at].carried * earlier
    return steps


def _annual_weights(
    own: Array, earlier: Array, factor: float, annual: float, limit: float
) -> tuple[float, float]:
    """The weights on x and S that give an annual rate, x + S, the sd `annual`.

    x is its last quarter, and S the three before. The sd of x is multiplied by `factor`, but not past
    `limit`. The rest of the width comes from errors that last. With u the part of x that S does not foretell,
    and a and q the sds wanted for the annual rate and for x:

        x <- lasting S + news u / sd(u)
        a^2 = (1 + lasting)^2 var(S) + news^2,    q^2 = lasting^2 var(S) + news^2

    Where no such x is wide enough for a, q gives way.
    """
    quarterly, carried = min(factor * own.std(), limit), earlier.std()
    foretold = (own * earlier).mean() / carried**2
    surprise = max((own - foretold * earlier).std(), NIL)
    lasting = ((annual**2 - quarterly**2) / carried**2 - 1) / 2
    least = min(factor * surprise, LEAST_NEWS * limit)
    news = min(np.sqrt(max(quarterly**2 - (lasting * carried) ** 2, least**2)), annual)
    return news / surprise, np.sqrt(annual**2 - news**2) / carried - foretold * news / surprise


def _band(values: Array) -> float:
    return max(float(np.ptp(np.quantile(values, [0.05, 0.95]))), NIL)


def _as_matrix(steps: Mapping[pd.Period, Stretch], window: int) -> Array:
    """The matrix that takes a variable's deviations in these quarters to its stretched ones."""
    sums = _sums(list(steps), window)
    quarterly = np.linalg.inv(sums)
    for place, step in enumerate(steps.values()):
        earlier = sums[place, :place] @ quarterly[:place]
        quarterly[place] = step.own * quarterly[place] + step.carried * earlier
    return sums @ quarterly


def _sums(quarters: list[pd.Period], window: int) -> Array:
    """The matrix that adds each quarter to those before it in its window."""
    ordinals = np.array([at.ordinal for at in quarters])
    back = ordinals[:, None] - ordinals
    return np.asarray((back >= 0) & (back < window), dtype=float)


def _widest(fitted: Fitted, measure: Measure, central: "pd.Series[float]") -> QuarterValues:
    """The half-widths that a path would need if it said nothing of the outcomes.

    Its error is then its distance from history's mean, and history's own scatter. Past errors can be greater,
    but only through forecasts that lay further from the mean than this one does.
    """
    calm = _calm_history(fitted, measure)
    if len(calm) < FEWEST_QUARTERS:
        return dict.fromkeys(central.index, np.inf)
    scatter = np.quantile(np.abs(calm - calm.mean()), 0.9 * (len(calm) + 1) / len(calm))
    return by_quarter((scatter**2 + (NORMAL_95 * (central - calm.mean())) ** 2) ** 0.5)


def _quarterly_sd(fitted: Fitted, measure: Measure) -> float:
    """The sd in history of one quarter's part in the measure, without seasonals or one-offs."""
    calm = _calm_history(fitted, replace(measure, offset=0.0, window=1, form="linear", base=None))
    return float(calm.std()) if len(calm) >= FEWEST_QUARTERS else np.inf


def _calm_history(fitted: Fitted, measure: Measure) -> Array:
    """The measure's released values that no volatile quarter has a part in."""
    system, data = fitted.central, fitted.data
    if any(term.variable not in data for term in measure.terms):
        return np.zeros(0)
    scales = system.shock_scales(data.index)[:, np.isin(system.shocks, fitted.shocks.structural)]
    calm = pd.DataFrame(
        np.where((scales <= 1).all(axis=1, keepdims=True), data, np.nan), data.index, data.columns
    )
    return np.asarray(measure_history(measure, calm).dropna(), dtype=float)
