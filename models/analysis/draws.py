"""The shape of a posterior beside its prior, and how well its chains mix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from arviz_stats.base.array import array_stats

from kowhai.models.estimation.diagnostics import autocorrelation
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.priors import Marginal, Prior
from kowhai.models.statespace.system import Array

FEWEST_DISTINCT = 10  # draws from which a density can be told
REACH = 3  # how far a prior is followed beyond the posteriors, in their own widths
CELLS, MOST_CELLS, CELLS_EACH = 128, 1024, 24  # in all, and over the narrowest density


def density_edges(priors: Sequence[Marginal], samples: Sequence[Array]) -> Array:
    """Return the edges of equal cells that show these densities of one parameter together."""
    ranges = [np.quantile(sample, [0.001, 0.999]) for sample in samples]
    wide = [_bulk(prior) for prior in priors]
    low, high = np.min([*ranges, *wide]), np.max([*ranges, *wide])
    if ranges:
        reach = REACH * np.ptp(ranges)
        low, high = max(low, np.min(ranges) - reach), min(high, np.max(ranges) + reach)
    narrowest = np.ptp(ranges or wide, axis=1).min()
    return np.linspace(low, high, 1 + int(np.clip(CELLS_EACH * (high - low) / narrowest, CELLS, MOST_CELLS)))


def _bulk(prior: Marginal) -> Array:
    """The ends of the prior's middle 99%, but for a long upper tail."""
    low, median, most, high = Prior([prior]).quantiles(np.array([[0.005], [0.5], [0.9], [0.995]]))[:, 0]
    return np.array([low, min(high, median + REACH * (most - median))])


def prior_density(prior: Marginal, edges: Array) -> Array:
    """Return the prior's mean density in each cell, scaled to integrate to one between its bounds."""
    below = prior.shape.distribution.cdf(np.clip(edges, prior.lower, prior.upper))
    return np.asarray(np.diff(below) / np.diff(edges) / np.ptp(prior.span))


def posterior_density(sample: Array, edges: Array) -> Array:
    """Return a kernel estimate of the mean density in each cell. None of it lies beyond the draws."""
    # A few draws far out in a tail would leave the estimate's own grid too coarse for the rest.
    margin = np.ptp(edges) / 4
    near = sample[(sample >= edges[0] - margin) & (sample <= edges[-1] + margin)]
    standard = (near - near.mean()) / near.std()
    _, heights, _ = array_stats.kde(standard, bw="silverman")  # type: ignore[no-untyped-call]
    below = np.append(0, np.cumsum(heights)) / heights.sum() * len(near) / len(sample)
    steps = np.linspace(near.min(), near.max(), len(below))
    return np.asarray(np.diff(np.interp(edges, steps, below)) / np.diff(edges))


def has_density(sample: Array) -> bool:
    """Say whether the draws take enough values for `posterior_density`."""
    low, high = np.quantile(sample, [0.25, 0.75])
    return len(np.unique(sample)) >= FEWEST_DISTINCT and bool(low < high)


def chain_autocorrelations(posterior: Posterior, lags: int) -> pd.DataFrame:
    """Return each parameter's autocorrelation along the chains: a row for each lag, in kept draws, from 0.

    Draws are measured from the mean of all the chains, so chains that stay apart show as persistence. The
    lags stop at `lags`, or at half a chain. A parameter that never moved has NaN.
    """
    chains, length = posterior.chains, posterior.chains.shape[1]
    rows = [autocorrelation(chains, lag) for lag in range(min(lags, length // 2) + 1)]
    table = np.where(np.ptp(chains, axis=(0, 1)) > 0, rows, np.nan)
    return pd.DataFrame(table, columns=list(posterior.names)).rename_axis("lag")
