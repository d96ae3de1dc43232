"""How shocks move the measures: responses with posterior bands, and shares of variance.

A growth rate responds in 100 log points, which are percentage points to first order, and a level in
percent of itself.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, ModelError
from kowhai.models.analysis.systems import posterior_systems, shock_groups
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.kalman import DIFFUSE
from kowhai.models.statespace.measures import Measure
from kowhai.models.statespace.responses import cholesky_factor, impulse_responses
from kowhai.models.statespace.system import Array, StateSpace

ROUNDING = 1e-11  # a response that is this small beside a shock's largest is the solver's error


@dataclass(frozen=True)
class ShockSize:
    """A shock is `amount` standard deviations, or as large as moves the variable `of` by `amount` on impact.

    `of` may also be the shock's own name, and the amount is then in its own units.
    """

    amount: float = 1.0
    of: str | None = None

    def __post_init__(self) -> None:
        if not 1e-12 <= abs(self.amount) <= 1e12:
            raise ConfigError(
                f"A shock's size must lie between 1e-12 and 1e12 either way, not {self.amount:g}."
            )

    def steps(self, system: StateSpace) -> Array:
        """Return what one standard deviation of each shock counts for. The size is `amount` over this."""
        if self.of is None:
            return np.ones(len(system.shocks))
        factor = cholesky_factor(system.covariance)
        if self.of in system.shocks and self.of not in system.variables:
            return np.where(np.array(system.shocks) == self.of, np.diag(factor), 0.0)
        impact = system.impact @ factor
        moves = impact[system.position(self.of)]
        return np.where(np.abs(moves) > ROUNDING * np.abs(impact).max(axis=0), moves, 0.0)


ONE_SD = ShockSize()


def response_bands(
    fitted: Fitted, shocks: Sequence[str], periods: int, draws: int, size: ShockSize = ONE_SD
) -> pd.DataFrame:
    """Return each measure's response to each of `shocks`, with a 90% band.

    The columns are shock, variable, horizon, central, p05 and p95. Horizons run from 0, the quarter of
    impact, to `periods` - 1. `central` is at the posterior mean, and the band is over up to `draws` posterior
    draws. The shock has its `size` in every draw. It raises ModelError for one that is among the `unsized`.
    """
    for shock, reason in unsized(fitted, shocks, draws, size).items():
        raise ModelError(f"{shock} {reason}.")
    measures, rows = list(fitted.measures.values()), [fitted.central.shocks.index(name) for name in shocks]

    def respond(system: StateSpace) -> Array:
        sds = size.amount / size.steps(system)[rows]
        return measure_responses(system, measures, periods)[rows] * sds[:, None, None]

    drawn = [respond(system) for system in posterior_systems(fitted, draws)]
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
    central = respond(fitted.central)
    keys = pd.MultiIndex.from_product(
        [list(shocks), list(fitted.measures), range(periods)], names=["shock", "variable", "horizon"]
    )
    return pd.DataFrame(
        {"central": central.ravel(), "p05": low.ravel(), "p95": high.ravel()}, keys
    ).reset_index()


def unsized(fitted: Fitted, shocks: Sequence[str], draws: int, size: ShockSize) -> dict[str, str]:
    """Return those of the shocks that cannot be given this size, each with the reason."""
    if size.of is None:
        return {}
    systems = [fitted.central, *posterior_systems(fitted, draws)]
    signs, reasons = np.sign([size.steps(system) for system in systems]), {}
    for shock in shocks:
        own = signs[:, fitted.central.shocks.index(shock)]
        if not own.all():
            reasons[shock] = f"does not move {size.of} on impact"
        elif np.ptp(own):
            reasons[shock] = f"moves {size.of} up on impact in some draws and down in others"
    return reasons


def variance_shares(fitted: Fitted, horizons: Sequence[int]) -> pd.DataFrame:
    """Return each group of shocks' share, from 0 to 1, of each measure's forecast-error variance.

    The columns are variable, horizon, shock_group and share, at the posterior mean. Horizon 0 is the quarter
    of impact. The long run has no horizon, and is left out for a measure with a unit root. Correlated shocks
    are made orthogonal in their order, as for responses.
    """
    groups = shock_groups(fitted)
    shares = _shares(fitted.central, list(fitted.measures.values()), groups, horizons)
    return _share_rows({"share": shares}, fitted, groups, horizons).dropna().reset_index()


def variance_share_bands(
    fitted: Fitted, horizons: Sequence[int], draws: int, without: Sequence[str] = ()
) -> pd.DataFrame:
    """Return the rows of `variance_shares` with p05, p50 and p95, over up to `draws` posterior draws.

    The shares are of the variance that is left `without` those groups. A measure that has a unit root in any
    draw has no long run.
    """
    groups = {name: members for name, members in shock_groups(fitted).items() if name not in without}
    measures = list(fitted.measures.values())
    drawn = [_shares(system, measures, groups, horizons) for system in posterior_systems(fitted, draws)]
    columns = dict(zip(("p05", "p50", "p95"), np.quantile(drawn, [0.05, 0.5, 0.95], axis=0), strict=True))
    central = _shares(fitted.central, measures, groups, horizons)
    return _share_rows({"share": central, **columns}, fitted, groups, horizons).dropna().reset_index()


def _shares(
    system: StateSpace, measures: Sequence[Measure], groups: Mapping[str, list[int]], horizons: Sequence[int]
) -> Array:
    """Shape (measures, horizons and then the long run, groups). NaN where there is no variance to share."""
    by_shock = np.square(measure_responses(system, measures, max(horizons) + 1)).cumsum(axis=2)[..., horizons]
    factor = cholesky_factor(system.covariance)
    variances = np.array(
        [
            np.column_stack([by_shock[members].sum(axis=0), _long_run(system, factor[:, members], measures)])
            for members in groups.values()
        ]
    )
    totals = variances.sum(axis=0)
    return np.asarray(variances / np.where(totals > 1e-20, totals, np.nan)).transpose(1, 2, 0)


def _share_rows(
    columns: Mapping[str, Array], fitted: Fitted, groups: Iterable[str], horizons: Sequence[int]
) -> pd.DataFrame:
    keys = pd.MultiIndex.from_product(
        [list(fitted.measures), pd.array([*horizons, None], dtype="Int64"), list(groups)],
        names=["variable", "horizon", "shock_group"],
    )
    return pd.DataFrame({name: shares.ravel() for name, shares in columns.items()}, keys)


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
