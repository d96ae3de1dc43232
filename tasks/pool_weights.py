"""Rules that weigh the pool's members by their past errors.

Each gives every row of `members` its `weight`, and the number of its `errors` at that horizon. A round
stores the name of its rule, so a rule must stay as it is for as long as rounds that used it are to replay.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls

from kowhai.models.statespace import Array
from kowhai.tasks.backtest.targets import HORIZONS

PRIOR_ERRORS = 48.0  # the pull towards equal weights is that of so many forecasts
# Without a floor, members that nearly agree would be told apart by the sign of the error that they share.
LEAST_DISAGREEMENT = 0.1  # as a share of the mean squared error
BORROWING = 0.5  # what an error counts for at the next horizon, and so on by powers
CELL = ["variable", "horizon"]


def least_squares(members: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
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


def inverse_error(members: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    """By the inverse square of mean squared error, relative to the members' mean on the same origins.

    Each record starts with 12 errors of average size.
    """
    nearest = members[["forecaster", "variable"]].assign(horizon=members["horizon"].clip(0, HORIZONS - 1))
    own = errors.astype({"horizon": int, "error": float}).merge(nearest.drop_duplicates())
    own = own.assign(loss=own["error"] ** 2.0)
    rivals = own.groupby(["origin", *CELL])["loss"]
    own = own.assign(usual=rivals.transform("mean"))[rivals.transform("size") > 1]
    record = own.groupby(["forecaster", *CELL]).agg(
        loss=("loss", "sum"), usual=("usual", "sum"), errors=("loss", "size")
    )
    record = record.reindex(pd.MultiIndex.from_frame(nearest)).set_axis(members.index)
    prior = 12 * record["usual"] / record["errors"] + 1e-12
    merit = ((record["loss"] + prior) / (record["usual"] + prior)).fillna(1.0) ** -2.0
    weight = merit / merit.groupby([members[column] for column in CELL]).transform("sum")
    return pd.DataFrame({"weight": weight, "errors": record["errors"].fillna(0).astype(int)})


RULE, UNNAMED_RULE = "least-squares", "inverse-error"  # of new rounds, and of stored ones that name none
RULES: dict[str, Callable[[pd.DataFrame, pd.DataFrame], pd.DataFrame]] = {
    RULE: least_squares,
    UNNAMED_RULE: inverse_error,
}
