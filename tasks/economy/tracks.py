"""Outside paths for the policy rate: the market's, the central bank's own, and no change.

Prices count from the day after their own date. In the round's quarter, days already past take the actual
fixings, and a track ends at the last whole quarter that the quotes cover. From a fitted curve, a quarter's
value is the mean over its weekdays of the overnight forward rate, less the long-run bill spread. A 90-day
forward would lead the policy rate by half a quarter, since a bill prices its whole term.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError, StaleDataError
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.models.statespace.system import Array
from kowhai.models.yield_curve import BILL_DAYS, FEWEST_QUOTES, YEAR, Curve, fit_curve
from kowhai.notices import Code, Notice
from kowhai.tasks.config.tracks import BondCurveSettings, TrackSettings
from kowhai.tasks.economy.frequency import OLDEST_MONTH
from kowhai.warehouse.records import SeriesData, StoredSeries

if TYPE_CHECKING:
    from kowhai.tasks.releases.vintage import Vintage

Rates: TypeAlias = "pd.Series[float]"
Sourced: TypeAlias = tuple[Rates, str]  # a path, and where it came from
Terms: TypeAlias = Mapping[str, float]  # each series' time to maturity
QUARTERS = 12
LARGEST_FIT_ERROR = 0.25  # percentage points; real curves fit to a few basis points


class _NoPrices(DataError):
    """None is held from before the day, as against one that is stale or faulty."""


@dataclass(frozen=True, eq=False)
class Tracks:
    """The outside paths for the policy rate at one origin, in percent."""

    paths: Mapping[str, Rates]  # by quarter from the origin; a published track may skip quarters
    sources: Mapping[str, str]  # where each path came from, in one line
    missing: Mapping[str, str]  # why each other track is left out
    stale: frozenset[str]  # those whose prices or projection are out of date

    def notices(self) -> Iterator[Notice]:
        """For each track, where it came from or why it is left out."""
        for name, source in self.sources.items():
            code = Code.TRACK_STALE if name in self.stale else Code.TRACK_SOURCE
            yield Notice(code, "info", f"The {name} track is from {source.rstrip('.')}.", name, scenario=name)
        for name, reason in self.missing.items():
            code = Code.TRACK_STALE if name in self.stale else Code.TRACK_LEFT_OUT
            yield Notice(code, "warning", f"The {name} track is left out. {reason}", name, scenario=name)


def build_tracks(
    settings: TrackSettings, vintage: "Vintage", spread: Rates, current: PartQuarter | None
) -> Tracks:
    """The market, published and constant tracks, as far as the vintage has data for them.

    `spread` is the bill rate less the policy rate, by quarter. `current` is this quarter's record of the
    policy rate, whose last value `constant` holds when there is no recent daily rate.
    """
    builders: dict[str, Callable[[], Sourced]] = {
        "market": lambda: _market(settings, vintage, spread),
        "published": lambda: _published(settings, vintage),
        "constant": lambda: _constant(settings, vintage),
    }
    paths, sources, missing = {}, {}, {}
    for name, build in builders.items():
        try:
            paths[name], sources[name] = build()
        except DataError as reason:
            missing[name] = reason
    stale = frozenset(name for name, reason in missing.items() if isinstance(reason, StaleDataError))
    if "constant" in missing and current is not None:
        paths["constant"] = pd.Series(
            [current.mean, *[current.last] * (QUARTERS - 1)], _quarters(vintage.as_of)
        )
        sources["constant"] = f"the last known policy rate, held. {missing.pop('constant')}"
    return Tracks(paths, sources, {name: str(reason) for name, reason in missing.items()}, stale)


def daily_rate(vintage: "Vintage", ids: Iterable[str]) -> Rates:
    """Each day's value from the first series that has one."""
    merged = pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    for series in map(vintage.market, ids):
        merged = merged.combine_first(series) if len(merged) else series
    return merged


def newest_track(settings: TrackSettings, vintage: "Vintage") -> StoredSeries | None:
    """The central bank's last projection of the policy rate, however old."""
    found = [stored for id in settings.published if (stored := vintage.projection(id)) is not None]
    return max(found, key=lambda stored: stored.release.published, default=None)


def quote_ids(settings: TrackSettings, as_of: date) -> list[str]:
    """The bills, swaps, futures and forwards that a market track of this day can read."""
    curve = [*settings.curve.bills, *settings.curve.swaps] if settings.curve else []
    futures: Iterable[str] = _contracts(settings, _days(as_of, "D")).unique() if settings.futures else []
    return [*curve, *futures, *settings.forwards, *settings.zeros]


