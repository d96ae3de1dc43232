"""A statistic's releases as the figures that validation compares."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pandas as pd

from kowhai.tasks.economy.editions import Holding, Provenance, history_editions, pooled_prices
from kowhai.validation.series import Figures, ValueSource

_RECENT = timedelta(days=366)  # releases this much older than the newest are compared with it, and one more
_MOST_PRICE_RELEASES = 6


def edition_figures(values: "pd.Series[float]", origins: dict[pd.Period, Provenance]) -> Figures:
    """Quarterly values, with each one's provenance in the words of a message."""
    quarters = values.dropna().index
    return Figures(values, pd.Series([_value_source(origins[at]) for at in quarters], quarters, dtype=object))


def holding_source(holding: Holding) -> ValueSource:
    source, stored = holding
    return _value_source(Provenance(source, stored.release, stored.data.unit))


def history_vintages(history: Sequence[Holding], is_rate: bool, as_of: date) -> tuple[Figures, ...]:
    """The quarterly history after each recent release, oldest first. `history` is newest first."""
    editions = list(history_editions(history, is_rate, as_of))
    return tuple(edition_figures(each.series, each.origins) for each in editions[-_compared(history) :])


def price_vintages(prices: Sequence[Holding]) -> tuple[Figures, ...]:
    """Daily or monthly values after each recent release, oldest first. `prices` is newest first."""
    count = min(_compared(prices), _MOST_PRICE_RELEASES)
    return tuple(price_figures(prices[first:]) for first in reversed(range(count)))


def price_figures(prices: Sequence[Holding]) -> Figures:
    """Each day's or month's value from the newest of these releases that has one."""
    pooled, sources = pooled_prices(prices), [holding_source(each) for each in prices]
    periods = pd.DatetimeIndex(pooled.index).to_period(prices[0][1].data.frequency)
    return Figures(pooled["value"].set_axis(periods), pd.Series(np.array(sources)[pooled["from"]], periods))


def _value_source(origin: Provenance) -> ValueSource:
    source, release = origin.source, origin.release
    return ValueSource(release.name, source.name, release.key, origin.unit)


def _compared(newest_first: Sequence[Holding]) -> int:
    days = [stored.release.published for _, stored in newest_first]
    return min(1 + sum(days[0] - day <= _RECENT for day in days), len(days))
