"""A model outside any round, in its own variables and units."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.api._forecast import Forecast, Judgments, read_given, scenario_of, warn, warn_of
from kowhai.errors import DataError
from kowhai.models.analysis.learning import learning, with_uniform_priors
from kowhai.models.dsge.model import DsgeModel, Purpose
from kowhai.models.estimation.estimate import estimate
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.system import Array
from kowhai.notices import read_notices
from kowhai.tasks.config.parsing import validate
from kowhai.tasks.config.settings import Settings
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.rows import wide_form, with_quarters
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.pack.blocks import HISTORY_SHOWN, Chart, fan_chart
from kowhai.tasks.readers.parameters import read_values
from kowhai.tasks.standalone.data_files import refuse_range
from kowhai.tasks.standalone.estimation import rank, require_comparable, require_estimated
from kowhai.tasks.standalone.forecast import forecast_alone
from kowhai.tasks.standalone.inputs import refuse_stale
from kowhai.tasks.standalone.likelihood import evaluate
from kowhai.tasks.standalone.model_files import load_with_values
from kowhai.tasks.standalone.responses import response_table
from kowhai.tasks.standalone.sample import in_logs, pose_problem
from kowhai.tasks.standalone.tables import Study
from kowhai.tasks.versions.read import bands_of


def load_model(
    name: str | PathLike[str],
    *,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | str | PathLike[str] | None = None,
) -> "Model":
    """A library model by name, or any Dynare or IRIS file by its path.

    It does not look in the workspace, so open a model of your own by the path of its file.
    `defines` are macro settings. `parameters` replace the file's values, and may be a parameter file's path.
    """
    given = read_values(Path(parameters)) if isinstance(parameters, str | PathLike) else parameters or {}
    model = load_with_values(fspath(name), defines or {}, {key: float(value) for key, value in given.items()})
    warn_of(model.notices)
    return Model(model, fspath(name))


def compare(estimates: Mapping[str, "Estimate"]) -> pd.DataFrame:
    """Rank estimates, under the names given, by marginal likelihood. Their observed data must be the same."""
    require_comparable([each._problem for each in estimates.values()])
    return rank({name: each._posterior.details for name, each in estimates.items()})


class Model:
    """Data have a column for each observed variable, a quarterly PeriodIndex, and NaN where missing."""

    def __init__(self, model: DsgeModel, source: str = "") -> None:
        self._model, self._source = model, source  # a library name or a path

    def __repr__(self) -> str:
        return f"<Model {self._model.name}>"

    @property
    def observed(self) -> list[str]:
        return list(self._model.observed)

    @property
    def parameters(self) -> "pd.Series[float]":
        """The file's values. A shock's name stands for its standard deviation."""
        return pd.Series(dict(self._model.values), dtype=float)

    def responses(self, periods: int = 20) -> pd.DataFrame:
        """To one standard deviation, at the file's values: rows of shock, variable, horizon and value."""
        return response_table(self._at("responses"), periods)

    def log_likelihood(
        self,
        data: pd.DataFrame,
        parameters: Mapping[str, float] | None = None,
        *,
        presample: int | None = None,
    ) -> float:
        row = pd.DataFrame(dict(parameters or {}), index=range(1))
        model = self._at("estimation")
        refuse_stale(model, row)
        return float(evaluate(_problem(model, data, presample), row, warn)["log_likelihood"].iloc[0])

    def estimate(
        self,
        data: pd.DataFrame,
        *,
        fixed: Mapping[str, float] | None = None,
        sampling: Mapping[str, object] | None = None,
        seed: int | None = None,
        presample: int | None = None,
    ) -> "Estimate":
        """Sample the posterior, holding `fixed` parameters. `sampling` takes the keys of [sampling]."""
        return _estimate(self, data, fixed or {}, sampling, seed, presample)

    def calibrated(self, data: pd.DataFrame, parameters: Mapping[str, float] | None = None) -> "Estimate":
        """Read the data at the file's values, or these, without estimating."""
        return _estimate(self, data, parameters or {}, is_calibrated=True)

    def _at(self, purpose: Purpose) -> DsgeModel:
        model = self._model.at(purpose)
        warn_of(notice for notice in model.notices if notice not in self._model.notices)
        return model


