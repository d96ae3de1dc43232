from datetime import date

import pandas as pd

from kowhai.tasks.judgment.context import RoundContext


def test_a_half_yearly_track_is_followed_for_eight_quarters_and_not_for_eight_values():
    track = pd.Series(4.0, pd.period_range("2026Q2", periods=12, freq="Q")[::2])
    followed = RoundContext(date(2026, 6, 15), {"published": track}).followed("published")
    assert list(map(str, followed.index)) == ["2026Q2", "2026Q4", "2027Q2", "2027Q4"]
