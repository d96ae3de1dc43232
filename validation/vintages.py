"""The figures on which a series is judged against its earlier releases."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from kowhai.models.statespace.system import Array, Mask
from kowhai.validation import moves
from kowhai.validation.measurements import faults
from kowhai.validation.series import Figures, Limits, SeriesCheck, Values, ValueSource

USUAL_CHANGES = 3  # standard deviations of a quarter's change make a revision too large
SMALLEST_REVISION = 0.5  # points; no limit that follows from history is tighter
UNIT_FACTOR = 2.0  # a new base changes a level by less
BASE_FACTOR = 1.03  # ordinary revisions change it by less
_SETTLING_QUARTERS = 8  # publishers revise their newest estimates freely
_SHIFTED_QUARTERS = 4  # in a row, that must match their neighbours in the release before


class Departure(NamedTuple):
    """For each period of the last edition: its gap from the trusted earlier figure, and whose that is."""

    gaps: Array
    others: list[ValueSource]


def against_vintages(check: SeriesCheck) -> Iterator[pd.DataFrame]:
    """Rows on revisions, and on the size of the whole, for each statistic that has an earlier release."""
    for vintages in check.vintages:
        editions = from_start(vintages, check.limits)
        if len(editions) > 1:
            yield _revisions(check, editions)
            yield _scale(check, editions)


def from_start(editions: Sequence[Figures], limits: Limits) -> list[Figures]:
    """The editions that have values which models use, with only those."""
    cut = [Figures(moves.since_start(each.values, limits), each.origins) for each in editions]
    return [each for each in cut if len(each.values)]


def without_mended(
    earlier: Values, faulty: Mask, last: Values, limit: Array | float, limits: Limits
) -> Values:
    """An earlier measure, less each run of it that starts with an evident fault and that the `last` changes.

    So a correction is not held to the slip that it corrects. A figure that was accepted is no fault.
    """
    if not faulty.any():
        return earlier
    evident = pd.Series(faulty & ~earlier.index.astype(str).isin(limits.accepted), earlier.index)
    changed = ((last - earlier).reindex(last.index).abs() > limit).reindex(earlier.index, fill_value=False)
    runs = (changed != changed.shift(fill_value=False)).cumsum()
    return earlier.mask(changed & evident.groupby(runs).transform("first"))


def departure(editions: Sequence[Figures], measures: Sequence[Values], limit: Array | float) -> Departure:
    """How the last edition's measure differs from the newest earlier one that is trusted.

    A measure is trusted if it is the first, or within `limit` of the one trusted before it. So a wrong figure
    does not become right by being sent twice.
    """
    index = measures[-1].index
    trusted, others = np.full(len(index), np.nan), np.full(len(index), ValueSource("", ""))
    for edition, measure in zip(editions[:-1], measures[:-1], strict=True):
        offered = measure.reindex(index).to_numpy()
        taken = ~np.isnan(offered) & ~(np.abs(offered - trusted) > limit)
        trusted[taken], others[taken] = offered[taken], moves.sources(edition, index[taken])
    return Departure(measures[-1].to_numpy() - trusted, list(others))


def revision_limit(values: Values, limits: Limits) -> float:
    """The largest revision of an ordinary quarter's growth, or of a rate."""
    if limits.largest_revision:
        return limits.largest_revision
    steps = moves.changes(values, limits.level)
    usual = steps[~moves.is_turbulent(steps, limits) & (steps.abs() <= moves.ordinary_jump(limits))]
    if len(usual) < moves.FEWEST_MOVES:
        return moves.ordinary_jump(limits) / 2
    return max(USUAL_CHANGES * float(usual.std()), SMALLEST_REVISION)


def _revisions(check: SeriesCheck, editions: Sequence[Figures]) -> pd.DataFrame:
    """A level is revised in its growth, which a new base leaves alone, and a rate in its value."""
    limits, new, old = check.limits, editions[-1].values, editions[-2].values
    measures = [moves.changes(each.values, level=True) if limits.level else each.values for each in editions]
    limit = moves.widened(revision_limit(old, limits), new, limits)
    faulty = [faults(each.values, check) for each in editions[:-1]]
    sound = [
        without_mended(*pair, measures[-1], limit, limits) for pair in zip(measures[:-1], faulty, strict=True)
    ]
    gaps, others = departure(editions, [*sound, measures[-1]], limit)
    revision = pd.Series(np.abs(gaps), new.index)
    share = revision / moves.widened(moves.ordinary_jump(limits), new, limits)
    now, then = moves.changes(new, limits.level), moves.changes(old, limits.level).mask(faulty[-1])
    columns: dict[str, Any] = {
        "other": others,
        "revised": "growth" if limits.level else "value",
        "gap": gaps,
        "revision": revision,
        "revision_limit": limit,
        "revision_share": share.where(revision <= limit),
        "step": _steps(revision, now, then),
        "shift": _shift(now, then),
    }
    return moves.rows(check.name, editions[-1], new.index, **columns)


def _steps(revision: Values, now: Values, then: Values) -> Values:
    """A series rebased in part has one step against the last release, where a real revision is spread out."""
    settled = revision.index <= then.index[-1] - _SETTLING_QUARTERS
    step = revision / max(1.0, 25 * revision.quantile(0.9))
    # A correction that removes such a step is welcome.
    return step.where(settled & (now.abs() > then.abs().reindex(now.index)))


def _shift(now: Values, then: Values) -> Values:
    """How many times better a run of changes matches the old ones a quarter earlier or later, at its best.

    It is given on the run's last quarter. Changes that are hardly revised match where they are.
    """

    def misfit(lag: int) -> Values:
        moved = then.set_axis(then.index + lag).reindex(now.index)
        return (now - moved).abs().rolling(_SHIFTED_QUARTERS).mean()

    in_place, shifted = misfit(0), pd.concat([misfit(-1), misfit(1)], axis=1).min(axis=1)
    noticeable = in_place > max(then.diff().abs().median() / 2, 0.01)
    better: Values = in_place / shifted.clip(lower=in_place / 1000)
    return better.where(noticeable, 0.0).dropna().nlargest(1)


def _scale(check: SeriesCheck, editions: Sequence[Figures]) -> pd.DataFrame:
    """One row on the size of the whole series against earlier releases, and on the unit that they state."""
    final, previous, level = editions[-1], editions[-2], check.limits.level
    factor = BASE_FACTOR if check.fixed_base and level else UNIT_FACTOR
    sizes = [moves.scaled(each.values.abs(), level=True) / 100 for each in editions]
    gaps, others = departure(editions, sizes, np.log(factor))
    shared = np.flatnonzero(~np.isnan(gaps))
    if not len(shared):
        return pd.DataFrame()
    gap = np.median(gaps[shared])
    # Quarters added since a change of unit agree with it, so the failure stays on the last that does not.
    differing = shared[np.abs(gaps[shared]) >= min(np.log(factor), abs(gap))]
    last = final.values.index[differing[-1:]]
    (new,), (old,) = moves.sources(final, last), moves.sources(previous, last)
    units = {new.unit.casefold(), old.unit.casefold()} - {""}
    columns = {
        "other": [others[differing[-1]]],
        "gap": gap,
        "ratio": np.exp(gap),
        "rescaled": np.exp(abs(gap)),
        "rescaled_limit": factor,
        "base": np.exp(gap) if level and abs(gap) <= np.log(factor) else np.nan,
        "relabelled": float(new.id == old.id and len(units) > 1),
        "unit": new.unit,
        "old_unit": old.unit,
    }
    return moves.rows(check.name, final, last, **columns)
