"""Stretching simulated paths, so that a variable's band is as wide as past errors say that it should be."""

import numpy as np

from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.history import is_released
from kowhai.models.forecasting.plan import ByVariable, Plan, standing_nowcasts
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Array


def band_factors(frame: Frame, paths: Array, half_widths: ByVariable) -> ByVariable:
    """Return what to multiply deviations by, for 90% bands of these half-widths in published units.

    `paths` is (paths, rows). A quarter without a width takes the factor of the nearest one that has. The
    policy rate in the origin's quarter is left alone, as its band follows from the days still to be recorded.
    """
    factors = {}
    for variable, widths in half_widths.items():
        measure, rows = frame.fitted.measures[variable], frame.rows(variable)
        first = frame.origin + 1 if variable == POLICY_RATE else frame.reported[0]
        awaited = [at for at in frame.reported if at >= first and not is_released(frame.fitted, variable, at)]
        low, high = map(measure.publish, np.quantile(paths[:, rows], [0.05, 0.95], axis=0))
        own = dict(zip(frame.reported, (high - low) / 2, strict=True))
        known = {at: float(widths[at] / own[at]) for at in awaited if at in widths and own[at] > 0}
        if known:
            factors[variable] = {
                at: known[min(known, key=lambda other: abs(other.ordinal - at.ordinal))] for at in awaited
            }
    return factors


class Rescaling:
    """A Rescaling multiplies some variables' deviations by the plan's `band_factors`, quarter by quarter.

    It does so by moving the state that each is measured from. So a path's quarterly rates, annual rates and
    levels still agree. With M the response of all rows to those states, and A its rows for the variable:

        d <- d + M A^-1 (k - 1) d[variable]

    Up to a nowcast that states its own error, that series is left alone.
    """

    def __init__(self, frame: Frame, plan: Plan) -> None:
        measures = frame.fitted.measures
        stated = [each for each in standing_nowcasts(plan) if each.sd]
        self._rows: list[int] = []
        effects = [np.zeros((0, len(frame.offsets)))]
        for variable, factors in plan.band_factors().items() if plan.band_factors else ():
            source = measures[variable].terms[0].variable
            read = [each.quarter for each in stated if measures[each.variable].terms[0].variable == source]
            quarters = [at for at in factors if not read or at > max(read)]
            rows = [frame.row(variable, at, "") for at in quarters]
            slots = np.array([frame.origin_slot + frame.step(at) for at in quarters], dtype=int)
            response = frame.operator[:, slots * frame.size + frame.fitted.central.position(source)].toarray()
            stretch = np.diag([factors[at] - 1 for at in quarters])
            effects.append((response @ np.linalg.solve(response[rows], stretch)).T)
            self._rows += rows
        self._effects = np.concatenate(effects)

    def added(self, deviations: Array) -> Array:
        """What it adds to deviations of shape (..., rows)."""
        return np.asarray(deviations[..., self._rows] @ self._effects)
