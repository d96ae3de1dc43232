"""The errors of earlier forecasts that were known at an origin, from which the pool learns."""

import numpy as np
import pandas as pd

from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.outcomes import outcomes_known
from kowhai.tasks.scoring.targets import match_outcomes, model_of, with_horizons
from kowhai.tasks.scoring.weights import CELL, RULE
from kowhai.warehouse.past_forecasts import past_forecasts
from kowhai.warehouse.records import Result
from kowhai.warehouse.store import Warehouse

_FORECAST = ["origin", "forecaster", *CELL]


def known_errors(warehouse: Warehouse, economy: Economy) -> pd.DataFrame:
    """Errors of the baselines in stored backtests and earlier rounds, less those that read a later release.

    Where several cover one origin, a round comes before a backtest and the newer before the older.
    """
    stored = past_forecasts(warehouse, economy.country.code, economy.as_of).rename(
        columns={"as_of": "origin"}
    )
    baselines = with_horizons(stored[stored["forecaster"] == model_of(stored["forecaster"])])
    return errors_at(baselines.drop_duplicates(_FORECAST, keep="last"), economy)


def errors_at(forecasts: pd.DataFrame, economy: Economy) -> pd.DataFrame:
    """Each central forecast less its outcome in `economy`. Volatile quarters say little about skill."""
    outcomes = outcomes_known(economy)
    skipped = outcomes.index[economy.volatile(pd.PeriodIndex(outcomes.index))].astype(str)
    errors = forecasts.assign(error=forecasts["central"].astype(float) - match_outcomes(forecasts, outcomes))
    known = errors["error"].notna() & ~errors["period"].isin(skipped)
    return errors.loc[known, [*_FORECAST, "error"]].sort_values(_FORECAST, ignore_index=True)


def errors_result(errors: pd.DataFrame) -> Result:
    """The errors as a version keeps them, with the pool's rule, since later backtests or code may differ."""
    return Result(
        {}, {"rule": RULE}, {str(name): np.array(column.tolist()) for name, column in errors.items()}
    )