def bond_ids(settings: TrackSettings, vintage: "Vintage") -> list[str]:
    """The bills and bonds of the bond curves, unless the vintage has the prices that those stand in for."""
    bills = settings.curve.bills if settings.curve else {}
    if any(len(vintage.market(id)) for id in quote_ids(settings, vintage.as_of) if id not in bills):
        return []
    return [id for curve in settings.bond_curves for id in (*curve.bills, *curve.bonds)]


def by_quarter(projection: Rates) -> Rates:
    return projection.groupby(pd.DatetimeIndex(projection.index).to_period("Q")).mean()


def annual_rates(projection: SeriesData) -> Rates:
    """A projection by quarter. The RBA's older archive has quarterly growth under the ID of annual growth."""
    path = by_quarter(_whole_quarters_of(projection))
    if not projection.label.endswith("1 quarter change"):
        return path
    quarterly = path.reindex(pd.period_range(path.index[0], path.index[-1]))
    return (100 * (quarterly / 100).apply(np.log1p).rolling(4).sum().apply(np.expm1)).dropna()


def _whole_quarters_of(projection: SeriesData) -> Rates:
    """Months count where all three of a quarter are given. Quarters may be named by their last months."""
    values, days = projection.values, pd.DatetimeIndex(projection.values.index)
    if projection.frequency != "M" or days.is_quarter_end.all():
        return values
    return values[values.groupby(days.to_period("Q")).transform("size") == 3]


def _market(settings: TrackSettings, vintage: "Vintage", spread: Rates) -> Sourced:
    """The first kind of price that is configured and fresh. Bonds stand in only for absent prices."""
    ways: list[tuple[object, Callable[[], Sourced]]] = [
        (settings.curve, lambda: _from_swaps(settings, vintage, spread)),
        (settings.futures, lambda: _from_futures(settings, vintage)),
        (settings.forwards, lambda: _from_forwards(settings, vintage)),
        (settings.zeros, lambda: _from_zeros(settings, vintage)),
    ]
    reasons: list[DataError] = []
    found = _first_of([build for configured, build in ways if configured], reasons)
    if found is None and all(isinstance(reason, _NoPrices) for reason in reasons):
        bonds = [partial(_from_bonds, each, settings, vintage, spread) for each in settings.bond_curves]
        found = _first_of(bonds, reasons)
    if found is not None:
        return found
    kind = StaleDataError if any(isinstance(reason, StaleDataError) for reason in reasons) else DataError
    said = " ".join(dict.fromkeys(map(str, reasons)))
    raise kind(said or "The country file names no market prices in [tracks].")


def _first_of(builders: Iterable[Callable[[], Sourced]], reasons: list[DataError]) -> Sourced | None:
    """The first track that can be built. The reason for each failure before it is added to `reasons`."""
    for build in builders:
        try:
            return build()
        except DataError as reason:
            reasons.append(reason)
    return None


def _from_swaps(settings: TrackSettings, vintage: "Vintage", spread: Rates) -> Sourced:
    assert settings.curve is not None
    bills, swaps = settings.curve.bills, settings.curve.swaps
    day, row = _latest(
        _full_days(vintage, bills, swaps), "swap curve", settings.market_stale_days, vintage.as_of
    )
    curve, source = _fitted(row, bills, swaps, "swaps", settings.curve.payments, f"{day:%Y-%m-%d}")
    term = 1 if settings.curve.bills_lead else BILL_DAYS
    longest = max([*swaps.values(), *(days / YEAR for days in bills.values())])
    forwards = _forwards(curve, term, day, longest, settings, vintage)
    past_bills = daily_rate(vintage, settings.curve.fixings)
    if settings.curve.bills_lead:
        # Today's spread holds the change in policy that bills expect. Only its long-run value is a premium.
        premium = spread.iloc[-1]
        fixings = _continued(daily_rate(vintage, settings.policy_rate), past_bills[:day] - premium)
        path = _quarterly(fixings, forwards - premium, day)
    else:
        path = _quarterly(past_bills, forwards, day)
        path -= spread.reindex(path.index)
    return _whole_quarters(path, "bill spread"), f"{source}, less the bill spread"


