"""The figures on which daily and monthly values are judged. A quarter's mean would dilute a wrong one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import Mask
from kowhai.validation import moves
from kowhai.validation.series import Figures, Freshness, Limits, PriceCheck, UnknownRate, Values
from kowhai.validation.vintages import departure, from_start, without_mended

# For a level, in percent, and for a rate, in points.
_SMALLEST_SURPRISE = {True: 10.0, False: 1.0}
_LARGEST_REVISION = {True: 2.0, False: 0.5}
_LONGEST_STEP = {"D": 14, "M": 1}  # periods; a move across a longer gap is judged as a quarter's would be
_RUN = 20  # prices in a row
_SHOWS_STEPS = 500  # prices
_ABOVE_POLICY_RATE = 10.0  # points
_BELOW_POLICY_RATE = 1.5  # points, and also under a fifth of it


def measure_prices(check: PriceCheck) -> Iterator[pd.DataFrame]:
    """A row for each day or month that the series' limits cover, and for a quote one on its level."""
    editions, limits = from_start(check.vintages, check.limits), check.limits
    if not editions:
        return
    final = editions[-1]
    columns = _moves(final.values, limits) | _restlessness(final.values)
    columns |= _revisions(editions, limits) if len(editions) > 1 else {}
    yield moves.rows(check.name, final, final.values.index, **columns)
    if (rate := check.policy_rate) is not None:
        bounds = {
            "quote_lowest": min(rate / 5, rate - _BELOW_POLICY_RATE),
            "quote_highest": rate + _ABOVE_POLICY_RATE,
        }
        last = final.values.iloc[-1:]
        yield moves.rows(check.name, final, last.index, quote=last, policy_rate=rate, **bounds)


def measure_freshness(check: Freshness) -> pd.DataFrame:
    """One row on the age of a series' newest price."""
    guess = f" So its figure for {check.quarter} is a guess, not data." if check.guessed else ""
    source = check.cut_short or check.source
    row = {
        "series": check.name,
        "period": check.quarter,
        "file": source.file,
        "release": source.release,
        "place": f"{check.name} ({check.source})",
        "when": f"{check.last:%Y-%m-%d}",
        "guess": guess,
    }
    if check.oldest is not None:
        row |= {"age": float(check.age), "oldest": float(check.oldest)}
    row["hole"] = float(check.hole is not None)
    if check.hole:
        row |= {"hole_from": check.hole[0].date(), "hole_to": check.hole[1].date()}
    if check.cut_short:
        row |= {"lost": 1.0, "shortfall": f"{source.file} is new, but ends {source.id} by {row['when']}"}
    return pd.DataFrame([row])


def measure_unknown_rate(check: UnknownRate) -> pd.DataFrame:
    """One row, which fails, on the days that the daily policy rate lacks."""
    row = {"series": check.name, "period": check.quarter, "unknown": 1.0, "reason": check.reason}
    wanted = {"sought": " or ".join(check.ids), "id": check.ids[0]}
    return pd.DataFrame([row | wanted | {"first": check.days[0], "last": check.days[1]}])


def _moves(values: Values, limits: Limits) -> dict[str, Any]:
    index = pd.PeriodIndex(values.index)
    steps = moves.scaled(values, limits.level).diff()
    adjacent = np.diff(index.asi8, prepend=index.asi8[0]) <= _LONGEST_STEP[index.freqstr]
    found = moves.surprises(
        steps.where(adjacent), moves.is_recent(values), limits, _SMALLEST_SURPRISE[limits.level]
    )
    quarterly = moves.widened(moves.ordinary_jump(limits), values, limits)
    return {
        "value": values,
        "before": values.shift(),
        "change": steps,
        "daily_slip": moves.slips(values, limits).astype(float),
        "move": steps.abs(),
        "move_limit": np.where(np.isnan(found.sizes), quarterly, np.fmin(quarterly, found.allowed)),
        "units": "percent" if limits.level else "points",
        **moves.value_range(limits),
    }


def _restlessness(values: Values) -> dict[str, Any]:
    """For a rate that has only ever moved in rare steps: the most changes in a run of recent days.

    Another series in its column shows so, even at much the same level.
    """
    counts = (values.diff().abs() > 0).rolling(_RUN, min_periods=1).sum()
    recent = moves.is_recent(values)
    in_steps = (~recent).sum() >= _SHOWS_STEPS and counts[~recent].max() <= _RUN / 5
    return {"changes": counts[recent].nlargest(1), "most_changes": _RUN / 2, "days": _RUN} if in_steps else {}


def _faults(values: Values, limits: Limits) -> Mask:
    found = _moves(values, limits)
    return np.asarray((found["daily_slip"] == 1) | (found["move"] > found["move_limit"]))


def _revisions(editions: list[Figures], limits: Limits) -> dict[str, Any]:
    limit = _LARGEST_REVISION[limits.level]
    *earlier, last = (moves.scaled(each.values, limits.level) for each in editions)
    faulty = [_faults(each.values, limits) for each in editions[:-1]]
    sound = [without_mended(*pair, last, limit, limits) for pair in zip(earlier, faulty, strict=True)]
    gaps, others = departure(editions, [*sound, last], limit)
    return {"gap": gaps, "repriced": np.abs(gaps), "repriced_limit": limit, "other": others}
