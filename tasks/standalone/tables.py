"""The analysis of a model outside a round, in its own variables and units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.errors import ModelError, unknown_name
from kowhai.models.analysis.decomposition import decompose
from kowhai.models.analysis.fit import moments, one_step_fit
from kowhai.models.analysis.identification import identify
from kowhai.models.analysis.propagation import response_bands, variance_shares
from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.fitted import Fitted, ShockRoles, ShockSets
from kowhai.models.statespace.measures import own_measures
from kowhai.notices import Progress
from kowhai.tasks.standalone.inputs import open_problem, read_parameters

DRAWS = 200
HORIZONS = (0, 4, 8, 20, 40)
ASSUMED_QUARTERS = 100  # for identification with no data


def open_study(
    model: DsgeModel,
    data: Path | None,
    parameters: Path | None,
    variables: Sequence[str],
    groups: ShockSets,
    notify: Progress,
) -> "Study":
    no_data = Problem(model, pd.DataFrame(columns=list(model.observed), dtype=float))
    problem = no_data if data is None else open_problem(model, data, None, notify)
    return Study(problem, read_parameters(model, parameters), variables, groups)


@dataclass(frozen=True, eq=False)
class Study:
    """Each method is a table. Central results are at the mean of the rows of `parameters`."""

    problem: Problem
    parameters: pd.DataFrame
    variables: Sequence[str]  # those to show; none means the usual ones for the table
    groups: ShockSets

    def responses(self, periods: int) -> pd.DataFrame:
        model = self.problem.model
        return response_bands(self._fitted(model.declared), model.shocks, periods, DRAWS)

    def variance(self) -> pd.DataFrame:
        model = self.problem.model
        return variance_shares(self._fitted(model.observed or model.declared), HORIZONS)

    def shocks(self, ahead: int) -> pd.DataFrame:
        return self._dated(decompose(self._fitted(self.problem.model.observed), ahead))

    def states(self) -> pd.DataFrame:
        fitted = self._fitted(self.problem.model.declared)
        states = smooth(fitted.central, fitted.data).states[list(fitted.measures)]
        rows = states.rename_axis("period").melt(ignore_index=False)
        return self._dated(rows.reset_index()[["variable", "period", "value"]])

    def moments(self, seed: int) -> pd.DataFrame:
        return moments(self._observed(), DRAWS, np.random.default_rng(seed))

    def fit(self) -> pd.DataFrame:
        fitted = self._observed()
        table = one_step_fit(fitted, self.problem.presample)
        return table[table["variable"].isin(fitted.measures)]

    def identification(self) -> pd.DataFrame:
        """Of the estimated parameters, or of all if none is."""
        problem, model = self.problem, self.problem.model
        if not model.observed:
            raise ModelError(f"{model.name} observes nothing, so nothing is identified. Add a varobs line.")
        settable = [n for n, value in model.values.items() if np.isfinite(value)]
        names = problem.names or [name for name in settable if name not in model.steady_state.calibrated]
        return identify(problem, self._mean, names, len(problem.data) or ASSUMED_QUARTERS)

    @cached_property
    def _mean(self) -> dict[str, float]:
        return {str(name): float(mean) for name, mean in self.parameters.mean().items()}

    def _observed(self) -> Fitted:
        observed = self.problem.model.observed
        for name in set(self.variables) - set(observed):
            raise ModelError(unknown_name("observed variable", name, observed))
        return self._fitted(observed)

    def _fitted(self, usual: Sequence[str]) -> Fitted:
        """Rows of any frequency, or none, are numbered as quarters here and labelled again by `_dated`."""
        problem, model = self.problem, self.problem.model
        for name in set(self.variables) - set(model.declared):
            raise ModelError(unknown_name("variable", name, model.declared))
        count = len(self.parameters)
        rows = self.parameters.to_numpy()[np.linspace(0, count - 1, min(count, DRAWS)).round().astype(int)]
        quarters = pd.PeriodIndex.from_ordinals(np.arange(len(problem.data)), freq="Q")
        return Fitted(
            name=model.name,
            origin=pd.Period(ordinal=len(quarters) - 1, freq="Q"),
            data=problem.data.set_axis(quarters),
            provisional=frozenset(),
            measures=own_measures(self.variables or usual),
            shocks=ShockRoles(model.shocks, (), self.groups),
            central=problem.system(self._mean),
            draw=lambda row: problem.system(dict(zip(self.parameters.columns, rows[row], strict=True))),
            draws=len(rows),
        )

    def _dated(self, table: pd.DataFrame) -> pd.DataFrame:
        first, steps = self.problem.data.index[0], pd.PeriodIndex(table["period"]).asi8
        if isinstance(first, pd.Period):
            return table.assign(period=[str(first + int(step)) for step in steps])
        return table.assign(period=first + 1 + steps)
