"""A model as a report takes it: with its data and its posterior, if it has them."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

from kowhai.errors import SolutionError
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.fitted import Fitted, ShockSets
from kowhai.models.statespace.measures import own_measures
from kowhai.models.statespace.system import Array, Names, StateSpace
from kowhai.tasks.standalone.responses import stochastic_shocks
from kowhai.tasks.standalone.tables import Study


@dataclass(frozen=True, eq=False)
class Subject:
    """A Subject is one model or variant in a report.

    Attributes:
        label: What the page calls it.
        problem: The model with its data, or from `standalone.tables.without_data`.
        posterior: With none, it is drawn at the model's own values and those that the problem fixes.
        groups: The shocks whose shares of variance are counted together.
        shock_labels: Words for shocks, beside any that the model's file gives.
        notices: What a reader of its charts must know, such as that it could not be estimated.
        centre: The statistic of the posterior at which its lines are drawn: mean, median or mode.
    """

    label: str
    problem: Problem
    posterior: Posterior | None = None
    groups: ShockSets = field(default_factory=dict)
    shock_labels: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[str] = ()
    centre: str = "mean"

    @property
    def model(self) -> DsgeModel:
        return self.problem.model

    @property
    def samples(self) -> dict[str, Array]:
        """The posterior's draws of each parameter. There are none if nothing was estimated."""
        return dict(zip(self.posterior.names, self.posterior.draws.T, strict=True)) if self.posterior else {}

    @property
    def central_values(self) -> dict[str, float]:
        """Each estimated parameter's `centre`."""
        if self.posterior and self.centre == "mode":
            return dict(self.posterior.details["mode"])
        average = np.mean if self.centre == "mean" else np.median
        return {name: float(average(draws)) for name, draws in self.samples.items()}

    @property
    def observed(self) -> Names:
        """The variables that have data."""
        return tuple(self.problem.data.dropna(axis=1, how="all").columns)

    @property
    def shocks(self) -> Names:
        """The model's shocks that have a variance at the central values."""
        central = self.fitted().central
        variances = dict(zip(central.shocks, np.diag(central.covariance), strict=True))
        return tuple(shock for shock in stochastic_shocks(self.model) if variances[shock] > 0)

    def fitted(self, variables: Sequence[str] = ()) -> Fitted:
        """Return the model with a measure for each of these variables that it has, or raise SolutionError."""
        return replace(
            self._solved, measures=own_measures([v for v in variables if v in self.model.declared])
        )

    def on_data(self) -> Fitted:
        """Return the same for those that have data, or raise DataError if no shocks can produce the data."""
        self._study.on_data(())
        return self.fitted(self.observed)

    def dated(self, quarters: "pd.Series[pd.Period]") -> pd.Index:
        """Return what the data's owner calls these rows: periods of their own frequency, or numbers."""
        ordinals, frequency = pd.PeriodIndex(quarters).asi8, self.problem.frequency
        return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency) if frequency else pd.Index(ordinals)

    @cached_property
    def _study(self) -> Study:
        """A file's draws keep their order, so that bands come from the same ones as in `Study`'s tables."""
        posterior = self.posterior
        if posterior is None:
            return Study(self.problem, pd.DataFrame(index=range(1)), (), self.groups)
        draws = np.concatenate(posterior.chains) if "file" in posterior.details else posterior.draws
        return Study(self.problem, pd.DataFrame(draws, columns=list(posterior.names)), (), self.groups)

    @cached_property
    def _solved(self) -> Fitted:
        with _blaming(f"At the posterior {self.centre}" if self.samples else "At the values given"):
            fitted = self._study.fitted(())
            if self.centre != "mean":
                fitted = replace(fitted, central=self.problem.system(self.central_values))

        @cache
        def draw(row: int) -> StateSpace:
            with _blaming("At one of its draws"):
                return fitted.draw(row)

        return replace(fitted, draw=draw)


@contextmanager
def _blaming(where: str) -> Iterator[None]:
    try:
        yield
    except SolutionError as error:
        raise SolutionError(f"{where}: {error}") from None
