import pandas as pd
import pytest

from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.economy.feasible import feasible_tracks
from kowhai.tasks.economy.tracks import Tracks

QUARTERS = pd.period_range("2026Q1", periods=3, freq="Q")


def moved(values, current, bound):
    tracks = Tracks({"market": pd.Series(values, QUARTERS, dtype=float)}, {}, {}, frozenset())
    feasible, notices = feasible_tracks(tracks, QUARTERS[0], current, bound)
    return list(feasible.paths["market"]), " ".join(notice.message for notice in notices)


def test_a_track_is_raised_to_the_bound_but_for_its_recorded_days():
    below = PartQuarter(mean=0.1, last=0.1, left=0.2, leeway=1.0)
    path, said = moved([0.1, -0.2, 0.5], below, 0.25)
    assert path == pytest.approx([0.8 * 0.1 + 0.2 * 0.25, 0.25, 0.5])
    assert "lower bound" in said and "from -0.20 to 0.25 in 2026Q2" in said
    assert moved([0.1, -0.2, 0.5], below, None) == ([0.1, -0.2, 0.5], "")


def test_an_old_track_cannot_undo_the_days_recorded_since():
    path, said = moved([2.25, 2.25, 2.5], PartQuarter(mean=1.62, last=1.5, left=2 / 64, leeway=1.0), 0.25)
    assert path == pytest.approx([1.62 + 2 / 64 * (2.5 - 1.5), 2.25, 2.5]) and "already recorded" in said
