import numpy as np
import pandas as pd

from kowhai.tasks.economy.seasonals import seasonal_factors

QUARTERS = pd.period_range("1990Q1", periods=140, freq="Q")
PATTERN = np.array([0.1, -0.2, 0.4, -0.3])


def test_a_fixed_pattern_is_recovered_from_a_trend_and_carried_beyond_the_data():
    seasonal = PATTERN[QUARTERS.quarter - 1]
    growth = pd.Series(0.5 + 0.01 * np.arange(140) + seasonal, QUARTERS).mask(np.arange(140) > 120)
    np.testing.assert_allclose(seasonal_factors(growth), seasonal, atol=1e-12)


def test_a_changed_pattern_is_forgotten_after_ten_years():
    seasonal = PATTERN[QUARTERS.quarter - 1] * np.where(np.arange(140) < 80, 1, -2)
    np.testing.assert_allclose(
        seasonal_factors(pd.Series(seasonal, QUARTERS)).iloc[-4:], seasonal[-4:], atol=1e-12
    )
