"""The density that the samplers see: a posterior in coordinates that have no bounds."""

from collections.abc import Callable
from math import inf, log, pi

import numpy as np
from scipy.special import ndtr, ndtri

from kowhai.models.estimation.priors import Marginal, Prior
from kowhai.models.statespace import Array

LogDensity = Callable[[Array], Array]  # (draws, parameters) to (draws,)
BEND = 0.2  # how near a single bound its map turns from straight to logarithmic


class Target:
    """Points in these coordinates are called z, and parameters theta. Each prior is near N(0, 1) in z.

    That keeps a posterior near normal too, whether the prior or the data decide it. A parameter with two
    bounds is mapped by a probit, and one with a single bound is bound + width softplus(u)^power.
    """

    def __init__(self, prior: Prior, log_likelihood: LogDensity) -> None:
        self.prior, self.log_likelihood = prior, log_likelihood
        self.size = len(prior.names)
        self.evaluations = 0
        below, above = np.isfinite(prior.lower), np.isfinite(prior.upper)
        self._two, self._one = np.flatnonzero(below & above), np.flatnonzero(below ^ above)
        self._origin = np.where(below, prior.lower, np.where(above, prior.upper, 0))
        quantiles = prior.quantiles(ndtr(np.array([[-1.0], [0], [1]])))
        self._width, power = np.array(list(map(_stretch, prior.marginals, np.ptp(quantiles, axis=0)))).T
        self._power = power[self._one]
        low, self._centre, high = self._unbound(quantiles)
        self._scale = (high - low) / 2
        slopes = np.abs(self._scale * self._width * power)
        self._constant = np.log(slopes).sum() - len(self._two) * log(2 * pi) / 2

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
        """theta, and the log of the Jacobian."""
        u = self._centre + self._scale * z
        two, one = u[..., self._two], u[..., self._one]
        soft = np.logaddexp(0, one)
        with np.errstate(all="ignore"):
            u[..., self._two], u[..., self._one] = ndtr(two), soft**self._power
            slopes = ((self._power - 1) * np.log(soft) + one - soft).sum(axis=-1) - (two**2).sum(axis=-1) / 2
        return self._origin + self._width * u, self._constant + np.where(np.isfinite(slopes), slopes, -inf)

    def _unbound(self, theta: Array) -> Array:
        u = (theta - self._origin) / self._width
        u[:, self._two] = ndtri(np.clip(u[:, self._two], 1e-30, 1 - 1e-15))
        soft = np.maximum(u[:, self._one], 1e-30) ** (1 / self._power)
        u[:, self._one] = soft + np.log(-np.expm1(-soft))
        return np.asarray(u)


def _stretch(marginal: Marginal, spread: float) -> tuple[float, float]:
    """The width and power of a parameter's map."""
    lower, upper, shape = marginal.lower, marginal.upper, marginal.shape
    if lower > -inf and upper < inf:
        return upper - lower, 1
    if lower == shape.origin and shape.left:
        # A power of the parameter is gamma, whose cube root is close to normal (Wilson and Hilferty, 1931).
        return shape.scale * BEND ** (3 / shape.power), 3 / shape.power
    return spread * BEND * (-1 if upper < inf else 1), 1
