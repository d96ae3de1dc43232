"""Which quarters of daily and monthly data count as complete."""

from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from kowhai.tasks.economy.frequency import quarterly_means
from kowhai.warehouse.records import SeriesData


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("frequency", ["D", "M"])
def test_a_quarter_has_a_mean_unless_it_lacks_a_month_or_over_two_weeks_of_days(seed, frequency):
    rng = np.random.default_rng(seed)
    steps = rng.choice([1, 3, 13, 14, 15, 16, 100], 400, p=[0.7, 0.2, 0.04, 0.04, 0.01, 0.005, 0.005])
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(steps.cumsum(), "D")
    months = pd.date_range("2010-01-01", periods=60, freq="ME")[rng.random(60) < 0.85]
    index = days if frequency == "D" else months
    values = pd.Series(rng.normal(size=len(index)), index)
    expected = {}
    for quarter in pd.period_range("2010Q1", "2019Q4", freq="Q"):
        own = values[quarter.start_time : quarter.end_time]
        silences = [b - a for a, b in pairwise([quarter.start_time, *own.index, quarter.end_time])]
        if max(silences) <= pd.Timedelta(days=14) if frequency == "D" else len(own) == 3:
            expected[quarter] = own.mean()
    means = quarterly_means(SeriesData("x", "", "", frequency, "history", values), date(2020, 1, 1))
    assert expected and means.to_dict() == pytest.approx(expected)
