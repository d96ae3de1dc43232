"""A sensitivity is how far the baseline moves when one assumption is raised."""

import pandas as pd

from kowhai.models.statespace.system import NamedValues
from kowhai.tasks.judgment.context import BASELINE, RoundContext
from kowhai.tasks.judgment.kinds.setting import assumption_key
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.judgment.tunable import TunableModel

# In percentage points. The spread is much smaller than the others, and so is the doubt about it.
CHANGE, CHANGES = 0.5, {"bill_spread": 0.1}
COLUMNS = ["model", "assumption", "change", "variable", "period", "value"]


def sensitivities(tunable: TunableModel, context: RoundContext, values: NamedValues) -> pd.DataFrame:
    """Return the effect of raising each assumption, as a row for each variable and quarter.

    `change` is the rise in percentage points, and `value` its effect in the variable's published units.
    Fixing an assumption that the model otherwise estimates can itself move the path, so both ends fix it.

    Args:
        tunable, context: As for `central_path`.
        values: Each assumption's current value, in percent. One that the model lacks is passed over.
    """
    tables = []
    for name, value in values.items():
        if name not in tunable.names["assumption"]:
            continue
        change = CHANGES.get(name, CHANGE)
        key = assumption_key(name, context.origin)
        low, high = (
            central_path(tunable, BASELINE, (), context, {key: value + step}) for step in (0.0, change)
        )
        moved = (high - low).assign(period=low.index.astype(str)).melt("period").dropna()
        tables.append(moved.assign(model=tunable.fitted.name, assumption=name, change=change)[COLUMNS])
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
