"""Predictors from part of a quarter's data.

Each is built for every past quarter from as much of it as is known of the present one, so that a regression
on its history fits what it is now.
"""

from datetime import timedelta

import numpy as np
import pandas as pd

from kowhai.tasks.config.indicators import Signal
from kowhai.tasks.economy.frequency import LONGEST_HOLIDAY, OLDEST_MONTH
from kowhai.tasks.forecasters.indicators.evidence import FEWEST, Evidence, Path

PUMP_DELAY = pd.Timedelta(days=14)  # from the price of crude to that of fuel
OLDEST_ACTIVITY = 2  # quarters before the one that it is to speak of
LARGEST_SCORE = 3.0  # standard deviations
_USUAL_YEARS, _FEWEST_YEARS = 10, 3


def fuel(evidence: Evidence, quarter: pd.Period) -> "Path | None":
    """Return growth in the quarter's mean price of oil in local currency, if its last price holds."""
    settings, quarters = evidence.settings, evidence.economy.quarters
    if settings.oil is None:
        return None
    since = pd.Period(evidence.economy.as_of - 2 * OLDEST_MONTH, "D")
    given = {name: evidence.values(name, since) for name in (settings.oil, settings.oil_currency) if name}
    prices = {name: values for name, values in given.items() if values is not None}
    if len(prices) < len(given):
        for name in prices:
            evidence.lack(name, f"as {' and '.join(given)} are needed together")
        return None
    known_to = min(prices[settings.oil].index[-1].end_time.normalize(), pd.Timestamp(evidence.economy.as_of))
    days = pd.date_range((quarters[0] - 1).start_time - PUMP_DELAY, known_to)
    local = _by_day(prices[settings.oil], days)
    if settings.oil_currency:
        local /= _by_day(prices[settings.oil_currency], days)
    lead = known_to - quarter.start_time
    changes = {}
    for each in quarters[(quarters > quarters[0]) & (quarters <= quarter)]:
        seen = local[: each.start_time + lead]
        if len(seen):
            changes[each] = 100 * np.log(_at_the_pump(seen, each) / _at_the_pump(seen, each - 1))
    return pd.Series(changes, dtype=float).reindex(quarters)


def price_gap(evidence: Evidence, name: str, quarter: pd.Period) -> "Path | None":
    """Return a monthly price's growth in the quarter if its last month holds, less what is usual then."""
    first = quarter.asfreq("M", "S")
    values = evidence.values(name, first - 1)
    if values is None:
        return None
    months = _by_month(evidence, name, values)
    last = months.index[-1].ordinal - first.ordinal
    gaps = 100 * (_carried_means(months, last) / _carried_means(months, last + 3).shift()).apply(np.log)
    return _less_usual(gaps).reindex(evidence.economy.quarters)


def activity_index(evidence: Evidence, quarter: pd.Period) -> Path:
    """Return the mean of the indicators' standard scores, each as it is known for this quarter."""
    quarters = evidence.economy.quarters
    calm = ~evidence.economy.volatile(quarters) & (quarters >= evidence.economy.country.start)
    scores = {}
    for name, signal in evidence.settings.activity.items():
        values = evidence.values(name, quarter - OLDEST_ACTIVITY)
        if values is None:
            continue
        readings = _latest_readings(evidence, name, signal, values, quarter)
        usual = readings[calm & (quarters <= quarter)]
        if usual.count() < FEWEST or not usual.std() > 0:
            evidence.lack(name, "too short a history")
        elif readings[quarters == quarter].isna().all():
            evidence.lack(name, "a recent figure is missing")
        else:
            scores[name] = np.clip(
                (readings.to_numpy() - usual.mean()) / usual.std(), -LARGEST_SCORE, LARGEST_SCORE
            )
    return pd.DataFrame(scores, quarters, dtype=float).mean(axis=1)


