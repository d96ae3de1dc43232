"""Daily, monthly and quarterly values as quarterly means."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Mask
from kowhai.warehouse.records import Frequency, SeriesData

# Holidays leave up to this many days without a price; a longer silence leaves the quarter incomplete.
LONGEST_HOLIDAY = pd.Timedelta(days=14)
# A monthly price older than this says too little about the rest of the current quarter.
OLDEST_MONTH = timedelta(days=35)
_LONGEST_MONTH = pd.Timedelta(days=31)


def quarterly_means(
    series: SeriesData, as_of: date, stale_after: timedelta = OLDEST_MONTH
) -> "pd.Series[float]":
    """Complete quarters before that of `as_of`; and for prices, a part-quarter estimate of that one.

    Daily prices give none if the last is older than `stale_after`.
    """
    if series.frequency == "A":
        raise DataError(f"{series.id} is annual. A recipe needs daily, monthly or quarterly data.")
    origin = pd.Period(as_of, freq="Q")
    quarters = pd.DatetimeIndex(series.values.index).to_period("Q")
    if series.frequency == "Q":
        return series.values.set_axis(quarters)[quarters < origin]
    means = series.values.groupby(quarters.asi8).mean()
    means.index = pd.PeriodIndex.from_ordinals(means.index, freq="Q")
    means = means[_complete(series, quarters) & (means.index < origin)]
    so_far = series.values[quarters == origin]
    oldest = stale_after if series.frequency == "D" else OLDEST_MONTH
    if series.kind == "market" and len(so_far) and pd.Timestamp(as_of) - so_far.index[-1] <= oldest:
        means = pd.concat([means, pd.Series([_carried_mean(so_far, series)], index=pd.PeriodIndex([origin]))])
    return means


def lone_months(values: "pd.Series[float]") -> "pd.Series[float]":
    """For each single month that a monthly series lacks, the mean of the months on either side."""
    if (np.diff(values.index.to_numpy()) <= _LONGEST_MONTH).all():
        return values.iloc[:0]
    months = values.asfreq("ME")
    return ((months.shift(1) + months.shift(-1)) / 2)[months.isna()].dropna()


def _complete(series: SeriesData, quarters: pd.PeriodIndex) -> Mask:
    """Whether each quarter that has any values has all its months, or no long silence between its days."""
    ordinals, firsts, counts = np.unique(quarters.asi8, return_index=True, return_counts=True)
    if series.frequency != "D":
        return np.asarray(counts == 3)
    days, index = series.values.index.to_numpy(), pd.PeriodIndex.from_ordinals(ordinals, freq="Q")
    before = np.roll(days, 1)
    before[firsts] = index.start_time
    broken = np.isin(ordinals, quarters.asi8[days - before > LONGEST_HOLIDAY])
    return np.asarray(~broken & (index.end_time - days[firsts + counts - 1] <= LONGEST_HOLIDAY))


def _carried_mean(so_far: "pd.Series[float]", series: SeriesData) -> float:
    """The quarter's mean if the last price holds to its end. Prices move evenly through a long silence."""
    if series.frequency == "D" and so_far.index.to_series().diff().max() > LONGEST_HOLIDAY:
        weekdays = pd.bdate_range(so_far.index[0], so_far.index[-1])
        so_far = so_far.reindex(weekdays.union(pd.DatetimeIndex(so_far.index))).interpolate("time")
    left = periods_left(so_far, series.frequency)
    return float((so_far.sum() + left * so_far.iloc[-1]) / (len(so_far) + left))


def periods_left(prices: "pd.Series[float]", frequency: Frequency) -> int:
    """The number of weekdays, or months, in the last price's quarter that come after it."""
    last, step = prices.index[-1], "B" if frequency == "D" else "ME"
    return len(pd.date_range(last + pd.Timedelta(days=1), last.to_period("Q").end_time, freq=step))
