"""The log likelihood of a DSGE model at many parameter vectors."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kowhai.models.errors import SolutionError
from kowhai.models.filtering import run_filter
from kowhai.models.statespace import Array
from kowhai.models.treatments import Treatments, treat

if TYPE_CHECKING:
    from kowhai.models.dsge import Model

UNTREATED = Treatments()


class Likelihood:
    """Call it on theta (draws, len(names)). It gives -inf where there is no unique stable solution."""

    lanes = 8

    def __init__(
        self,
        model: "Model",
        data: pd.DataFrame,
        names: Sequence[str],
        treatments: Treatments = UNTREATED,
        fixed: Mapping[str, float] | None = None,
        presample: int = 0,
    ) -> None:
        self.model, self.data, self.names = model, data, tuple(names)
        self.treatments, self.fixed, self.presample = treatments, dict(fixed or {}), presample

    def __call__(self, theta: Array) -> Array:
        return np.array([self._plain(row) for row in theta])

    def _plain(self, row: Array) -> float:
        try:
            solved = self.model.solve(self.fixed | dict(zip(self.names, row.tolist(), strict=True)))
            filtered = run_filter(treat(solved, self.treatments), self.data)
        except SolutionError:
            return -np.inf
        return float(filtered.log_likelihood[self.presample :].sum())
