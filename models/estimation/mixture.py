"""A mixture of Student-t densities that is fitted to draws and imitates the posterior.

It lives in the coordinates u of its warp. Only `log_density` and `sample` speak of z.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import lgamma, log, pi
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from kowhai.models.estimation.warp import STRAIGHT, Bends, Folds, Warp
from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array

LEAST_FREEDOM = 8
MOST_COMPONENTS, MOST_BY_SPLITTING = 10, 4
LEAST_WEIGHT = 0.005
BLOCK = 128


def freedom(size: int) -> float:
    """The degrees of freedom in so many dimensions. Heavy tails cost the more, the more there are."""
    return float(max(size, LEAST_FREEDOM))


@dataclass(frozen=True, eq=False)
class Mixture:
    weights: Array  # (components,)
    centres: Array  # (components, d)
    roots: Array  # (components, d, d), Cholesky factors of the scale matrices
    warp: Warp = STRAIGHT

    def to_arrays(self) -> dict[str, Array]:
        arrays = {"weights": self.weights, "centres": self.centres, "roots": self.roots}
        for part, rows in (("fold", self.warp.folds), ("bend", self.warp.bends)):
            arrays |= {f"{part}_{name}": each for name, each in (rows._asdict() if rows else {}).items()}
        return {**arrays, "centre": self.warp.centre, "scale": self.warp.scale}

    @classmethod
    def restore(cls, arrays: Mapping[str, Array]) -> Self:
        """Return the mixture that has these `to_arrays()`."""
        own: dict[str, Any] = {name: np.array(each, order="C") for name, each in arrays.items()}
        folds = Folds(*(own[f"fold_{name}"] for name in Folds._fields)) if "fold_across" in own else None
        bends = Bends(*(own[f"bend_{name}"] for name in Bends._fields)) if "bend_moved" in own else None
        warp = Warp(own["centre"], own["scale"], folds, bends)
        return cls(own["weights"], own["centres"], own["roots"], warp)

    @cached_property
    def freedom(self) -> float:
        return freedom(self.centres.shape[1])

    @cached_property
    def _whiteners(self) -> Array:
        return np.ascontiguousarray(np.linalg.inv(self.roots))

    @cached_property
    def _constants(self) -> Array:
        d, nu = self.centres.shape[1], self.freedom
        shared = lgamma((nu + d) / 2) - lgamma(nu / 2) - d * log(nu * pi) / 2
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(shared + np.log(self.weights) - volumes)[:, None]

    def locate(self, u: Array) -> tuple[Array, Array]:
        """Squared distances from each centre, and each component's weighted log density: (components, n)."""
        distances = np.zeros((len(self.weights), len(u)))
        _measure_rows(distances, np.ascontiguousarray(u), self.centres, self._whiteners)
        falls = (self.freedom + u.shape[1]) / 2 * np.log1p(distances / self.freedom)
        return distances, self._constants - falls

    def shares(self, u: Array) -> Array:
        """Each component's share of the density at each point: (components, n)."""
        return np.asarray(softmax(self.locate(u)[1], axis=0))

    def log_density(self, z: Array) -> Array:
        u, stretch = self.warp.straighten(z)
        return np.asarray(np.logaddexp.reduce(self.locate(u)[1]) + stretch)

    def sample(self, draws: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.weights), draws, p=self.weights)
        noise = rng.standard_normal((draws, self.centres.shape[1]))
        noise *= np.sqrt(self.freedom / rng.chisquare(self.freedom, (draws, 1)))
        u = self.centres[chosen] + (noise @ self.roots.swapaxes(1, 2))[chosen, range(draws)]
        return self.warp.restore(u)[0]


def uncorrelated(z: Array) -> Mixture:
    """A first rough fit."""
    return Mixture(np.ones(1), z.mean(axis=0)[None], np.diag(z.std(axis=0))[None])


def emphasis(log_ratios: Array) -> Array:
    """Weights summing to one that lean towards draws where the posterior most exceeds its imitation.

    Chains stick at such points, so the next fit should cover them better.
    """
    weights = np.exp(np.clip(log_ratios - np.median(log_ratios), 0, 6) / 4)
    return np.asarray(weights / weights.sum())


