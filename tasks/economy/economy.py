"""A country's quarterly series as known on a date, and the paths assumed for what no model forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from kowhai.errors import ConfigError, unknown_name
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import Mask, NamedValues, Names, ShockScale
from kowhai.tasks.config.country import POPULATION, Country
from kowhai.tasks.economy.derived import Derivations, derived
from kowhai.tasks.economy.quarter_so_far import with_stand_in
from kowhai.tasks.economy.seasonals import seasonal_factors
from kowhai.tasks.economy.splice import Spliced, Splicer
from kowhai.tasks.economy.stand_ins import market_stand_in, policy_stand_in
from kowhai.tasks.releases.vintage import Vintage

# Assumed paths run this far past the origin, which leaves room for any forecast.
FURTHEST_QUARTER = 40


@dataclass(frozen=True, eq=False)
class Economy:
    country: Country
    as_of: date
    series: Mapping[str, Spliced]
    # Assumptions set by judgment, in published units, in place of their defaults.
    assumed: NamedValues = field(default_factory=dict)
    derivations: Derivations = field(default_factory=dict, init=False, repr=False)

    def with_series(self, series: Mapping[str, Spliced]) -> Self:
        """The economy with these series in place of its own. What follows from the others is not redone."""
        other = replace(self, series=series)
        vars(other).update(derivations=self.derivations, origin=self.origin, quarters=self.quarters)
        return other

    @cached_property
    def origin(self) -> pd.Period:
        return pd.Period(self.as_of, freq="Q")

    @cached_property
    def quarters(self) -> pd.PeriodIndex:
        """From a year before the sample, so that its first changes are known, to the furthest quarter."""
        return pd.period_range(self.country.start - 4, self.origin + FURTHEST_QUARTER)

    @property
    def inflation_target(self) -> float:
        return self.country.assumptions.inflation_target

    @derived
    def values(self, name: str) -> "pd.Series[float]":
        """A series as published. Only a market price has a value at the origin: a part-quarter estimate."""
        if name not in self.series:
            raise ConfigError(f"{self.country.name}: {unknown_name('series', name, self.series)}")
        return self.series[name].values.reindex(self.quarters)

    @derived
    def log(self, name: str) -> "pd.Series[float]":
        """100 x the natural log."""
        values = self.values(name).to_numpy(float)
        return pd.Series(100 * np.log(np.where(values > 0, values, np.nan)), index=self.quarters)

    @derived
    def unseen_growth(self, name: str) -> "pd.Series[float]":
        """The part of a series' growth that models do not see: one-offs, and then its seasonal."""
        one_offs = self.one_offs(name)
        return one_offs + self._seasonal(name, one_offs) if self.country.series[name].seasonal else one_offs

    def _seasonal(self, name: str, one_offs: "pd.Series[float]") -> "pd.Series[float]":
        origins = self.series[name].origins
        adjusted = self.quarters.isin([at for at, origin in origins.items() if origin.source.adjusted])
        growth = (self.log(name).diff() - one_offs).mask(adjusted | self.volatile(self.quarters))
        return seasonal_factors(growth).mask(adjusted, 0.0)

    @derived
    def one_offs(self, name: str) -> "pd.Series[float]":
        sizes = np.zeros(len(self.quarters))
        for one_off in self.country.one_offs:
            known = (one_off.announced or one_off.quarter.start_time.date()) <= self.as_of
            if known and name in one_off.series:
                sizes[self.quarters == one_off.quarter] += one_off.size
        return pd.Series(sizes, index=self.quarters)

    @property
    @derived
    def population_growth(self) -> "pd.Series[float]":
        """100 x log change. Before the data it is their first year's mean. After them the last year's
        mean decays to the sample's, unless a judgment sets it."""
        growth = self.log(POPULATION).diff()
        known = growth.dropna()
        if known.empty:
            return growth
        growth[self.quarters < known.index[0]] = known.iloc[:4].mean()
        if "population_growth" in self.assumed:
            return _extend(growth, 0.0, 25 * np.log1p(self.assumed["population_growth"] / 100), 0.0)
        persistence = self.country.assumptions.population_persistence
        return _extend(growth, known.iloc[-4:].mean(), known.mean(), persistence)

    @property
    @derived
    def spread(self) -> "pd.Series[float]":
        """The market rate less the policy rate. After the data it decays to `long_run_spread`."""
        if self.country.spread is None or self._actual_spread.isna().all():
            return pd.Series(self.long_run_spread, index=self.quarters)
        actual = self._actual_spread
        persistence = 0.0 if "bill_spread" in self.assumed else self.country.spread.persistence
        path = _extend(actual, actual.dropna().iloc[-1], self.long_run_spread, persistence)
        return path.fillna(self.long_run_spread)

    @property
    @derived
    def long_run_spread(self) -> float:
        if self.country.spread is None:
            return 0.0
        recent = self._actual_spread.dropna().iloc[-4 * self.country.spread.years :]
        return self.assumed.get("bill_spread", float(recent.mean()) if len(recent) else 0.0)

    def volatility(self, shocks: Names) -> tuple[ShockScale, ...]:
        """The volatile quarters so far. None after the origin could have been foreseen."""
        return tuple(
            ShockScale(shocks, window.first, min(window.last, self.origin), window.factor)
            for window in self.country.volatility
            if shocks and window.first <= self.origin
        )

    def volatile(self, quarters: pd.PeriodIndex) -> Mask:
        """Which quarters lie in the country's volatile windows, as far as those had run by the origin."""
        within = np.zeros(len(quarters), dtype=bool)
        for window in self.volatility(("any",)):
            within |= (quarters >= window.first) & (quarters <= window.last)
        return within

    @property
    @derived
    def _actual_spread(self) -> "pd.Series[float]":
        assert self.country.spread is not None
        return self.values(self.country.spread.series) - self.values("policy_rate")


def build_economy(country: Country, vintage: Vintage, stand_ins: bool = True) -> Economy:
    """Splice the country's series. With `stand_ins`, fill in what is known of the quarter's policy rate."""
    splicer = Splicer(country, vintage)
    series = {name: splicer.series(name) for name in country.series}
    if not stand_ins:
        return Economy(country, vintage.as_of, series)
    if stand_in := policy_stand_in(country.tracks, vintage, series[POLICY_RATE]):
        series[POLICY_RATE] = with_stand_in(series[POLICY_RATE], stand_in)
    return _with_market_rate(Economy(country, vintage.as_of, series))


def _with_market_rate(economy: Economy) -> Economy:
    """A model that observes only the market rate would otherwise forecast a policy rate that is known."""
    origin, spread, policy = economy.origin, economy.country.spread, economy.series[POLICY_RATE]
    if spread is None or origin in economy.series[spread.series].origins:
        return economy
    stand_in = market_stand_in(policy, origin, float(economy.spread.reindex([origin]).item()))
    if stand_in is None:
        return economy
    market = with_stand_in(economy.series[spread.series], stand_in)
    return economy.with_series({**economy.series, spread.series: market})


def _extend(path: "pd.Series[float]", latest: float, mean: float, persistence: float) -> "pd.Series[float]":
    ahead = path.index > path.last_valid_index()
    extended = path.copy()
    extended[ahead] = mean + (latest - mean) * persistence ** np.arange(1, ahead.sum() + 1)
    return extended
