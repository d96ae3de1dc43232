"""What stands in for the policy rate in the round's own quarter, when its series has no daily record there.

A stand-in is built afresh for each round and holds only that round's quarter, so it is never history.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from kowhai.models.forecasting.part_quarter import PartQuarter, PublishedMean
from kowhai.tasks.config.country import SeriesSource
from kowhai.tasks.config.tracks import TrackSettings
from kowhai.tasks.economy.editions import Provenance, holdings, of_kind
from kowhai.tasks.economy.frequency import LONGEST_HOLIDAY
from kowhai.tasks.economy.quarter_so_far import RATE_LEEWAY, StandIn, record_of
from kowhai.tasks.economy.splice import Spliced
from kowhai.tasks.economy.tracks import Rates, annual_rates, daily_rate, newest_track
from kowhai.tasks.releases.vintage import Vintage


@dataclass(frozen=True)
class MissingDays:
    """The days without which the policy rate's mean in the round's quarter is unknown, and the reason."""

    first: date
    last: date
    reason: str  # a clause about the daily rate


def policy_stand_in(settings: TrackSettings, vintage: Vintage, spliced: Spliced) -> StandIn | None:
    """Return the bank's own figure or the last fixing, or None if none is needed or neither will do.

    Args:
        spliced: The policy rate as its recipe gives it.
    """
    if not settings.policy_rate:
        return None
    fixings, has_figure = daily_rate(vintage, settings.policy_rate), vintage.origin in spliced.origins
    if missing_days(settings, vintage):
        # A pseudo round may lie before the daily data begin, and then keeps its monthly figure.
        return None if has_figure and vintage.revised_to else _from_track(settings, vintage, fixings)
    if has_figure and not _silences(fixings, vintage.origin):
        return None
    is_early = fixings.index[-1] < vintage.origin.start_time
    published = _from_track(settings, vintage, fixings) if is_early else None
    return published or _from_fixings(settings, vintage, fixings)


def missing_days(settings: TrackSettings, vintage: Vintage) -> MissingDays | None:
    """Return what the daily policy rate lacks, if it is absent, stale, or silent for weeks of the quarter."""
    fixings, start = daily_rate(vintage, settings.policy_rate), vintage.origin.start_time
    day, earliest = pd.Timedelta(days=1), (vintage.origin - 1).start_time
    yesterday = vintage.as_of - timedelta(days=1)
    if fixings.empty:
        first = min(start, pd.Timestamp(yesterday) - LONGEST_HOLIDAY)
        return MissingDays(first.date(), yesterday, f"has no value before {vintage.as_of}")
    last, limit = fixings.index[-1], settings.market_stale_days
    if (age := (vintage.as_of - last.date()).days) > limit:
        reason = f"ends on {last.date()}, which is {age} days ago; the limit is {limit}"
        return MissingDays(max(last + day, earliest).date(), yesterday, reason)
    gaps = [(a, b) for a, b in _silences(fixings, vintage.origin) if fixings.asof(a) != fixings[b]]
    if not gaps:
        return None
    since, until = (gaps[0][0] + day).date(), (gaps[-1][1] - day).date()
    return MissingDays(since, until, f"lacks weeks between {since} and {until}, when it may have changed")


def market_stand_in(policy: Spliced, origin: pd.Period, spread: float) -> StandIn | None:
    """Return the policy rate's figure plus the `spread`, or None if it has none for the round's quarter."""
    part = record_of(policy, origin, is_rate=True)
    if part is None:
        return None
    moved = replace(part, mean=part.mean + spread, last=part.last + spread)
    return StandIn({origin: moved.mean}, {origin: policy.origins[origin]}, part=moved)


def _from_track(settings: TrackSettings, vintage: Vintage, fixings: Rates) -> StandIn | None:
    """The track must be as recent as a daily price, and no recorded day may show a later decision.

    An estimated day errs late, and so could pass last quarter's projection off as this one's.
    """
    origin, track = vintage.origin, newest_track(settings, vintage)
    if track is None or track.release.basis == "estimated":
        return None
    published, mean = pd.Timestamp(track.release.published), annual_rates(track.data).dropna().get(origin)
    if published < origin.start_time or mean is None:
        return None
    changes = fixings.index[1:][np.diff(fixings) != 0]
    is_overtaken = (changes > published + pd.offsets.BDay()).any()  # a decision holds from the next weekday
    if is_overtaken or (vintage.as_of - track.release.published).days > settings.market_stale_days:
        return None
    left = float((_weekdays(origin) >= published).mean())
    source = Provenance(SeriesSource(id=track.data.id), track.release, track.data.unit)
    part = PublishedMean(float(mean), float(mean), left, RATE_LEEWAY)
    return StandIn({origin: part.mean}, {origin: source}, part=part)


def _from_fixings(settings: TrackSettings, vintage: Vintage, fixings: Rates) -> StandIn:
    """The quarter's mean if the last fixing holds, even one from the end of the quarter before."""
    origin, days = vintage.origin, _weekdays(vintage.origin)
    mean, left = fixings.reindex(days, method="ffill").mean(), (days > fixings.index[-1]).mean()
    prices = of_kind(holdings([SeriesSource(id=id) for id in settings.policy_rate], vintage), "market")
    source, stored = max(prices, key=lambda each: each[1].data.values.index[-1])
    part = PartQuarter(float(mean), float(fixings.iloc[-1]), float(left), RATE_LEEWAY)
    return StandIn(
        {origin: part.mean}, {origin: Provenance(source, stored.release, stored.data.unit)}, part=part
    )


def _silences(fixings: Rates, quarter: pd.Period) -> list[tuple[pd.Timestamp, pd.Timestamp]]:
    """The days on either side of each spell in the quarter that is too long for a holiday."""
    days = [quarter.start_time - pd.Timedelta(days=1), *fixings.loc[quarter.start_time :].index]
    return [(before, after) for before, after in pairwise(days) if after - before > LONGEST_HOLIDAY]


def _weekdays(quarter: pd.Period) -> pd.DatetimeIndex:
    return pd.bdate_range(quarter.start_time, quarter.end_time)
