"""The one linear Gaussian state-space form that DSGE models and the BVAR share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import ModelError, unknown_name

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]
Window: TypeAlias = tuple[pd.Period, pd.Period]  # its first and last quarters
Names: TypeAlias = tuple[str, ...]  # of variables, shocks, series or the like, in order
NamedValues: TypeAlias = Mapping[str, float]  # such as parameters, assumptions or means
QuarterValues: TypeAlias = dict[pd.Period, float]


@dataclass(frozen=True)
class ShockScale:
    """A ShockScale multiplies the sds of `shocks` by `factor`, from quarter `first` to `last` inclusive."""

    shocks: Names
    first: pd.Period
    last: pd.Period
    factor: float
    is_sd: bool = False  # whether `factor` is their sd instead. `treatments.treat` turns it into a multiple.


@dataclass(frozen=True, eq=False)
class StateSpace:
    """A StateSpace is a solved model: a linear law of motion for n variables x, driven by k normal shocks e.

        x(t) = intercept + transition x(t-1) + impact e(t),    e(t) ~ N(0, D(t) covariance D(t))

    x holds every variable in levels, so data are simply some of its entries. D(t) is diagonal and comes from
    `scales`. A shock known j quarters ahead adds forward^j impact e(t+j) to x(t).
    """

    variables: Names
    shocks: Names
    intercept: Array  # (n,)
    transition: Array  # (n, n)
    impact: Array  # (n, k), per unit of each shock
    covariance: Array  # (k, k), possibly singular
    # The mean of x in the quarter before the data. For a DSGE model it is on the steady path.
    initial_mean: Array  # (n,)
    # None means the unconditional covariance, with a diffuse start for any unit roots.
    initial_covariance: Array | None = None  # (n, n)
    # If set, it is the covariance of x in the data's first quarter, whatever the start and the shocks.
    first_covariance: Array | None = None  # (n, n)
    certain: Names = ()  # any counter of periods, whose start is known despite its unit root
    forward: Array | None = None  # (n, n); None where nothing can be anticipated
    scales: tuple[ShockScale, ...] = ()
    pushes: Mapping[pd.Period, Array] = field(default_factory=dict)  # added to the intercept, after the data
    # Variables whose data carry a serially independent measurement error, and its covariance.
    noisy: Names = ()
    noise: Array = field(default_factory=lambda: np.zeros((0, 0)))
    # How far x moves each quarter on its balanced growth path. The intercept includes it.
    slope: Array | None = None  # (n,)

    def position(self, variable: str) -> int:
        """Return the variable's place in x, or raise a ModelError that offers the nearest name."""
        if variable not in self.variables:
            raise ModelError(unknown_name("variable", variable, self.variables))
        return self.variables.index(variable)

    def equals(self, other: "StateSpace") -> bool:
        """Return whether the two are the same in every entry."""
        mine, theirs = (
            [*(value for name, value in vars(each).items() if name != "pushes"), *each.pushes.values()]
            for each in (self, other)
        )
        return list(self.pushes) == list(other.pushes) and all(map(np.array_equal, mine, theirs))

    def run(self, pushes: Array, start: Array) -> Array:
        """Return x(t) = transition x(t-1) + push(t), from x = `start` in the quarter before the first.

        `pushes` is (quarters, ..., n), and is overwritten with the result. It must include any intercept.
        """
        for state in pushes:
            state += start @ self.transition.T
            start = state
        return pushes

    def intercepts(self, quarters: pd.Index) -> Array:
        """The intercept with any pushes, shape (quarters, n)."""
        table = np.tile(self.intercept, (len(quarters), 1))
        for quarter, push in self.pushes.items():
            table[quarters == quarter] += push
        return table

    def shock_scales(self, quarters: pd.Index) -> Array:
        """The diagonal of D(t), shape (quarters, shocks)."""
        return scale_table(self.scales, self.shocks, quarters)


def block_diagonal(*blocks: Array) -> Array:
    """Return the matrix with these on its diagonal. SciPy's spends most of its time on checks."""
    joined, row, column = np.zeros(np.sum([block.shape for block in blocks], axis=0)), 0, 0
    for block in blocks:
        joined[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return joined


def scale_table(scales: tuple[ShockScale, ...], shocks: Names, quarters: pd.Index) -> Array:
    """Each shock's scale, shape (quarters, shocks). Where scales overlap, the later one holds."""
    table = np.ones((len(quarters), len(shocks)))
    if not scales:
        return table
    ordinals = pd.PeriodIndex(quarters).asi8
    for scale in scales:
        for shock in set(scale.shocks) - set(shocks):
            raise ModelError(unknown_name("shock", shock, shocks))
        within = (ordinals >= scale.first.ordinal) & (ordinals <= scale.last.ordinal)
        table[np.outer(within, [shock in scale.shocks for shock in shocks])] = scale.factor
    return table
