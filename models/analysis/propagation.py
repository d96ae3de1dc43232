"""How shocks move the measures: responses with posterior bands, and shares of variance.

A growth rate responds in 100 log points, which are percentage points to first order, and a level in
percent of itself.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.analysis.systems import posterior_systems, shock_groups
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.kalman import DIFFUSE
from kowhai.models.statespace.measures import Measure
from kowhai.models.statespace.responses import cholesky_factor, impulse_responses
from kowhai.models.statespace.system import Array, StateSpace


def response_bands(fitted: Fitted, shocks: Sequence[str], periods: int, draws: int) -> pd.DataFrame:
    """Return each measure's response to one standard deviation of each of `shocks`, with a 90% band.

    The columns are shock, variable, horizon, central, p05 and p95. Horizons run from 0, the quarter of
    impact, to `periods` - 1. `central` is at the posterior mean, and the band is over up to `draws` posterior
    draws.
    """
    measures, rows = list(fitted.measures.values()), [fitted.central.shocks.index(name) for name in shocks]
    drawn = [
        measure_responses(system, measures, periods)[rows] for system in posterior_systems(fitted, draws)
    ]
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
    central = measure_responses(fitted.central, measures, periods)[rows]
    keys = pd.MultiIndex.from_product(
        [list(shocks), list(fitted.measures), range(periods)], names=["shock", "variable", "horizon"]
    )
    return pd.DataFrame(
        {"central": central.ravel(), "p05": low.ravel(), "p95": high.ravel()}, keys
    ).reset_index()


def variance_shares(fitted: Fitted, horizons: Sequence[int]) -> pd.DataFrame:
    """Return each group of shocks' share, from 0 to 1, of each measure's forecast-error variance.

    The columns are variable, horizon, shock_group and share, at the posterior mean. Horizon 0 is the quarter
    of impact. The long run has no horizon, and is left out for a measure with a unit root. Correlated shocks
    are made orthogonal in their order, as for responses.
    """
    system, measures = fitted.central, list(fitted.measures.values())
    groups = shock_groups(fitted)
    by_shock = np.square(measure_responses(system, measures, max(horizons) + 1)).cumsum(axis=2)[..., horizons]
    factor = cholesky_factor(system.covariance)
    variances = np.array(
        [
            np.column_stack([by_shock[members].sum(axis=0), _long_run(system, factor[:, members], measures)])
            for members in groups.values()
        ]
    )
    totals = variances.sum(axis=0)
    shares = variances / np.where(totals > 1e-20, totals, np.nan)
    keys = pd.MultiIndex.from_product(
        [list(fitted.measures), pd.array([*horizons, None], dtype="Int64"), list(groups)],
        names=["variable", "horizon", "shock_group"],
    )
    return pd.DataFrame({"share": shares.transpose(1, 2, 0).ravel()}, keys).dropna().reset_index()


def measure_responses(system: StateSpace, measures: Sequence[Measure], periods: int) -> Array:
    """Return the responses to one standard deviation, shape (shocks, measures, periods)."""
    states = impulse_responses(system, periods).mT
    responses = []
    for measure in measures:
        changes = measure.over_window(measure.combine(states, system.variables, before=0), before=0)
        responses.append(changes.cumsum(axis=1) if measure.form == "level" else changes)
    return np.stack(responses, axis=1)


def _long_run(system: StateSpace, factor: Array, measures: Sequence[Measure]) -> Array:
    """Each measure's unconditional variance under the shocks `factor` alone; NaN with a unit root.

    A measure is a sum of lags of x, so it loads on a few recent shocks and on x before them.
    """
    start = unconditional_start(replace(system, covariance=factor @ factor.T))
    impact, variances = system.impact @ factor, np.full(len(measures), np.nan)
    for row, measure in enumerate(measures):
        by_lag = np.zeros((max(term.lag for term in measure.terms) + measure.window, len(system.variables)))
        for variable, lag, weight in measure.terms:
            by_lag[lag : lag + measure.window, system.position(variable)] += weight
        loading, recent = by_lag[0], 0.0
        for earlier in by_lag[1:]:
            recent += np.square(loading @ impact).sum()
            loading = loading @ system.transition + earlier
        if measure.form != "level" and np.square(loading @ start.diffuse).sum() <= DIFFUSE:
            variances[row] = recent + max(loading @ start.finite @ loading, 0)
    return variances
