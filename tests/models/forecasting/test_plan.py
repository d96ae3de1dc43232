import pandas as pd

from kowhai.models.forecasting.plan import follow_track


def test_a_half_yearly_track_is_followed_for_eight_quarters_and_not_for_eight_values():
    track = pd.Series(4.0, pd.period_range("2026Q2", periods=12, freq="Q")[::2])
    (tune,) = follow_track(track, pd.Period("2026Q2"), ("e_r",)).tunes
    assert list(map(str, tune.values)) == ["2026Q2", "2026Q4", "2027Q2", "2027Q4"]
