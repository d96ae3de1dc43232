"""Measures in the past: their values, and whether the data already fix them."""

import numpy as np
import pandas as pd

from kowhai.models.statespace.fitted import Fitted
from kowhai.models.statespace.measures import Measure
from kowhai.models.statespace.system import Array


def measure_history(measure: Measure, states: pd.DataFrame) -> "pd.Series[float]":
    """Return the measure in published units, NaN where it needs a state or offset that is missing.

    `states` has a row for each consecutive quarter and a column for each variable.
    """
    quarters = pd.PeriodIndex(states.index)
    changes = measure.combine(states.to_numpy(dtype=float), list(states.columns)) + measure.offsets(quarters)
    if measure.base is None:
        linear = measure.over_window(changes)
    else:
        linear = _since(pd.Series(changes, quarters), measure.base[0])
    return pd.Series(measure.publish(linear), index=quarters, name=measure.name)


def is_released(fitted: Fitted, variable: str, quarter: pd.Period) -> bool:
    """Whether released data alone fix the measure in that quarter. A part-quarter estimate is no release."""
    measure = fitted.measures.get(variable)
    if measure is None or quarter > fitted.origin:
        return False
    summed = measure.quarters_summed(quarter).asi8.tolist()
    return all(
        at - term.lag in fitted.released.get(term.variable, ()) for at in summed for term in measure.terms
    )


def _since(changes: "pd.Series[float]", base: pd.Period) -> Array:
    """Cumulate forwards and backwards from the base, so that a gap spoils only what lies beyond it."""
    span = pd.period_range(min(changes.index[0], base), max(changes.index[-1], base), freq="Q")
    filled, at = changes.reindex(span).to_numpy(), base.ordinal - span[0].ordinal
    before = -np.cumsum(filled[at:0:-1])[::-1]
    linear = np.concatenate([before, [0.0], np.cumsum(filled[at + 1 :])])
    return linear[span.get_indexer(changes.index)]
