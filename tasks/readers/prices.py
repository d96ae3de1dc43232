"""A publisher's market prices are told here from its statistics, which come out late or are revised."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.warehouse.records import SeriesData

_DAILY = re.compile(
    # FRED
    r"(DGS\d+(MO)?|DTB\d\w*|DFII\d+|DFF|DFEDTAR[LU]?|EFFR|OBFR|SOFR|IORB|DPRIME|DAAA|DBAA|DEX[A-Z]{4}"
    r"|T\d+Y(IE|IFR|FF|\dY|\dM)|DCOIL\w+(CO|EU)|DHHNGSP|SP500|DJIA|NASDAQ(COM|100)|NIKKEI225|VIXCLS"
    r"|ECB(DFR|MRRFR|MLFR)|IUDSOIA)$"
    # The Bank of Canada's exchange and interest rates, and Statistics Canada's tables of them
    r"|FX[A-Z]{6}$|(BD|TB)\.CDN\.|AVG\.INTWO$|V390\d\d$|statcan\.(10-10-0139|33-10-0036)"
    # The ECB, the BIS and Eurostat. Effective exchange rates are revised with their weights.
    r"|ECB\.(EXR\.D\.\w+\.\w+\.SP00|FM|YC|EST)\.|BIS\.WS_XRU\.|D\.[A-Z]{2}$|ESTAT\.(ERT_BIL|IRT)_",
    re.IGNORECASE,
)
_MONTHLY = re.compile(
    r"(FEDFUNDS|TB\dMS|GS\d+)$|OECD\.[\w.]+@DF_FINMARK\.\w+\.M\.IR(3TIB|STCI|LT)\.", re.IGNORECASE
)


def is_daily_price(series_id: str) -> bool:
    """Say whether this is the ID of a daily interest rate, exchange rate or price that is never revised."""
    return _DAILY.match(series_id) is not None


def is_weekly(series: SeriesData) -> bool:
    """Say whether a series that is dated by days has its values a week or two apart."""
    gaps = np.diff(series.values.index) / np.timedelta64(1, "D")
    return series.frequency == "D" and len(gaps) > 0 and gaps.min() >= 5 and float(np.median(gaps)) in (7, 14)


def mark_listed_price(series: SeriesData) -> SeriesData:
    """Return the series as a market price if its ID is known to be one, and else as it is."""
    daily = series.frequency == "D" and is_daily_price(series.id)
    monthly = series.frequency == "M" and _MONTHLY.match(series.id)
    return replace(series, kind="market") if series.kind == "history" and (daily or monthly) else series


def mark_quoted_price(series: SeriesData) -> SeriesData:
    """Return a data vendor's series as a market price if it is daily, and no statistic spread over days."""
    quoted = series.frequency == "D" and not is_weekly(series) and not _is_padded(series.values)
    return replace(series, kind="market") if quoted else series


def _is_padded(values: "pd.Series[float]") -> bool:
    """A statistic that a terminal repeats on every day changes only at one point of a week or month."""
    changes = pd.DatetimeIndex(values.index[1:][np.diff(values) != 0])
    if len(changes) < 2 or np.diff(changes).min() < np.timedelta64(5, "D"):
        return False
    at_turn = (changes.day >= 28) | (changes.day <= 3)
    in_middle = (changes.day >= 15) & (changes.day <= 17)
    weekly = np.median(np.diff(changes) / np.timedelta64(1, "D")) == 7
    return bool(at_turn.all() or in_middle.all() or weekly)
