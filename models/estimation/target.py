"""The density that the samplers see: a posterior in coordinates that have no bounds."""

from collections.abc import Callable
from math import erfc, exp, inf, isfinite, log, log1p, pi, sqrt

import numpy as np
from scipy.special import ndtr, ndtri

from kowhai.models.estimation.priors import Marginal, Prior
from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array

LogDensity = Callable[[Array], Array]  # (draws, parameters) to (draws,)
BEND = 0.2  # how near a single bound its map turns from straight to logarithmic


class Target:
    """A Target is the log of likelihood times prior, in coordinates that have no bounds.

    Points in these coordinates are called z, and parameters theta. Each prior is near N(0, 1) in z. That
    keeps a posterior near normal too, whether the prior or the data decide it. A parameter with two bounds is
    mapped by a probit, and one with a single bound is bound + width softplus(u)^power, for a u that is linear
    in z.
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
        bounds = below.astype(float) + above
        self.maps = np.column_stack([self._centre, self._scale, bounds, power, self._origin, self._width])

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
        theta = np.array(z, dtype=float, order="C")
        rows = theta.reshape(-1, self.size)
        log_jacobian = np.full(len(rows), self._constant)
        _bound_rows(rows, log_jacobian, self.maps)
        return theta, log_jacobian.reshape(z.shape[:-1])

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


@cached_kernel(error_model="numpy")
def _bound_rows(points: Array, log_jacobian: Array, maps: Array) -> None:
    """Turn z into theta in place, and add what varies in the log of the Jacobian."""
    for row in range(len(points)):
        for j in range(len(maps)):
            centre, scale, bounds, power, origin, width = maps[j]
            u = centre + scale * points[row, j]
            if bounds == 2:
                log_jacobian[row] -= u * u / 2
                u = erfc(-u / sqrt(2)) / 2
            elif bounds == 1:
                soft = max(u, 0.0) + log1p(exp(-abs(u)))
                log_jacobian[row] += (power - 1) * log(soft) + u - soft
                u = soft**power
            points[row, j] = origin + width * u
        if not isfinite(log_jacobian[row]):
            log_jacobian[row] = -inf
