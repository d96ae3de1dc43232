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
from kowhai.models.statespace.filtering import require_possible, run_filter, smooth
from kowhai.models.statespace.fitted import Fitted, ShockRoles, ShockSets
from kowhai.models.statespace.measures import own_measures
from kowhai.models.statespace.treatments import error_name
from kowhai.tasks.standalone.inputs import read_parameters
from kowhai.tasks.standalone.responses import stochastic_shocks

DRAWS = 200
HORIZONS = (0, 4, 8, 20, 40)
ASSUMED_QUARTERS = 100  # for identification with no data


def open_study(
    problem: Problem, parameters: Path | None, variables: Sequence[str], groups: ShockSets
) -> "Study":
    return Study(problem, read_parameters(problem.model, parameters), variables, groups)


def without_data(model: DsgeModel) -> Problem:
    return Problem(
        model, pd.DataFrame(index=pd.PeriodIndex([], freq="Q"), columns=list(model.observed), dtype=float)
    )


@dataclass(frozen=True, eq=False)
class Study:
    """Each method is a table. Central results are at the mean of the rows of `parameters`."""

    problem: Problem
    parameters: pd.DataFrame
    variables: Sequence[str]  # those to show; none means the usual ones for the table
    groups: ShockSets

    def responses(self, periods: int) -> pd.DataFrame:
        model = self.problem.model
        return response_bands(self.fitted(model.declared), stochastic_shocks(model), periods, DRAWS)

    def variance(self) -> pd.DataFrame:
        model = self.problem.model
        return variance_shares(self.fitted(model.observed or model.declared), HORIZONS)

    def shocks(self, ahead: int) -> pd.DataFrame:
        return self._dated(decompose(self.on_data(self.problem.model.observed), ahead))

    def states(self) -> pd.DataFrame:
        """Smoothed values are without measurement errors, and those of IRIS's log variables are levels."""
        fitted = self.on_data(self.problem.model.declared)
        states = smooth(fitted.central, fitted.data).states
        for name in self.problem.model.noisy:
            states[name] -= states[error_name(name)]
        for name in self.problem.model.logged:
            states[name] = np.exp(states[name])
        rows = states[list(fitted.measures)].rename_axis("period").melt(ignore_index=False)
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
        return self.on_data(observed)

    def fitted(self, usual: Sequence[str]) -> Fitted:
        """Return the model with a measure for each of `variables`, or else of the `usual` ones."""
        problem, model = self.problem, self.problem.model
        for name in set(self.variables) - set(model.declared):
            raise ModelError(unknown_name("variable", name, model.declared))
        count = len(self.parameters)
        rows = self.parameters.to_numpy()[np.linspace(0, count - 1, min(count, DRAWS)).round().astype(int)]
        return Fitted(
            name=model.name,
            origin=problem.data.index[-1] if len(problem.data) else pd.Period(ordinal=0, freq="Q"),
            data=problem.data,
            provisional=frozenset(),
            measures=own_measures(self.variables or usual),
            shocks=ShockRoles(model.shocks, (), self.groups),
            central=problem.system(self._mean),
            draw=lambda row: problem.system(dict(zip(self.parameters.columns, rows[row], strict=True))),
            draws=len(rows),
        )

    def on_data(self, usual: Sequence[str]) -> Fitted:
        """Return the same, or raise DataError if no shocks can produce the data."""
        fitted = self.fitted(usual)
        periods = pd.Index([self.problem.label(quarter) for quarter in fitted.data.index])
        require_possible(run_filter(fitted.central, fitted.data).log_likelihood, periods)
        return fitted

    def _dated(self, table: pd.DataFrame) -> pd.DataFrame:
        labels = {quarter: self.problem.label(quarter) for quarter in table["period"].unique()}
        return table.assign(period=[labels[quarter] for quarter in table["period"]])