def refit(
    old: Mixture, z: Array, weights: Array, warp: Warp, unseen: tuple[Array, Array] | None = None
) -> Mixture:
    """Fit to points whose weights sum to the number of independent draws that they are worth.

    A component is added or removed if that better predicts `unseen` points and weights. Without them,
    Akaike's criterion decides, with some room to spare.
    """
    d, u = z.shape[1], warp.straighten(z)[0]
    price = 1.0 if unseen else 0.75 * (d + 1) * (d + 2)
    judged, counts = (warp.straighten(unseen[0])[0], unseen[1]) if unseen else (u, weights)

    def score(mixture: Mixture) -> float:
        return float(counts @ mixture.log_density(judged) - price * len(mixture.weights))

    shares = old.shares(old.warp.straighten(z)[0]) if len(old.weights) > 1 else np.ones((1, len(z)))
    groupings = [shares]
    if len(shares) > 1 and weights.sum() > price:
        groupings.append(_merged(old, shares))
    if len(shares) < MOST_BY_SPLITTING and weights.sum() > price / 2:
        groupings.append(_split(u, weights, shares))
    # A trace of the old shape keeps the fit full in rank where the points are few.
    floor = np.tensordot(old.weights, old.roots @ old.roots.mT, 1) * weights.sum() * min(d / len(z), 0.5)
    fits = (_maximise(u, weights, grouping, floor) for grouping in groupings)
    return replace(max(fits, key=score), warp=warp)


def _merged(mixture: Mixture, shares: Array) -> Array:
    """Join the lightest component to its nearest neighbour."""
    lightest = int(mixture.weights.argmin())
    rest = np.delete(shares, lightest, axis=0)
    rest[np.delete(mixture.locate(mixture.centres)[0][:, lightest], lightest).argmin()] += shares[lightest]
    return rest


def _split(u: Array, weights: Array, shares: Array) -> Array:
    """Halve the heaviest component along the coordinate that Sarle's coefficient finds most bimodal."""
    heaviest = int((shares @ weights).argmax())
    mass = weights * shares[heaviest] / (weights @ shares[heaviest])
    gap = u - mass @ u
    square = gap * gap
    second, third, fourth = mass @ square, mass @ (square * gap), mass @ (square * square)
    side = gap[:, ((third**2 + second**3) / (fourth * second + 1e-300)).argmax()] > 0
    return np.vstack([np.delete(shares, heaviest, axis=0), shares[heaviest] * side, shares[heaviest] * ~side])


def _maximise(u: Array, weights: Array, shares: Array, floor: Array) -> Mixture:
    """A few steps of the EM algorithm, matching each component's mean and covariance."""
    mixture = _match(u, weights * shares, floor)
    for _ in range(5 if len(shares) > 1 else 0):
        mixture = _match(u, weights * mixture.shares(u), floor)
    return mixture


def _match(u: Array, masses: Array, floor: Array) -> Mixture:
    masses = masses[masses.sum(axis=1) >= LEAST_WEIGHT * masses.sum()]
    counts = masses.sum(axis=1)
    centres = masses @ u / counts[:, None]
    scatters = np.array([_scatter(u, centre, mass) for centre, mass in zip(centres, masses, strict=True)])
    # A thin component borrows its shape from the others.
    pooled, d = (scatters.sum(axis=0) + floor) / counts.sum(), u.shape[1]
    covariances = (scatters + d * pooled) / (counts + d)[:, None, None] + np.diag(1e-10 * np.diag(pooled))
    return Mixture(counts / counts.sum(), centres, np.linalg.cholesky(covariances * (1 - 2 / freedom(d))))


def _scatter(u: Array, centre: Array, mass: Array) -> Array:
    gaps = u - centre
    gaps *= np.sqrt(mass)[:, None]
    return gaps.T @ gaps


@cached_kernel(fastmath={"contract"})
def _measure_rows(distances: Array, u: Array, centres: Array, whiteners: Array) -> None:
    """Rows go in blocks, across which the innermost loops are vectorised."""
    d = u.shape[1]
    gaps, white = np.zeros((d, BLOCK)), np.empty(BLOCK)
    for k in range(len(centres)):
        for first in range(0, len(u), BLOCK):
            out = distances[k, first : first + BLOCK]
            for row in range(len(out)):
                for j in range(d):
                    gaps[j, row] = u[first + row, j] - centres[k, j]
            for i in range(d):
                white[:] = 0.0
                for j in range(i + 1):
                    weight, gap = whiteners[k, i, j], gaps[j]
                    for row in range(len(out)):
                        white[row] += weight * gap[row]
                for row in range(len(out)):
                    out[row] += white[row] * white[row]
