"""The Kalman filter and smoother for a StateSpace. The data's columns name the observed variables.

Any measurement errors must be among the states, where `treatments.treat` puts them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.initial_state import InitialCovariance, filter_start, unconditional_start
from kowhai.models.statespace.kalman import Form, Record, backward, forward
from kowhai.models.statespace.system import Array, Indices, StateSpace, block_diagonal

MISSED = 1e-9  # smoothed states that are further than this from the data have lost digits


@dataclass(frozen=True, eq=False)
class Filtered:
    """Filtered is what the Kalman filter finds in T quarters of m observed variables, with n states."""

    # A value that the model already knows adds nothing if the data agree, and -inf if they do not.
    log_likelihood: Array  # (T,)
    # Each column given earlier quarters, measurement error included. The variance is inf while diffuse.
    predicted: Array  # (T, m)
    predicted_variance: Array  # (T, m)
    # x in the last quarter given all data. A unit root that the data never reveal starts at its mean.
    mean: Array  # (n,)
    covariance: Array  # (n, n)
    unit_roots: int  # how many directions started diffuse


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Smoothed holds means given all data. Its shocks, `initial` and `opening` give its states."""

    states: pd.DataFrame
    shocks: pd.DataFrame  # in their own units, scales included
    initial: Array  # (n,), x in the quarter before the data
    opening: Array  # (n,), what a system's `first_covariance` adds to x in the first quarter


def run_filter(system: StateSpace, data: pd.DataFrame) -> Filtered:
    """Run the Kalman filter, and return each quarter's log likelihood and forecast, and the last state.

    `data` has a row for each of T consecutive quarters and a column for each of m observed variables, named
    as in `system` and in its units. NaN is missing. With v(t) a quarter's forecast errors and F(t) their
    covariance, a quarter with all its data contributes

        -(m log(2 pi) + log det F(t) + v(t)' F(t)^-1 v(t)) / 2

    once any unit roots, which have an exact diffuse start, are pinned down.
    """
    run = _run(system, data)
    covariance = run.covariance[np.ix_(run.places, run.places)]
    return Filtered(
        log_likelihood=run.record.log_likelihood,
        predicted=run.record.predicted,
        predicted_variance=run.record.variance,
        mean=run.mean[run.places],
        covariance=(covariance + covariance.T) / 2,
        unit_roots=run.start.diffuse.shape[1],
    )


def smooth(system: StateSpace, data: pd.DataFrame) -> Smoothed:
    """Return the means of the states and shocks in every quarter, given all the data.

    `data` is as for `run_filter`. It raises DataError, naming the quarter, if no shocks can produce the data.
    """
    run = _run(system, data)
    require_possible(run.record.log_likelihood, data.index)
    first = _smoothed(system, data, run)
    missed = observations(data) - first.states.to_numpy()[:, [system.position(name) for name in data.columns]]
    if not (np.abs(missed) > MISSED).any():
        return first
    # Variances of very different sizes cost digits. The smoother is linear, so a pass on the misses helps.
    centred = replace(system, intercept=0 * system.intercept, initial_mean=0 * system.initial_mean)
    second = _smoothed(centred, data, _run(centred, pd.DataFrame(missed, data.index, data.columns)))
    return Smoothed(**{name: part + vars(second)[name] for name, part in vars(first).items()})


def _smoothed(system: StateSpace, data: pd.DataFrame, run: "_Run") -> Smoothed:
    form = run.form
    weights, first = backward(form, run.record)
    shocks = (weights @ form.impact[: form.carried] * form.scales) @ form.covariance * form.scales
    on_start = np.zeros((2, len(run.places)))
    on_start[:, : form.carried] = first
    on_finite, on_diffuse = on_start[:, run.places]
    finite, diffuse = run.start.finite, run.start.diffuse
    initial = system.initial_mean + finite @ on_finite + diffuse @ (diffuse.T @ on_diffuse)

    pushes = system.intercept + shocks @ form.impact[run.places].T
    shocks, openings = np.hsplit(shocks, [len(system.shocks)])
    states = system.run(pushes, initial)
    return Smoothed(
        states=pd.DataFrame(states, index=data.index, columns=list(system.variables)),
        shocks=pd.DataFrame(shocks, index=data.index, columns=list(system.shocks)),
        initial=initial,
        opening=openings[0] if openings.size else np.zeros(len(initial)),
    )


