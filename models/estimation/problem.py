"""What is to be estimated."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.likelihood.evaluate import Likelihood
from kowhai.models.statespace.initial_state import filter_start
from kowhai.models.statespace.kalman import DIFFUSE
from kowhai.models.statespace.known_paths import with_known_paths
from kowhai.models.statespace.system import NamedValues, Names, StateSpace
from kowhai.models.statespace.treatments import Treatments, treat


@dataclass(frozen=True, eq=False)
class Problem:
    """A Problem is a DSGE model with the data on which it is to be estimated."""

    model: DsgeModel
    data: pd.DataFrame  # one column for each observed variable; NaN is missing
    treatments: Treatments = field(default_factory=Treatments)
    fixed: NamedValues = field(default_factory=dict)  # held at these values, even if given a prior
    presample: int = 0  # quarters that start the filter but do not count in the likelihood
    # The rows' own frequency, or None if they are only numbered. Either way `data` counts them as quarters.
    frequency: str | None = "Q-DEC"

    @property
    def names(self) -> Names:
        """The parameters to estimate."""
        return tuple(each.name for each in self.model.estimated if each.name not in self.fixed)

    def system(self, values: NamedValues) -> StateSpace:
        """Return the solved and treated model at `values`, which `fixed` overrides."""
        system = treat(self.model.solve({**values, **self.fixed}), self.treatments)
        paths = self.model.data_options.paths
        return with_known_paths(system, paths, self.data.index[-1]) if paths and len(self.data) else system

    def label(self, quarter: pd.Period) -> str | int:
        """Return what the data's owner calls this row, or one beyond the data."""
        return (
            str(pd.Period(ordinal=quarter.ordinal, freq=self.frequency))
            if self.frequency
            else quarter.ordinal
        )

    def likelihood(self, names: Sequence[str]) -> Likelihood:
        return Likelihood(self.model, self.data, tuple(names), self.treatments, self.fixed, self.presample)

    def diffuse_quarters(self, values: NamedValues) -> int:
        """Return how many quarters pass before the data have set every trend that they ever reveal.

        The likelihood of those quarters depends on the trends' scale, which is arbitrary. That of the rest,
        given them, does not.
        """
        system = self.system(values)
        unknown = filter_start(system, np.arange(len(system.variables))).diffuse
        observed = np.array([system.position(name) for name in self.data.columns])
        quarters = 0
        for quarter, is_present in enumerate(self.data.notna().to_numpy(), 1):
            unknown = system.transition @ unknown
            _, sizes, directions = np.linalg.svd(unknown[observed[is_present]])
            if revealed := int((sizes**2 > DIFFUSE).sum()):
                unknown, quarters = unknown @ directions[revealed:].T, quarter
        return quarters

    def data_digest(self) -> str:
        """Equal for two problems whose likelihoods are densities of the same numbers."""
        values = self.data.sort_index(axis=1).to_numpy(dtype=float)
        return hashlib.sha256(repr((self.presample, values.tolist())).encode()).hexdigest()
