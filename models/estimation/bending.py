"""Choosing a warp's bends one at a time, each to make the draws likelier under a normal density."""

import numpy as np
from scipy.optimize import Bounds, minimize

from kowhai.models.estimation.folding import fit_folds
from kowhai.models.estimation.warp import STRAIGHT, Bends, Warp, bend_rows, squash
from kowhai.models.statespace.system import Array, Indices

MOST_POINTS = 4000
PASSES = 3
CURVE_TERMS, SPREAD_TERMS = 8, 4
# The log likelihood that a term must promise. Products are many, so more of them fit by chance.
CURVE_PRICE, SPREAD_PRICE, SKEW_PRICE = 9.0, 6.0, 4.0
MOST_SKEW, MOST_SPREAD = 0.8, 0.7

Terms = tuple[int, Indices, Indices]  # a coordinate, its curve's pairs, its spread's


def fit_warp(z: Array, weights: Array) -> Warp:
    """Fit to points whose weights sum to the number of independent draws that they are worth."""
    count = min(len(z), MOST_POINTS)
    z = z[np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) * weights.sum() / count)]
    # Resampling adds an error of its own.
    worth = 1 / (1 / weights.sum() + 0.25 / count)
    if worth < 2 * z.shape[1] + 50 or np.linalg.matrix_rank(z - z.mean(axis=0), rtol=1e-7) < z.shape[1]:
        return STRAIGHT
    centre, scale = z.mean(axis=0), z.std(axis=0)
    x, bends = (z - centre) / scale, list[Bends]()
    folds = fit_folds(x, worth)
    for _ in range(PASSES):
        before = len(bends)
        for terms in _promising(x, worth):
            bend, gain = _fit_bend(x, *terms)
            if worth * gain > SKEW_PRICE + 2 * (len(terms[1]) + len(terms[2])):
                bend_rows(x, np.zeros(len(x)), bend, False)
                bends.append(bend)
        if len(bends) == before:
            break
    joined = Bends(*map(np.concatenate, zip(*bends, strict=True))) if bends else None
    return Warp(centre, scale, folds, joined)


def _promising(x: Array, worth: float) -> list[Terms]:
    """Score tests on each coordinate's residual given the others. The strongest come first."""
    (n, d), x = x.shape, x - x.mean(axis=0)
    precision = np.linalg.inv(x.T @ x / n)
    standardised = x @ (precision / np.sqrt(np.diag(precision)))
    # Single precision is ample for a screening, and twice as quick.
    r, s = standardised.astype(np.float32), squash(x).astype(np.float32)
    first, second = np.triu_indices(d)
    rows, squares = np.ascontiguousarray(s.T), r * r
    covariances = np.vstack([(rows[k] * rows[k:]) @ r for k in range(d)]).T / n
    product_variance = ((s * s).T @ (s * s) / n - (s.T @ s / n) ** 2)[first, second]
    all_curves = worth / 2 * covariances**2 / product_variance - CURVE_PRICE
    all_spreads = ((squares - 1).T @ s / n) ** 2 / np.outer(squares.var(axis=0), s.var(axis=0))
    skews = worth / 12 * np.mean(squares * r, axis=0) ** 2 - SKEW_PRICE
    found = []
    for j, (curves, spreads) in enumerate(
        zip(all_curves, worth / 2 * all_spreads - SPREAD_PRICE, strict=True)
    ):
        curves[(first == j) | (second == j)] = spreads[j] = 0
        if (promise := curves.max() + spreads.max() + max(skews[j], 0)) > 0:
            chosen = _best(curves, CURVE_TERMS)
            pairs = np.column_stack([first[chosen], second[chosen]])
            found.append((promise, (j, pairs, _best(spreads, SPREAD_TERMS))))
    return [terms for _, terms in sorted(found, key=lambda each: -each[0])]


def _best(scores: Array, most: int) -> Indices:
    promising = np.flatnonzero(scores > 0)
    return promising[np.argsort(-scores[promising])[:most]]


def _fit_bend(x: Array, j: int, pairs: Indices, drivers: Indices) -> tuple[Bends, float]:
    """The bend of greatest likelihood, and what it adds to the log likelihood of a draw."""
    (n, d), s = x.shape, squash(x)
    others = x.copy()
    others[:, j] = 1
    inverse = np.linalg.inv(others.T @ others)
    line = inverse @ (x[:, j] @ others)
    gap = x[:, j] - others @ line
    sd, scales = gap.std(), s[:, drivers]
    products = np.column_stack([s[:, pairs[:, 0]] * s[:, pairs[:, 1]], np.ones(n)])
    cuts = [products.shape[1], -1]

    def loss(values: Array) -> tuple[float, Array]:
        curve, spread, (skew,) = np.split(values, cuts)
        log_spread = scales @ spread
        shrink = np.exp(-log_spread)
        r = (gap / sd - products @ curve) * shrink
        root = np.sqrt(4 + r * r)
        y, slope = r + skew * root, 1 + skew * r / root
        y -= others @ (inverse @ (y @ others))
        by_y = y / (y @ y)
        by_r = by_y * slope - 4 * skew / (n * root * root * root * slope)
        by_skew = by_y @ root - np.mean(r / (root * slope))
        gradient = np.r_[-(by_r * shrink) @ products, (1 / n - by_r * r) @ scales, by_skew]
        return float(np.log(y @ y / n) / 2 + np.mean(log_spread - np.log(slope))), gradient

    reach = np.r_[np.full(cuts[0], np.inf), np.full(len(drivers), MOST_SPREAD), MOST_SKEW]
    bounds = Bounds(-reach, reach)
    best = minimize(loss, np.zeros(len(reach)), jac=True, bounds=bounds, tol=1e-4, options={"maxiter": 20})
    curve, spread, (skew,) = np.split(best.x, cuts)

    # The gain and the shift leave the residual with the mean and spread that it had.
    r = (gap / sd - products @ curve) * np.exp(-scales @ spread)
    y = r + skew * np.sqrt(4 + r * r)
    gain, level = sd / y.std(), line[j]
    line[j], spreads, spare = 0, np.zeros(d), (0, CURVE_TERMS - len(pairs))
    spreads[drivers] = spread
    numbers = [level + sd * curve[-1], np.log(sd), skew, gain, level - gain * y.mean()]
    fields = j, line, np.pad(pairs, (spare, (0, 0))), np.pad(sd * curve[:-1], spare), spreads, numbers
    return Bends(*(np.array([field]) for field in fields)), -float(best.fun)
