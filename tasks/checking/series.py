"""The checks on a country's quarterly series, and on the daily and monthly values behind them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import chain

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.checking.figures import (
    edition_figures,
    history_vintages,
    holding_source,
    price_figures,
    price_vintages,
)
from kowhai.tasks.checking.shortfalls import find_shortfalls
from kowhai.tasks.config.country import KEY_SERIES, Country, SeriesRecipe
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.editions import CHANGE_FORMS, Holding, holdings, of_kind, pooled_prices
from kowhai.tasks.economy.frequency import LONGEST_HOLIDAY, OLDEST_MONTH
from kowhai.tasks.economy.quarter_so_far import stand_in_of, without_stand_in
from kowhai.tasks.economy.splice import cut_at, ragged_edge
from kowhai.tasks.economy.stand_ins import missing_days
from kowhai.tasks.releases.vintage import Vintage
from kowhai.validation.series import (
    Check,
    Freshness,
    Limits,
    OtherSource,
    PriceCheck,
    SeriesCheck,
    UnknownRate,
    ValueSource,
)

GRACE = timedelta(days=14)  # a release may be this late before its series is stale


def series_checks(economy: Economy, vintage: Vintage) -> Iterator[Check]:
    """Each series as spliced, with its other sources, its earlier releases and its prices."""
    country, unknown = economy.country, _unknown_rate(economy, vintage)
    # The policy rate's age needs no warning where the round stops for it, or has a stand-in.
    is_settled = bool(unknown or stand_in_of(economy.series[POLICY_RATE]))
    economy = as_recorded(economy)
    yield from filter(None, [unknown])
    # Where a later release ends is no concern of a round that is cut back from it.
    shortfalls = {} if vintage.revised_to else find_shortfalls(economy, vintage)
    for name, recipe in country.series.items():
        ranks = [holdings(rank, vintage, cut_at(recipe, vintage)) for rank in recipe.sources]
        yield replace(_quarterly(name, economy, ranks), shortfall=shortfalls.get(name))
        for rank in recipe.sources:
            found = holdings(rank, vintage, cut_at(recipe, vintage, "M"))
            yield from _within_quarters(name, found, limits_of(recipe, country))
        for prices in _freshness(name, economy, ranks):
            yield replace(prices, oldest=None) if name == POLICY_RATE and is_settled else prices


def as_recorded(economy: Economy) -> Economy:
    """The economy without its stand-ins, which could make a series look more recent than it is."""
    return replace(economy, series={name: without_stand_in(each) for name, each in economy.series.items()})


def limits_of(recipe: SeriesRecipe, country: Country) -> Limits:
    """The recipe's limits, and the quarters in which they are wider."""
    spans = [*((window.first, window.last) for window in country.volatility), country.pandemic]
    turbulent = {quarter for first, last in spans for quarter in pd.period_range(first, last)}
    return Limits(
        level=recipe.kind != "rate",
        crosses_zero=recipe.crosses_zero,
        lowest=recipe.lowest,
        highest=recipe.highest,
        largest_jump=recipe.largest_jump,
        largest_revision=recipe.largest_revision,
        turbulent=frozenset({*turbulent, *recipe.turbulent}),
        start=country.start - 4,
    )


def _quarterly(name: str, economy: Economy, ranks: list[list[Holding]]) -> SeriesCheck:
    country, spliced = economy.country, economy.series[name]
    recipe = country.series[name]
    histories = filter(None, (of_kind(found, "history") for found in ranks))
    others = [
        OtherSource(edition_figures(each.series, each.origins), each.by_changes)
        for each in spliced.editions[1:]
    ]
    return SeriesCheck(
        name=name,
        figures=edition_figures(spliced.values, spliced.origins),
        limits=limits_of(recipe, country),
        sought=(*recipe.ids, *recipe.inputs),
        required=recipe.required or (name in KEY_SERIES and spliced.values.empty),
        timely=recipe.timely,
        expected_last=_expected_last(recipe, economy),
        one_offs=economy.one_offs(name),
        interest_rate=name in (POLICY_RATE, country.spread and country.spread.series),
        decided=name == POLICY_RATE,
        derived=any(
            stored.data.kind == "market" or source.form != "level" for source, stored in chain(*ranks)
        ),
        fixed_base=any(name in other.inputs for other in country.series.values()),
        vintages=tuple(history_vintages(each, recipe.kind == "rate", economy.as_of) for each in histories),
        others=tuple(others),
        frequencies={holding_source(each): each[1].data.frequency for found in ranks for each in found[::-1]},
    )


