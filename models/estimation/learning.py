"""Learning a better proposal from the chains' draws and from all that they have tried.

The draws are worth far fewer independent ones than a mixture has numbers. So their moments make only the
changes that stand clear of their noise, and the posterior's heights do the rest.

A point's excess is its log posterior less the log density of the proposal. Chains stick where it is high.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from kowhai.models.estimation.bending import fit_warp
from kowhai.models.estimation.matching import match
from kowhai.models.estimation.mixture import Mixture, emphasis, freedom
from kowhai.models.estimation.moves import Points, Trials, join
from kowhai.models.estimation.warp import Warp
from kowhai.models.statespace.system import Array, Mask

MOST_DRAWS = 4000
LATEST, HIGHEST = 30_000, 6000  # the trials that are kept: the latest, and older ones of the most excess
CAPPED = 0.15  # the least share of the trials that get the full weight
HOPELESS = 10.0  # a trial with this much less excess than those says nothing of the posterior's shape
TRIALS_PER_DRAW = 20  # weighted trials that are worth one independent draw to the warp
MOST_WORTH = 1000  # trials lie close to the draws, and a warp that trusts them more predicts worse
UNCOVERED = 4.0  # a point with this much more excess than most draws is badly covered
FARTHEST = 12.0  # and a frontier favours more excess up to this
RECENT = 8000  # the trials that a frontier is drawn from
FRONTIER = 0.03  # its size in a fit, as a share of the draws
BIRTHS, LEAST_SHARE = 2, 0.005  # a fit adds up to so many components, each for this share of the points
MOST_LEARNT = 6  # components. More would follow the chains' own path, and fit other draws worse
CLEAR = 2.5  # the standard errors by which a change must stand out
NARROWEST = 0.4  # the least share of a variance that the draws' moments may leave
FLATTENING = 0.75  # a light component needs more than its share of proposals, or chains that reach it stick


@dataclass(frozen=True, eq=False)
class Lessons:
    """Lessons are a proposal, and the trials from which the next will be learnt."""

    mixture: Mixture
    trials: Trials
    inherited: float = 0.0  # the independent draws behind the first proposal, if an earlier estimate made it

    def with_trials(self, new: Trials) -> "Lessons":
        trials = self.trials + new
        keep = np.arange(len(trials.excess)) >= len(trials.excess) - LATEST
        keep[np.argsort(-trials.excess[~keep])[:HIGHEST]] = True
        return replace(self, trials=trials.where(keep))

    def frontier(self, count: int, history: Points, rng: np.random.Generator) -> Points:
        """At most `count` recent trials that a chain would have taken, and that the mixture covers badly."""
        draws, recent = _thinned(history, MOST_DRAWS // 4), self.trials.where(slice(-RECENT, None))
        usual = np.median(self._excess(draws))
        high = recent.points.log_posterior > np.quantile(draws.log_posterior, 0.02)
        tried = recent.points[high & (recent.excess > usual)]
        excess = self._excess(tried) - usual
        tried, excess = tried[excess > UNCOVERED], excess[excess > UNCOVERED]
        return Trials(tried, np.minimum(excess, FARTHEST) / 2).resampled(count, rng)

    def improved(self, history: Points, rng: np.random.Generator, threads: int = 1) -> "Lessons":
        """A new warp, components that cover the draws and the frontier, and then a match to the heights.

        `history` is shaped (chains, records).
        """
        old, draws = self.mixture, _thinned(history, MOST_DRAWS)
        points = join([draws, self.frontier(int(FRONTIER * len(draws.z)), history, rng)])
        excess = self._excess(points)
        usual, weights = float(np.median(excess)), _worth(history.z) * emphasis(excess)

        tried, gaps = self._counted(usual)
        # The chains' means are slower to settle than the shapes that a warp sees.
        both = np.r_[2 * weights, np.exp(np.minimum(gaps, 0)) / TRIALS_PER_DRAW]
        warps: list[Callable[[], Warp]] = []
        if both.sum() > min(self.inherited, MOST_WORTH):
            trusted = both * min(1, MOST_WORTH / both.sum())
            warps.append(partial(fit_warp, np.vstack([points.z, tried.z]), trusted))
        # Once more draws no longer improve a warp, a new one is as likely to be worse as better.
        if not warps or both.sum() > 2 * MOST_WORTH:
            warps.append(lambda: old.warp)

        shares = old.shares(old.warp.straighten(points.z)[0])
        parents, shares = _regrouped(shares, excess > usual + UNCOVERED)
        heights = join([draws, tried])

        def fit(warp: Callable[[], Warp]) -> Lessons:
            rough = _rough(old, parents, warp(), points.z, shares * weights)
            return replace(self, mixture=rough)._matched(heights, len(draws.z), gaps)

        # Their arguments are too large to be worth sending to other machines, so these are no workers' jobs.
        with ThreadPoolExecutor(threads) as pool:
            return min(pool.map(fit, warps), key=lambda each: float(weights @ each._excess(points)))

    def matched(self) -> "Lessons":
        """With the mixture matched to the heights of the trials, which were all fresh draws."""
        tried, gaps = self._counted(np.inf)
        return self._matched(tried, 0, gaps, fresh=True)

    def _matched(self, points: Points, draws: int, gaps: Array, fresh: bool = False) -> "Lessons":
        """The draws come first, and weigh as much as the trials."""
        # Among the chains' trials, those of much excess were sought out, and are more than their due.
        chances = np.exp(np.minimum(gaps, 0 if fresh else -gaps / 2))
        chances = np.r_[np.ones(draws) / max(draws, 1), chances / max(chances.sum(), 1)]
        mixture = match(self.mixture, points, chances / chances.sum(), self.inherited)
        flattened = np.maximum(mixture.weights, LEAST_SHARE) ** FLATTENING
        return replace(self, mixture=replace(mixture, weights=flattened / flattened.sum()))

    def _counted(self, usual: float) -> tuple[Points, Array]:
        """The trials that count, and the log of about the odds that a typical chain would have taken each."""
        excess = self.trials.excess
        gaps = excess - min(usual, np.quantile(excess, 1 - CAPPED))
        return self.trials.points[gaps > -HOPELESS], gaps[gaps > -HOPELESS]

    def _excess(self, points: Points) -> Array:
        return points.log_posterior - self.mixture.log_density(points.z)


def _thinned(history: Points, most: int) -> Points:
    every = -(-history.log_posterior.size // most)
    records = history[:, ::-every]
    return Points(records.z.reshape(-1, history.z.shape[2]), records.log_posterior.ravel())


def _worth(z: Array) -> float:
    """The number of independent draws in the chains, from how much their means differ."""
    ratios = z.var(axis=(0, 1)) / (z.mean(axis=1).var(axis=0, ddof=1) + 1e-300)
    return float(np.clip(len(z) * np.median(ratios), 1, z.shape[0] * z.shape[1]))


def _regrouped(shares: Array, uncovered: Mask) -> tuple[list[int], Array]:
    """The old component from which each new one starts, and the new ones' shares in the points."""
    missed = (shares * uncovered).mean(axis=1)
    bearing = [k for k in np.argsort(-missed)[:BIRTHS] if missed[k] > LEAST_SHARE]
    born, shares = shares[bearing] * uncovered, shares.copy()
    shares[bearing] -= born
    parents, shares = np.r_[np.arange(len(shares)), bearing].astype(int), np.vstack([shares, born])
    visited = shares.mean(axis=1)
    kept = np.argsort(-visited)[: min((visited > LEAST_SHARE / 5).sum(), MOST_LEARNT)]
    return parents[kept].tolist(), shares[kept]


