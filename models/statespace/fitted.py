"""An estimated model at a forecast origin: all that forecasts, tunes and decompositions need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import Measure
from kowhai.models.statespace.system import Names, StateSpace

ShockSets: TypeAlias = Mapping[str, Names]  # the shocks that each name stands for


@dataclass(frozen=True)
class ShockRoles:
    """ShockRoles say which shocks count as "all" or "policy", and how reports group and label them."""

    # What "all shocks" means: no measurement errors, zero-variance shocks or trend walks, and
    # none that is one variable's own.
    structural: Names
    policy: Names
    groups: ShockSets = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    unseen: Names = ()  # the model's own shocks that move the data alone, such as noise or a trend's level
    # By the model's variable, the shocks that only a path for that variable counts among "all". They are
    # those of the rest of the world, which no view of the country should move, and of satellites.
    own: ShockSets = field(default_factory=dict)
    # Errors in the prices that it observes. A path counts them among "all", or else a one-quarter blip would
    # be put down to lasting shocks.
    noise: Names = ()

    @property
    def owned(self) -> Names:
        """The shocks that are some variable's own."""
        return tuple(dict.fromkeys(shock for shocks in self.own.values() for shock in shocks))

    @property
    def standard_sets(self) -> ShockSets:
        """The sets of shocks that have the same name in every model."""
        others = tuple(shock for shock in self.structural if shock not in self.policy)
        return {"all": self.structural, "policy": self.policy, "all_but_policy": others}

    def own_of(self, measure: Measure) -> Names:
        """The shocks that are this measure's own."""
        return self.own.get(measure.terms[0].variable, ())

    def sets_for(self, measure: Measure) -> ShockSets:
        """What "all" and "all_but_policy" stand for in a path for this measure."""
        own = self.own_of(measure)
        return {name: (*self.standard_sets[name], *self.noise, *own) for name in ("all", "all_but_policy")}


@dataclass(frozen=True, eq=False)
class Fitted:
    """A Fitted is an estimated model with its data at a forecast origin, whatever the kind of model.

    It is all that `forecasting` and most of `analysis` need. `data` is in the model's own units, and
    `measures` turn its variables into published ones.
    """

    name: str
    origin: pd.Period  # the round's own quarter, where the forecast starts
    # One column for each variable of the system that has data; quarters run to `origin`; NaN is missing.
    data: pd.DataFrame
    # Columns whose value at `origin` is a part-quarter estimate, which a tune may replace.
    provisional: frozenset[str]
    measures: Mapping[str, Measure]
    shocks: ShockRoles
    central: StateSpace  # at the posterior mean; measurement errors are among its states
    # The system at posterior draw 0, 1, ..., draws - 1. Any leading run of them is a fair sample.
    # It raises SolutionError where a parameter set by judgment leaves that draw without a solution.
    draw: Callable[[int], StateSpace]
    draws: int
    # For each provisional column, the share of the origin's quarter that is still to be recorded.
    unrecorded: Mapping[str, float] = field(default_factory=dict)

    @cached_property
    def released(self) -> Mapping[str, set[int]]:
        """The ordinals of each column's quarters with a release. A part-quarter estimate is none."""
        ordinals = pd.PeriodIndex(self.data.index).asi8
        estimates = np.outer(self.data.columns.isin(self.provisional), ordinals == self.origin.ordinal)
        known = ~np.isnan(self.data.to_numpy(float).T) & ~estimates
        return {str(name): set(ordinals[own].tolist()) for name, own in zip(self.data, known, strict=True)}