def _from_bonds(
    quoted: BondCurveSettings, settings: TrackSettings, vintage: "Vintage", spread: Rates
) -> Sourced:
    """Bank bills hold a premium that a government's bonds do not, so it comes off the bills before the fit.

    A month's mean yields are known when it ends, and are taken for those of its middle.
    """
    bills, bonds = quoted.bills, quoted.bonds
    frequencies = {stored.data.frequency for id in (*bills, *bonds) for stored in vintage.editions(id)}
    if frequencies - {"D"} and frequencies != {"M"}:
        raise DataError(f"The bills and bonds beside {next(iter(bonds))} must be all daily or all monthly.")
    monthly = frequencies == {"M"}
    oldest = OLDEST_MONTH.days if monthly else settings.market_stale_days
    last, row = _latest(_full_days(vintage, bills, bonds), "bond curve", oldest, vintage.as_of)
    day, when = (
        (last.replace(day=15), f"the means of {last:%Y-%m}") if monthly else (last, f"{last:%Y-%m-%d}")
    )
    riskless = row - spread.iloc[-1] * row.index.isin(bills)
    curve, source = _fitted(riskless, bills, bonds, "bonds", quoted.payments, when)
    forwards = _forwards(curve, 1, day, max(bonds[id] for id in bonds if id in row), settings, vintage)
    path = _quarterly(daily_rate(vintage, settings.policy_rate), forwards, day)
    return _whole_quarters(path, "bond yields"), f"{source}, with the bill spread taken off the bills"


def _full_days(vintage: "Vintage", bills: Terms, longer: Terms) -> pd.DataFrame:
    """Without a short rate, or with few longer ones, a fit would guess at the quarters that matter."""
    quotes = _quotes(vintage, [*bills, *longer])
    usable = quotes.count(axis=1) >= FEWEST_QUOTES
    usable &= quotes[list(bills)].count(axis=1) >= min(len(bills), 1)
    usable &= quotes[list(longer)].count(axis=1) >= min(len(longer), 3)
    return quotes[usable]


def _fitted(
    row: Rates, bills: Terms, longer: Terms, kind: str, payments: int, when: str
) -> tuple[Curve, str]:
    """The curve through the quotes of one day, and the words for it, which name the instruments."""
    short, long = ([(term, row[id]) for id, term in each.items() if id in row] for each in (bills, longer))
    curve, error = fit_curve(short, long, payments)
    if error > LARGEST_FIT_ERROR:
        raise DataError(
            f"No smooth curve fits the bills and {kind} of {when}: the error is {100 * error:.0f} "
            "basis points. Check those quotes and their units."
        )
    used = [
        f"{name} of {', '.join(f'{term:g}' for term, _ in quotes)} {unit}"
        for name, quotes, unit in (("bills", short, "days"), (kind, long, "years"))
        if quotes
    ]
    return curve, f"Nelson-Siegel curve of {when} through {' and '.join(used)} (error {100 * error:.1f} bp)"


def _forwards(
    curve: Curve, term: int, quoted: pd.Timestamp, longest: float, settings: TrackSettings, vintage: "Vintage"
) -> Rates:
    """Each weekday's forward rate for `term` days, less the term premium, up to `longest` years ahead."""
    days = _days(vintage.as_of, "B")
    ahead = _days_ahead(days, quoted)
    ahead[ahead > YEAR * longest] = np.nan
    return pd.Series(curve.bill(term, ahead) - settings.term_premium * ahead / YEAR, days)


def _continued(rates: Rates, stand_in: Rates) -> Rates:
    return pd.concat([rates, stand_in[stand_in.index > rates.index[-1]]]) if len(rates) else stand_in


def _from_futures(settings: TrackSettings, vintage: "Vintage") -> Sourced:
    days = _days(vintage.as_of, "D")
    months = _contracts(settings, days)
    day, row = _latest(
        _quotes(vintage, months.unique()),
        "cash rate futures price",
        settings.market_stale_days,
        vintage.as_of,
    )
    premium = settings.term_premium * _days_ahead(days, day) / YEAR
    implied = pd.Series(row.reindex(months).to_numpy() - premium, days)
    # A contract settles on its whole month's mean, so it also stands for that month's past days.
    month = day.replace(day=1)
    fixings = daily_rate(vintage, settings.policy_rate)
    path = _quarterly(fixings[fixings.index < month], implied, month - pd.Timedelta(days=1))
    needed = "futures prices or daily policy rate"
    return _whole_quarters(path, needed), f"cash rate futures of {day:%Y-%m-%d}"


def _contracts(settings: TrackSettings, days: pd.DatetimeIndex) -> "pd.Index[str]":
    """The ID of each day's futures contract."""
    return days.strftime(f"{settings.futures}%Y-%m")


def _from_forwards(settings: TrackSettings, vintage: "Vintage") -> Sourced:
    day, rates = _latest_curve(settings.forwards, "forward curve", settings, vintage)
    return _along(rates, day, settings, vintage), f"forward curve of {day:%Y-%m-%d}"


def _from_zeros(settings: TrackSettings, vintage: "Vintage") -> Sourced:
    """Between two maturities t, the forward rate is the change in y t over the change in t."""
    day, yields = _latest_curve(settings.zeros, "zero-coupon curve", settings, vintage)
    years = np.concatenate([[0.0], yields.index[yields.index > 0]])
    accrued = years * yields.reindex(years).fillna(0.0).to_numpy()
    forwards = pd.Series(np.diff(accrued) / np.diff(years), (years[1:] + years[:-1]) / 2)
    rates = pd.concat([yields[yields.index == 0], forwards])
    return _along(rates, day, settings, vintage), f"zero-coupon curve of {day:%Y-%m-%d}"


