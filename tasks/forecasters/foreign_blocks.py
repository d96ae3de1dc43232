"""Exogenous VARs, such as the rest of the world, estimated apart and handed to a model as fixed values.

A block is written in recursive form, which is any VAR with a full covariance matrix: each variable
depends on the lags of all and on the current values of those before it, so the shocks are independent.
The model file names the weight of b at lag L in the equation of a `a_b_L`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import NamedValues, ShockScale, scale_table
from kowhai.tasks.config.model_spec import ForeignBlock

QUARTERS_PER_COEFFICIENT = 3
SHORTEST = 40  # quarters; a short series would otherwise cut the sample of all the others to its own
LARGEST_ROOT = 0.995


@dataclass(frozen=True)
class EstimatedBlock:
    name: str
    values: NamedValues  # coefficients, and each shock's sd under the shock's name
    estimated: Mapping[str, str]  # variable: how it was estimated
    calibrated: Mapping[str, str]  # variable: why it keeps the model file's values


def estimate_block(
    name: str, block: ForeignBlock, data: pd.DataFrame, scales: tuple[ShockScale, ...] = ()
) -> EstimatedBlock:
    """Least squares on the variables that have enough data; quarters with scaled shocks weigh less.

    `data` is on consecutive quarters, in deviations from the long run, so there is no constant.
    """
    names = _with_enough_data(list(block.shocks), block.lags, data)
    calibrated = {variable: "too few data" for variable in block.shocks if variable not in names}
    if not names:
        return EstimatedBlock(name, {}, {}, calibrated)
    table = _lagged(data, names, block.lags)
    values: dict[str, float] = {}
    for variable in names:
        shock = block.shocks[variable]
        own = tuple(ShockScale((shock,), s.first, s.last, s.factor) for s in scales if shock in s.shocks)
        weighted = table.div(scale_table(own, (shock,), table.index)[:, 0], axis=0)
        values |= _regress(variable, shock, _regressors(variable, names, block.lags), weighted)
    if not _largest_root(values, names, block.lags) < LARGEST_ROOT:
        return EstimatedBlock(name, {}, {}, calibrated | dict.fromkeys(names, "the estimate is not stable"))
    sample = f"VAR({block.lags}) on {table.index[0]}-{table.index[-1]}"
    return EstimatedBlock(name, values, dict.fromkeys(names, sample), calibrated)


def coefficient_names(block: ForeignBlock) -> list[str]:
    """The parameters that a model file must declare for this block."""
    names = list(block.shocks)
    return [f"{a}_{regressor}" for a in names for regressor in _regressors(a, names, block.lags)]


def _with_enough_data(names: list[str], lags: int, data: pd.DataFrame) -> list[str]:
    """Drop the shortest series until the rest overlap for long enough."""
    names = [name for name in names if data[name].nunique() > 1]
    while names and len(_lagged(data, names, lags)) < max(
        SHORTEST, QUARTERS_PER_COEFFICIENT * len(names) * (lags + 1)
    ):
        names.remove(min(names, key=lambda name: data[name].count()))
    return names


def _lagged(data: pd.DataFrame, names: Sequence[str], lags: int) -> pd.DataFrame:
    columns = {f"{name}_{lag}": data[name].shift(lag) for lag in range(lags + 1) for name in names}
    return pd.DataFrame(columns).dropna()


def _regressors(variable: str, names: Sequence[str], lags: int) -> list[str]:
    current = [f"{name}_0" for name in names[: names.index(variable)]]
    return current + [f"{name}_{lag}" for lag in range(1, lags + 1) for name in names]


def _regress(variable: str, shock: str, regressors: list[str], table: pd.DataFrame) -> dict[str, float]:
    x, y = table[regressors].to_numpy(), table[f"{variable}_0"].to_numpy()
    weights = np.linalg.lstsq(x, y)[0]
    sd = np.linalg.norm(y - x @ weights) / np.sqrt(len(y) - len(regressors))
    named = {f"{variable}_{name}": float(weight) for name, weight in zip(regressors, weights, strict=True)}
    return {**named, shock: float(sd)}


def _largest_root(values: NamedValues, names: Sequence[str], lags: int) -> float:
    size = len(names)
    now, *before = (
        np.array([[values.get(f"{a}_{b}_{lag}", 0.0) for b in names] for a in names])
        for lag in range(lags + 1)
    )
    companion = np.eye(size * lags, k=-size)
    companion[:size] = np.linalg.solve(np.eye(size) - now, np.hstack(before))
    return float(np.abs(np.linalg.eigvals(companion)).max())
