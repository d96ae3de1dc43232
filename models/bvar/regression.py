"""The BVAR given its hyperparameters: a conjugate regression with a closed-form marginal likelihood.

    y(t) - m = B1'(y(t-1) - m) + ... + Bp'(y(t-p) - m) + s(t) u(t),    u(t) ~ N(0, Sigma)
    Sigma ~ IW(diag(psi), n + 2),    vec(B) | Sigma ~ N(vec(B0), Sigma (x) Omega)

The prior and the marginal likelihood follow Giannone, Lenza and Primiceri (2015), the scales s(t) Lenza and
Primiceri (2022), and writing the model around its long-run means m Villani (2009).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import multigammaln

from kowhai.errors import EstimationError
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.statespace.system import Array, Indices, Names, ShockScale, Window

FEWEST_QUARTERS = 16
_log_gamma = cache(multigammaln)


@dataclass(frozen=True, eq=False)
class Hyperparameters:
    """A batch of d settings. For the three prior weights, smaller is tighter."""

    tightness: Array  # (d,)
    sum_of_coefficients: Array  # (d,)
    initial_observation: Array  # (d,)
    means: Array  # (d, n)
    scales: Array  # (d, windows)


@dataclass(frozen=True, eq=False)
class Conditional:
    """Sigma ~ IW(scatter, freedom) and vec(B) ~ N(vec(coefficients), Sigma (x) (root root')^-1)."""

    log_marginal_likelihood: Array  # (d,)
    root: Array  # (d, k, k), lower triangular
    projected: Array  # (d, k, n): root' coefficients
    scatter: Array  # (d, n, n)
    freedom: int

    @property
    def coefficients(self) -> Array:
        return np.asarray(np.linalg.solve(self.root.mT, self.projected))


@dataclass(frozen=True, eq=False)
class Regression:
    """The quarters whose values and lags are all observed, and what the prior takes from the data."""

    names: Names
    lags: int
    quarters: pd.PeriodIndex
    rows: Array  # (T, k + n): y(t-1), ..., y(t-p), then y(t)
    windows: tuple[Window, ...]
    window_of_row: Indices  # 0 outside every window, otherwise the window's number from 1
    own_lag: Array  # (n,)
    lag_decay: float
    psi: Array  # (n,): residual variances of AR(1)s outside the windows
    centre: Array  # (n,): sample means outside the windows
    spread: Array  # (n,): sample sds outside the windows

    def condition(self, hyper: Hyperparameters) -> Conditional:
        """The posterior, and the density of the data given their first lags, for each setting."""
        n, k, count = len(self.names), len(self.names) * self.lags, len(self.rows)
        prior, dummies = self._prior_moments(hyper)
        scales = np.column_stack([np.ones(len(hyper.scales)), hyper.scales])[:, self.window_of_row]
        weighted = self.rows - np.tile(hyper.means, self.lags + 1)[:, None]
        weighted *= 1 / scales[..., None]
        before = np.linalg.cholesky(prior)
        after: Array = np.asarray(np.linalg.cholesky(prior + weighted.mT @ weighted), dtype=float)
        freedom = n + 2 + dummies
        density = (
            _log_normaliser(after, k, freedom + count)
            - _log_normaliser(before, k, freedom)
            - n * count / 2 * np.log(np.pi)
            - n * np.log(scales).sum(axis=1)
        )
        residual = after[:, k:, k:]
        return Conditional(
            density, after[:, :k, :k], after[:, k:, :k].mT, residual @ residual.mT, freedom + count
        )

    def _prior_moments(self, hyper: Hyperparameters) -> tuple[Array, int]:
        """The prior as the cross products of artificial rows, and how many of those count as data."""
        parts, start = self._prior_parts
        weights = (
            np.column_stack([hyper.tightness, hyper.sum_of_coefficients, np.ones(len(hyper.means))]) ** -2
        )
        initial = np.tile(start - hyper.means, self.lags + 1) / hyper.initial_observation[:, None]
        moments = np.einsum("dp,pij->dij", weights, parts) + initial[:, :, None] * initial[:, None, :]
        return moments, int((self.own_lag > 0).sum()) + 1

    @cached_property
    def _prior_parts(self) -> tuple[Array, Array]:
        """The moments of the Minnesota prior, the sums of coefficients and psi; and the first lags' mean."""
        n, k = len(self.names), len(self.names) * self.lags
        lag = np.repeat(np.arange(1.0, self.lags + 1), n)
        minnesota = np.hstack([np.eye(k), np.eye(k, n) * self.own_lag])
        minnesota *= (lag**self.lag_decay * np.sqrt(np.tile(self.psi, self.lags)))[:, None]
        level = np.diag(self.spread)[self.own_lag > 0]
        sums = np.hstack([np.tile(level, self.lags), level * self.own_lag])
        parts = minnesota.T @ minnesota, sums.T @ sums, np.diag(np.concatenate([np.zeros(k), self.psi]))
        return np.array(parts), self.rows[0, :k].reshape(self.lags, n).mean(axis=0)


def build_regression(
    data: pd.DataFrame, settings: BvarSettings, volatile: Sequence[ShockScale]
) -> Regression:
    """Ragged starts, ends and gaps cost only the quarters that they touch."""
    names = settings.ordered(tuple(data.columns))
    frame = data[list(names)].astype(float)
    stacked = pd.concat([frame.shift(lag) for lag in (*range(1, settings.lags + 1), 0)], axis=1)
    whole = np.isfinite(stacked.to_numpy()).all(axis=1)
    quarters, rows = pd.PeriodIndex(stacked.index[whole]), stacked.to_numpy()[whole]
    windows, window_of_row = _windows(volatile, quarters, data.index)
    calm = rows[window_of_row == 0]
    if len(calm) < FEWEST_QUARTERS:
        shortest = frame.count().idxmin()
        raise EstimationError(
            f"The BVAR needs {FEWEST_QUARTERS} quarters outside its volatile windows with every observable "
            f"and {settings.lags} lags, and has {len(calm)}. Its shortest series is {shortest}, with "
            f"{frame[shortest].count()} quarters. Supply a longer history, or use fewer lags or observables."
        )
    now, before = calm[:, -len(names) :], calm[:, : len(names)]
    return Regression(
        names=names,
        lags=settings.lags,
        quarters=quarters,
        rows=rows,
        windows=windows,
        window_of_row=window_of_row,
        own_lag=np.array([settings.own_lag.get(name, 0.0) for name in names]),
        lag_decay=settings.lag_decay,
        psi=np.array([_ar1_variance(name, now[:, i], before[:, i]) for i, name in enumerate(names)]),
        centre=now.mean(axis=0),
        spread=now.std(axis=0),
    )


def _windows(
    volatile: Sequence[ShockScale], quarters: pd.PeriodIndex, sample: pd.Index
) -> tuple[tuple[Window, ...], Indices]:
    """Keep the windows that hold data, cut at the data's end, so that none tells of the future."""
    spans = [(window.first, window.last) for window in volatile]
    numbers = np.zeros(len(quarters), dtype=np.intp)
    for number, (first, last) in enumerate(spans, start=1):
        numbers[(quarters >= first) & (quarters <= last)] = number
    used = np.unique(np.append(numbers, 0))
    kept = [spans[number - 1] for number in used[1:]]
    return tuple((first, min(last, sample[-1])) for first, last in kept), np.searchsorted(used, numbers)


def _ar1_variance(name: str, now: Array, before: Array) -> float:
    design = np.column_stack([np.ones(len(now)), before])
    residuals = now - design @ np.linalg.lstsq(design, now)[0]
    variance = float(residuals @ residuals / (len(now) - 2))
    if variance <= 1e-16 * np.mean(now**2):
        raise EstimationError(f"{name} is constant or exactly predictable. Leave it out of the BVAR.")
    return variance


def _log_normaliser(root: NDArray[np.floating], k: int, freedom: int) -> Array:
    """The log integral of a normal-inverse-Wishart kernel, from the Cholesky factor of its moments."""
    logs = np.log(np.diagonal(root, axis1=1, axis2=2))
    n = logs.shape[1] - k
    gamma = _log_gamma(freedom / 2, n)
    return np.asarray(gamma - n * logs[:, :k].sum(axis=1) - freedom * logs[:, k:].sum(axis=1))
