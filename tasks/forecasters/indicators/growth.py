"""Near-term growth: the mean of a path from the data alone, and of nowcasts joined to an outside view.

Growth is regressed on the activity index, apart for each horizon and without the volatile quarters. After the
origin's quarter the first path follows those regressions, or the mean of the last USUAL_QUARTERS calm
quarters.
"""

import pandas as pd

from kowhai.models.statespace.measures import GROWTH
from kowhai.tasks.forecasters.indicators.evidence import FEWEST, Evidence, Path, fitted_value
from kowhai.tasks.forecasters.indicators.outside import published_path, surveyed_path
from kowhai.tasks.forecasters.indicators.signals import activity_index

USUAL_QUARTERS = 40


def growth_path(evidence: Evidence) -> Path:
    """Return GDP's growth in each quarter that is not released."""
    quarters, origin = evidence.unreleased("gdp"), evidence.origin.quarter
    calm = ~evidence.economy.volatile(evidence.economy.quarters)
    growth = evidence.changes("gdp").where(calm)
    usual = float(growth.dropna().iloc[-USUAL_QUARTERS:].mean())
    indexes = {quarter: activity_index(evidence, quarter) for quarter in quarters[quarters <= origin]}

    def by_activity(quarter: pd.Period) -> float:
        read_in = min(quarter, origin)
        ahead, index = quarter.ordinal - read_in.ordinal, indexes[read_in]
        outcomes = growth.shift(-ahead).where(calm & index.notna())
        if outcomes.count() < FEWEST or index[index.index == read_in].isna().all():
            return usual
        return fitted_value(outcomes, index.to_frame("activity"), read_in)

    nowcasts = pd.Series({quarter: by_activity(quarter) for quarter in indexes})
    follows = evidence.settings.later_growth == "activity"
    own = pd.Series([by_activity(quarter) if follows else usual for quarter in quarters], quarters)
    outside = surveyed_path(evidence, evidence.settings.growth_survey, quarters)
    if outside is None:
        outside = published_path(evidence, "gdp", GROWTH, revised=True)
    return (own + nowcasts.combine_first(own if outside is None else outside)) / 2
