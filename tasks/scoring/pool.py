"""The pool: the models' baselines and the market track, weighted by errors that were known at the origin."""

import numpy as np
import pandas as pd

from kowhai.models.scoring import BANDS, has_spread
from kowhai.models.statespace.measures import KEY_VARIABLES, POLICY_RATE
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.tracks import Rates
from kowhai.tasks.scoring.targets import VALUES, match_outcomes, outcomes_known, volatile
from kowhai.tasks.scoring.weights import CELL, least_squares
from kowhai.warehouse.past_forecasts import past_forecasts
from kowhai.warehouse.store import Warehouse

POOL, MARKET = "pool", "market"


def pool_round(
    forecasts: pd.DataFrame, market: "Rates | None", origin: pd.Period, errors: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The pool's rows of a round's tables, from all models' rows of `forecasts` and from `known_errors`."""
    members = forecasts[(forecasts["scenario"] == "baseline") & forecasts["variable"].isin(KEY_VARIABLES)]
    members = members[members["model"] != POOL].rename(columns={"model": "forecaster"})
    if market is not None:
        track = {"forecaster": MARKET, "variable": POLICY_RATE, "period": market.index.astype(str)}
        priced = pd.DataFrame({**track, "central": market.to_numpy()})
        members = pd.concat([members, priced[priced["period"].isin(members["period"].astype(str))]])
    periods = pd.PeriodIndex(members["period"], freq="Q")
    members = members.assign(period=periods.astype(str), horizon=periods.asi8 - origin.ordinal)
    pooled, weights = combine(members, errors)
    tables = {
        "forecasts": pooled.drop(columns="horizon").assign(model=POOL, scenario="baseline"),
        "pool_weights": weights,
    }
    if not weights["errors"].any() and np.allclose(
        weights["weight"] * weights.groupby(CELL)["weight"].transform("size"), 1
    ):
        message = (
            "The pool uses equal weights: no stored forecast errors were known on this round's date. "
            "To learn weights, run `kowhai backtest` with --as-of no later than that date."
        )
        notice = {"model": POOL, "scenario": "baseline", "severity": "info", "message": message}
        tables["notices"] = pd.DataFrame([notice])
    return tables


def known_errors(warehouse: Warehouse, economy: Economy) -> pd.DataFrame:
    """Errors of stored backtests and earlier rounds, leaving out forecasts that read any later release.

    Where several cover one origin, a round comes before a backtest and the newer before the older.
    """
    stored = past_forecasts(warehouse, economy.country.code, economy.as_of)
    origins, periods = (
        pd.PeriodIndex(stored[column].astype(str), freq="Q") for column in ("as_of", "period")
    )
    stored = stored.assign(origin=origins.astype(str), horizon=periods.asi8 - origins.asi8)
    stored = stored.drop_duplicates(["origin", "forecaster", *CELL], keep="last")
    return errors_at(stored, economy).sort_values(["origin", "forecaster", *CELL], ignore_index=True)


def errors_at(forecasts: pd.DataFrame, economy: Economy) -> pd.DataFrame:
    """Errors against the outcomes that `economy` holds. Volatile quarters say little about skill."""
    outcomes = outcomes_known(economy)
    skipped = outcomes.index[volatile(economy, pd.PeriodIndex(outcomes.index))].astype(str)
    errors = forecasts.assign(error=forecasts["central"].astype(float) - match_outcomes(forecasts, outcomes))
    known = errors["error"].notna() & ~errors["period"].isin(skipped)
    return errors.loc[known, ["origin", "forecaster", *CELL, "error"]]


def combine(members: pd.DataFrame, errors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pooled forecast and the weights, from the members' rows at one origin.

    Bands keep the weighted mean distance of the members' bands from their central paths. A track has none.
    """
    members = members.reset_index(drop=True)
    weighed = least_squares(members, errors)
    weight, cells = weighed["weight"], [members[column] for column in ("variable", "period", "horizon")]
    central = (members["central"] * weight).groupby(cells, sort=False).sum()
    bands = members[list(BANDS)].astype(float)
    # Were all the weight on a track, the models would still have to give the bands.
    banded = (weight + 1e-12) * has_spread(bands.to_numpy())
    reach = bands.sub(members["central"], axis=0).mul(banded, axis=0).groupby(cells, sort=False).sum()
    reach = reach.div(banded.groupby(cells, sort=False).sum(), axis=0).fillna(0.0)
    pooled = reach.add(central, axis=0).assign(central=central)[list(VALUES)].reset_index()
    weights = members[["forecaster", *CELL]].rename(columns={"forecaster": "model"})
    return pooled, weights.join(weighed)
