"""The figures on which a series is judged, one row for each quarter."""

import math

import numpy as np
import pandas as pd

from kowhai.validation.series import SeriesCheck, ValueSource

_TURBULENCE = 5
_DEFAULT_JUMP = {True: 40.0, False: 8.0}  # for a level and for a rate
_SETTLING_QUARTERS = 8  # publishers revise their newest estimates freely


def measure(check: SeriesCheck) -> pd.DataFrame:
    """Figures that describe the whole series are on its last row. One with no values has a single row."""
    values = _consecutive(check.values, check.start)
    if values.isna().all():
        sought = " or ".join(check.sought) or "its sources"
        absent = {"series": check.name, "sought": sought, "count": 0}
        return pd.DataFrame([absent] if check.required else [])
    quarters = pd.PeriodIndex(values.index)
    ordinary = check.largest_jump or _DEFAULT_JUMP[check.level]
    frame = pd.DataFrame(
        {
            "series": check.name,
            "period": quarters.astype(str),
            **_places(check, quarters),
            "value": values,
            "copies": check.values.dropna().index.value_counts().reindex(quarters),
            "lowest": _lowest(check),
            "highest": np.finfo(float).max if check.highest is None else check.highest,
            "range": _describe_range(check),
            "before": values.ffill().shift(),
            "jump": _changes(values, check.level).abs(),
            "limit": np.where(quarters.isin(check.turbulent), _TURBULENCE * ordinary, ordinary),
            "slip": np.nan if check.level else slip_scores(values),
            "in": "percent" if check.level else "points",
            "needed" if check.required else "optional": True,
        }
    )
    if check.required:
        frame.loc[quarters[-1], "count"] = values.count()
    shortfall = {"short": float(bool(check.shortfall)), "shortfall": check.shortfall}
    for name, value in (_timeliness(check, quarters[-1]) | shortfall).items():
        frame[name] = pd.Series({quarters[-1]: value})
    return frame.join(_against_previous(check, frame["limit"])).reset_index(drop=True)


def measure_prices(check: SeriesCheck) -> pd.DataFrame:
    """Days with a decimal slip, which a quarterly mean would dilute but not remove. Else the last day."""
    if check.prices is None:
        return pd.DataFrame()
    prices = check.prices if check.start is None else check.prices.loc[check.start.start_time :]
    if len(prices) < 2:
        return pd.DataFrame()
    scores = slip_scores(prices, width=2.0 if check.level else 1.5)
    days = pd.DatetimeIndex(prices.index[scores == 1] if scores.any() else prices.index[-1:])
    places = _places(check, days.to_period("Q"))
    columns = {"period": days.to_period("Q").astype(str), "day": days.strftime("%Y-%m-%d"), **places}
    found = {"price": prices[days], "before": prices.shift()[days], "daily_slip": scores[days]}
    return pd.DataFrame({"series": check.name, **columns, **found})


def slip_scores(values: "pd.Series[float]", width: float = 1.25) -> "pd.Series[float]":
    """1 where a value is a power of ten away from the one before, within a factor `width`, and else 0."""
    before = values.shift()
    with np.errstate(all="ignore"):
        powers = np.log10(values / before)
    near = (powers - powers.round()).abs() < math.log10(width)
    returns = (values.shift(-1) - before).abs() < (values - before).abs() / 2
    lone = returns | (values.index == values.index[-1])
    # Rates near zero really do change tenfold.
    slipped = near & (powers.round() != 0) & lone & ((values - before).abs() > 1.5)
    return pd.Series(slipped, dtype=float)


def _consecutive(values: "pd.Series[float]", start: pd.Period | None) -> "pd.Series[float]":
    values = values.dropna().sort_index()
    values = values[~values.index.duplicated()]
    if values.empty:
        return values
    # The quarter before the start gives the first change.
    first = values.index[0] if start is None else max(values.index[0], start - 1)
    return values.reindex(pd.period_range(first, values.index[-1]))


def _changes(values: "pd.Series[float]", level: bool) -> "pd.Series[float]":
    """Across a gap, the change a quarter. A value that cannot be sound is left to the other checks."""
    sound = values[np.isfinite(values) & ((values > 0) | (not level))]
    scaled = 100 * sound.apply(math.log) if level else sound
    steps = pd.Series([quarter.ordinal for quarter in sound.index], sound.index, dtype=float).diff()
    return (scaled.astype(float).diff() / steps).reindex(values.index)


def _places(check: SeriesCheck, quarters: pd.PeriodIndex) -> dict[str, list[str]]:
    """A missing quarter is laid to the file that supplies the one before it."""
    origin = next(iter(check.origins.values()), ValueSource("", ""))
    files, places = [], []
    for quarter in quarters:
        origin = check.origins.get(quarter, origin)
        files.append(origin.file)
        places.append(f"{check.name} ({origin.id} in {origin.file})" if origin.file else check.name)
    return {"file": files, "place": places}


def _lowest(check: SeriesCheck) -> float:
    floor = np.finfo(float).tiny if check.level else np.finfo(float).min
    return float(floor if check.lowest is None else max(check.lowest, float(floor)))


def _describe_range(check: SeriesCheck) -> str:
    bounds = {"at least": check.lowest, "at most": check.highest}
    stated = [f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None]
    return " and ".join(stated) or ("positive and finite" if check.level else "finite")


def _timeliness(check: SeriesCheck, last: pd.Period) -> dict[str, object]:
    if check.expected_last is None:
        return {}
    late = float(check.expected_last.ordinal - last.ordinal)
    return {"expected": str(check.expected_last), "late" if check.timely else "lagging": late}


def _against_previous(check: SeriesCheck, limits: "pd.Series[float]") -> pd.DataFrame:
    found = pd.DataFrame(index=limits.index)
    latest = _consecutive(check.values if check.latest is None else check.latest, check.start)
    if check.latest is not None and len(latest):
        found["filled"] = latest.isna().astype(float)
    if check.previous is None:
        return found
    previous = _consecutive(check.previous, check.start)
    both = (
        pd.DataFrame({"new": latest, "old": previous})
        .reindex(limits.index)
        .replace([np.inf, -np.inf], np.nan)
    )
    shared = both.dropna()
    if shared.empty:
        return found
    sizes = shared[(shared != 0).all(axis=1)].abs()
    whole = {
        "ratio": (sizes["new"] / sizes["old"]).median(),
        "unit": check.unit,
        "old_unit": check.previous_unit,
    }
    whole["base"] = whole["ratio"] if check.level else np.nan
    whole["relabelled"] = float(
        len({unit.casefold() for unit in (check.unit, check.previous_unit)} - {""}) > 1
    )
    for name, value in whole.items():
        found[name] = pd.Series({shared.index[-1]: value})
    moves = {name: _changes(both[name], level=True) if check.level else both[name] for name in ("new", "old")}
    found["revision"] = revision = (moves["new"] - moves["old"]).abs()
    found["revised"] = "growth" if check.level else "value"
    found["revision_share"] = revision / limits
    # A series rebased in part has one step against the last release, where a real revision is spread out.
    settled = limits.index <= shared.index[-1] - _SETTLING_QUARTERS
    found["step"] = (revision / max(1.0, 25 * revision.quantile(0.9))).where(settled)
    # A correction that removes such a step is welcome.
    roughness = {name: _changes(both[name], check.level).abs() for name in ("new", "old")}
    found["step"] = found["step"].where(roughness["new"] > roughness["old"])
    return found