def _rough(old: Mixture, parents: list[int], warp: Warp, z: Array, masses: Array) -> Mixture:
    """A component for each parent, in this warp, that covers the points with its row of masses."""
    u = warp.straighten(z)[0]
    fits = [_covering(*_carried(old, k, warp), u, mass) for k, mass in zip(parents, masses, strict=True)]
    centres, roots = map(np.array, zip(*fits, strict=True))
    return Mixture(masses.sum(axis=1) / masses.sum(), centres, roots, warp)


def _carried(old: Mixture, k: int, warp: Warp) -> tuple[Array, Array]:
    """Component k's centre and the root of its covariance in another warp, by secants along its axes."""
    axes = old.roots[k].T / np.sqrt(1 - 2 / old.freedom)
    marks = old.centres[k] + np.vstack([0 * axes[0], axes, -axes])
    moved = warp.straighten(old.warp.restore(marks)[0])[0]
    ahead, behind = np.split(moved[1:], 2)
    covariance = (ahead - behind).T @ (ahead - behind) / 4
    return moved[0], np.asarray(np.linalg.cholesky(covariance + np.diag(1e-10 * np.diag(covariance))))


def _covering(centre: Array, root: Array, u: Array, masses: Array) -> tuple[Array, Array]:
    """The centre and the root of a t, from a normal's, with the changes that weighted points clearly ask."""
    worth, identity = masses.sum(), np.eye(len(centre))
    white = (u - centre) @ np.linalg.inv(root).T
    shift = _clear(masses @ white / worth, worth)
    gaps = (white - shift) * np.sqrt(masses / worth)[:, None]
    errors = np.sqrt(1 + identity)
    sizes, axes = np.linalg.eigh(identity + errors * _clear((gaps.T @ gaps - identity) / errors, worth))
    covariance = axes * np.maximum(sizes, max(NARROWEST, 1e-10 * sizes.max())) @ axes.T
    return centre + root @ shift, root @ np.linalg.cholesky(covariance * (1 - 2 / freedom(len(centre))))


def _clear(changes: Array, worth: float) -> Array:
    """Shrink small changes to zero. Where they are many, most are noise, so their median measures it."""
    squares = np.square(changes)
    noise = max(1 / worth, np.median(squares) / 0.455 if changes.size >= 20 else 0)  # chi-square's median
    return np.asarray(changes * np.maximum(0, 1 - CLEAR**2 * noise / (squares + 1e-300)))
