"""Forecasts in the form in which they are scored, and the outcome of each."""

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import INFLATION
from kowhai.models.statespace.system import Array
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.outcomes import (
    INFLATION_EX_ONE_OFFS,
    QUARTERLY_CONSUMPTION,
    scored_variables,
    without_one_offs,
)
from kowhai.tasks.forecasters.forecaster import Projection
from kowhai.tasks.judgment.context import BASELINE, INFORMED, TRACKS
from kowhai.warehouse.records import Tables

SCORED = "backtest_forecasts"
HEADLINE = "headline"  # what a backtest calls the first model's `informed`
HORIZONS = 9  # the origin and eight quarters after it
# 100 x the log change from the origin's quarter, as in Beneš, Binning, Lees and McCaw, Table 1.
CONSUMPTION = "consumption_growth_cumulative"


def as_scored(projection: Projection, economy: Economy, forecaster: str) -> Tables:
    """Its rows of SCORED, with inflation also free of one-offs, and with consumption cumulated."""
    quarters = pd.period_range(economy.origin, periods=HORIZONS)
    wanted = *scored_variables(economy), INFLATION_EX_ONE_OFFS, CONSUMPTION
    paths = {name: path.reindex(quarters) for name, path in projection.paths.items() if name in wanted}
    if not any("cpi" in one_off.series for one_off in economy.country.one_offs):
        paths.pop(INFLATION_EX_ONE_OFFS, None)
    elif INFLATION in paths:
        paths.setdefault(INFLATION_EX_ONE_OFFS, without_one_offs(paths[INFLATION], economy))
    if QUARTERLY_CONSUMPTION in paths:
        paths[CONSUMPTION] = _cumulate(paths.pop(QUARTERLY_CONSUMPTION)["central"].iloc[1:]).to_frame()
    rows = Projection.of(paths).rows.assign(origin=str(economy.origin), forecaster=forecaster)
    return {SCORED: with_horizons(rows)}


def scored_name(model: str, scenario: str) -> str:
    """What a backtest calls a model in a scenario: nzsim, nzsim+market or headline."""
    if scenario == INFORMED:
        return HEADLINE
    return model if scenario in ("", BASELINE) else f"{model}+{scenario}"


def model_of(names: "pd.Series[str]") -> "pd.Series[str]":
    """The model in each `scored_name`."""
    return names.astype(str).str.replace(rf"\+({'|'.join(TRACKS)})$", "", regex=True)


def with_horizons(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a `horizon`: the number of quarters from their `origin` to their `period`."""
    origins, periods = _quarters(rows["origin"]), _quarters(rows["period"])
    return rows.assign(origin=origins.astype(str), horizon=periods.asi8 - origins.asi8)


def match_outcomes(forecasts: pd.DataFrame, outcomes: pd.DataFrame) -> Array:
    """The outcome of each row of `forecasts`, or NaN. `outcomes` has quarters by variables."""
    found = look_up(outcomes, forecasts["period"], forecasts["variable"])
    if QUARTERLY_CONSUMPTION in outcomes:
        rows = (forecasts["variable"] == CONSUMPTION).to_numpy()
        level = _cumulate(outcomes[QUARTERLY_CONSUMPTION].dropna()).rename(str)
        change = level.reindex(forecasts["period"][rows]).to_numpy()
        found[rows] = change - level.reindex(forecasts["origin"][rows]).to_numpy()
    return found


def look_up(table: pd.DataFrame, periods: "pd.Series[str]", variables: "pd.Series[str]") -> Array:
    """Entries of a table of quarters by variables, with NaN for any that it lacks."""
    padded = np.pad(table.to_numpy(dtype=float), (0, 1), constant_values=np.nan)
    return padded[
        table.index.astype(str).get_indexer(pd.Index(periods)), table.columns.get_indexer(pd.Index(variables))
    ]


def _quarters(texts: "pd.Series[str]") -> pd.PeriodIndex:
    """The quarter of each day or quarter. Reading one is slow, so each distinct text is read once."""
    places, distinct = pd.factorize(texts)
    return pd.PeriodIndex(distinct, freq="Q").take(places)


def _cumulate(growth: "pd.Series[float]") -> "pd.Series[float]":
    return 100 * (growth / 100).apply(np.log1p).cumsum(skipna=False)
