"""The compiled recursions of the Kalman filter and smoother, one observation at a time.

The method is Koopman and Durbin's (2000), with their exact diffuse start. States are ordered with the
lagged ones first, then the other observed ones, and an observation is one state without error.
"""

from typing import NamedTuple

import numpy as np

from kowhai.models.kernels import cached_kernel
from kowhai.models.statespace.system import Array, Indices

LOG_2PI = float(np.log(2 * np.pi))
# Squared loadings on the unit roots start near one, so anything below this is rounding.
DIFFUSE = 1e-12
# A forecast's sd is rounding if it is below this share of all the terms that cancel in it. Those include
# a trace of the largest sd, since a variable that never moves comes out of the solver as noise.
OF_TERMS, OF_LARGEST = 1e-7, 1e-6
# Data may miss an identity by this many such floors, about 1e-4 of an sd, as files round their numbers.
ROUNDED_DATA = 300


class Form(NamedTuple):
    """x(t) = intercept + transition x(t-1)[:lagged] + impact e(t)."""

    intercept: Array  # (n,)
    transition: Array  # (n, lagged)
    impact: Array  # (n, k)
    covariance: Array  # (k, k)
    scales: Array  # (T, k)
    observed: Indices  # (m,), each column's state
    carried: int  # the leading states that are lagged or observed; only the last quarter needs the rest


class Record(NamedTuple):
    """What the filter leaves behind. An observation that was missing or redundant has zero gains."""

    log_likelihood: Array  # (T,)
    predicted: Array  # (T, m)
    variance: Array  # (T, m)
    weighted: Array  # (T, m, 2): the forecast error over its finite or its diffuse variance
    gains: Array  # (T, m, 2, carried): the gain, and its term in 1/kappa


@cached_kernel()
def forward(form: Form, data: Array, mean: Array, finite: Array, diffuse: Array, record: Record) -> None:
    """Filter in place: `mean`, `finite` (n, n) and `diffuse` (roots, n) move on to the last quarter."""
    quarters, columns = data.shape
    peak = np.zeros(len(mean))
    terms = np.zeros(columns)
    innovation = np.zeros((0, 0))
    for t in range(quarters):
        size = len(mean) if t == quarters - 1 else form.carried
        if size != len(innovation) or (form.scales[t] != form.scales[t - 1]).any():
            innovation = _innovation(form, t, size)
        for i in range(size):
            peak[i] = max(peak[i], np.sqrt(abs(finite[i, i]))) if i < form.carried else 0.0
        _predict(form, innovation, mean, finite, diffuse)
        _size_terms(form, finite, peak, terms)
        for j in range(columns):
            i = form.observed[j]
            record.predicted[t, j] = mean[i]
            record.variance[t, j] = np.inf if _loading(diffuse, i) > DIFFUSE else max(finite[i, i], 0.0)
        for j in range(columns):
            i, value = form.observed[j], data[t, j]
            if np.isnan(value):
                continue
            error, variance, loading = value - mean[i], finite[i, i], _loading(diffuse, i)
            floor = OF_TERMS * terms[j]
            least = 0.0
            if loading <= DIFFUSE and not variance > floor * floor:
                least = _least_variance(innovation, form.observed, data[t], j)
            if loading > DIFFUSE:
                _observe_diffuse(i, error, size, mean, finite, diffuse, record.gains[t, j])
                record.weighted[t, j, 1] = error / loading
                record.log_likelihood[t] -= 0.5 * (LOG_2PI + np.log(loading))
            elif variance > floor * floor or variance > least / 2 > 0:
                _observe(i, error, size, mean, finite, record.gains[t, j, 0])
                record.weighted[t, j, 0] = error / variance
                record.log_likelihood[t] -= 0.5 * (LOG_2PI + np.log(variance) + error * error / variance)
            elif least > 0 or not abs(error) <= ROUNDED_DATA * floor + 1e-8 * abs(value):
                # Rounding has destroyed the variance; or the model knew this value, and the data differ.
                record.log_likelihood[t] = -np.inf
            for later in range(j + 1, columns):
                terms[later] += abs(record.gains[t, j, 0, form.observed[later]]) * terms[j]


@cached_kernel()
def backward(form: Form, record: Record) -> tuple[Array, Array]:
    """The weights r on each quarter's innovation (T, carried), and both weights on the start (2, carried)."""
    quarters, columns = record.predicted.shape
    size, lagged = form.carried, form.transition.shape[1]
    weights = np.zeros((quarters, size))
    r = np.zeros((2, size))
    for t in range(quarters - 1, -1, -1):
        for j in range(columns - 1, -1, -1):
            gains = record.gains[t, j]
            finite, diffuse = record.weighted[t, j, 0], record.weighted[t, j, 1]
            for a in range(size):
                finite -= gains[0, a] * r[0, a]
                diffuse -= gains[0, a] * r[1, a] + gains[1, a] * r[0, a]
            r[0, form.observed[j]] += finite
            r[1, form.observed[j]] += diffuse
        earlier = np.zeros((2, size))
        for a in range(size):
            weights[t, a] = r[0, a]
            for b in range(lagged):
                earlier[0, b] += r[0, a] * form.transition[a, b]
                earlier[1, b] += r[1, a] * form.transition[a, b]
        r = earlier
    return weights, r