def _expected_last(recipe: SeriesRecipe, economy: Economy) -> pd.Period:
    """The last quarter that is overdue by the usual lag, or that came out for the series released with it."""
    overdue = ragged_edge(recipe.release_lag, economy.as_of - GRACE)
    companion = economy.series[recipe.released_with].origins if recipe.released_with else {}
    return max([overdue, *(quarter for quarter in companion if quarter < economy.origin)])


def _within_quarters(name: str, found: list[Holding], limits: Limits) -> Iterator[PriceCheck]:
    """Prices, which are never revised, and the newest months of statistics, which may be."""
    for frequency in "DM":
        if prices := of_kind(found, "market", frequency):
            yield PriceCheck(name, price_vintages(prices), limits)
    months = [each for each in of_kind(found, "history", "M") if each[0].form not in CHANGE_FORMS]
    if months:
        yield PriceCheck(name, (price_figures(months[:1]),), limits)


def _unknown_rate(economy: Economy, vintage: Vintage) -> UnknownRate | None:
    """A pseudo round goes on without the rate, since no daily data may exist for its day."""
    settings = economy.country.tracks
    if not settings.policy_rate or vintage.revised_to or stand_in_of(economy.series[POLICY_RATE]):
        return None
    missing = missing_days(settings, vintage)
    if missing is None:
        return None
    days = missing.first, missing.last
    return UnknownRate(POLICY_RATE, economy.origin, settings.policy_rate, missing.reason, days)


def _freshness(name: str, economy: Economy, ranks: list[list[Holding]]) -> Iterator[Freshness]:
    prices = [each for found in ranks for each in of_kind(found, "market")]
    if not prices:
        return
    newest = max(prices, key=lambda each: each[1].data.values.index[-1])
    last, daily = newest[1].data.values.index[-1], newest[1].data.frequency == "D"
    oldest = timedelta(economy.country.tracks.market_stale_days) if daily else 2 * OLDEST_MONTH
    yield Freshness(
        name=name,
        source=holding_source(newest),
        last=last,
        age=(economy.as_of - last.date()).days,
        oldest=oldest.days,
        quarter=economy.origin,
        guessed=economy.origin not in economy.series[name].origins,
        hole=_hole(prices, economy.origin - 1),
        cut_short=_cut_short(prices, last, economy.as_of - oldest, economy.as_of),
    )


def _hole(prices: list[Holding], since: pd.Period) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """The last silence in the daily prices that is longer than a holiday, if it ended in or after `since`."""
    daily = of_kind(prices, "market", "D")
    days = pd.DatetimeIndex(pooled_prices(daily).index if daily else [])
    ends = np.flatnonzero((days[1:] - days[:-1] > LONGEST_HOLIDAY) & (days[1:] >= since.start_time))
    return (days[ends[-1]], days[ends[-1] + 1]) if len(ends) else None


def _cut_short(prices: list[Holding], last: pd.Timestamp, since: date, as_of: date) -> ValueSource | None:
    """A daily file that says it came out lately, and long after the `last` price that any file has."""
    for holding in prices:
        release, daily = holding[1].release, holding[1].data.frequency == "D"
        fresh = release.basis == "file" and since <= release.published <= as_of
        if daily and fresh and pd.Timestamp(release.published) - last > LONGEST_HOLIDAY:
            return holding_source(holding)
    return None
