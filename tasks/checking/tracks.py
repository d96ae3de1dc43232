"""The checks on what tracks are built from: market prices and published projections."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.checking.figures import price_vintages
from kowhai.tasks.checking.series import as_recorded, limits_of
from kowhai.tasks.config.country import SeriesSource
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.editions import holdings, of_kind
from kowhai.tasks.economy.frequency import OLDEST_MONTH
from kowhai.tasks.economy.tracks import annual_rates, bond_ids, by_quarter, quote_ids
from kowhai.tasks.economy.transforms import released_history
from kowhai.tasks.releases.vintage import Vintage
from kowhai.validation.series import Check, Figures, Limits, PriceCheck, ProjectionCheck, ValueSource
from kowhai.warehouse.records import StoredSeries

MARKET_TRACK = "market_track"  # stands in place of a series' name, as does published_VARIABLE
PUBLISHED = "published"
_QUOTED_QUARTERS = 24  # of a quote's past show how far it moves in a day
_YEAR = 4


def track_checks(economy: Economy, vintage: Vintage) -> Iterator[Check]:
    """Those that are stale are left out of the round, and so need no check."""
    economy = as_recorded(economy)
    country, settings = economy.country, economy.country.tracks
    limits = limits_of(country.series[POLICY_RATE], country)
    yield from _quotes(economy, vintage, replace(limits, start=economy.origin - _QUOTED_QUARTERS))
    history = released_history(economy).assign(**{POLICY_RATE: economy.values(POLICY_RATE)})
    # An annual rate is turbulent until such a quarter has left it.
    lagged = frozenset(quarter + lag for quarter in limits.turbulent for lag in range(_YEAR + 1))
    stale_before = vintage.as_of - timedelta(settings.published_stale_days)
    published = [*((POLICY_RATE, id) for id in settings.published), *settings.projections.items()]
    projections = {
        PUBLISHED: published,
        **{name: list(ids.items()) for name, ids in country.forecasts.items()},
    }
    for name, ids in projections.items():
        for variable, id in ids:
            fresh = [each for each in vintage.projections(id) if each.release.published >= stale_before]
            if fresh and variable in history and len(annual_rates(fresh[0].data)):
                own = (
                    limits
                    if variable == POLICY_RATE
                    else Limits(level=False, crosses_zero=True, turbulent=lagged)
                )
                shortfall = _shortfall(fresh) if name == PUBLISHED else ""
                yield ProjectionCheck(
                    f"{name}_{variable}", _figures(fresh[0]), history[variable], own, shortfall
                )


def _quotes(economy: Economy, vintage: Vintage, limits: Limits) -> Iterator[PriceCheck]:
    country, settings = economy.country, economy.country.tracks
    in_recipes = {id for recipe in country.series.values() for id in recipe.ids}
    fixings = [*settings.policy_rate, *(settings.curve.fixings if settings.curve else ())]
    rates = economy.values(POLICY_RATE).dropna()
    daily, bonds = timedelta(settings.market_stale_days), bond_ids(settings, vintage)
    quoted = [(id, "D", daily) for id in (*fixings, *quote_ids(settings, economy.as_of), *bonds)]
    for id, frequency, oldest in dict.fromkeys([*quoted, *((id, "M", OLDEST_MONTH) for id in bonds)]):
        prices = of_kind(holdings([SeriesSource(id=id)], vintage), "market", frequency)
        fresh = any(stored.data.values.index[-1].date() >= economy.as_of - oldest for _, stored in prices)
        if fresh and id not in in_recipes:
            yield PriceCheck(
                MARKET_TRACK, price_vintages(prices), limits, rates.iloc[-1] if len(rates) else None
            )


def _figures(stored: StoredSeries) -> Figures:
    path = annual_rates(stored.data)
    source = ValueSource(stored.release.name, stored.data.id, stored.release.key)
    return Figures(path, pd.Series([source] * len(path), path.index, dtype=object))


def _shortfall(newest_first: list[StoredSeries]) -> str:
    """A projection replaces the one before it whole, so it must reach as far."""
    newest, furthest = newest_first[0], max(newest_first, key=lambda each: each.data.values.index[-1])
    end, due = (by_quarter(each.data.values).index[-1] for each in (newest, furthest))
    if end == due:
        return ""
    return f"{newest.release.name} ends {newest.data.id} in {end}, but {furthest.release.name} ran to {due}"