def _estimate(
    origin: Model,
    data: pd.DataFrame,
    fixed: Mapping[str, float],
    sampling: Mapping[str, object] | None = None,
    seed: int | None = None,
    presample: int | None = None,
    is_calibrated: bool = False,
) -> "Estimate":
    model = origin._at("smoothing" if is_calibrated else "estimation")
    stored = Workspace.current().settings
    given = {
        "sampling": {**vars(stored.sampling), **(sampling or {})},
        "seed": stored.seed if seed is None else seed,
        "forecast": stored.forecast,
    }
    settings = validate(Settings, given, "estimate")
    refuse_stale(model, pd.DataFrame(dict(fixed), index=range(1)))
    model = replace(model, estimated=()) if is_calibrated else model
    problem = replace(_problem(model, data, presample), fixed=dict(fixed))
    posterior = estimate(problem, settings.sampling, settings.seed)
    warn_of(posterior.notices)
    return Estimate(origin, problem, posterior, settings)


def _problem(model: DsgeModel, data: pd.DataFrame, presample: int | None) -> Problem:
    index = data.index
    if (
        not isinstance(index, pd.PeriodIndex)
        or index.freqstr != "Q-DEC"
        or index.has_duplicates
        or data.empty
    ):
        raise DataError('The data need one row for each quarter, on a PeriodIndex: try data.to_period("Q").')
    refuse_range(model, "a DataFrame")
    return pose_problem(
        model, data.reindex(pd.period_range(index.min(), index.max())), "the data", presample, warn
    )


class Estimate:
    """A model joined to data. Get one from `Model.estimate` or `Model.calibrated`."""

    def __init__(self, origin: Model, problem: Problem, posterior: Posterior, settings: Settings) -> None:
        self._origin, self._problem, self._posterior, self._settings = origin, problem, posterior, settings

    def __repr__(self) -> str:
        return f"<Estimate of {self._problem.model.name}{'' if self.converged else ', NOT converged'}>"

    @property
    def converged(self) -> bool:
        return self._posterior.converged

    @property
    def summary(self) -> pd.DataFrame:
        """By parameter: the posterior, its diagnostics and the prior."""
        return self._posterior.summary.set_index("parameter")

    @property
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self._posterior.draws, columns=list(self._posterior.names))

    @property
    def log_marginal_likelihood(self) -> float | None:
        """Comparable only between models with the same observed data."""
        value: float | None = self._posterior.details["log_marginal_likelihood"]
        return value

    def to_arviz(self) -> dict[str, dict[str, Array]]:
        """What `arviz.from_dict` takes; before ArviZ 1.0, unpack it with `**`."""
        return self._posterior.to_arviz()

    def forecast(self, judgments: Judgments | None = None, *, scenario: str | None = None) -> Forecast:
        """From the quarter after the data, in their units. Judgments use the model's own names."""
        file = JudgmentFile() if judgments is None else read_given(judgments)
        settings, chosen = self._settings, scenario or scenario_of(file)
        tables = forecast_alone(
            self._problem, self._posterior, file, chosen, settings.forecast, settings.seed
        )
        warn_of(read_notices(tables["notices"]) if "notices" in tables else ())
        rows = tables["forecasts"]

        def chart(name: str) -> Chart:
            history = self.states()[name].iloc[-HISTORY_SHOWN:]
            history = history.apply(np.exp) if name in in_logs(self._problem.model) else history
            return fan_chart(name, "", bands_of(rows, name), history)

        return Forecast(rows, chart)

    def states(self) -> pd.DataFrame:
        """Every variable by quarter, smoothed at the posterior mean."""
        return wide_form(self._study.states(), "variable")

    def responses(self, periods: int = 20) -> pd.DataFrame:
        """To one standard deviation, with posterior bands."""
        return self._study.responses(periods)

    def variance_shares(self) -> pd.DataFrame:
        """Each shock's share of the observed variables' forecast variance, by horizon."""
        return self._study.variance()

    def decomposition(self, ahead: int = 0) -> pd.DataFrame:
        """Each shock's part in the observed variables' history, and in `ahead` quarters of forecast."""
        return with_quarters(self._study.shocks(ahead))

    def moments(self) -> pd.DataFrame:
        """The data's moments, against those of samples simulated from the posterior."""
        return self._study.moments(self._settings.seed)

    def one_step_fit(self) -> pd.DataFrame:
        return self._study.fit()

    def identification(self) -> pd.DataFrame:
        """Whether the data can tell each estimated parameter from the others, near the posterior mean."""
        return self._study.identification()

    def prior_check(self) -> pd.DataFrame:
        """The priors beside the posterior, and beside one that it samples under uniform priors."""
        require_estimated(self._problem)
        flat = with_uniform_priors(self._problem, self._posterior)
        uniform = estimate(flat, self._settings.sampling, self._settings.seed)
        if not uniform.converged:
            warn("The estimate under uniform priors has not converged. See the column uniform_rhat.")
        return learning(self._posterior, uniform)

    @cached_property
    def _study(self) -> Study:
        return Study(self._problem, self.draws, (), {})
