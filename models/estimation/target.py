"""The density that the samplers see: a posterior in coordinates that have no bounds."""

from collections.abc import Callable
from math import inf, log, pi

import numpy as np
from scipy.special import ndtr, ndtri

from kowhai.models.estimation.priors import Prior
from kowhai.models.statespace import Array

LogDensity = Callable[[Array], Array]  # (draws, parameters) to (draws,)


class Target:
    """A parameter with two bounds is mapped by a probit and one with a single bound by a log.

    Each is then centred and scaled so that its prior is roughly standard normal. Points in these
    coordinates are called z, and parameters theta.
    """

    def __init__(self, prior: Prior, log_likelihood: LogDensity) -> None:
        self.prior, self.log_likelihood = prior, log_likelihood
        self.size = len(prior.names)
        self.evaluations = 0
        below, above = np.isfinite(prior.lower), np.isfinite(prior.upper)
        self._two, self._one = np.flatnonzero(below & above), np.flatnonzero(below ^ above)
        self._origin = np.where(below, prior.lower, np.where(above, prior.upper, 0))
        self._width = np.where(below & above, prior.upper - prior.lower, np.where(above, -1, 1))
        low, self._centre, high = self._unbound(prior.quantiles(ndtr(np.array([[-1.0], [0], [1]]))))
        self._scale = (high - low) / 2
        self._stretch = np.log(np.abs(self._scale * self._width)).sum() - len(self._two) * log(2 * pi) / 2

    def __call__(self, z: Array) -> Array:
        """The log of likelihood times prior, as a density of z."""
        theta, log_jacobian = self._bound(z)
        return self._log_posterior(theta) + log_jacobian

    def log_posterior(self, z: Array) -> Array:
        """The same as a density of theta, whose peak is the mode that papers report."""
        return self._log_posterior(self.theta(z))

    def log_prior(self, z: Array) -> Array:
        theta, log_jacobian = self._bound(z)
        return self.prior.log_density(theta) + log_jacobian

    def theta(self, z: Array) -> Array:
        return self._bound(z)[0]

    def z(self, theta: Array) -> Array:
        """A value on or beyond a bound is moved just inside it."""
        return np.asarray((self._unbound(theta) - self._centre) / self._scale)

    def _log_posterior(self, theta: Array) -> Array:
        total = self.prior.log_density(theta)
        possible = np.isfinite(total)
        if possible.any():
            total[possible] += self.log_likelihood(theta[possible])
            self.evaluations += int(possible.sum())
        return np.where(np.isfinite(total), total, -inf)

    def _bound(self, z: Array) -> tuple[Array, Array]:
        u = self._centre + self._scale * z
        two, one = u[..., self._two], u[..., self._one]
        with np.errstate(over="ignore"):
            u[..., self._two], u[..., self._one] = ndtr(two), np.exp(one)
        return self._origin + self._width * u, self._stretch + one.sum(axis=-1) - (two**2).sum(axis=-1) / 2

    def _unbound(self, theta: Array) -> Array:
        u = (theta - self._origin) / self._width
        u[:, self._two] = ndtri(np.clip(u[:, self._two], 1e-30, 1 - 1e-15))
        u[:, self._one] = np.log(np.maximum(u[:, self._one], 1e-30))
        return np.asarray(u)
