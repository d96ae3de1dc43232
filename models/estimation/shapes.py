"""Dynare's prior shapes, from a mean and standard deviation to a density."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, isfinite, lgamma, log, log1p, pi, sqrt
from typing import Any

from scipy import stats
from scipy.optimize import brentq
from scipy.special import betaln, poch

from kowhai.errors import ModelError


@dataclass(frozen=True)
class Shape:
    """log density(x) = constant + left log(x - origin) + right log(end - x) - |(x - origin) / scale|^power.

    Every shape is a case of this, so a whole prior is evaluated in a few array operations.
    """

    distribution: Any  # the same in scipy.stats, for quantiles
    constant: float
    origin: float = 0.0
    left: float = 0.0
    end: float = 0.0
    right: float = 0.0
    scale: float = inf
    power: float = 1.0

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation; not finite where they do not exist."""
        if self.power > 0:
            return float(self.distribution.mean()), float(self.distribution.std())
        a = (self.left + 1) / self.power
        first, second = (float(self.scale**k * poch(a, k / self.power)) for k in (1, 2))
        return self.origin + first, sqrt(second - first**2) if a + 2 / self.power > 0 else inf


def make_shape(name: str, mean: float | None, sd: float | None, p3: float | None, p4: float | None) -> Shape:
    """`p3` and `p4` are the ends of a beta or uniform; `p3` shifts the shapes that have one end."""
    if name == "uniform" and p3 is not None and p4 is not None:
        return uniform(p3, p4)
    if mean is None or sd is None:
        raise ModelError("give it a mean and a standard deviation")
    if not isfinite(mean) or not sd > 0:
        raise ModelError("give it a finite mean and a positive standard deviation")
    if sd == inf and not name.startswith("inv_gamma"):
        raise ModelError("give it a finite standard deviation")
    if name == "uniform":
        return uniform(mean - sqrt(3) * sd, mean + sqrt(3) * sd)
    if name == "normal":
        return Shape(stats.norm(mean, sd), -log(sd * sqrt(2 * pi)), mean, scale=sd * sqrt(2), power=2)
    origin = 0.0 if p3 is None else p3
    if mean <= origin:
        raise ModelError(f"give it a mean above {origin:g}")
    if name == "beta":
        return _beta(mean, sd, origin, 1.0 if p4 is None else p4)
    return _ONE_ENDED[name](mean, sd, origin)


def uniform(lower: float, upper: float) -> Shape:
    if not 0 < upper - lower < inf:
        raise ModelError("give it finite ends, the lower one first")
    return Shape(stats.uniform(lower, upper - lower), -log(upper - lower))


def _beta(mean: float, sd: float, lower: float, upper: float) -> Shape:
    if not mean < upper < inf:
        raise ModelError(f"give it a mean below a finite upper end (now {upper:g})")
    widest = sqrt((mean - lower) * (upper - mean))
    if sd >= widest:
        raise ModelError(f"give it a standard deviation below {widest:.4g}")
    width, total = upper - lower, (widest / sd) ** 2 - 1
    a, b = total * (mean - lower) / width, total * (upper - mean) / width
    constant = -float(betaln(a, b)) - (total - 1) * log(width)
    return Shape(stats.beta(a, b, lower, width), constant, lower, a - 1, upper, b - 1)


def _generalised_gamma(a: float, power: float, scale: float, origin: float) -> Shape:
    constant = log(abs(power)) - lgamma(a) - a * power * log(scale)
    distribution = stats.gengamma(a, power, origin, scale)
    return Shape(distribution, constant, origin, a * power - 1, scale=scale, power=power)


def _gamma(mean: float, sd: float, origin: float) -> Shape:
    return _generalised_gamma(((mean - origin) / sd) ** 2, 1, sd**2 / (mean - origin), origin)


def _inverse_gamma_1(mean: float, sd: float, origin: float) -> Shape:
    """The square root of an inverse gamma. As in Dynare 6, `mean` includes the shift."""
    mean -= origin
    if sd == inf:
        return _generalised_gamma(1, -2, mean / sqrt(pi), origin)

    def excess(log_a: float) -> float:
        a = exp(log_a)
        return log((sd**2 + mean**2) * a) / 2 - log(poch(a + 0.5, 0.5) * mean)

    a = exp(_root(excess, -80, log(10 + (mean / sd) ** 2)))
    return _generalised_gamma(1 + a, -2, sqrt((sd**2 + mean**2) * a), origin)


def _inverse_gamma_2(mean: float, sd: float, origin: float) -> Shape:
    mean -= origin
    ratio = (mean / sd) ** 2
    return _generalised_gamma(2 + ratio, -1, mean * (1 + ratio), origin)


def _weibull(mean: float, sd: float, origin: float) -> Shape:
    spread = log1p((sd / (mean - origin)) ** 2)
    power = _root(lambda k: lgamma(1 + 2 / k) - 2 * lgamma(1 + 1 / k) - spread, 1e-2, 1e6)
    return _generalised_gamma(1, power, (mean - origin) / exp(lgamma(1 + 1 / power)), origin)


def _root(function: Callable[[float], float], lower: float, upper: float) -> float:
    if not function(lower) * function(upper) < 0:
        raise ModelError("give it a standard deviation nearer in size to its mean")
    return float(brentq(function, lower, upper, xtol=1e-14))


_ONE_ENDED = {
    "gamma": _gamma,
    "inv_gamma": _inverse_gamma_1,
    "inv_gamma1": _inverse_gamma_1,
    "inv_gamma2": _inverse_gamma_2,
    "weibull": _weibull,
}
