"""A country's quarterly series, each from its recipe's ranked sources."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

import pandas as pd

from kowhai.tasks.config.country import Country, SeriesRecipe, SeriesSource
from kowhai.tasks.config.formula import Formula
from kowhai.tasks.economy.editions import (
    Edition,
    Provenance,
    by_period,
    history_editions,
    holdings,
    monthly_edition,
    of_kind,
    price_edition,
    without_superseded,
)
from kowhai.tasks.releases.vintage import Vintage


@dataclass(frozen=True, eq=False)
class Spliced:
    """One series, where each quarter came from, and what it was made of."""

    values: "pd.Series[float]"  # on consecutive quarters, with NaN in any gap
    origins: dict[pd.Period, Provenance]
    editions: tuple[Edition, ...]  # every source that was found, in order of use


class Splicer:
    """It builds a country's series from a vintage, each once and when it is first asked for."""

    def __init__(self, country: Country, vintage: Vintage) -> None:
        self._country, self._vintage = country, vintage
        self._built: dict[str, Spliced] = {}

    def series(self, name: str) -> Spliced:
        """Take the leading source, and fill the quarters it lacks from each next one.

        Levels are joined by growth rates, since their bases differ. Rates are joined as they are.
        """
        if name not in self._built:
            recipe = self._country.series[name]
            editions = [each for rank in recipe.sources for each in self._rank(rank, recipe) if each.values]
            whole = Edition({}, {})
            for edition in editions:
                whole = _joined(whole, edition, recipe.kind == "rate")
            self._built[name] = Spliced(whole.series, whole.origins, tuple(editions))
        return self._built[name]

    def months(self, name: str) -> "pd.Series[float]":
        """The series by month, from those of its sources that are monthly statistics."""
        recipe, vintage = self._country.series[name], self._vintage
        last = cut_at(recipe, vintage, "M") or pd.Period(vintage.as_of, "M")
        whole, is_rate = Edition({}, {}), recipe.kind == "rate"
        for rank in recipe.sources:
            history = [] if rank[0].formula else of_kind(holdings(rank, vintage), "history", "M")
            whole = _joined(whole, monthly_edition(history, is_rate, last), is_rate)
        return pd.Series(whole.values.values(), pd.PeriodIndex(list(whole.values), freq="M")).sort_index()

    def _rank(self, rank: tuple[SeriesSource, ...], recipe: SeriesRecipe) -> Iterator[Edition]:
        """Its formula, or else its daily prices, its monthly prices and its history."""
        if rank[0].formula:
            yield self._by_formula(rank[0])
            return
        vintage, stale_after = self._vintage, timedelta(self._country.tracks.market_stale_days)
        found = holdings(rank, vintage, cut_at(recipe, vintage))
        for frequency in "DMQ":
            if prices := of_kind(found, "market", frequency):
                yield price_edition(prices, vintage.as_of, stale_after)
        history = without_superseded(of_kind(found, "history"))
        # What comes out within its quarter is history in the round's own quarter too.
        before = vintage.as_of if recipe.release_lag >= 0 else (vintage.origin + 1).start_time.date()
        editions = history_editions(history, recipe.kind == "rate", before, not recipe.required)
        yield from list(editions)[-1:]

    def _by_formula(self, source: SeriesSource) -> Edition:
        """Each quarter is laid to the newest release among its inputs."""
        formula = Formula.parse(source.formula)
        inputs = {name: self.series(name) for name in formula.names}
        table = pd.DataFrame({name: each.values for name, each in inputs.items()})
        values = by_period(formula.values(table) + source.shift)

        def origin(quarter: pd.Period) -> Provenance:
            newest = max(
                (each.origins[quarter] for each in inputs.values()), key=lambda each: each.release.published
            )
            return replace(newest, source=source)

        return Edition(values, {quarter: origin(quarter) for quarter in values})


def ragged_edge(release_lag: int, as_of: date, frequency: str = "Q") -> pd.Period:
    """The last quarter, or month, that is out by `as_of`, if each comes `release_lag` days after it ends."""
    return pd.Period(as_of - timedelta(days=release_lag - 1 if release_lag else 0), freq=frequency) - 1


def cut_at(recipe: SeriesRecipe, vintage: Vintage, frequency: str = "Q") -> pd.Period | None:
    """The last quarter, or month, of a series' history in pseudo-real time. A true vintage is not cut."""
    return None if vintage.revised_to is None else ragged_edge(recipe.release_lag, vintage.as_of, frequency)


def _joined(whole: Edition, next_best: Edition, is_rate: bool) -> Edition:
    if not whole.values or (is_rate and not next_best.by_changes):
        return whole.filled_from(next_best)
    return whole.extended_by(next_best, additive=is_rate)
