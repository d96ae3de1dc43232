"""How far a series moves from one value to the next, and how far it may."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import Array, Mask
from kowhai.validation.series import Figures, Limits, Values, ValueSource

TURBULENCE = 5  # times the usual limits apply in a turbulent quarter
RECENT_QUARTERS = 8  # are judged by those before them
RECORD_FACTOR = 2  # times the largest earlier move is too far
FEWEST_MOVES = 28  # that show what is usual
_DEFAULT_JUMP = {True: 40.0, False: 8.0}  # for a level and for a rate
_SLIP_FACTOR = 5
_SLIP_POINTS = 1.5  # rates near zero really do change tenfold
_EVIDENT_SLIP_POINTS = 0.2


class Surprises(NamedTuple):
    """How far recent moves are from the usual one, against the largest such distance before."""

    sizes: Array  # NaN for a move that is not judged
    record: float
    allowed: float


def since_start(values: Values, limits: Limits) -> Values:
    """The values that models use, and the quarter before, which gives the first change."""
    kept = values.notna().to_numpy()
    return values[kept if limits.start is None else kept & (_quarters(values) >= limits.start.ordinal - 1)]


def scaled(values: Values, level: bool) -> Values:
    """A rate as it is, and 100 x the log of a level. A value that cannot be sound is NaN."""
    with np.errstate(all="ignore"):
        figures = 100 * np.log(values.to_numpy()) if level else values.to_numpy()
    return pd.Series(np.where(np.isfinite(figures), figures, np.nan), values.index)


def changes(values: Values, level: bool) -> Values:
    """Each quarter's change. Across a gap, it is the change a quarter."""
    figures, steps = scaled(values, level).to_numpy(), np.full(len(values), np.nan)
    known = np.flatnonzero(~np.isnan(figures))
    steps[known[1:]] = np.diff(figures[known]) / np.diff(_quarters(values)[known])
    return pd.Series(steps, values.index)


def is_turbulent(values: Values, limits: Limits) -> Mask:
    return np.isin(_quarters(values), [quarter.ordinal for quarter in limits.turbulent])


def is_recent(values: Values) -> Mask:
    quarters = _quarters(values)
    return np.asarray(quarters > quarters[-1] - RECENT_QUARTERS)


def widened(limit: float, values: Values, limits: Limits) -> Array:
    """The limit for each of the values, which is wider in turbulent quarters."""
    return np.where(is_turbulent(values, limits), TURBULENCE * limit, limit)


def ordinary_jump(limits: Limits) -> float:
    return limits.largest_jump or _DEFAULT_JUMP[limits.level]


def surprises(steps: Values, recent: Mask, limits: Limits, floor: float) -> Surprises:
    """Recent moves in ordinary quarters may be twice the record, or `floor`. A short history judges none."""
    ordinary = np.where(is_turbulent(steps, limits), np.nan, steps.to_numpy())
    earlier = ordinary[~recent & ~np.isnan(ordinary)]
    if len(earlier) < FEWEST_MOVES:
        return Surprises(np.full(len(steps), np.nan), np.nan, np.nan)
    usual = np.median(earlier)
    record = float(np.abs(earlier - usual).max())
    sizes = np.where(recent, np.abs(ordinary - usual), np.nan)
    return Surprises(sizes, record, max(RECORD_FACTOR * record, floor))


def slips(values: Values, limits: Limits) -> Mask:
    """Which values are so many times larger or smaller than the one before as to have a misplaced point.

    A rate must also move far, or be undone at once, or differ by exactly a power of ten.
    """
    known = np.flatnonzero(values.notna())
    now = values.to_numpy()[known]
    before, after = np.append(np.nan, now[:-1]), np.append(now[1:], np.nan)
    with np.errstate(all="ignore"):
        powers, move = np.abs(np.log10(now / before)), np.abs(now - before)
        undone = np.abs(after - before) < move / _SLIP_FACTOR
        exact = np.abs(powers - powers.round()) < 0.001
    evident = limits.level | (move > _SLIP_POINTS) | ((undone | exact) & (move > _EVIDENT_SLIP_POINTS))
    slipped = np.zeros(len(values), dtype=bool)
    slipped[known] = (powers > np.log10(_SLIP_FACTOR)) & evident
    return slipped & (not limits.crosses_zero)


def value_range(limits: Limits) -> dict[str, Any]:
    """The columns `lowest`, `highest` and `range`, which says them in words."""
    floor = float(np.finfo(float).tiny if limits.level else np.finfo(float).min)
    bounds = {"at least": limits.lowest, "at most": limits.highest}
    stated = [f"{words} {bound:g}" for words, bound in bounds.items() if bound is not None]
    return {
        "lowest": floor if limits.lowest is None else max(limits.lowest, floor),
        "highest": np.finfo(float).max if limits.highest is None else limits.highest,
        "range": " and ".join(stated) or ("positive and finite" if limits.level else "finite"),
    }


def sources(figures: Figures, index: pd.Index) -> list[ValueSource]:
    """Where each of these periods' values came from. A missing one is laid to the file before it."""
    if figures.origins.empty:
        return [ValueSource("", "")] * len(index)
    positions = np.searchsorted(_ordinals(figures.origins.index), _ordinals(index), side="right") - 1
    return list(figures.origins.to_numpy()[positions.clip(0)])


def rows(name: str, figures: Figures, index: pd.Index, **columns: Any) -> pd.DataFrame:
    """A row of measurements for each of these periods, which also says what value it is about."""
    origins, periods = sources(figures, index), pd.PeriodIndex(index)
    about = {
        "series": name,
        "period": periods.asfreq("Q"),
        "when": periods,
        "id": [each.id for each in origins],
        "file": [each.file for each in origins],
        "release": [each.release for each in origins],
        "place": [f"{name} ({each})" if each.file else name for each in origins],
    }
    return pd.DataFrame(about | columns, index=index)


def _quarters(values: Values) -> Any:
    return _ordinals(pd.PeriodIndex(values.index).asfreq("Q"))


def _ordinals(index: pd.Index) -> Any:
    return pd.PeriodIndex(index).asi8
