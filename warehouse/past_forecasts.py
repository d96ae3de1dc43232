"""The forecasts that were already made on a given day, from which the pool learns."""

from datetime import date

import pandas as pd

from kowhai.warehouse.score_views import has_conditions, is_own_forecast
from kowhai.warehouse.store import Warehouse

_KEY_VARIABLES = "f.variable IN ('policy_rate', 'cpi_inflation_annual', 'gdp_growth_annual')"
_STORED_AS = ["backtest", "version"]

_BACKTESTS = f"""
SELECT o.as_of, f.forecaster, f.variable, f.period, f.central, b.backtest, b.version
FROM v_backtests b
JOIN v_backtest_origins o ON o.backtest = b.backtest AND o.version = b.version
JOIN v_backtest_forecasts f ON f.backtest = b.backtest AND f.version = b.version AND f.origin = o.origin
WHERE b.country = :country AND o.as_of < :day AND o.data_to <= :day AND {_KEY_VARIABLES}
ORDER BY b.created_at, b.version"""

_ROUNDS = f"""
SELECT CAST(r.as_of AS TEXT) AS as_of, f.model AS forecaster, f.variable, f.period, f.central
FROM v_rounds r
JOIN v_forecasts f ON f.round = r.round AND f.version = r.version
WHERE r.country = :country AND r.of_record AND r.quarter < :quarter AND f.scenario = 'baseline'
    AND {_KEY_VARIABLES} AND {is_own_forecast("f", "f.variable")}
UNION ALL
SELECT CAST(r.as_of AS TEXT), 'headline', f.variable, f.period, f.central
FROM v_rounds r
JOIN (SELECT DISTINCT round, version, model FROM v_headline) h ON h.round = r.round AND h.version = r.version
JOIN v_forecasts f ON f.round = r.round AND f.version = r.version AND f.model = h.model
WHERE r.country = :country AND r.of_record AND r.quarter < :quarter AND f.scenario = 'informed'
    AND h.model = :lead AND {_KEY_VARIABLES} AND {has_conditions("r")}
    AND {is_own_forecast("f", "f.variable")}
UNION ALL
SELECT CAST(r.as_of AS TEXT), t.track, 'policy_rate', t.period, t.value
FROM v_rounds r
JOIN v_tracks t ON t.round = r.round AND t.version = r.version
WHERE r.country = :country AND r.of_record AND r.quarter < :quarter AND t.track = 'market'
    AND {is_own_forecast("t", "'policy_rate'")}
ORDER BY 1"""


def past_forecasts(warehouse: Warehouse, country: str, day: date, lead: str) -> pd.DataFrame:
    """Backtests in the order stored, then earlier quarters' forecasts.

    Any that read a release after `day` is left out, and so is a headline that came from another model than
    `lead`. If one has been altered, that is an error.
    """
    quarter = pd.Period(day, "Q")
    earlier = [each for each in warehouse.versions(country) if each.as_of < quarter.start_time.date()]
    backtests = warehouse.backtests(country)
    for version in [each for each in earlier if each.of_record] + backtests:
        warehouse.require_intact(version)
    given = {"country": country, "day": str(day), "quarter": str(quarter)}
    tested = warehouse.query(_BACKTESTS, given)
    led = [(each.name, each.version) for each in backtests if each.inputs["models"][:1] == [lead]]
    usable = pd.MultiIndex.from_frame(tested[_STORED_AS]).isin(led) | (tested["forecaster"] != "headline")
    rounds = warehouse.query(_ROUNDS, {**given, "lead": lead})
    return pd.concat([tested[usable].drop(columns=_STORED_AS), rounds], ignore_index=True)
