"""How variables lead and lag each other.

Each table has the columns variable, other and lag, and holds the correlation of variable(t) with
other(t - lag), for lags from -LAGS to LAGS. So at a positive lag `other` leads. Each pair of variables comes
once, in their order, and each variable is paired with itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from kowhai.models.analysis.fit import calm_data, data_and_samples, sample_correlation
from kowhai.models.analysis.systems import posterior_systems
from kowhai.models.bvar.estimate import estimate_bvar
from kowhai.models.bvar.posterior import BvarPosterior
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.models.statespace.system import Array, StateSpace
from kowhai.models.statespace.treatments import Treatments

LAGS = 8
# The BVAR's prior sd of each mean, in the series' own sds. Correlations do not depend on the means, and
# looser ones keep the chains of a large BVAR from converging.
MEAN_SD = 0.1
KEYS = ["variable", "other", "lag"]


def sample_correlations(
    fitted: Fitted, variables: Sequence[str], draws: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Return the correlations of observed `variables` in the data, and in samples simulated like the data.

    The further columns are data, central (the samples' median), p05 and p95. As for `fit.moments`, they exist
    with unit roots too. A row is left out if too few quarters have both series, or if either is constant.
    """
    samples = data_and_samples(fitted, draws, rng)
    series = {name: samples[:, :, list(fitted.data.columns).index(name)].copy() for name in variables}
    known, length, rows = calm_data(fitted), len(fitted.data), []
    for variable, other, lag in _keys([name for name in variables if known[name].nunique() > 1]):
        later, earlier = (variable, other) if lag >= 0 else (other, variable)
        found = sample_correlation(
            series[later][:, abs(lag) :], series[earlier][:, : max(length - abs(lag), 0)]
        )
        if found is not None:
            rows.append((variable, other, lag, found[0], *np.quantile(found[1:], [0.5, 0.05, 0.95])))
    return pd.DataFrame(rows, columns=[*KEYS, "data", "central", "p05", "p95"]).dropna(ignore_index=True)


def population_correlations(fitted: Fitted, variables: Sequence[str], draws: int) -> pd.DataFrame:
    """Return the unconditional correlations, which are those of an endless sample.

    The further columns are central (at the posterior mean), p05 and p95 (over up to `draws` draws). A
    variable is left out if it has a unit root or no variance in any of them.
    """
    drawn = [_population(system, variables) for system in posterior_systems(fitted, draws)]
    low, high = np.quantile(drawn, [0.05, 0.95], axis=0)
    keys = pd.DataFrame(_keys(variables), columns=KEYS)
    table = keys.assign(central=_population(fitted.central, variables), p05=low, p95=high)
    return table.dropna(ignore_index=True)


def rival_bvar(fitted: Fitted, rng: np.random.Generator) -> tuple[Fitted, BvarPosterior]:
    """Return a BVAR on the model's observables, to stand in its place, and the BVAR's posterior.

    The prior centres each series on its own first autocorrelation, since nothing else says which are
    persistent. Quarters in which the model scales some shock get a scale of their own.
    """
    data = fitted.data.dropna(axis=1, how="all")
    known = calm_data(fitted)
    with np.errstate(invalid="ignore", divide="ignore"):
        own_lags = {name: known[name].corr(known[name].shift(), min_periods=3) for name in data.columns}
    settings = BvarSettings(
        own_lag={name: float(np.nan_to_num(value)) for name, value in own_lags.items()},
        long_run_sd={str(name): MEAN_SD * sd for name, sd in known.std().items() if sd > 0},
    )
    scales = tuple(scale for scale in fitted.central.scales if scale.factor != 1)
    bvar = estimate_bvar(data, settings, rng, Treatments(scales=scales))
    return replace(fitted, data=data, central=bvar.central(), draw=bvar.draw, draws=bvar.draws), bvar


def _keys(variables: Sequence[str]) -> Iterator[tuple[str, str, int]]:
    for variable, other in combinations_with_replacement(variables, 2):
        yield from ((variable, other, lag) for lag in range(-LAGS, LAGS + 1))


def _population(system: StateSpace, variables: Sequence[str]) -> Array:
    """In the order of `_keys`. With T the transition and P the covariance, cov(x(t), x(t-k)) = T^k P."""
    start, at = unconditional_start(system), [system.position(name) for name in variables]
    covariances = [start.finite[:, at]]
    for _ in range(LAGS):
        covariances.append(system.transition @ covariances[-1])
    lags = np.array(covariances)[:, at]
    variances = np.diag(lags[0])
    sds = np.sqrt(np.where(start.trending[at] | (variances <= 1e-20), np.nan, variances))
    correlations = np.concatenate([lags[:0:-1].mT, lags]) / np.outer(sds, sds)
    first, second = np.triu_indices(len(at))
    return np.asarray(correlations[:, first, second].T.ravel())