@cached_kernel()
def _innovation(form: Form, t: int, size: int) -> Array:
    scaled = form.impact[:size] * form.scales[t]
    product: Array = np.dot(np.dot(scaled, form.covariance), scaled.T)
    return product


@cached_kernel()
def _predict(form: Form, innovation: Array, mean: Array, finite: Array, diffuse: Array) -> None:
    """Move on a quarter in place: a <- intercept + T a, and P <- T P T' + innovation."""
    size, lagged = len(innovation), form.transition.shape[1]
    transition = form.transition[:size]
    before = finite[:lagged, :lagged].copy()
    after = np.dot(np.dot(transition, before), transition.T)
    for i in range(size):
        for j in range(i + 1):
            finite[i, j] = finite[j, i] = after[i, j] + innovation[i, j]
    _advance(transition, mean)
    for i in range(size):
        mean[i] += form.intercept[i]
    for root in range(len(diffuse)):
        _advance(transition, diffuse[root])


@cached_kernel()
def _advance(transition: Array, state: Array) -> None:
    after = np.dot(transition, state[: transition.shape[1]])
    for i in range(len(after)):
        state[i] = after[i]


@cached_kernel()
def _size_terms(form: Form, finite: Array, peak: Array, terms: Array) -> None:
    """Rounding error outlives the variance that caused it, so terms count at their largest ever sd."""
    largest = 0.0
    for i in range(form.carried):
        largest = max(largest, finite[i, i])
    for j in range(len(terms)):
        i = form.observed[j]
        terms[j] = np.sqrt(abs(finite[i, i])) + OF_LARGEST * np.sqrt(largest)
        for a in range(form.transition.shape[1]):
            terms[j] += abs(form.transition[i, a]) * peak[a]


@cached_kernel()
def _least_variance(innovation: Array, observed: Indices, values: Array, last: int) -> float:
    """The variance of observation `last` from this quarter's shocks alone, given those before it.

    Where that is not zero the observation cannot be redundant, however large the terms that cancel in it.
    """
    rest, terms = np.zeros((last + 1, last + 1)), np.zeros(last + 1)
    largest = 0.0
    for i in range(len(innovation)):
        largest = max(largest, innovation[i, i])
    for a in range(last + 1):
        terms[a] = np.sqrt(abs(innovation[observed[a], observed[a]])) + OF_LARGEST * np.sqrt(largest)
        for b in range(last + 1):
            rest[a, b] = innovation[observed[a], observed[b]]
    for j in range(last):
        if rest[j, j] > (OF_TERMS * terms[j]) ** 2 and not np.isnan(values[j]):
            for a in range(j + 1, last + 1):
                terms[a] += abs(rest[a, j] / rest[j, j]) * terms[j]
                for b in range(j + 1, last + 1):
                    rest[a, b] -= rest[a, j] * rest[j, b] / rest[j, j]
    return float(rest[last, last]) if rest[last, last] > (OF_TERMS * terms[last]) ** 2 else 0.0


@cached_kernel()
def _loading(diffuse: Array, i: int) -> float:
    total = 0.0
    for root in range(len(diffuse)):
        total += diffuse[root, i] * diffuse[root, i]
    return total


@cached_kernel()
def _observe(i: int, error: float, size: int, mean: Array, finite: Array, gain: Array) -> None:
    """Condition on state i, whose forecast was off by `error`, in place.

    With a the mean and P the covariance `finite`:

        K = P[:, i] / P[i, i],    a <- a + K error,    P <- P - K P[i, :]
    """
    column = finite[i].copy()
    for a in range(size):
        share = column[a] / column[i]
        mean[a] += share * error
        row = finite[a]
        for b in range(size):
            row[b] -= share * column[b]
        row[i] = 0.0
        if a < len(gain):
            gain[a] = share


@cached_kernel()
def _observe_diffuse(
    i: int, error: float, size: int, mean: Array, finite: Array, diffuse: Array, gains: Array
) -> None:
    loading, column = _loading(diffuse, i), finite[i].copy()
    gain = np.dot(diffuse[:, i].copy(), diffuse) / loading
    for root in range(len(diffuse)):
        weight = diffuse[root, i]
        for a in range(size):
            diffuse[root, a] -= gain[a] * weight
    for a in range(size):
        mean[a] += gain[a] * error
        for b in range(size):
            finite[a, b] += gain[a] * gain[b] * column[i] - column[a] * gain[b] - gain[a] * column[b]
    for a in range(gains.shape[1]):
        gains[0, a] = gain[a]
        gains[1, a] = (column[a] - gain[a] * column[i]) / loading
