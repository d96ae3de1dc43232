"""Forecasts of a model outside a round, in its own variables and units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.forecasting.history import is_released
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.statespace.fitted import Fitted, ShockRoles
from kowhai.models.statespace.measures import Measure, own_measures
from kowhai.models.statespace.system import NamedValues
from kowhai.tasks.judgment.amending import apply_file
from kowhai.tasks.judgment.context import BASELINE, RoundContext
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.scenario import run_scenario
from kowhai.tasks.judgment.tunable import TunableModel, check_names
from kowhai.tasks.standalone.sample import in_logs
from kowhai.warehouse.records import Tables


def forecast_alone(
    problem: Problem,
    posterior: Posterior,
    file: JudgmentFile,
    scenario: str,
    settings: ForecastSettings,
    seed: int,
) -> Tables:
    """The tables of one scenario, from the quarter after the data."""
    tunable = TunableModel(
        lambda _, parameters: _fitted(problem, posterior, parameters),
        settings,
        seed,
        tuple(problem.model.values),
        derived=problem.model.derived,
    )
    context = RoundContext(tunable.fitted.origin.start_time.date())
    check_names(file.judgments, [tunable])
    live = apply_file(Ledger(), file, context, lambda *place: is_released(tunable.fitted, *place)).live
    return run_scenario(tunable, scenario if live else BASELINE, live, context)


def _fitted(problem: Problem, posterior: Posterior, parameters: NamedValues) -> Fitted:
    model, problem = problem.model, replace(problem, fixed={**problem.fixed, **parameters})
    quarters = pd.period_range(problem.data.index[0], periods=len(problem.data) + 1)
    central = problem.system(posterior.mean)
    moving = np.diag(central.covariance)[: len(model.shocks)] > 0
    live = [shock for shock, moves in zip(model.shocks, moving, strict=True) if moves]
    return Fitted(
        name=model.name,
        origin=quarters[-1],
        data=problem.data.reindex(quarters),
        provisional=frozenset(),
        measures=_measures(model),
        shocks=ShockRoles(tuple(shock for shock in live if shock not in model.measurement_shocks), ()),
        central=central,
        draw=lambda at: problem.system(posterior.values(at)),
        draws=len(posterior.draws),
    )


def _measures(model: DsgeModel) -> dict[str, Measure]:
    """Forecasts and tunes are in the data's units."""
    measures = own_measures(model.declared)
    return measures | {
        name: replace(measures[name], form="log", unit="positive levels") for name in in_logs(model)
    }
