"""VARs fitted by least squares, which two papers' models are set against."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kowhai.models.statespace.filtering import run_filter, smooth
from kowhai.models.statespace.system import StateSpace

FILLINGS = 20


def fit_var(data: pd.DataFrame, lags: int, exogenous: Sequence[str] = ()) -> StateSpace:
    """Return the VAR of complete data around their means. The `exogenous` series depend on no others.

    It is fitted in recursive form, with those series first, so its shocks are independent:

        A0 y(t) = A1 y(t-1) + ... + e(t),    A0 lower triangular

    Each shock has the name of its equation's series, followed by `_shock`.
    """
    names = [*exogenous, *(name for name in data.columns if name not in exogenous)]
    size, means = len(names), data[names].mean()
    lagged = pd.concat([(data[names] - means).shift(lag) for lag in range(lags + 1)], axis=1).to_numpy()[
        lags:
    ]
    lag, series = np.divmod(np.arange(lagged.shape[1]), size)
    weights, variances = np.zeros((size, len(lag))), np.zeros(size)
    for row in range(size):
        within_block = series < (len(exogenous) if row < len(exogenous) else size)
        used = within_block & ((lag > 0) | (series < row))
        weights[row, used] = np.linalg.lstsq(lagged[:, used], lagged[:, row])[0]
        variances[row] = np.square(lagged[:, row] - lagged @ weights[row]).mean()
    impact = np.linalg.inv(np.eye(size) - weights[:, :size])
    transition = np.eye(size * lags, k=-size)
    transition[:size] = impact @ weights[:, size:]
    mean = np.tile(means.to_numpy(), lags)
    return StateSpace(
        variables=(*names, *(f"{name}(-{back})" for back in range(1, lags) for name in names)),
        shocks=tuple(f"{name}_shock" for name in names),
        intercept=mean - transition @ mean,
        transition=transition,
        impact=np.eye(size * lags, size) @ impact,
        covariance=np.diag(variances),
        initial_mean=mean,
    )


def var_likelihood(data: pd.DataFrame) -> float:
    """Return a log likelihood that an unrestricted VAR(1) attains on these data, a little below its highest.

    For the fit, gaps in the data are filled by turns with what the VAR expects of them.
    """
    system = fit_var(data.fillna(data.mean()), 1)
    for _ in range(FILLINGS):
        system = fit_var(smooth(system, data).states, 1)
    return float(run_filter(system, data).log_likelihood.sum())
