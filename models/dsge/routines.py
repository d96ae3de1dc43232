"""The numerical routines generated from a model's equations.

Their source holds only numbers, array positions and a fixed set of operations. No name or other text of
a model file reaches it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from kowhai.models.statespace.system import Array


@dataclass(frozen=True)
class Linearisation:
    """Source of `linearise(p, steady, values) -> bool`, straight-line scalar code for numba.

    It fills `steady` and the non-zeros of [f_lag | f_now | f_lead | f_shock], which lie at (rows, columns),
    and is false where there is no steady state. Compile it with error_model="numpy".
    """

    source: str | None  # None where only DsgeModel.solve can find the steady state or the policy
    rows: tuple[int, ...]
    columns: tuple[int, ...]
    # If set, `steady` receives the constants c instead. The steady state is then zero where c is all zero,
    # and otherwise solves (f_lag + f_now + f_lead) x = -c. With unit roots it is a growth path.
    constants: bool = False


@dataclass(frozen=True)
class Routine:
    """Computes a vector and a sparse matrix from parameters `p`, variables `y` and shocks `e`."""

    source: str
    length: int
    shape: tuple[int, int]
    rows: tuple[int, ...]
    columns: tuple[int, ...]

    def __call__(self, p: Array, y: Array, e: Array) -> tuple[Array, Array]:
        vector, values, matrix = np.zeros(self.length), np.zeros(len(self.rows)), np.zeros(self.shape)
        with np.errstate(all="ignore"):
            _compile(self.source)(p, y, e, vector, values)
        if self.rows:
            matrix[self.rows, self.columns] = values
        return vector, matrix


@lru_cache(maxsize=64)
def _compile(source: str) -> Callable[..., None]:
    namespace: dict[str, Any] = {}
    exec(compile(source, "<model routine>", "exec"), namespace)  # noqa: S102
    routine: Callable[..., None] = namespace["routine"]
    return routine