def _latest_curve(
    terms: Mapping[str, float], what: str, settings: TrackSettings, vintage: "Vintage"
) -> tuple[pd.Timestamp, Rates]:
    """The last day with two quotes or more, and its rates by years ahead."""
    quotes = _quotes(vintage, sorted(terms, key=terms.__getitem__))
    oldest = settings.forwards_stale_days or settings.market_stale_days
    day, row = _latest(quotes.dropna(thresh=2), what, oldest, vintage.as_of)
    return day, row.rename(terms).rename(float)


def _along(rates: Rates, quoted: pd.Timestamp, settings: TrackSettings, vintage: "Vintage") -> Rates:
    """The track through forward rates, which are by years ahead."""
    days = _days(vintage.as_of, "D")
    years = _days_ahead(days, quoted) / YEAR
    curve = np.interp(years, rates.index, rates.to_numpy(), right=np.nan)
    forwards = pd.Series(curve - settings.term_premium * years, days)
    path = _quarterly(daily_rate(vintage, settings.policy_rate), forwards, quoted)
    return _whole_quarters(path, "forward rates")


def _published(settings: TrackSettings, vintage: "Vintage") -> Sourced:
    newest = newest_track(settings, vintage)
    if newest is None:
        wanted = " or ".join(settings.published) or "the policy rate"
        raise DataError(f"No projection of {wanted} was published by {vintage.as_of}.")
    release = newest.release
    source = f"{release.name}, published {release.published}"
    _refuse_stale(
        f"projection ({release.name})", release.published, vintage.as_of, settings.published_stale_days
    )
    path = by_quarter(_whole_quarters_of(newest.data)).reindex(_quarters(vintage.as_of)).dropna()
    if path.empty:
        raise DataError(f"The projection in {source} holds none of the next {QUARTERS} quarters.")
    return path, source


def _constant(settings: TrackSettings, vintage: "Vintage") -> Sourced:
    fixings = daily_rate(vintage, settings.policy_rate)
    day, row = _latest(fixings.to_frame(), "daily policy rate", settings.market_stale_days, vintage.as_of)
    path = _quarterly(fixings, pd.Series(row.iloc[0], _days(vintage.as_of, "B")), day)
    return path, f"the policy rate of {day:%Y-%m-%d}, held"


def _quotes(vintage: "Vintage", ids: Iterable[str]) -> pd.DataFrame:
    """The last year or so of each series, a row for each day with any quote."""
    return pd.DataFrame({id: vintage.market(id).iloc[-260:] for id in ids}).sort_index()


def _latest(quotes: pd.DataFrame, what: str, oldest: int, as_of: date) -> tuple[pd.Timestamp, Rates]:
    if quotes.empty:
        raise _NoPrices(f"There is no {what} dated before {as_of}.")
    day = quotes.index[-1]
    _refuse_stale(what, day.date(), as_of, oldest)
    return day, quotes.iloc[-1].dropna()


def _refuse_stale(what: str, day: date, as_of: date, limit: int) -> None:
    age = (as_of - day).days
    if age > limit:
        raise StaleDataError(
            f"The last {what} is stale: it is of {day}, {age} days old; the limit is {limit}."
        )


def _quarters(as_of: date) -> pd.PeriodIndex:
    return pd.period_range(pd.Period(as_of, "Q"), periods=QUARTERS)


def _days(as_of: date, frequency: str) -> pd.DatetimeIndex:
    quarters = _quarters(as_of)
    return pd.date_range(quarters[0].start_time, quarters[-1].end_time, freq=frequency)


def _days_ahead(days: pd.DatetimeIndex, quoted: pd.Timestamp) -> Array:
    return np.asarray(np.maximum((days - quoted).days, 0), dtype=float)


def _quarterly(fixings: Rates, expected: Rates, quoted: pd.Timestamp) -> Rates:
    """Means of the fixings so far, carried over holidays, and then of `expected`. NaN if a day is unknown."""
    days = pd.DatetimeIndex(expected.index)
    if len(fixings):
        past = fixings.reindex(days, method="ffill", tolerance=pd.Timedelta(days=10))
        expected = past.where(days <= max(fixings.index[-1], quoted)).fillna(expected)
    return expected.groupby(days.to_period("Q")).mean(skipna=False)


def _whole_quarters(path: Rates, needed: str) -> Rates:
    kept = path[path.notna().cummin()]
    if kept.empty:
        raise DataError(f"Part of {path.index[0]} has no {needed}.")
    return kept
