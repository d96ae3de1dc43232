"""Whether draws can be trusted. Arrays are shaped (chains or runs, draws, parameters)."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from arviz_stats.base.array import array_stats
from scipy.linalg import eigh

from kowhai.models.estimation.settings import Sampling
from kowhai.models.statespace.system import Array, Mask

TAILS = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Diagnostics:
    rhat: Array  # rank-normalised and split (Vehtari and others, 2021)
    ess: Array
    geweke: Array  # a z statistic
    nse: Array  # the numerical standard error of the mean
    autocorrelation: Array
    tail_ess: Array  # the smaller of those for the 5th and 95th percentiles, which are published

    @property
    def least_ess(self) -> Array:
        return np.minimum(self.ess, self.tail_ess)

    def failing(self, settings: Sampling) -> Mask:
        """Which parameters miss the standard. One that never moved has NaNs, and misses it."""
        return ~((self.rhat < settings.rhat) & (self.least_ess >= settings.ess))


def diagnose_chains(draws: Array) -> Diagnostics:
    """Geweke's test sets the first fifth of the chains against their last half."""
    length = draws.shape[1]
    early, late = draws[:, : max(length // 5, 4)], draws[:, length // 2 :]
    with np.errstate(all="ignore"):
        gap = early.mean(axis=(0, 1)) - late.mean(axis=(0, 1))
        return Diagnostics(
            rhat=_arviz(array_stats.rhat, draws, "rank"),
            ess=_arviz(array_stats.ess, draws, "bulk"),
            geweke=gap / np.hypot(_nse(early), _nse(late)),
            nse=_nse(draws),
            autocorrelation=autocorrelation(draws, 1),
            tail_ess=_arviz(array_stats.ess, draws, "tail", prob=TAILS),
        )


def diagnose_runs(draws: Array, before: Array) -> Diagnostics:
    """The counterparts for particles, from the spread between independent runs.

    Geweke's test sets half of the runs against the rest. The autocorrelation is with `before`, where
    each particle stood ahead of its last moves.
    """
    means = draws.mean(axis=1)
    variance, half = draws.var(axis=(0, 1), ddof=1), len(draws) // 2
    with np.errstate(all="ignore"):
        ess = _ess_of_runs(draws)
        tails = [_ess_of_runs(1.0 * (draws <= edge)) for edge in np.quantile(draws, TAILS, axis=(0, 1))]
        nse = np.sqrt(variance / ess)
        gap = means[:half].mean(axis=0) - means[half:].mean(axis=0)
        geweke = gap / (nse * np.sqrt(len(draws) / half + len(draws) / (len(draws) - half)))
        rhat = _arviz(array_stats.rhat, draws, "rank")
        return Diagnostics(rhat, ess, geweke, nse, correlation(before, draws), np.minimum(*tails))


def summarise(draws: Array, diagnostics: Diagnostics, prior: Array) -> Array:
    """Return an estimate's statistics, shape (parameters, STATISTICS), with NaN for any that is not finite.

    `prior` has a row for each parameter: its mean, sd, and 5th and 95th percentiles.
    """
    table = np.column_stack([describe_draws(draws), *astuple(diagnostics)[:-1], prior])
    return np.where(np.isfinite(table), table, np.nan)


def describe_draws(draws: Array) -> Array:
    """Return a row for each parameter: its mean, sd, and 5th and 95th percentiles."""
    flat = draws.reshape(-1, draws.shape[2])
    return np.column_stack([flat.mean(axis=0), flat.std(axis=0, ddof=1), *np.quantile(flat, TAILS, axis=0)])


def plain_rhat(draws: Array) -> float:
    """The largest split R-hat without ranks: cheap enough to watch while sampling."""
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    within = halves.var(axis=1, ddof=1).mean(axis=0) + 1e-300
    return float(np.sqrt(1 - 1 / half + halves.mean(axis=1).var(axis=0, ddof=1) / within).max())


def multivariate_shrink_factor(draws: Array) -> float:
    """Return Brooks and Gelman's (1998) bound on the shrink factor of any combination of the parameters.

    With m chains of n draws, W the mean covariance within them and B/n that of their means, it is

        (n - 1)/n + (m + 1)/m * the largest eigenvalue of W^-1 B/n

    It is infinite if some combination never moves within the chains.
    """
    chains, length, size = draws.shape
    means = draws.mean(axis=1)
    gaps = (draws - means[:, None]).reshape(-1, size)
    within, between = gaps.T @ gaps / (chains * (length - 1)), np.atleast_2d(np.cov(means.T))
    try:
        largest = eigh(between, within, eigvals_only=True)[-1]
    except np.linalg.LinAlgError:
        return np.inf
    return float((length - 1) / length + (chains + 1) / chains * largest)


def autocorrelation(draws: Array, lag: int) -> Array:
    """Return each parameter's correlation with itself `lag` draws earlier; NaN if the chains are shorter."""
    length = draws.shape[1]
    if lag >= length:
        return np.full(draws.shape[2], np.nan)
    return correlation(draws[:, : length - lag], draws[:, lag:])


def correlation(first: Array, second: Array) -> Array:
    a, b = first - first.mean(axis=(0, 1)), second - second.mean(axis=(0, 1))
    spread = np.sqrt((a * a).sum(axis=(0, 1)) * (b * b).sum(axis=(0, 1)))
    return np.asarray((a * b).sum(axis=(0, 1)) / (spread + 1e-300))


def _ess_of_runs(values: Array) -> Array:
    """How many independent draws would give a mean as precise as that of all the runs."""
    runs, each = values.shape[:2]
    between = values.mean(axis=1).var(axis=0, ddof=1)
    return np.asarray(np.minimum(runs * values.var(axis=(0, 1), ddof=1) / between, runs * each))


def _nse(draws: Array) -> Array:
    return _arviz(array_stats.mcse, draws, "mean")


def _arviz(statistic: Callable[..., Array], draws: Array, method: str, **options: object) -> Array:
    return statistic(draws, chain_axis=0, draw_axis=1, method=method, **options)
