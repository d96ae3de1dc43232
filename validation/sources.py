"""The figures on which a series' sources are judged against each other."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from kowhai.validation import moves
from kowhai.validation.series import OtherSource, SeriesCheck
from kowhai.validation.vintages import SMALLEST_REVISION, UNIT_FACTOR, revision_limit

_FREQUENCIES = {"D": "daily", "M": "monthly", "Q": "quarterly", "A": "annual"}
AVERAGING = 0.05  # points by which two means of one policy rate may differ, as over weekdays or all days


def against_sources(check: SeriesCheck) -> Iterator[pd.DataFrame]:
    """Rows on the frequencies of its releases, on what they lack, and on each further source."""
    if check.frequencies:
        clash = next(_frequency_clashes(check), {})
        yield pd.DataFrame([{"series": check.name, "clash": float(bool(clash)), **clash}])
    if check.figures.values.count():
        yield pd.DataFrame([_shortfall(check)])
    for other in check.others:
        yield from _against_source(check, other)


def _frequency_clashes(check: SeriesCheck) -> Iterator[dict[str, str]]:
    for (old, then), (new, now) in combinations(check.frequencies.items(), 2):
        if old.id.casefold() == new.id.casefold() and then != now:
            text = f"{new} is {_FREQUENCIES[now]}, but {old} is {_FREQUENCIES[then]}"
            yield {"file": (old if then == "A" else new).file, "frequency": text}
    for source, frequency in check.frequencies.items():
        if frequency == "A":
            text = f"{source} is annual, but a round needs daily, monthly or quarterly data"
            yield {"file": source.file, "frequency": text}


def _shortfall(check: SeriesCheck) -> dict[str, Any]:
    lacking = check.figures.values.dropna().index[-1] + 1
    row = {"series": check.name, "period": lacking, "short": 0.0, "lost": 0.0}
    if shortfall := check.shortfall:
        row |= {"file": shortfall.source.file, "release": shortfall.source.release}
        row |= {"shortfall": shortfall.text, "lost" if shortfall.critical else "short": 1.0}
    return row


def _against_source(check: SeriesCheck, other: OtherSource) -> Iterator[pd.DataFrame]:
    """Recent gaps between the series and another source, which may be twice the largest earlier gap."""
    limits, by_changes = check.limits, check.limits.level or other.by_changes
    ours, theirs = (moves.since_start(each.values, limits) for each in (check.figures, other.figures))
    new, old = (moves.changes(each, limits.level) if by_changes else each for each in (ours, theirs))
    gaps = (new - old).abs().dropna()
    used, offered = (moves.sources(each, gaps.index) for each in (check.figures, other.figures))
    gaps = gaps[[one != another for one, another in zip(used, offered, strict=True)]]
    if gaps.empty:
        return
    recent, others = moves.is_recent(gaps), moves.sources(other.figures, gaps.index)
    earlier = gaps[~recent & ~moves.is_turbulent(gaps, limits)]
    # Without a shared past, a stand-in may differ by as much as the series can move.
    known = len(earlier) >= moves.FEWEST_MOVES
    usual = moves.RECORD_FACTOR * earlier.max() if known else moves.ordinary_jump(limits)
    allowed = moves.widened(max(usual, revision_limit(theirs, limits)), gaps, limits)
    if check.decided and known and check.expected_last is not None:
        has_ended = gaps.index <= check.expected_last
        allowed = np.where(has_ended, moves.widened(max(usual, AVERAGING), gaps, limits), allowed)
    columns = {
        "other": others,
        "revised": "change" if by_changes else "value",
        "gap": (new - old)[gaps.index],
        "disagreement": gaps.where(recent),
        "disagreement_limit": allowed,
    }
    yield moves.rows(check.name, check.figures, gaps.index, **columns)
    sizes = ours[gaps.index].abs().mean(), theirs[gaps.index].abs().mean()
    if not by_changes and min(sizes) > 0 and gaps.mean() > SMALLEST_REVISION:
        scale = {
            "gap": np.log(sizes[0] / sizes[1]),
            "ratio": sizes[0] / sizes[1],
            "rescaled": max(sizes) / min(sizes),
            "rescaled_limit": 2 * UNIT_FACTOR,
        }
        yield moves.rows(check.name, check.figures, gaps.index[-1:], other=others[-1:], **scale)
