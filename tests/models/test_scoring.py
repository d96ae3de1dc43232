import numpy as np
import pytest
from scipy import stats

from kowhai.models.scoring import crps, diebold_mariano, probability_transform

LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def test_a_normal_forecast_has_the_closed_form_scores():
    rng = np.random.default_rng(0)
    mean, sd, z = rng.normal(size=200), rng.uniform(0.1, 3, 200), rng.uniform(-6, 6, 200)
    quantiles = stats.norm.ppf(LEVELS, mean[:, None], sd[:, None])
    exact = sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    np.testing.assert_allclose(crps(quantiles, mean + sd * z), exact, rtol=1e-3)
    np.testing.assert_allclose(probability_transform(quantiles, mean + sd * z), stats.norm.cdf(z))


def test_a_skewed_forecast_puts_each_quantile_at_its_own_level():
    quantiles = np.array([0.0, 0.2, 1.0, 3.0, 9.0])
    np.testing.assert_allclose(probability_transform(np.tile(quantiles, (5, 1)), quantiles), LEVELS)


def test_a_point_forecast_scores_its_absolute_error_and_has_no_transform():
    quantiles, outcomes = np.full((2, 5), 2.0), np.array([0.5, 3.0])
    np.testing.assert_allclose(crps(quantiles, outcomes), [1.5, 1.0])
    assert np.isnan(probability_transform(quantiles, outcomes)).all()


def test_one_step_ahead_the_corrected_test_is_the_paired_t_test():
    first, second = np.random.default_rng(1).normal(size=(2, 30))
    expected = stats.ttest_rel(first**2, second**2)
    assert diebold_mariano(first, second, 1) == pytest.approx((expected.statistic, expected.pvalue))


def test_overlap_is_counted_in_quarters_across_a_gap():
    first, second = np.random.default_rng(2).normal(size=(2, 40)).cumsum(axis=1)
    first[15:23] = np.nan
    times = np.flatnonzero(~np.isnan(first))
    losses, n = (first**2 - second**2)[times], 32
    gaps = losses - losses.mean()
    variance = gaps @ (np.abs(times[:, None] - times) < 4) @ gaps / n**2
    expected = losses.mean() / np.sqrt(variance) * np.sqrt((n + 1 - 8 + 12 / n) / n)
    assert diebold_mariano(first, second, 4).statistic == pytest.approx(expected)


def test_equally_good_overlapping_forecasts_are_told_apart_about_as_often_as_the_level_says():
    noise = np.random.default_rng(3).normal(size=(1000, 2, 63))
    errors = sum(noise[..., lag : lag + 60] for lag in range(4))
    rejected = np.mean([diebold_mariano(*pair, 4).p_value < 0.1 for pair in errors])
    assert 0.06 < rejected < 0.15


def test_few_or_identical_forecasts_give_no_verdict():
    errors = np.random.default_rng(4).normal(size=30)
    assert np.isnan(diebold_mariano(errors[:5], 2 * errors[:5], 1).p_value)
    assert np.isnan(diebold_mariano(errors, errors, 2).p_value)
