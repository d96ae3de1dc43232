"""Tracks are moved to what can still happen: above the lower bound, and true to the recorded days."""

from dataclasses import replace

import pandas as pd

from kowhai.models.forecasting.part_quarter import OLDER, PartQuarter
from kowhai.notices import Code, Notice
from kowhai.tasks.economy.tracks import Rates, Tracks


def feasible_tracks(
    tracks: Tracks, origin: pd.Period, current: PartQuarter | None, bound: float | None
) -> tuple[Tracks, list[Notice]]:
    """Return the tracks as forecasts can follow them, and a notice of each value that had to move.

    Args:
        current: The policy rate's record in the round's quarter.
        bound: The country's lower bound, in percent.
    """
    paths, notices = {}, []
    for name, path in tracks.paths.items():
        recorded = _with_recorded_days(path, origin, current)
        paths[name] = _raised(recorded, origin, current, bound)
        notices += _moves(name, path, recorded, "to agree with the days already recorded")
        notices += _moves(name, recorded, paths[name], "to keep to the lower bound")
    return replace(tracks, paths=paths), notices


def _with_recorded_days(path: Rates, origin: pd.Period, current: PartQuarter | None) -> Rates:
    if current is None or path.index[0] != origin:
        return path
    return path.mask(path.index == origin, current.nearest(path.iloc[0], path.get(origin + 1), OLDER))


def _raised(path: Rates, origin: pd.Period, current: PartQuarter | None, bound: float | None) -> Rates:
    if bound is None:
        return path
    lowest = pd.Series(bound, path.index, dtype=float)
    return path.clip(lowest.mask(path.index == origin, current.mean_at(bound) if current else bound))


def _moves(name: str, before: Rates, after: Rates, why: str) -> list[Notice]:
    moves = [
        f"from {old:.2f} to {new:.2f} in {quarter}"
        for quarter, old, new in zip(before.index, before, after, strict=True)
        if abs(new - old) > 1e-9
    ]
    message = f"The {name} track is moved {why}: {', '.join(moves)}."
    return [Notice(Code.TRACK_MOVED, "warning", message, name, scenario=name)] if moves else []
