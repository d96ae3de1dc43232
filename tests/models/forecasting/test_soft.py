"""At fixed parameters a VAR's first quarter is normal, so each soft tune has a closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.plan import Floor, MomentTune, Plan, RangeTune
from support.fitted import ORIGIN, ahead, nzsim, plan_of, random_var, tune

RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
OUTLOOK = Outlook(random_var(np.random.default_rng(4)), ForecastSettings(horizon=4, paths=20_000))
COVARIANCE, BASE = OUTLOOK.fitted.central.covariance, OUTLOOK.central().path.loc[ORIGIN]
MEAN, SD = BASE[INFLATION], np.sqrt(COVARIANCE[1, 1])
# The change in each variable's mean when inflation's rises by one standard deviation.
SPILL = COVARIANCE[1] / SD


@pytest.fixture
def run(paths):
    def with_tunes(*tunes):
        plan = Plan(soft=tunes)
        fan = OUTLOOK.fan(plan)
        draws = pd.DataFrame({name: paths(fan, name).loc[ORIGIN] for name in BASE.index})
        return OUTLOOK.central(plan).path.loc[ORIGIN], fan, draws

    return with_tunes


def test_a_range_truncates_its_variable_and_moves_the_others(run):
    central, fan, draws = run(RangeTune("high", INFLATION, (ORIGIN,), MEAN + 0.5 * SD, np.inf))
    expected = BASE + SPILL * norm.pdf(0.5) / norm.sf(0.5)
    assert np.abs(SPILL).min() > 0.1
    assert fan.share_removed == pytest.approx(norm.cdf(0.5), abs=0.01)
    assert draws[INFLATION].min() >= MEAN + 0.5 * SD
    assert draws.mean().to_numpy() == pytest.approx(expected, abs=0.04)
    assert central.to_numpy() == pytest.approx(expected, abs=0.02)


def test_a_mean_is_met_at_the_divergence_of_a_shifted_normal(run, bands):
    central, fan, draws = run(MomentTune("up", INFLATION, ORIGIN, mean=MEAN + 0.8 * SD))
    assert fan.weights @ draws[INFLATION] == pytest.approx(MEAN + 0.8 * SD, abs=1e-8)
    assert central.to_numpy() == pytest.approx(BASE + 0.8 * SPILL, abs=1e-8)
    assert fan.divergence == pytest.approx(0.8**2 / 2, rel=0.05)
    assert fan.effective_sample == pytest.approx(20_000 * np.exp(-(0.8**2)), rel=0.1)
    assert bands(fan, RATE).at[ORIGIN, "p50"] == pytest.approx(BASE[RATE] + 0.8 * SPILL[0], abs=0.05)
    assert bands(fan, INFLATION).at[ORIGIN, "p05"] == pytest.approx(MEAN + (0.8 - 1.645) * SD, abs=0.05)


def test_a_standard_deviation_alone_narrows_the_fan_about_its_mean(run):
    central, fan, draws = run(MomentTune("sure", INFLATION, ORIGIN, sd=0.5 * SD))
    assert np.sqrt(fan.weights @ (draws[INFLATION] - MEAN) ** 2) == pytest.approx(0.5 * SD)
    assert fan.divergence == pytest.approx((0.25 - 1 - np.log(0.25)) / 2, rel=0.05)
    assert central.to_numpy() == pytest.approx(BASE, abs=1e-8)


def test_a_probability_is_met_at_the_divergence_of_two_coins(run):
    _, fan, draws = run(RangeTune("upside", INFLATION, (ORIGIN,), MEAN, np.inf, probability=0.7))
    assert fan.weights @ (draws[INFLATION] > MEAN) == pytest.approx(0.7)
    assert fan.divergence == pytest.approx(0.7 * np.log(1.4) + 0.3 * np.log(0.6))
    assert fan.share_removed is None


def test_a_range_that_never_binds_changes_nothing(run):
    central, fan, _ = run(RangeTune("wide", INFLATION, tuple(ahead(4)), -100, 100))
    assert fan.share_removed == 0 and central.to_numpy() == pytest.approx(BASE, abs=1e-12)
    assert np.array_equal(fan.quantiles, OUTLOOK.fan().quantiles)


@pytest.mark.parametrize(
    ("tunes", "message"),
    [
        ([RangeTune("far", INFLATION, (ORIGIN,), MEAN + 4 * SD, np.inf)], r"Only \d of 20,000 .* meet 'far'"),
        ([MomentTune("far", INFLATION, ORIGIN, mean=MEAN + 9 * SD)], "'far' cannot be met by reweighting"),
        ([RangeTune("far", INFLATION, (ORIGIN,), 99, 100, 0.5)], "'far' cannot be met by reweighting"),
        (
            [MomentTune("a", RATE, ORIGIN, mean=3.0), MomentTune("b", RATE, ORIGIN, mean=3.1)],
            "'a' and 'b' cannot",
        ),
    ],
)
def test_soft_tunes_out_of_reach_are_refused(tunes, message):
    for forecast in (OUTLOOK.central, OUTLOOK.fan):
        with pytest.raises(JudgmentError, match=message):
            forecast(Plan(soft=tuple(tunes)))


def test_paths_that_a_range_removes_are_replaced_and_still_meet_the_hard_tunes_and_the_bound(paths):
    outlook = Outlook(nzsim(), ForecastSettings(paths=500))
    soft = (
        RangeTune("band", INFLATION, tuple(ahead(4, 2)), 2, 4),
        MomentTune("gap", "output_gap", ORIGIN + 6, 0.0),
    )
    plan = plan_of(tune(RATE, {ORIGIN + 1: 2.0}, ["e_r"]), floor=Floor("floor", 1.0), soft=soft)
    central, fan = outlook.central(plan), outlook.fan(plan)
    assert fan.share_removed > 0.5 and len(fan.weights) >= 500
    for rates, inflation in (
        (central.path[RATE], central.path[INFLATION]),
        (paths(fan, RATE), paths(fan, INFLATION)),
    ):
        assert np.asarray(rates.loc[ORIGIN + 1]) == pytest.approx(2.0) and np.min(rates.loc[ORIGIN:]) >= 1
        assert np.abs(inflation.loc[ahead(4, 2)].to_numpy() - 3).max() <= 1
    assert paths(fan, "output_gap").loc[ORIGIN + 6] @ fan.weights == pytest.approx(0, abs=1e-8)
