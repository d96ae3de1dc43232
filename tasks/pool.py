"""The pool: the models' baselines and the market track, weighted by errors that were known at the origin."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

from kowhai.models.measures import HEADLINE, POLICY_RATE
from kowhai.models.scoring import BANDS, has_spread
from kowhai.models.statespace import Array
from kowhai.tasks.backtest.targets import HORIZONS, VALUES, match_outcomes, outcomes_known, volatile
from kowhai.tasks.observables.economy import Economy
from kowhai.tasks.tracks import Rates
from kowhai.warehouse.past_forecasts import past_forecasts
from kowhai.warehouse.store import Warehouse

POOL, MARKET = "pool", "market"
PRIOR_ERRORS = 48.0  # the pull towards equal weights is that of so many forecasts
BORROWING = 0.5  # what an error counts for at the next horizon, and so on by powers
_CELL = ["variable", "horizon"]


def pool_round(
    forecasts: pd.DataFrame, market: "Rates | None", origin: pd.Period, errors: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """The pool's rows of a round's tables, from all models' rows of `forecasts` and from `known_errors`."""
    members = forecasts[(forecasts["scenario"] == "baseline") & forecasts["variable"].isin(HEADLINE)]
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
    if not weights["errors"].any():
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
    stored = stored.drop_duplicates(["origin", "forecaster", *_CELL], keep="last")
    return errors_at(stored, economy).sort_values(["origin", "forecaster", *_CELL], ignore_index=True)


def errors_at(forecasts: pd.DataFrame, economy: Economy) -> pd.DataFrame:
    """Errors against the outcomes that `economy` holds. Volatile quarters say little about skill."""
    outcomes = outcomes_known(economy)
    skipped = outcomes.index[volatile(economy, pd.PeriodIndex(outcomes.index))].astype(str)
    errors = forecasts.assign(error=forecasts["central"].astype(float) - match_outcomes(forecasts, outcomes))
    known = errors["error"].notna() & ~errors["period"].isin(skipped)
    return errors.loc[known, ["origin", "forecaster", *_CELL, "error"]]


def combine(members: pd.DataFrame, errors: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pooled forecast and the weights, from the members' rows at one origin.

    Bands keep the weighted mean distance of the members' bands from their central paths. A track has none.
    """
    members = members.reset_index(drop=True)
    weighed = _weigh(members, errors)
    weight, cells = weighed["weight"], [members[column] for column in ("variable", "period", "horizon")]
    central = (members["central"] * weight).groupby(cells, sort=False).sum()
    bands = members[list(BANDS)].astype(float)
    # Were all the weight on a track, the models would still have to give the bands.
    banded = (weight + 1e-12) * has_spread(bands.to_numpy())
    reach = bands.sub(members["central"], axis=0).mul(banded, axis=0).groupby(cells, sort=False).sum()
    reach = reach.div(banded.groupby(cells, sort=False).sum(), axis=0).fillna(0.0)
    pooled = reach.add(central, axis=0).assign(central=central)[list(VALUES)].reset_index()
    weights = members[["forecaster", *_CELL]].rename(columns={"forecaster": "model"})
    return pooled, weights.join(weighed)


def _weigh(members: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """The weight of each row of `members`, and the number of its errors at that horizon."""
    errors = errors.astype({"horizon": int, "error": float})
    weighed = pd.DataFrame({"weight": 0.0, "errors": 0}, members.index)
    for variable, rows in members.groupby("variable"):
        own = errors[errors["variable"] == variable]
        record = own.pivot(index=["horizon", "origin"], columns="forecaster", values="error")
        horizons = record.index.get_level_values("horizon").to_numpy()
        for _, cell in rows.groupby("horizon"):
            past = record.reindex(columns=pd.Index(cell["forecaster"])).to_numpy()
            contested = np.isfinite(past).sum(axis=1) > 1
            past, ahead = past[contested], horizons[contested]
            horizon = int(np.clip(cell["horizon"].iloc[0], 0, HORIZONS - 1))
            weighed.loc[cell.index, "weight"] = _best_weights(past, ahead - horizon)
            weighed.loc[cell.index, "errors"] = np.isfinite(past[ahead == horizon]).sum(axis=0)
    return weighed


def _best_weights(errors: Array, distances: NDArray[np.int64]) -> Array:
    """The weights, none negative and summing to one, with the least penalised squared error in the past.

    `errors` has a column for each member, and a row for each forecast at these distances from the horizon.
    A member that made none counts as having forecast the others' mean, so a short record is judged fairly.
    """
    count = errors.shape[1]
    if not len(errors):
        return np.full(count, 1 / count)
    errors = np.where(np.isnan(errors), np.nanmean(errors, axis=1, keepdims=True), errors)
    for distance in np.unique(distances):
        errors[distances == distance] /= np.sqrt(np.mean(errors[distances == distance] ** 2)) or 1.0
    relevance = BORROWING ** np.abs(distances)
    disagreement = np.average(errors.var(axis=1, ddof=1), weights=relevance) + 1e-6
    root = np.linalg.cholesky((errors.T * relevance) @ errors + PRIOR_ERRORS * disagreement * np.eye(count))
    # The least of w' S w on the simplex is a multiple of the least of w' S w - 2 sum(w) for w >= 0.
    weights = nnls(root.T, np.linalg.solve(root, np.ones(count)))[0]
    return np.asarray(weights / weights.sum())
