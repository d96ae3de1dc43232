"""Matching a mixture's log density to the posterior's, at points where that has been evaluated.

A draw's position says little about a density of many dimensions, and the height of the density there says
much more. Refused proposals have heights too. With e = log posterior - log mixture, the loss is

    the weighted mean of huber(e - level) + COVER * the mean of e over the posterior + a ridge on the changes

Without its second term the mixture could put any share of its mass where there are no points.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from kowhai.models.estimation.mixture import Mixture
from kowhai.models.estimation.moves import Points
from kowhai.models.statespace.system import Array

COVER = 0.6
HUBER = (-2.0, 5.0)  # misses beyond these count only linearly. Chains stick where they are positive
RIDGE = 2000.0  # as many points weigh as much as the mixture that is given
NEAR = -5.0  # the log of the least share in a point that makes it a component's business
ITERATIONS = 10  # more would fit the points better, and other draws no better


def match(mixture: Mixture, points: Points, chances: Array, inherited: float) -> Mixture:
    """Adjust weights, centres and scales. With `chances`, which sum to one, the points imitate the posterior.

    A component's standardised point w becomes (I + shared + own) w - shift, for triangular matrices. The
    given scales weigh the more if they are `inherited` from a fit to so many independent draws.
    """
    u, stretch = mixture.warp.straighten(points.z)
    (n, d), count, freedom = u.shape, len(mixture.weights), mixture.freedom
    distances, parts = mixture.locate(u)
    heights, density = points.log_posterior - stretch, np.logaddexp.reduce(parts)
    heights = heights - chances @ (heights - density)
    constants = parts[:, 0] + (freedom + d) / 2 * np.log1p(distances[:, 0] / freedom)
    rows = [np.flatnonzero(part - density > NEAR) for part in parts]
    # Single precision is ample for a proposal, and twice as quick. The last column takes the shift.
    whites = [
        np.column_stack([(u[near] - centre) @ np.linalg.inv(root).T, np.ones(len(near))]).astype(np.float32)
        for near, centre, root in zip(rows, mixture.centres, mixture.roots, strict=True)
    ]
    weights, ridge = 0.7 / n + 0.3 * chances, (RIDGE + 2 * inherited * (np.arange(d + 1) < d)) / n
    free = np.column_stack([np.tri(d), np.ones(d)])
    # These scales give every unknown about the same curvature.
    shares = np.exp(parts - density) @ weights
    steps = free / np.sqrt(np.r_[1, shares][:, None, None] * (1 + np.eye(d, d + 1)) + ridge)
    scales = 1 / np.sqrt(shares + RIDGE / n)
    axes = np.arange(d)

    def unpack(values: Array) -> tuple[Array, Array, Array]:
        changes = steps * values[count + 1 :].reshape(steps.shape)
        maps = changes[0] + changes[1:]
        maps[:, axes, axes] = np.exp(maps[:, axes, axes])
        tilts = scales * values[1 : count + 1]
        return changes, maps, tilts - np.log(mixture.weights @ np.exp(tilts))

    def loss(values: Array) -> tuple[float, Array]:
        changes, maps, tilts = unpack(values)
        moved = [white @ each.T.astype(np.float32) for white, each in zip(whites, maps, strict=True)]
        spreads = [1 + np.einsum("ij,ij->i", each, each).astype(float) / freedom for each in moved]
        levels, new = constants + tilts + np.log(maps[:, axes, axes]).sum(axis=1), np.full((count, n), -1e4)
        for k in range(count):
            new[k, rows[k]] = levels[k] - (freedom + d) / 2 * np.log(spreads[k])
        top = new.max(axis=0)
        owed = np.exp(np.maximum(new - top, -50))
        total = owed.sum(axis=0)
        misses = heights - top - np.log(total) - values[0]
        capped = np.clip(misses, *HUBER)
        value = weights @ (capped * (misses - capped / 2)) + COVER * chances @ (misses + values[0])
        owed *= -(weights * capped + COVER * chances) / total
        pulls = owed.sum(axis=1)
        by_maps = np.empty(maps.shape)
        for k in range(count):
            moved[k] *= (owed[k, rows[k]] * (-1 - d / freedom) / spreads[k]).astype(np.float32)[:, None]
            by_maps[k] = moved[k].T @ whites[k]
        by_maps[:, axes, axes] = by_maps[:, axes, axes] * maps[:, axes, axes] + pulls[:, None]
        by_changes = np.concatenate([by_maps.sum(axis=0, keepdims=True), by_maps]) + ridge * changes
        by_tilts = scales * (pulls - pulls.sum() * mixture.weights * np.exp(tilts))
        gradient = np.r_[-weights @ capped, by_tilts, (steps * by_changes).ravel()]
        return float(value + (ridge * changes**2).sum() / 2), gradient

    first = np.zeros(1 + count + steps.size)
    with np.errstate(all="ignore"):  # a trial step may overflow
        best = minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS})
    if not np.isfinite(best.fun):
        return mixture
    _, maps, tilts = unpack(best.x)
    roots = mixture.roots @ np.tril(np.linalg.inv(maps[:, :, :d]))
    centres = mixture.centres - np.einsum("kij,kj->ki", roots, maps[:, :, d])
    return replace(mixture, weights=mixture.weights * np.exp(tilts), centres=centres, roots=roots)
