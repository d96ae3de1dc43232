"""What has been released of the variables that forecasts are scored on."""

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.models.statespace.system import Names
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.transforms import released_history

INFLATION_EX_ONE_OFFS = "cpi_inflation_ex_one_offs"
QUARTERLY_CONSUMPTION = "consumption_growth_quarterly"


def scored_rates(economy: Economy) -> Names:
    """The policy rate and, if the country has one, the market rate that its models describe."""
    spread = economy.country.spread
    return (POLICY_RATE, spread.series) if spread else (POLICY_RATE,)


def scored_variables(economy: Economy) -> list[str]:
    """The published variables that scores are computed from."""
    return [*KEY_VARIABLES, *scored_rates(economy)[1:], QUARTERLY_CONSUMPTION]


def outcomes_known(economy: Economy) -> pd.DataFrame:
    """The released values of the scored variables, in percent, with a row for each quarter."""
    history = released_history(economy)
    underlying = without_one_offs(history[[INFLATION]], economy)[INFLATION]
    return history.filter(scored_variables(economy)).assign(**{INFLATION_EX_ONE_OFFS: underlying})


def without_one_offs(inflation: pd.DataFrame, economy: Economy) -> pd.DataFrame:
    """Annual inflation, less the one-offs of the four quarters that it covers."""
    one_offs = economy.one_offs("cpi").rolling(4, min_periods=1).sum().reindex(inflation.index)
    return inflation - (100 + inflation).mul(-np.expm1(-one_offs / 100), axis=0)