def require_possible(log_likelihood: Array, periods: pd.Index) -> None:
    """Raise DataError, naming the period, if the filter found that no shocks can produce the data."""
    for row in np.flatnonzero(np.isinf(log_likelihood)).tolist():
        raise DataError(
            f"No shocks can produce the data at {periods[row]}: the model ties some observed variables "
            "together exactly, and the data break the tie. Observe fewer variables, or add a shock or a "
            "measurement error."
        )


def unconditional_covariance(system: StateSpace) -> Array:
    """The long-run covariance of x with unscaled shocks; NaN for any variable that has a unit root."""
    start = unconditional_start(system)
    return np.where(start.trending[:, None] | start.trending, np.nan, (start.finite + start.finite.T) / 2)


def observations(data: pd.DataFrame) -> Array:
    """The data as an array (T, m) in which NaN is missing and every other value is finite."""
    if data.columns.has_duplicates:
        raise DataError(f"The data have two columns for '{data.columns[data.columns.duplicated()][0]}'.")
    values = np.array(data.to_numpy(dtype=float, na_value=np.nan), order="C")
    for row, column in np.argwhere(np.isinf(values)):
        raise DataError(
            f"'{data.columns[column]}' is infinite at {data.index[row]}. Correct it or leave it blank."
        )
    return values


@dataclass(frozen=True, eq=False)
class _Run:
    form: Form
    places: Indices  # where the kernel holds each variable
    start: InitialCovariance
    record: Record
    mean: Array
    covariance: Array


def _run(system: StateSpace, data: pd.DataFrame) -> _Run:
    values = observations(data)
    form, places = _form(system, data)
    start, size = filter_start(system, np.flatnonzero(places < form.carried)), len(places)
    mean, finite, diffuse = np.zeros(size), np.zeros((size, size)), np.zeros((start.diffuse.shape[1], size))
    mean[places] = system.initial_mean
    finite[np.ix_(places, places)] = start.finite
    diffuse[:, places] = start.diffuse.T
    record = Record(
        log_likelihood=np.zeros(len(values)),
        predicted=np.zeros(values.shape),
        variance=np.zeros(values.shape),
        weighted=np.zeros((*values.shape, 2)),
        gains=np.zeros((*values.shape, 2, form.carried)),
    )
    forward(form, values, mean, finite, diffuse, record)
    return _Run(form, places, start, record, mean, finite)


def _form(system: StateSpace, data: pd.DataFrame) -> tuple[Form, Indices]:
    """Order the states for the kernel, and say where that puts each variable."""
    if system.noisy:
        raise ValueError("Measurement errors must be among the states. Pass the system through `treat`.")
    observed = [system.position(name) for name in data.columns]
    lagged = np.flatnonzero(system.transition.any(axis=0))
    carried = dict.fromkeys([*lagged.tolist(), *observed])
    order = list(carried | dict.fromkeys(range(len(system.variables))))
    places = np.argsort(order)
    impact, covariance, scales = _shocks(system, data.index)
    matrices = (
        system.intercept[order],
        system.transition[np.ix_(np.array(order), lagged)],
        impact[order],
        covariance,
    )
    # One kind of array, or numba would compile again for each.
    intercept, transition, impact, covariance = (np.array(each, dtype=float, order="C") for each in matrices)
    return Form(intercept, transition, impact, covariance, scales, places[observed], len(carried)), places


def _shocks(system: StateSpace, quarters: pd.Index) -> tuple[Array, Array, Array]:
    """The impact, covariance and scales. A `first_covariance` comes from shocks of the first quarter."""
    scales, size = system.shock_scales(quarters), len(system.variables)
    if system.first_covariance is None:
        return system.impact, system.covariance, scales
    is_first = (np.arange(len(quarters)) == 0)[:, None]
    return (
        np.hstack([system.impact, np.eye(size)]),
        block_diagonal(system.covariance, system.first_covariance),
        np.hstack([scales * ~is_first, np.ones(size) * is_first]),
    )
