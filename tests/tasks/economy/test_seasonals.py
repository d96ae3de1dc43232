from datetime import date

import numpy as np
import pandas as pd

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.economy import build_economy
from kowhai.tasks.economy.seasonals import seasonal_factors
from kowhai.tasks.releases.vintage import Vintage
from support.economies import country, publish, quarterly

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


def test_a_swing_in_volatile_quarters_is_not_taken_for_a_seasonal():
    seasonal = pd.Series(PATTERN[QUARTERS.quarter - 1], QUARTERS)
    growth = 0.5 + seasonal - 5 * (QUARTERS == "2020Q2") + 4 * (QUARTERS == "2020Q3")
    warehouse = Workspace.current(create=True).warehouse
    publish(warehouse, "2025-01-25", cpi=quarterly("1990Q1", np.exp(growth.cumsum() / 100)))
    described = country(volatility=[{"first": "2020Q2", "last": "2020Q3", "factor": 3}])
    found = build_economy(described, Vintage(warehouse, date(2025, 2, 15))).unseen_growth("cpi")
    np.testing.assert_allclose(found["2015":"2024"], seasonal["2015":"2024"], atol=1e-10)
