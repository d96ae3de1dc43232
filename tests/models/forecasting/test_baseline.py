from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag

from kowhai.errors import ConfigError, DataError, JudgmentError, SolutionError
from kowhai.models.forecasting.history import is_released, measure_history
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.plan import NowcastTune, Plan
from kowhai.models.statespace.filtering import run_filter, smooth
from kowhai.models.statespace.measures import Measure, Term
from support.fitted import ORIGIN, PAST, measure, nzsim, plan_of, random_var, tune

SPAN = pd.period_range(PAST[0], ORIGIN + 11)


@pytest.fixture(scope="module")
def outlook():
    return Outlook(nzsim())


def smoothed(fitted, data, system=None):
    states = smooth(system or fitted.central, data.reindex(SPAN)).states
    return pd.DataFrame({name: measure_history(each, states) for name, each in fitted.measures.items()})


def with_reading(system, variable, sd):
    """One more state, `reading`, which is the variable plus an error."""
    rows = [*range(len(system.variables)), system.position(variable)]
    impact = np.pad(system.impact[rows], ((0, 0), (0, 1)))
    impact[-1, -1] = sd
    return replace(
        system,
        variables=(*system.variables, "reading"),
        shocks=(*system.shocks, "error"),
        intercept=system.intercept[rows],
        transition=np.pad(system.transition[rows], ((0, 0), (0, 1))),
        impact=impact,
        covariance=block_diag(system.covariance, 1),
        initial_mean=system.initial_mean[rows],
        initial_covariance=block_diag(system.initial_covariance, 0),
    )


def assert_same(path, expected):
    pd.testing.assert_frame_equal(path, expected.loc[path.index], rtol=1e-10, atol=1e-8)


def test_the_baseline_is_the_kalman_smoother_run_past_a_ragged_edge(outlook):
    assert_same(outlook.central().path, smoothed(outlook.fitted, outlook.fitted.data))


def test_an_exact_nowcast_is_one_more_observation(outlook, paths):
    fitted, data = outlook.fitted, outlook.fitted.data.copy()
    data.loc[ORIGIN - 1, "dy_obs"] = 100 * np.log(1.004) - 0.3
    plan = Plan(nowcasts=(NowcastTune("gdp", "gdp_growth_quarterly", ORIGIN - 1, 0.4),))
    assert_same(outlook.central(plan).path, smoothed(fitted, data))
    judged, alone = (
        paths(outlook.fan(each), "gdp_growth_quarterly").loc[ORIGIN - 1] for each in (plan, Plan())
    )
    assert judged.median() == pytest.approx(0.4, abs=1e-3)
    assert judged.std() == pytest.approx(alone.std(), rel=0.05)


def test_an_uncertain_nowcast_is_an_observation_with_an_error(outlook):
    fitted = outlook.fitted
    data = fitted.data.assign(reading=pd.Series({ORIGIN - 2: -3.0}))
    noisy = with_reading(fitted.central, "y", sd=0.5)
    central = outlook.central(Plan(nowcasts=(NowcastTune("gap", "output_gap", ORIGIN - 2, -3.0, sd=0.5),)))
    assert_same(central.path, smoothed(fitted, data, noisy))


def test_a_nowcasts_size_is_its_squared_standardised_surprise(paths):
    fitted = random_var(np.random.default_rng(0))
    system, last = fitted.central, fitted.data.iloc[-2].to_numpy()
    expected, variance = (system.intercept + system.transition @ last)[1], system.covariance[1, 1]
    plan = Plan(nowcasts=(NowcastTune("cpi", "cpi_inflation_annual", ORIGIN, expected + 1.5, sd=0.5),))
    outlook = Outlook(fitted, ForecastSettings(paths=20_000))
    assert outlook.central(plan).size.split == pytest.approx({"nowcasts": 1.5**2 / (variance + 0.25)})
    spread = paths(outlook.fan(plan), "cpi_inflation_annual").loc[ORIGIN].var()
    assert spread == pytest.approx(1 / (1 / variance + 4), rel=0.05)


def test_a_nowcast_replaces_a_part_quarter_estimate(outlook):
    data = outlook.fitted.data.copy()
    data.loc[ORIGIN, "r_obs"] = 2.7
    central = outlook.central(Plan(nowcasts=(NowcastTune("rate", "policy_rate", ORIGIN, 2.5),)))
    assert_same(central.path, smoothed(outlook.fitted, data))


def test_a_tune_that_reaches_back_is_met_and_leaves_released_data_alone(outlook):
    values = {ORIGIN - 1: 1.0, ORIGIN: 1.5, ORIGIN + 1: 2.0}
    central = outlook.central(plan_of(tune("gdp_growth_annual", values, ["e_c"])))
    assert central.path["gdp_growth_annual"][list(values)].to_dict() == pytest.approx(values, abs=1e-9)
    released = outlook.fitted.data.loc[ORIGIN - 2 : ORIGIN - 1]
    assert (central.path[released.columns] - released).abs().max(axis=None) < 1e-9
    assert "reaches back" in central.notices[0].message


