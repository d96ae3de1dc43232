"""The variables that a backtest scores, their forecasts as rows, and their outcomes."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.models.scoring import BANDS
from kowhai.models.statespace.measures import INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.models.statespace.system import Array
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.transforms import released_history

HORIZONS = 9  # the origin and eight quarters after it
INFLATION_EX_ONE_OFFS = "cpi_inflation_ex_one_offs"
# 100 x the log change from the origin's quarter, as in Beneš, Binning, Lees and McCaw, Table 1.
CONSUMPTION = "consumption_growth_cumulative"
QUARTERLY_CONSUMPTION = "consumption_growth_quarterly"
VALUES = ("central", *BANDS)
COLUMNS = ("origin", "forecaster", "variable", "period", "horizon", *VALUES)


def scored_rates(economy: Economy) -> tuple[str, ...]:
    spread = economy.country.spread
    return (POLICY_RATE, spread.series) if spread else (POLICY_RATE,)


def forecast_rows(forecaster: str, paths: Mapping[str, pd.DataFrame], economy: Economy) -> pd.DataFrame:
    """`paths` holds a central path, and perhaps bands, by quarter. Scored variables that follow are added."""
    quarters, paths = pd.period_range(economy.origin, periods=HORIZONS), dict(paths)
    found = {name: path.reindex(quarters, columns=VALUES) for name, path in paths.items()}
    if INFLATION in found and _has_one_offs(economy):
        found.setdefault(INFLATION_EX_ONE_OFFS, without_one_offs(found[INFLATION], economy))
    if QUARTERLY_CONSUMPTION in found:
        growth = found.pop(QUARTERLY_CONSUMPTION)["central"].iloc[1:]
        found[CONSUMPTION] = _cumulate(growth).to_frame().reindex(quarters, columns=VALUES)
    if not _has_one_offs(economy):
        found.pop(INFLATION_EX_ONE_OFFS, None)
    values = [path.to_numpy(dtype=float) for path in found.values()]
    rows = pd.DataFrame(np.reshape(values, (-1, len(VALUES))), columns=VALUES).assign(
        origin=str(economy.origin),
        forecaster=forecaster,
        variable=np.repeat(list(found), HORIZONS),
        period=np.tile(quarters.astype(str), len(found)),
        horizon=np.tile(np.arange(HORIZONS), len(found)),
    )
    return rows.dropna(subset="central")[list(COLUMNS)]


def without_one_offs(inflation: pd.DataFrame, economy: Economy) -> pd.DataFrame:
    """Annual inflation, less the one-offs of the four quarters that it covers."""
    one_offs = economy.one_offs("cpi").rolling(4, min_periods=1).sum().reindex(inflation.index)
    return inflation - (100 + inflation).mul(-np.expm1(-one_offs / 100), axis=0)


def outcomes_known(economy: Economy) -> pd.DataFrame:
    """What has been released of the scored variables, by quarter."""
    history = released_history(economy)
    outcomes = history.filter([*KEY_VARIABLES, *scored_rates(economy)[1:], QUARTERLY_CONSUMPTION])
    return outcomes.assign(
        **{INFLATION_EX_ONE_OFFS: without_one_offs(history[[INFLATION]], economy)[INFLATION]}
    )


def match_outcomes(forecasts: pd.DataFrame, outcomes: pd.DataFrame) -> Array:
    """The outcome of each row of `forecasts`, or NaN."""
    found = look_up(outcomes, forecasts["period"], forecasts["variable"])
    if QUARTERLY_CONSUMPTION in outcomes:
        rows = (forecasts["variable"] == CONSUMPTION).to_numpy()
        level = _cumulate(outcomes[QUARTERLY_CONSUMPTION].dropna()).rename(str)
        change = level.reindex(forecasts["period"][rows]).to_numpy()
        found[rows] = change - level.reindex(forecasts["origin"][rows]).to_numpy()
    return found


def volatile(economy: Economy, quarters: pd.PeriodIndex) -> NDArray[np.bool_]:
    """Which quarters lie in the country's volatile windows, as far as those had run by the origin."""
    within = np.zeros(len(quarters), dtype=bool)
    for window in economy.volatility(("any",)):
        within |= (quarters >= window.first) & (quarters <= window.last)
    return within


def look_up(table: pd.DataFrame, periods: "pd.Series[str]", variables: "pd.Series[str]") -> Array:
    """Entries of a table of quarters by variables, with NaN for any that it lacks."""
    padded = np.pad(table.to_numpy(dtype=float), (0, 1), constant_values=np.nan)
    return padded[
        table.index.astype(str).get_indexer(pd.Index(periods)), table.columns.get_indexer(pd.Index(variables))
    ]


def _has_one_offs(economy: Economy) -> bool:
    return any("cpi" in one_off.series for one_off in economy.country.one_offs)


def _cumulate(growth: "pd.Series[float]") -> "pd.Series[float]":
    return 100 * (growth / 100).apply(np.log1p).cumsum(skipna=False)
