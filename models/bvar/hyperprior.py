"""The priors on the BVAR's hyperparameters, and their map to unbounded coordinates."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import gammaln

from kowhai.models.bvar.regression import Hyperparameters, Regression
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.statespace.system import Array, Mask, NamedValues, Names

# Modes and sds of gamma priors, from Giannone, Lenza and Primiceri (2015).
WEIGHTS = {"tightness": (0.2, 0.4), "sum_of_coefficients": (1.0, 1.0), "initial_observation": (1.0, 1.0)}


@dataclass(frozen=True, eq=False)
class Hyperprior:
    """Coordinates: the logs of the three weights, each mean in prior sds, and log(scale - 1)."""

    names: Names
    means: Array
    sds: Array

    @classmethod
    def of(cls, regression: Regression, settings: BvarSettings, means: NamedValues) -> "Hyperprior":
        observables = list(enumerate(regression.names))
        centres = [means.get(name, regression.centre[i]) for i, name in observables]
        sds = [settings.long_run_sd.get(name, regression.spread[i]) for i, name in observables]
        names = (
            *WEIGHTS,
            *(f"mean_{name}" for name in regression.names),
            *(f"scale_{first}_{last}" for first, last in regression.windows),
        )
        return cls(names, np.array(centres), np.array(sds))

    def values(self, points: Array) -> Array:
        weights, means, scales = self._split(points)
        return np.hstack([np.exp(weights), self.means + self.sds * means, 1 + np.exp(scales)])

    def hyperparameters(self, points: Array) -> Hyperparameters:
        weights, means, scales = self._split(self.values(points))
        tightness, sum_of_coefficients, initial_observation = weights.T
        return Hyperparameters(tightness, sum_of_coefficients, initial_observation, means, scales)

    def log_density(self, points: Array) -> Array:
        """The density of the coordinates, so Jacobians are included."""
        weights, means, scales = self._split(points)
        shape, scale = _gamma_parameters()
        return np.asarray(
            (shape * (weights - np.log(scale)) - np.exp(weights) / scale - gammaln(shape)).sum(axis=1)
            - (means**2 + np.log(2 * np.pi)).sum(axis=1) / 2
            + (scales - 2 * np.logaddexp(0, scales)).sum(axis=1)
        )

    def within_reach(self, points: Array) -> Mask:
        """Beyond this the prior has next to no mass, and the regression's moments lose their precision."""
        weights, _, scales = self._split(points)
        return np.asarray((np.abs(weights) < 8).all(axis=1) & (scales < 30).all(axis=1))

    def marginals(self) -> list[Any]:
        """Each hyperparameter's prior as a scipy distribution. Scales are Pareto(1, 1)."""
        found: list[Any] = [stats.gamma(a, scale=b) for a, b in zip(*_gamma_parameters(), strict=True)]
        found += map(stats.norm, self.means, self.sds)
        return found + [stats.pareto(1)] * (len(self.names) - len(found))

    def _split(self, points: Array) -> list[Array]:
        first, last = len(WEIGHTS), len(WEIGHTS) + len(self.means)
        return [points[:, :first], points[:, first:last], points[:, last:]]


@cache
def _gamma_parameters() -> tuple[Array, Array]:
    mode, sd = np.array(list(WEIGHTS.values())).T
    scale = (np.sqrt(mode**2 + 4 * sd**2) - mode) / 2
    return 1 + mode / scale, scale
