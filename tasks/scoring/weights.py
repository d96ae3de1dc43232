"""Weighing the pool's members by their past errors."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

from kowhai.models.statespace.system import Array
from kowhai.tasks.scoring.targets import HORIZONS

RULE = "least-squares"  # stored with each round and backtest, so that a later rule can be told from this one
PRIOR_ERRORS = 48.0  # the pull towards equal weights is that of so many forecasts
# Without a floor, members that nearly agree would be told apart by the sign of the error that they share.
LEAST_DISAGREEMENT = 0.1  # as a share of the mean squared error
BORROWING = 0.5  # what an error counts for at the next horizon, and so on by powers
CELL = ["variable", "horizon"]


def least_squares(members: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """For each row of `members`, its `weight` and the number of its `errors` at that horizon."""
    errors = errors.astype({"horizon": int, "error": float})
    weighed = pd.DataFrame({"weight": 0.0, "errors": 0}, members.index)
    for variable, rows in members.groupby("variable"):
        own = errors[(errors["variable"] == variable) & errors["horizon"].between(0, HORIZONS - 1)]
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
    disagreement = max(np.average(errors.var(axis=1, ddof=1), weights=relevance), LEAST_DISAGREEMENT)
    root = np.linalg.cholesky((errors.T * relevance) @ errors + PRIOR_ERRORS * disagreement * np.eye(count))
    # The least of w' S w on the simplex is a multiple of the least of w' S w - 2 sum(w) for w >= 0.
    weights = nnls(root.T, np.linalg.solve(root, np.ones(count)))[0]
    return np.asarray(weights / weights.sum())
