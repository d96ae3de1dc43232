"""Choosing a warp's folds one at a time, each to straighten the sharpest corner that the draws still have.

With t = across . x, the hinge h = sqrt(1 + t^2) is a function of t alone. What the other coordinates add to a
linear prediction of h is a corner, and removing it raises the log likelihood of a draw under a normal by

    log(var(h | t) / var(h | x)) / 2
"""

import numpy as np
from scipy.optimize import minimize

from kowhai.models.estimation.warp import Folds, fold_rows
from kowhai.models.statespace.system import Array, Indices

MOST_FOLDS, MOST_JOINING = 5, 6
CORNERS = (-1.0, 0.0, 1.0)  # where they are first looked for, in standard deviations
SHARPNESS = 2.0  # and how sharp
LEAST_GAIN = 0.1  # for each draw. Bends deal with gentler curves
JOINING_PRICE = 9.0  # the chi-square that lets another coordinate into t


def fit_folds(x: Array, worth: float) -> Folds | None:
    """Fold standardised points in place. They are worth so many independent draws, and keep their mean."""
    found = list[Folds]()
    for _ in range(MOST_FOLDS if x.shape[1] > 1 else 0):
        white = x @ np.linalg.cholesky(np.linalg.inv(x.T @ x / len(x)))
        across, corner, gain = _refined(x, white, worth, *_sharpest(x, white))
        if gain < max(LEAST_GAIN, (2 * x.shape[1] + 10) / worth):
            break
        found.append(_fold(x, across, corner))
        fold_rows(x, found[-1], False)
    return Folds(*map(np.concatenate, zip(*found, strict=True))) if found else None


def _sharpest(x: Array, white: Array) -> tuple[Array, float]:
    """The best of each coordinate, and of the long axis of each of the most closely tied pairs."""
    n, d = x.shape
    precision, axes = np.linalg.inv(x.T @ x), np.diag(1 / x.std(axis=0))
    i, j = np.triu_indices(d, 1)
    ties = precision[i, j] / np.sqrt(precision[i, i] * precision[j, j])
    closest = np.argsort(-np.abs(ties))[:d]
    axes = np.vstack([axes, axes[i[closest]] - np.sign(ties[closest])[:, None] * axes[j[closest]]])
    axes /= (x @ axes.T).std(axis=0)[:, None]
    t, ratios = x @ axes.T, []
    for corner in CORNERS:
        h = np.sqrt(1 + np.square(SHARPNESS * (t - corner)))
        variance = h.var(axis=0)
        given_x = variance - np.square(white.T @ h / n).sum(axis=0)
        ratios.append((variance - np.mean(h * t, axis=0) ** 2) / np.maximum(given_x, 1e-12))
    place, axis = np.unravel_index(np.argmax(ratios), np.shape(ratios))
    return SHARPNESS * axes[axis], SHARPNESS * CORNERS[place]


def _refined(
    x: Array, white: Array, worth: float, across: Array, corner: float
) -> tuple[Array, float, float]:
    """The fold of greatest gain in these coordinates, and then in any others that a score test lets in."""

    def loss(t: Array, corner: float) -> tuple[float, Array, float]:
        h = np.sqrt(1 + np.square(t - corner))
        gaps = h - h.mean()
        slope = gaps @ t / (t @ t)
        given_t, given_x = gaps - slope * t, gaps - white @ (gaps @ white) / len(t)
        before, after = given_t @ given_t + 1e-9, given_x @ given_x + 1e-9
        by_hinge = (given_x / after - given_t / before) * (t - corner) / h
        return float(np.log(after / before) / 2), by_hinge + slope * given_t / before, -by_hinge.sum()

    def improve(chosen: Indices) -> float:
        nonlocal corner
        columns = x[:, chosen]

        def cost(values: Array) -> tuple[float, Array]:
            value, by_t, by_corner = loss(columns @ values[:-1], values[-1])
            return value, np.append(by_t @ columns, by_corner)

        first = np.append(across[chosen], corner)
        best = minimize(cost, first, jac=True, method="L-BFGS-B", options={"maxiter": 15})
        across[chosen], corner = best.x[:-1], float(best.x[-1])
        return -float(best.fun)

    gain = improve(np.flatnonzero(across))
    by_t = loss(x @ across, corner)[1]
    scores = worth / len(x) * (by_t @ x) ** 2 / (by_t**2 @ x**2 + 1e-300) * (across == 0)
    best = np.argsort(-scores)[:MOST_JOINING]
    if len(joining := best[scores[best] > JOINING_PRICE]):
        gain = improve(np.r_[np.flatnonzero(across), joining])
    return across, corner, gain


def _fold(x: Array, across: Array, corner: float) -> Folds:
    """Regress the points on the part of the hinge that is not linear in t. That leaves t as it is."""
    t = x @ across
    h = np.sqrt(1 + np.square(t - corner))
    slope = h @ t / (t @ t)
    rest = h - h.mean() - slope * t
    return Folds(across[None], (rest @ x / (rest @ rest))[None], np.array([[corner, slope, h.mean()]]))
