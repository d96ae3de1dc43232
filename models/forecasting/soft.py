"""Soft tunes: ranges by rejecting whole paths, and probabilities and moments by reweighting them.

The reweighting is the entropy tilt of Robertson, Tallman and Whiteman (2005).
"""

from collections.abc import Sequence

import numpy as np

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.frame import Frame
from kowhai.models.forecasting.plan import MomentTune, RangeTune, quoted
from kowhai.models.statespace.system import Array, Mask

# No more than this many paths are drawn to replace those that a range removes.
MOST_DRAWN = 20_000
# Bands from fewer paths than this, or from weights that are worth fewer, would be noise.
FEWEST_PATHS = 50
NEWTON_STEPS = 100
# A tuned or bounded value may sit on a range's limit, give or take rounding.
ROUNDING = 1e-9


class SoftTunes:
    """Its methods take the paths' values in `rows`, shape (paths, rows), in linear units."""

    def __init__(self, frame: Frame, tunes: Sequence[RangeTune | MomentTune]) -> None:
        self.rows: list[int] = []
        self._frame, self._tunes, self._columns = frame, tuple(tunes), list[slice]()
        for tune in tunes:
            quarters = tune.quarters if isinstance(tune, RangeTune) else (tune.quarter,)
            self._columns.append(slice(len(self.rows), len(self.rows) + len(quarters)))
            self.rows += [frame.row(tune.variable, quarter, tune.id) for quarter in quarters]
        self.ranges = [tune for tune in tunes if isinstance(tune, RangeTune) and tune.probability is None]
        self.tilts = [tune for tune in tunes if tune not in self.ranges]

    def inside(self, values: Array) -> Mask:
        """Which paths meet every range."""
        keep = np.ones(len(values), dtype=bool)
        for tune in self.ranges:
            keep &= _within(tune, self._published(tune, values))
        return keep

    def refuse_scarce(self, kept: int, drawn: int) -> None:
        if self.ranges and kept < FEWEST_PATHS:
            names = quoted(tune.id for tune in self.ranges)
            raise JudgmentError(
                f"Only {kept} of {drawn:,} simulated paths meet {names}, too few for a "
                "forecast. Widen the range or shorten it, or move the forecast there with a path."
            )

    def weights(self, values: Array) -> Array:
        """The weights nearest to equal, in relative entropy, that meet every probability and moment."""
        if not self.tilts:
            return np.full(len(values), 1 / len(values))
        conditions = [gap for tune in self.tilts for gap in _gaps(tune, self._published(tune, values))]
        weights = tilt(np.column_stack(conditions))
        if weights is None or effective_sample(weights) < min(FEWEST_PATHS, len(values) / 2):
            names = quoted(tune.id for tune in self.tilts)
            raise JudgmentError(
                f"{names} cannot be met by reweighting {len(values):,} simulated paths: too few "
                "of them come near, or the judgments contradict each other or a path. Ask for less, or move "
                "the forecast there with a path."
            )
        return weights

    def _published(self, tune: RangeTune | MomentTune, values: Array) -> Array:
        columns = self._columns[self._tunes.index(tune)]
        return self._frame.fitted.measures[tune.variable].publish(values[:, columns])


def tilt(gaps: Array) -> Array | None:
    """Weights proportional to exp(gaps @ m) under which each column's mean is zero; None if there are none.

    m minimises the convex function log sum exp(gaps @ m), by Newton's method with step halving.
    """
    gaps = gaps / np.maximum(np.sqrt((gaps**2).mean(axis=0)), 1e-3)
    exponents = np.zeros(len(gaps))
    for _ in range(NEWTON_STEPS):
        value = _log_sum_exp(exponents)
        weights = np.exp(exponents - value)
        mean = weights @ gaps
        if np.abs(mean).max() < 1e-10:
            return weights
        centred = gaps - mean
        step = gaps @ np.linalg.lstsq(centred.T * weights @ centred, -mean, rcond=1e-12)[0]
        for length in 0.5 ** np.arange(40):
            if _log_sum_exp(exponents + length * step) <= value + 1e-14:
                break
        exponents += length * step
    return None


def divergence(weights: Array) -> float:
    """The Kullback-Leibler divergence from equal weights, in nats."""
    used = weights[weights > 0]
    return max(float(used @ np.log(used * len(weights))), 0.0)


def effective_sample(weights: Array) -> float:
    return float(1 / (weights @ weights))


def _within(tune: RangeTune, published: Array) -> Mask:
    return np.asarray(
        ((published >= tune.lower - ROUNDING) & (published <= tune.upper + ROUNDING)).all(axis=1)
    )


def _gaps(tune: RangeTune | MomentTune, published: Array) -> list[Array]:
    if isinstance(tune, RangeTune):
        return [_within(tune, published) - np.float64(tune.probability)]
    centred = published[:, 0] - (published.mean() if tune.mean is None else tune.mean)
    return [centred] if tune.sd is None else [centred, centred**2 - tune.sd**2]


def _log_sum_exp(exponents: Array) -> float:
    """As scipy.special's, which takes longer to import than a tilt takes."""
    largest = exponents.max()
    return float(largest + np.log(np.exp(exponents - largest).sum()))
