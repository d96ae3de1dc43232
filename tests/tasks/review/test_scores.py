"""The tests of a record, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from kowhai.models.analysis.efficiency import bias
from kowhai.tasks.review.scores import record_scores

ORIGINS = pd.period_range("2010Q1", periods=40, freq="Q")


@pytest.fixture
def record():
    """Forecasts two and three quarters ahead that are too high and too timid. 2014Q2 has no round."""
    rng = np.random.default_rng(3)
    early, news, later = rng.standard_normal((3, len(ORIGINS)))
    outcome = early + news + np.convolve(later, np.ones(3) / 3, "same")
    by_horizon = {3: 1 + early, 2: 1 + early + 0.4 * news}
    periods, tables = ORIGINS + 2, []
    for horizon, forecast in by_horizon.items():
        columns = {"forecast": forecast, "error": forecast - outcome, "period": periods.astype(str)}
        table = pd.DataFrame({**columns, "origin": (periods - horizon).astype(str)})
        tables.append(table.assign(variable="rate", horizon=horizon, steps=horizon + 1))
    rows = pd.concat(tables, ignore_index=True)
    rows["published_error"] = (2 * rows["error"]).where(rows["origin"] >= "2016")
    return rows[rows["origin"] != "2014Q2"]


def newey_west(errors, regressors):
    """The last coefficient and its standard error, made unbiased for errors that are sums of three shocks.

    A missing quarter is a row of zeros. The mean of either variance is its sum over the unit shocks.
    """
    present = (errors.notna() & regressors.notna().all(axis=1)).to_numpy()
    x = regressors.fillna(0.0).mul(present, axis=0).to_numpy()

    def fitted(y):
        fit = sm.OLS(y * present, x).fit(cov_type="HAC", cov_kwds={"maxlags": 2, "use_correction": False})
        return fit.params[-1], fit.bse[-1]

    by_shock = [fitted(np.convolve(shock, np.ones(3), "valid")) for shock in np.eye(len(x) + 2)]
    true, estimated = np.linalg.norm(by_shock, axis=0)
    value, error = fitted(errors.fillna(0.0).to_numpy())
    return [value, error * true / estimated]


@pytest.mark.parametrize(("count", "steps"), [(8, 2), (16, 4), (32, 8)])
def test_unbiased_forecasts_that_overlap_are_called_biased_one_time_in_twenty_at_most(count, steps):
    shocks = np.random.default_rng(0).standard_normal((1500, count + steps - 1))
    p_values = np.array([bias(np.convolve(each, np.ones(steps), "valid"), steps).p_value for each in shocks])
    assert 0.02 < (p_values < 0.05).mean() < 0.06


def test_without_overlap_the_test_of_bias_is_students():
    errors = np.random.default_rng(0).normal(0.5, 1, 9)
    assert bias(errors, 1).p_value == pytest.approx(stats.ttest_1samp(errors, 0).pvalue)


def test_bias_and_efficiency_match_statsmodels_across_a_missing_quarter(record):
    scores = record_scores(record).set_index("horizon").loc[2]
    wide = record.pivot(index="period", columns="horizon").reindex((ORIGINS + 2).astype(str))
    errors = wide["error", 2]
    regressors = pd.DataFrame({"constant": 1.0, "revision": wide["forecast", 2] - wide["forecast", 3]})
    on_constant, on_revision = newey_west(errors, regressors[["constant"]]), newey_west(errors, regressors)
    assert scores[["bias", "bias_se"]].tolist() == pytest.approx(on_constant, rel=1e-9)
    assert scores[["slope", "slope_se"]].tolist() == pytest.approx(on_revision, rel=1e-9)
    assert scores["bias_p"] < 0.01 and scores["slope_p"] < 0.01
    assert scores[["bias", "slope"]].tolist() == pytest.approx([1, -0.6 / 0.4], abs=0.35)


def test_published_forecasts_are_compared_only_on_the_figures_that_both_have(record):
    scores = record_scores(record).set_index("horizon").loc[2]
    assert scores[["n", "n_published"]].tolist() == [39, 16]
    assert scores["published_rmse"] == pytest.approx(2 * scores["rmse_alongside"])


def test_a_short_record_has_its_size_and_no_test(record):
    scores = record_scores(record[record["period"] < "2013Q2"]).set_index("horizon").loc[2]
    assert scores[["n", "n_needed"]].tolist() == [11, 12]
    assert scores[["rmse", "bias"]].notna().all()
    assert scores[["bias_p", "slope", "slope_p", "published_p"]].isna().all()
    assert record_scores(record.iloc[:0]).empty
