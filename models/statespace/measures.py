"""Variables in the units that users type and read, as functions of a model's own variables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.statespace.system import Array

POLICY_RATE = "policy_rate"
INFLATION = "cpi_inflation_annual"
GROWTH = "gdp_growth_annual"
OUTPUT_GAP = "output_gap"
UNEMPLOYMENT = "unemployment_rate"
KEY_VARIABLES = (POLICY_RATE, INFLATION, GROWTH)


class Term(NamedTuple):
    """A Term is `weight` times one of the model's variables, `lag` quarters earlier."""

    variable: str
    lag: int
    weight: float


@dataclass(frozen=True, eq=False)
class Measure:
    """A Measure is a published variable, such as annual inflation, as a function of the model's variables.

        value(t) = publish(the sum over `quarters_summed(t)` of [terms + offset])

    What `publish` receives is said to be in linear units. It is linear in the model's variables, so a tune on
    any measure is an exact linear restriction. Each form is increasing:

        linear   the sum itself
        percent  the sum is 100 log changes; the value is the percent change over them
        level    the sum is 100 log changes since `base`; the value is the level they lead to
        log      the sum is the logarithm of the value
    """

    name: str
    label: str
    unit: str
    terms: tuple[Term, ...]
    # What the model does not see (seasonals, one-offs, population, a spread), by quarter or constant.
    offset: "pd.Series[float] | float" = 0.0
    window: int = 1
    form: Literal["linear", "percent", "level", "log"] = "linear"
    base: tuple[pd.Period, float] | None = None  # for a level: the last released quarter and its value

    def quarters_summed(self, quarter: pd.Period) -> pd.PeriodIndex:
        """For a level these run from after the base, and are empty at or before it."""
        first = quarter - self.window + 1 if self.base is None else self.base[0] + 1
        return pd.period_range(first, quarter, freq="Q")

    def offsets(self, quarters: pd.PeriodIndex) -> Array:
        """NaN where the offset is unknown."""
        if isinstance(self.offset, pd.Series):
            by_ordinal = dict(
                zip(pd.PeriodIndex(self.offset.index).asi8.tolist(), self.offset.tolist(), strict=True)
            )
            return np.array([by_ordinal.get(each, np.nan) for each in quarters.asi8.tolist()])
        return np.full(len(quarters), self.offset, dtype=np.float64)

    def combine(self, paths: Array, variables: Sequence[str], before: float = np.nan) -> Array:
        """Return the sum of the terms in each quarter, (..., quarters), of paths (..., quarters, variables).

        Every variable is taken to equal `before` ahead of the first quarter.
        """
        terms = [
            weight * _lagged(paths[..., variables.index(name)], lag, before)
            for name, lag, weight in self.terms
        ]
        return np.asarray(sum(terms))

    def over_window(self, values: Array, before: float = np.nan) -> Array:
        """Return the moving sum of values (..., quarters) over the measure's window."""
        return np.asarray(sum(_lagged(values, back, before) for back in range(self.window)))

    def publish(self, linear: Array) -> Array:
        """Return values in published units, from sums in linear units of any shape."""
        if self.form == "linear":
            return linear
        if self.form == "log":
            return np.exp(linear)
        return 100 * np.expm1(linear / 100) if self.base is None else self.base[1] * np.exp(linear / 100)

    def linearise(self, published: float) -> float:
        """The inverse of `publish`."""
        if self.form == "linear":
            return published
        ratio = 1 + published / 100 if self.base is None else published / self.base[1]
        if self.form == "log" and published > 0:
            return float(np.log(published))
        if self.form == "log" or ratio <= 0:
            raise JudgmentError(f"{self.name} cannot be {published:g}: it is measured in {self.unit}.")
        return float(100 * np.log(ratio))


def own_measures(variables: Sequence[str]) -> dict[str, Measure]:
    """Return a measure for each variable that is just that variable, in the model's own units."""
    return {name: Measure(name, name, "", (Term(name, 0, 1.0),)) for name in variables}


def _lagged(values: Array, lag: int, before: float) -> Array:
    if not lag:
        return values
    padding = np.full((*values.shape[:-1], lag), before)
    return np.concatenate([padding, values], axis=-1)[..., : values.shape[-1]]
