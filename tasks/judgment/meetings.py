"""Decisions by meeting date as quarterly means of the policy rate."""

from collections.abc import Mapping
from datetime import date

import pandas as pd


def quarterly_means(
    decisions: Mapping[date, float], so_far: "pd.Series[float]", first: pd.Period, last: pd.Period
) -> dict[pd.Period, float]:
    """The mean over each quarter's weekdays. A decision takes effect on the weekday after its meeting.

    Days up to the last of `so_far` take the rate that was recorded; then each rate holds until the next.
    """
    recorded = so_far.dropna().sort_index()
    effective = {pd.Timestamp(day) + pd.offsets.BDay(): rate for day, rate in sorted(decisions.items())}
    known = {**recorded.iloc[-400:].to_dict()} | {
        day: rate for day, rate in effective.items() if day > recorded.index[-1]
    }
    steps = pd.Series(list(known.values()), index=pd.DatetimeIndex(list(known)), dtype=float)
    days = pd.date_range(first.start_time, last.end_time.normalize())
    daily = steps.reindex(days[days.day_of_week < 5], method="ffill").bfill()
    means = daily.groupby(pd.DatetimeIndex(daily.index).to_period("Q")).mean()
    return dict(zip(pd.PeriodIndex(means.index), map(float, means), strict=True))
