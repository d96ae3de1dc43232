"""The quarters that a forecast works over, and every measure as a linear function of the states in them.

The window runs from a few quarters before the origin to the horizon. A `slot` is a quarter's place in
it, and a `step` its distance from the origin. A `row` is one measure in one reported quarter.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from kowhai.errors import DataError, JudgmentError, unknown_name
from kowhai.models.forecasting.history import is_released
from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.measures import Measure
from kowhai.models.statespace.system import Array, Mask

# Judgment reaches back as far as the ragged edge does, but at least and at most this many quarters.
REACH = (2, 4)


class Datum(NamedTuple):
    slot: int
    position: int  # of its variable in the state
    value: float
    provisional: bool


class Frame:
    """A Frame is the window of quarters that a forecast works over, and its map from states to measures.

        rows = operator states + offsets

    `states` is a path (slots, variables), flattened. The rows run through the `reported` quarters for each
    measure in turn, in linear units. Those quarters are the `reach` before the origin, to which judgment may
    go back, and the `horizon` that starts with it. `quarters` begins earlier still, to cover the measures'
    lags.
    """

    def __init__(self, fitted: Fitted, horizon: int) -> None:
        self.fitted, self.horizon, self.origin = fitted, horizon, fitted.origin
        self.reach = _reach(fitted)
        self.reported = pd.period_range(self.origin - self.reach, periods=self.reach + horizon, freq="Q")
        self.quarters = pd.period_range(self._first_quarter(), self.reported[-1], freq="Q")
        self.origin_slot = len(self.quarters) - horizon
        self.names = tuple(fitted.measures)
        self.size = len(fitted.central.variables)
        self.operator, self.offsets = self._linear_form()
        # The filter takes in the data up to slot 0. The rest are restrictions inside the window.
        self.earlier = fitted.data.loc[pd.PeriodIndex(fitted.data.index) <= self.quarters[0]]
        self.data = self._data()
        self.now = tuple(datum for datum in self.data if datum.slot == self.origin_slot)
        self.released_now = tuple(datum for datum in self.now if not datum.provisional)

    def row(self, variable: str, quarter: pd.Period, judgment: str) -> int:
        """The row that a judgment bears on. It must be in reach and not yet released."""
        if variable not in self.names:
            raise JudgmentError(f"'{judgment}': {unknown_name('variable', variable, self.names)}")
        if is_released(self.fitted, variable, quarter):
            raise JudgmentError(
                f"'{judgment}' sets {variable} in {quarter}, which is already released. Remove that quarter."
            )
        if not self.reported[0] <= quarter <= self.reported[-1]:
            raise JudgmentError(
                f"'{judgment}' sets {variable} in {quarter}, but judgment can reach only from "
                f"{self.reported[0]} to {self.reported[-1]}. Remove that quarter."
            )
        row = self.rows(variable).start + quarter.ordinal - self.reported[0].ordinal
        if np.isnan(self.offsets[row]):
            raise JudgmentError(f"'{judgment}': the data do not define {variable} in {quarter}.")
        return row

    def rows(self, variable: str) -> range:
        first = self.names.index(variable) * len(self.reported)
        return range(first, first + len(self.reported))

    def ahead(self, variable: str) -> list[int]:
        """The variable's rows from the origin on."""
        return list(self.rows(variable)[self.reach :])

    def awaited(self) -> Mask:
        """The rows that data will one day fix, but have not yet."""
        ever_released = self.fitted.data.iloc[:-1].notna().any()  # an assumed trend has only the origin's
        data = self.fitted.data.loc[:, ever_released].reindex(self.quarters)
        columns = [self.fitted.central.position(name) for name in data.columns]
        unobserved, missing = np.ones((2, len(self.quarters), self.size))
        unobserved[:, columns], missing[:, columns] = 0, data.isna()
        latent, unknown = (
            np.asarray(abs(self.operator) @ part.ravel()) > 0 for part in (unobserved, missing)
        )
        return unknown & ~latent

    def step(self, quarter: pd.Period) -> int:
        return quarter.ordinal - self.origin.ordinal

    def select_rows(self, rows: Sequence[int]) -> Array:
        """The weights of these rows on the states, shape (rows, slots, variables)."""
        chosen = self.operator[np.asarray(rows, dtype=np.intp)].toarray()
        return np.asarray(chosen).reshape(len(rows), len(self.quarters), self.size)

    def select_data(self, data: Sequence[Datum]) -> Array:
        selection = np.zeros((len(data), len(self.quarters), self.size))
        for weights, datum in zip(selection, data, strict=True):
            weights[datum.slot, datum.position] = 1
        return selection

    def provisional_in(self, rows: Sequence[int]) -> list[Datum]:
        """The part-quarter estimates that these rows are made of."""
        used = np.asarray(self.select_rows(rows).any(axis=0))
        return [datum for datum in self.data if datum.provisional and used[datum.slot, datum.position]]

    def measure(self, states: Array) -> Array:
        """States (..., slots, variables) as rows (..., rows), without the offsets."""
        flat = states.reshape(-1, self.operator.shape[1])
        return np.asarray(flat @ self.operator.T).reshape(*states.shape[:-2], self.operator.shape[0])

    def publish(self, values: Array) -> pd.DataFrame:
        """One path's rows as a table of quarters by measures, in published units."""
        by_measure = zip(self.fitted.measures.values(), values.reshape(len(self.names), -1), strict=True)
        with np.errstate(over="ignore"):
            table = np.column_stack([measure.publish(linear) for measure, linear in by_measure])
        if np.isinf(table).any():
            raise JudgmentError("The forecast explodes. Check each judgment's units, shocks and fan.")
        return pd.DataFrame(table, index=self.reported, columns=list(self.names))

    def _first_quarter(self) -> pd.Period:
        first = self.reported[0].ordinal
        needed = min(
            _first_summed(measure, first) - max((term.lag for term in measure.terms), default=0)
            for measure in self.fitted.measures.values()
        )
        quarter = self.reported[0] - max(first - needed, 1)
        if not len(self.fitted.data) or self.fitted.data.index[0] > quarter:
            raise DataError(f"A forecast of {self.fitted.name} needs data from {quarter} or earlier.")
        return quarter

    def _linear_form(self) -> tuple["csr_array[np.float64]", Array]:
        ordinals, reported = self.quarters.asi8, self.reported.asi8[:, None]
        rows, columns, weights, offsets = [], [], [], []
        for number, measure in enumerate(self.fitted.measures.values()):
            before = reported - measure.window if measure.base is None else measure.base[0].ordinal
            # (reported, slots). Before its base, a level takes off the changes up to the base.
            signs = (ordinals <= reported).astype(float) - (ordinals <= before)
            row, slot = np.nonzero(signs)
            for name, lag, weight in measure.terms:
                rows.append(number * len(reported) + row)
                columns.append((slot - lag) * self.size + self.fitted.central.position(name))
                weights.append(weight * signs[row, slot])
            offsets.append(
                np.bincount(row, signs[row, slot] * measure.offsets(self.quarters)[slot], len(signs))
            )
        places = np.concatenate(rows), np.concatenate(columns)
        shape = (len(offsets) * len(reported), len(self.quarters) * self.size)
        return csr_array((np.concatenate(weights), places), shape=shape), np.concatenate(offsets)

    def _data(self) -> list[Datum]:
        recent = self.fitted.data.reindex(self.quarters[1 : self.origin_slot + 1])
        data = []
        for slot, values in enumerate(recent.to_numpy(dtype=float).tolist(), start=1):
            for name, value in zip(recent.columns, values, strict=True):
                if not math.isnan(value):
                    provisional = slot == self.origin_slot and name in self.fitted.provisional
                    data.append(Datum(slot, self.fitted.central.position(name), value, provisional))
        return data


def _first_summed(measure: Measure, ordinal: int) -> int:
    """The earliest quarter that enters the measure in this one, as an ordinal."""
    return 1 + (ordinal - measure.window if measure.base is None else min(measure.base[0].ordinal, ordinal))


def _reach(fitted: Fitted) -> int:
    present = fitted.data.notna().to_numpy()
    ordinals = pd.PeriodIndex(fitted.data.index).asi8
    lags = [fitted.origin.ordinal - ordinals[column][-1] for column in present.T if column.any()]
    return int(np.clip(max(lags, default=0), *REACH))
