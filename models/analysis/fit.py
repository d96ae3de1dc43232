"""How well a model matches its data, leaving out quarters with scaled shocks, which would swamp the rest."""

import numpy as np
import pandas as pd

from kowhai.models.analysis.systems import calm, posterior_systems
from kowhai.models.statespace.filtering import run_filter, smooth
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.responses import cholesky_factor
from kowhai.models.statespace.system import Array, StateSpace

SAMPLES = 500
FEWEST_QUARTERS = 8
NORMAL_P95 = 1.6448536269514722


def moments(fitted: Fitted, draws: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return the data's moments beside the model's, for each measure that has data, in published units.

    The columns are statistic, variable, data, model (the median), p05 and p95. The model's moments are those
    of samples simulated at up to `draws` posterior draws, with the data's length, gaps and starting state. So
    they exist with unit roots too, and carry the same small-sample bias.
    """
    columns, quarters = tuple(fitted.data.columns), pd.PeriodIndex(fitted.data.index)
    samples = data_and_samples(fitted, draws, rng)
    series = {
        name: measure.publish(
            measure.over_window(measure.combine(samples, columns) + measure.offsets(quarters))
        )
        for name, measure in fitted.measures.items()
        if measure.form != "level" and all(term.variable in columns for term in measure.terms)
    }
    series = {
        name: values for name, values in series.items() if np.isfinite(values[0]).sum() >= FEWEST_QUARTERS
    }
    rows = [
        (statistic, name, values[0], *np.quantile(values[1:], [0.5, 0.05, 0.95]))
        for name in series
        for statistic, values in _statistics(name, series).items()
    ]
    return pd.DataFrame(rows, columns=["statistic", "variable", "data", "model", "p05", "p95"])


def data_and_samples(fitted: Fitted, draws: int, rng: np.random.Generator) -> Array:
    """Return the data and then about SAMPLES like them, shape (1 + samples, quarters, the data's columns).

    They are simulated at up to `draws` posterior draws, and have the data's gaps and starting state.
    """
    data = calm_data(fitted).to_numpy(dtype=float)
    systems = list(posterior_systems(fitted, draws))
    simulated = [_simulate(system, fitted.data, -(-SAMPLES // len(systems)), rng) for system in systems]
    return np.asarray(np.concatenate([data[None], *simulated]) + 0 * data)


def calm_data(fitted: Fitted) -> pd.DataFrame:
    """Return the released data, without the quarters in which some shock is scaled."""
    return _released(fitted).mul(calm(fitted.central, fitted.data.index), axis=0)


def sample_correlation(first: Array, second: Array) -> Array | None:
    """Return each sample's correlation of two series (samples, quarters), over the quarters that both have.

    The samples share their gaps. With fewer than FEWEST_QUARTERS there is none.
    """
    both = np.isfinite(first[0] + second[0])
    if both.sum() < FEWEST_QUARTERS:
        return None
    a, b = (values[:, both] - values[:, both].mean(axis=1, keepdims=True) for values in (first, second))
    with np.errstate(invalid="ignore"):
        return np.asarray((a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1)))


def one_step_predictions(fitted: Fitted, presample: int) -> pd.DataFrame:
    """Return each observable's forecast from the quarter before, at the posterior mean, with a 90% interval.

    The columns are variable, period, data, predicted, p05 and p95. There is no forecast in the first
    `presample` quarters, or while a trend that starts diffuse is unknown.
    """
    filtered = run_filter(fitted.central, fitted.data)
    is_known = np.isfinite(filtered.predicted_variance)
    is_known[:presample] = False
    predicted = np.where(is_known, filtered.predicted, np.nan)
    reach = NORMAL_P95 * np.sqrt(filtered.predicted_variance)
    columns = {
        "data": fitted.data.to_numpy(dtype=float),
        "predicted": predicted,
        "p05": predicted - reach,
        "p95": predicted + reach,
    }
    keys = pd.MultiIndex.from_product([fitted.data.columns, fitted.data.index], names=["variable", "period"])
    return pd.DataFrame({name: values.T.ravel() for name, values in columns.items()}, keys).reset_index()


def one_step_fit(fitted: Fitted, presample: int) -> pd.DataFrame:
    """Return how the filter's forecasts one quarter ahead turn out, for each observable in its own units.

    The columns are variable, quarters, bias (data less forecast), rmse, r_squared and coverage (of the 90%
    interval). The first `presample` quarters are left out.
    """
    filtered = run_filter(fitted.central, fitted.data)
    errors = calm_data(fitted) - filtered.predicted
    errors = errors.where(np.isfinite(filtered.predicted_variance)).iloc[presample:]
    spread = np.sqrt(np.maximum(filtered.predicted_variance[presample:], 1e-24))
    data = fitted.data.iloc[presample:].where(errors.notna())
    table = {
        "quarters": errors.count(),
        "bias": errors.mean(),
        "rmse": errors.pow(2).mean() ** 0.5,
        "r_squared": 1 - errors.pow(2).mean() / data.var(ddof=0).replace(0, np.nan),
        "coverage": (errors.abs() <= NORMAL_P95 * spread).sum() / errors.count(),
    }
    return pd.DataFrame(table)[errors.count() > 0].rename_axis("variable").reset_index()


def _released(fitted: Fitted) -> pd.DataFrame:
    data = fitted.data.copy()
    data.iloc[-1] = data.iloc[-1].mask(data.columns.isin(fitted.provisional))
    return data


def _simulate(system: StateSpace, data: pd.DataFrame, count: int, rng: np.random.Generator) -> Array:
    """Shape (count, quarters, the data's columns)."""
    noise = rng.standard_normal((len(data), count, len(system.shocks)))
    pushes = system.intercept + noise @ (system.impact @ cholesky_factor(system.covariance)).T
    smoothed = smooth(system, data)
    pushes[0] += smoothed.opening
    paths = system.run(pushes, smoothed.initial)
    return paths[:, :, [system.position(name) for name in data.columns]].swapaxes(0, 1)


def _statistics(name: str, series: dict[str, Array]) -> dict[str, Array]:
    """Correlations are with the first three series, which in a round are the headline ones."""
    own = series[name]
    known = own[:, np.isfinite(own[0])]
    found = {"mean": known.mean(axis=1), "sd": known.std(axis=1, ddof=1)}
    pairs = {"autocorrelation": (own[:, 1:], own[:, :-1])}
    pairs |= {
        f"correlation with {other}": (own, series[other]) for other in list(series)[:3] if other != name
    }
    for statistic, pair in pairs.items():
        if (correlation := sample_correlation(*pair)) is not None:
            found[statistic] = correlation
    return found
