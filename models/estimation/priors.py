"""The joint prior of a model's estimated parameters.

Its log density is Dynare's. It differs from that of Dynare 5.3 in these ways:

- Tails are cut only if the file sets prior_trunc.
- A standard deviation is never below zero.
- A Weibull's third parameter shifts its density.
- As in Dynare 6, a normal's third and fourth parameters truncate it, and an inverse gamma's mean includes its
  shift.
- A line with no shape gets a flat prior between its bounds, so its mode is the maximum likelihood estimate. A
  missing bound is widened until no draw comes near it, and estimation stops if the data do not bound it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, log
from operator import attrgetter

import numpy as np

from kowhai.errors import ModelError
from kowhai.models.dsge.model import DsgeModel, Estimated
from kowhai.models.estimation.shapes import Shape, make_shape, uniform
from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array, NamedValues

# Samplers need a range for a parameter with neither prior nor bounds. It starts at this many times its
# initial size (or 1) either way, and `estimate` widens it until it does not bind.
FLAT_REACH = 10.0
ENDLESS = 1e100


@dataclass(frozen=True)
class Marginal:
    name: str
    shape: Shape
    lower: float
    upper: float
    initial: float | None = None
    flat: bool = False  # given no prior, so that its log density counts as zero, as in Dynare

    @property
    def span(self) -> Array:
        """The shape's distribution function at the two bounds."""
        return np.asarray(self.shape.distribution.cdf([self.lower, self.upper]))


class Prior:
    """Independent marginals cut at their bounds. As in Dynare, cutting does not rescale the density."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = tuple(marginals)
        self.names = tuple(each.name for each in marginals)
        self.lower = np.array([each.lower for each in marginals])
        self.upper = np.array([each.upper for each in marginals])
        self._constant = float(sum(each.shape.constant for each in marginals if not each.flat))
        terms = attrgetter("origin", "left", "end", "right", "scale", "power")
        rows = [(each.lower, each.upper, *terms(each.shape)) for each in marginals]
        self._terms = np.array(rows, dtype=float).reshape(-1, 8)

    def log_density(self, theta: Array) -> Array:
        """Shape (draws, parameters) to (draws,); minus infinity outside the bounds."""
        if theta.shape[1:] != (len(self.names),):
            raise ValueError(f"theta has shape {theta.shape}, not (draws, {len(self.names)}).")
        total = np.full(len(theta), self._constant)
        _add_terms(total, np.array(theta, dtype=float, order="C"), self._terms)
        return total

    def log_mass(self) -> float:
        """The log of the density's integral over the bounds."""
        masses = [m.upper - m.lower if m.flat else np.ptp(m.span) for m in self.marginals]
        return float(np.log(masses).sum())

    def quantiles(self, levels: Array) -> Array:
        """Levels of shape (draws, parameters) or (draws, 1) to values of shape (draws, parameters)."""
        values = np.array(np.broadcast_to(levels, (len(levels), len(self.names))))
        for column, marginal in zip(values.T, self.marginals, strict=True):
            low, high = marginal.span
            column[:] = marginal.shape.distribution.ppf(low + (high - low) * column)
        return np.clip(values, self.lower, self.upper)

    def sample(self, draws: int, rng: np.random.Generator) -> Array:
        return self.quantiles(rng.random((draws, len(self.names))))

    def describe(self) -> Array:
        """Each marginal's mean, sd, and 5th and 95th percentiles within its bounds; NaN if infinite."""
        grid = self.quantiles((np.arange(2000)[:, None] + 0.5) / 2000)
        moments = np.column_stack([grid.mean(axis=0), grid.std(axis=0)])
        for row, marginal in zip(moments, self.marginals, strict=True):
            # A grid misses the far tail that gives an inverse gamma most of its variance.
            if np.ptp(marginal.span) > 1 - 1e-9:
                row[:] = marginal.shape.moments()
        table = np.column_stack([moments, self.quantiles(np.array([[0.05], [0.95]])).T])
        return np.where(np.isfinite(table), table, np.nan)


def build_prior(model: DsgeModel, names: Sequence[str], reaches: NamedValues = {}) -> Prior:
    """The prior that the model's estimated_params block gives to `names`. `reaches` replace FLAT_REACH."""
    by_name = {each.name: each for each in model.estimated}
    marginals = []
    for name in names:
        try:
            marginals.append(_marginal(by_name[name], model, reaches.get(name, FLAT_REACH)))
        except ModelError as error:
            raise ModelError(f"{model.name}: the prior of '{name}' is impossible; {error}.") from None
    return Prior(marginals)


def open_ended(model: DsgeModel, names: Sequence[str]) -> dict[str, tuple[bool, bool]]:
    """Those of `names` that have no prior and lack a bound, with whether it is the lower and the upper."""
    bounds = {each.name: _bounds(each, model) for each in model.estimated if each.shape is None}
    ends = {name: (lower == -inf, upper == inf) for name, (lower, upper) in bounds.items()}
    return {name: ends[name] for name in names if any(ends.get(name, ()))}


def _bounds(estimated: Estimated, model: DsgeModel) -> tuple[float, float]:
    name = estimated.name
    lower, upper = (-inf, inf) if name in model.parameters else (-1, 1) if "(" in name else (0, inf)
    given = [(estimated.lower, estimated.upper)]
    if estimated.shape == "normal":
        given.append((estimated.p3, estimated.p4))  # as in Dynare 6, they truncate it
    lowest = [lower, *(bound for bound, _ in given if bound is not None)]
    highest = [upper, *(bound for _, bound in given if bound is not None)]
    return max(lowest), min(highest)


def _marginal(estimated: Estimated, model: DsgeModel, reach: float) -> Marginal:
    name, initial = estimated.name, estimated.initial
    lower, upper = _bounds(estimated, model)
    if not lower < upper:
        raise ModelError("put its lower bound below its upper bound")
    if estimated.shape is None:
        return _flat(name, lower, upper, model.values.get(name) if initial is None else initial, reach)
    shape = make_shape(estimated.shape, estimated.mean, estimated.sd, estimated.p3, estimated.p4)
    cut = float(model.options.get("prior_trunc", 0))
    least, most = shape.distribution.ppf([cut, 1 - cut])
    whole = Marginal(name, shape, lower, upper, estimated.mean if initial is None else initial)
    marginal = replace(whole, lower=float(max(lower, least)), upper=float(min(upper, most)))
    if not np.diff(marginal.span)[0] > 1e-12:
        raise ModelError("widen its bounds, which leave it no mass")
    return marginal


def _flat(name: str, lower: float, upper: float, initial: float | None, reach: float) -> Marginal:
    centre = float(np.clip(np.nan_to_num(initial or 0.0), lower, upper))
    reach *= max(abs(centre), 1)
    lower = centre - reach if lower == -inf else lower
    upper = centre + reach if upper == inf else upper
    return Marginal(name, uniform(lower, upper), lower, upper, initial, flat=True)


@cached_kernel(error_model="numpy")
def _add_terms(total: Array, theta: Array, terms: Array) -> None:
    for row in range(len(theta)):
        for j in range(len(terms)):
            x, (lower, upper, origin, left, end, right, scale, power) = theta[row, j], terms[j]
            total[row] += (left * log(x - origin) if left else 0.0) + (right * log(end - x) if right else 0.0)
            total[row] -= abs((x - origin) / scale) ** power if lower <= x <= upper else inf
        if not isfinite(total[row]):
            total[row] = -inf
