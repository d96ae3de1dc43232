"""An estimated BVAR, and its state-space form at the posterior mean or at any draw."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from kowhai.errors import ModelError, unknown_name
from kowhai.models.estimation.posterior import Details, SampledEstimate
from kowhai.models.statespace.system import Array, NamedValues, Names, ShockScale, StateSpace, Window

_ARRAYS = ("coefficients", "covariances", "means", "scales", "spread", "statistics")
_START_SDS = 3  # the state before the data is unknown to within this many sample sds


@dataclass(frozen=True, eq=False)
class BvarPosterior(SampledEstimate):
    """A BvarPosterior holds draws of a BVAR's coefficients, and gives each as a StateSpace.

    In the first four arrays, entry 0 is the posterior mean and entry i + 1 is draw i. `names`, `summary` and
    `mean` are of the hyperparameters. The fields before the arrays are stored among the `details`.
    """

    order: Names  # the n observables, in Cholesky order
    lags: int
    windows: tuple[Window, ...]  # in each of which all shocks share one scale
    prior_means: NamedValues  # the centres of the priors on the long-run means
    coefficients: Array  # (1 + draws, n * lags, n)
    covariances: Array  # (1 + draws, n, n)
    means: Array  # (1 + draws, n)
    scales: Array  # (1 + draws, windows)
    spread: Array  # (n,): each observable's sample sd

    @property
    def draws(self) -> int:
        return len(self.means) - 1

    @property
    def shocks(self) -> Names:
        return tuple(f"{name}_shock" for name in self.order)

    def central(self, means: NamedValues = {}) -> StateSpace:
        """Return the system at the posterior mean. Its shocks are orthogonal, with unit variance.

        Long-run means move one for one with any gap between `means` and the centres of their priors.
        """
        return self._system(0, means)

    def draw(self, index: int, means: NamedValues = {}) -> StateSpace:
        """Return the system at draw `index`, counted from 0. `means` are as for `central`."""
        return self._system(index + 1, means)

    def to_arrays(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in _ARRAYS}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array], details: Details) -> Self:
        """Return the posterior that has these `to_arrays()` and `details`."""
        return cls(
            order=tuple(details["order"]),
            lags=details["lags"],
            windows=tuple(
                (pd.Period(first, "Q"), pd.Period(last, "Q")) for first, last in details["windows"]
            ),
            prior_means=details["prior_means"],
            names=tuple(details["names"]),
            **{name: arrays[name] for name in _ARRAYS},
            details=details,
            notices=(),
        )

    def _system(self, entry: int, means: NamedValues) -> StateSpace:
        names, lags = self.order, self.lags
        n, mean = len(names), self.means[entry].copy()
        for name, value in means.items():
            if name not in names:
                raise ModelError(unknown_name("observable", name, names))
            mean[names.index(name)] += value - self.prior_means[name]
        steady = np.tile(mean, lags)
        transition = np.eye(n * lags, k=-n)
        transition[:n] = self.coefficients[entry].T
        impact = np.zeros((n * lags, n))
        impact[:n] = np.linalg.cholesky(self.covariances[entry])
        windows = zip(self.windows, self.scales[entry], strict=True)
        return StateSpace(
            variables=(*names, *(f"{name}(-{lag})" for lag in range(1, lags) for name in names)),
            shocks=self.shocks,
            intercept=steady - transition @ steady,
            transition=transition,
            impact=impact,
            covariance=np.eye(n),
            initial_mean=steady,
            initial_covariance=np.diag(np.tile(_START_SDS * self.spread, lags) ** 2),
            scales=tuple(ShockScale(self.shocks, *window, float(factor)) for window, factor in windows),
        )