def _latest_readings(
    evidence: Evidence, name: str, signal: Signal, values: "pd.Series[float]", quarter: pd.Period
) -> Path:
    """The signal in the quarter so far or, where none of it is out, in the last quarter that is."""
    recipe, months = evidence.economy.country.series[name], _by_month(evidence, name, values)
    latest = min(months.index[-1].asfreq("Q"), quarter)
    now = _carried_means(months, months.index[-1].ordinal - latest.asfreq("M", "S").ordinal)
    before = _carried_means(months, 2).shift()
    if signal == "level":
        readings = now
    elif signal == "fall":
        readings = before - now
    else:
        readings = 100 * (now / before).apply(np.log)
    readings = (_less_usual(readings) if recipe.seasonal else readings).reindex(evidence.economy.quarters)
    if signal == "real_growth":
        inflation = evidence.changes("cpi")
        readings -= inflation.shift(max(latest.ordinal - inflation.dropna().index[-1].ordinal, 0))
    return readings.shift(quarter.ordinal - latest.ordinal)


def _by_month(evidence: Evidence, name: str, values: "pd.Series[float]") -> "pd.Series[float]":
    """The values by month, without one-offs. A quarter's figure stands for each of its months."""
    periods = pd.PeriodIndex(values.index)
    if periods.freqstr == "D":
        whole = (periods[-1] + LONGEST_HOLIDAY).asfreq("M") - 1
        values = values.groupby(periods.asfreq("M")).mean().loc[:whole]
        periods = pd.PeriodIndex(values.index)
    months = pd.period_range(periods[0].asfreq("Q").asfreq("M", "S"), periods[-1].asfreq("M"))
    one_offs = evidence.economy.one_offs(name).cumsum().reindex(months.asfreq("Q")).fillna(0.0).to_numpy()
    return pd.Series(
        values.reindex(months.asfreq(periods.freqstr)).to_numpy() / np.exp(one_offs / 100), months
    )


def _carried_means(months: "pd.Series[float]", last: int) -> Path:
    """Each quarter's mean if its month `last` held from then on. Its first is 0, and the one before it -1."""
    quarters = pd.period_range(months.index[0].asfreq("Q"), months.index[-1].asfreq("Q") + 1)
    wanted = quarters.asfreq("M", "S").asi8[:, None] + np.minimum(np.arange(3), last)
    places = wanted - months.index[0].ordinal
    held = np.where(
        (places >= 0) & (places < len(months)), months.to_numpy().take(places, mode="clip"), np.nan
    )
    return pd.Series(held.mean(axis=1), quarters)


def _less_usual(values: Path) -> Path:
    """Each value less the mean of the same quarter's in the ten years before."""
    places = np.arange(len(values))[:, None] - 4 * np.arange(1, _USUAL_YEARS + 1)
    earlier = np.where(places >= 0, values.to_numpy().take(places, mode="clip"), np.nan)
    years = (~np.isnan(earlier)).sum(axis=1)
    usual = np.nansum(earlier, axis=1) / np.where(years >= _FEWEST_YEARS, years, np.nan)
    return pd.Series(values.to_numpy() - usual, values.index)


def _by_day(prices: "pd.Series[float]", days: pd.DatetimeIndex) -> "pd.Series[float]":
    """The last price that had come out by each day, unless that is stale."""
    ends = prices.set_axis(pd.PeriodIndex(prices.index).end_time.normalize())
    return ends.reindex(days, method="ffill", tolerance=pd.Timedelta(2 * OLDEST_MONTH + timedelta(31)))


def _at_the_pump(seen: "pd.Series[float]", quarter: pd.Period) -> float:
    """The mean over the days whose oil is sold in the quarter, with the last price for those to come."""
    first, days = quarter.start_time - PUMP_DELAY, (quarter.end_time - quarter.start_time).days + 1
    known = seen[first:].to_numpy()[:days]
    return float((known.sum() + (days - len(known)) * seen.iloc[-1]) / days)
