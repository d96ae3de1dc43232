import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from kowhai.errors import DataError
from kowhai.models.yield_curve import Curve, fit_curve

DAYS, YEARS = (30, 60, 90), (1, 2, 3, 4, 5, 7, 10)


def test_the_curve_of_29_december_2017_matches_a_separate_calculation():
    bills = list(zip(DAYS, (1.79, 1.83, 1.88), strict=True))
    swaps = list(zip(YEARS, (2.01, 2.21, 2.39, 2.54, 2.68, 2.90, 3.13), strict=True))
    curve, error = fit_curve(bills, swaps)
    assert (curve.level, curve.slope, curve.hump, curve.tau) == pytest.approx(
        (4.004, -2.212, -0.949, 2.855), abs=0.01
    )
    assert 100 * error == pytest.approx(1.2, abs=0.05)
    for quarter, expected in {"2018Q1": 1.907, "2018Q4": 2.218, "2019Q4": 2.586}.items():
        days = pd.bdate_range(pd.Period(quarter).start_time, pd.Period(quarter).end_time)
        ahead = (days - pd.Timestamp("2017-12-29")).days
        assert curve.bill(90, ahead).mean() == pytest.approx(expected, abs=0.001)


def test_discount_factors_integrate_the_instantaneous_forward_rate():
    def forward(years):
        return 4 - 2 * np.exp(-years / 1.5) + 3 * years / 1.5 * np.exp(-years / 1.5)

    assert Curve(4, -2, 3, 1.5).discount(6.0) == pytest.approx(np.exp(-quad(forward, 0, 6)[0] / 100))


def test_a_flat_curve_has_the_textbook_par_rate():
    assert Curve(5, 0, 0, 1).swap(7, payments=4) == pytest.approx(400 * np.expm1(0.05 / 4))


@pytest.mark.parametrize("seed", range(6))
def test_a_fit_recovers_the_forwards_of_the_curve_that_made_the_quotes(seed):
    true = Curve(*np.random.default_rng(seed).uniform([0, -4, -5, 0.3], [8, 3, 5, 5]))
    fitted, _ = fit_curve([(d, float(true.bill(d))) for d in DAYS], [(T, true.swap(T)) for T in YEARS])
    ahead = np.arange(0, 1100, 50)
    np.testing.assert_allclose(fitted.bill(90, ahead), true.bill(90, ahead), atol=1e-3)


def test_four_quotes_are_too_few():
    with pytest.raises(DataError, match="needs 5 quotes"):
        fit_curve([(30, 2.0), (90, 2.1)], [(1, 2.2), (2, 2.3)])