def test_exact_nowcasts_that_contradict_each_other_are_named(outlook):
    nowcasts = (
        NowcastTune("quarterly", "cpi_inflation_quarterly", ORIGIN, 0.2),
        NowcastTune("gdp", "gdp_growth_quarterly", ORIGIN, 0.2),
        NowcastTune("annual", "cpi_inflation_annual", ORIGIN, 9.0),
    )
    with pytest.raises(JudgmentError, match=r"^'quarterly' \(2025Q4\), 'annual' \(2025Q4\) cannot hold"):
        outlook.central(Plan(nowcasts=nowcasts))


def test_bands_hold_the_filters_uncertainty_about_the_state_and_the_shocks(outlook, paths, bands):
    fitted = replace(outlook.fitted, draw=lambda _: outlook.fitted.central, draws=1)
    fan = Outlook(fitted, ForecastSettings(paths=10_000), seed=2).fan()
    for quarter in (ORIGIN, ORIGIN + 1, ORIGIN + 11):
        state = run_filter(fitted.central, fitted.data.reindex(SPAN[quarter >= SPAN]))
        for name, variable in (("output_gap", "y"), ("dy_obs", "dy_obs")):
            at = fitted.central.position(variable)
            mean, sd = state.mean[at], np.sqrt(state.covariance[at, at])
            expected = mean + sd * np.array([-1.645, -0.674, 0, 0.674, 1.645])
            assert bands(fan, name).loc[quarter].to_numpy() == pytest.approx(expected, abs=0.06 * sd)
    assert paths(fan, "policy_rate").loc[ORIGIN].std() < 1e-9


def test_bands_hold_the_uncertainty_of_the_parameters(paths):
    fitted = random_var(np.random.default_rng(1))
    shifted = [replace(fitted.central, intercept=fitted.central.intercept + step) for step in (-5, 5)]
    fan = Outlook(replace(fitted, draw=shifted.__getitem__, draws=2)).fan()
    variance = paths(fan, "policy_rate").loc[ORIGIN].var()
    assert variance == pytest.approx(25 + fitted.central.covariance[0, 0], rel=0.02)


def test_the_seed_alone_decides_the_paths(outlook):
    plan = plan_of(tune("policy_rate", {ORIGIN + 1: 3.0}, ["e_r"]))
    outlook.fan()
    first, again, other = (
        each.fan(plan).quantiles
        for each in (outlook, Outlook(outlook.fitted), Outlook(outlook.fitted, seed=1))
    )
    assert np.array_equal(first, again) and not np.allclose(first, other)


def test_draws_with_no_solution_are_left_out_unless_they_are_most(outlook):
    def failing(count):
        def draw(number):
            if number < count:
                raise SolutionError("It is indeterminate.")
            return outlook.fitted.draw(number)

        return Outlook(replace(outlook.fitted, draw=draw))

    fan = failing(2).fan()
    assert "2 of 10 parameter draws" in fan.notices[0].message and len(fan.weights) >= 2000
    with pytest.raises(JudgmentError, match="6 of 10 parameter draws have no solution. It is indeterminate"):
        failing(6).fan()


def test_history_undoes_each_form():
    quarters = pd.period_range("2020Q1", periods=9, freq="Q")
    level = pd.Series([100, 102, 101, 105, 107, 110, 108, 111, 115.0], index=quarters)
    states = pd.DataFrame({"growth": 100 * np.log(level).diff() - 0.5, "log": 100 * np.log(level)})
    annual = measure("annual", "growth", offset=0.5, window=4, form="percent")
    lagged = Measure("lagged", "", "", (Term("log", 0, 1), Term("log", 4, -1)), form="percent")
    index = measure("index", "growth", offset=0.5, form="level", base=(quarters[5], 110.0))
    for each, expected in (
        (annual, 100 * level.pct_change(4)),
        (lagged, 100 * level.pct_change(4)),
        (index, level),
    ):
        pd.testing.assert_series_equal(measure_history(each, states), expected, check_names=False)


def test_a_value_is_released_only_when_all_its_parts_are(outlook):
    def last_released(name):
        return max((q for q in PAST if is_released(outlook.fitted, name, q)), default=None)

    names = ("gdp_growth_annual", "gdp_level", "cpi_inflation_annual", "policy_rate", "output_gap")
    assert list(map(last_released, names)) == [ORIGIN - 2, ORIGIN - 2, ORIGIN - 1, ORIGIN - 1, None]


def test_too_short_a_sample_and_senseless_settings_are_refused(outlook):
    with pytest.raises(DataError, match="needs data from 2024Q3"):
        Outlook(replace(outlook.fitted, data=outlook.fitted.data.iloc[-4:]))
    with pytest.raises(ConfigError, match="paths is 0"):
        ForecastSettings(paths=0)
