"""The log likelihood and log prior at parameters that the user gives."""

import numpy as np
import pandas as pd

from kowhai.errors import SolutionError
from kowhai.models.estimation.priors import ENDLESS, build_prior
from kowhai.models.estimation.problem import Problem
from kowhai.progress import Progress

WORTH_COMPILING = 100  # rows


def evaluate(problem: Problem, parameters: pd.DataFrame, notify: Progress) -> pd.DataFrame:
    """A parameter with no column keeps the model file's value."""
    model = problem.model
    rest = {name: model.values[name] for name in problem.names if name not in parameters}
    estimated = parameters.assign(**rest)[list(problem.names)].to_numpy(dtype=float)
    log_prior = build_prior(model, problem.names, dict.fromkeys(problem.names, ENDLESS)).log_density(
        estimated
    )
    likelihood, theta = problem.likelihood(list(parameters.columns)), parameters.to_numpy(dtype=float)
    log_likelihood = likelihood.plain(theta) if len(theta) < WORTH_COMPILING else likelihood(theta)
    if len(failed := np.flatnonzero(np.isinf(log_likelihood))):
        values = dict(zip(parameters.columns, theta[failed[0]].tolist(), strict=True))
        where = f"{len(failed)} of {len(parameters)} rows. In row {failed[0] + 1}"
        notify(f"Warning: the log likelihood is -inf in {where}: {_why(problem, values)}")
    return pd.DataFrame({"log_likelihood": log_likelihood, "log_prior": log_prior})


def _why(problem: Problem, values: dict[str, float]) -> str:
    try:
        problem.likelihood(list(values)).filter(values)
    except SolutionError as error:
        if not values:
            raise
        return str(error)
    return "No shocks can produce the data. Observe fewer variables, or add a shock or a measurement error."
