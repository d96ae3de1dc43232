"""`informed`, what judgments add to it, and its bands."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.measures import GROWTH, INFLATION, POLICY_RATE
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.planning import plan_scenario
from kowhai.tasks.judgment.scenario import central_path, run_scenario
from kowhai.tasks.judgment.tunable import TunableModel
from support.fitted import ORIGIN, ahead, nzsim
from support.judgments import NOVEMBER, written

CONDITIONS = {
    "cpi_inflation_quarterly": dict(zip(ahead(5), [0.9, 0.8, 0.6, 0.7, 0.5], strict=True)),
    "gdp_growth_quarterly": dict(zip(ahead(6, -1), [0.2, 0.4, 0.9, 0.8, 0.7, 0.6], strict=True)),
    POLICY_RATE: dict(zip(ahead(5), [2.4, 2.2, 2.1, 2.1, 2.2], strict=True)),
}
WIDTHS = {
    INFLATION: dict(zip(ahead(9), np.linspace(0.4, 2.4, 9), strict=True)),
    GROWTH: dict(zip(ahead(9), np.linspace(1.2, 2.0, 9), strict=True)),
    POLICY_RATE: dict(zip(ahead(9), np.linspace(0.1, 2.5, 9), strict=True)),
}
INFORMED = replace(NOVEMBER, conditions=CONDITIONS, error_widths=WIDTHS)


@pytest.fixture(scope="module")
def model():
    return TunableModel(nzsim, ForecastSettings(), 1)


def judged(text):
    return written(text).judgments


def forecasts(model, scenario, judgments=(), context=INFORMED):
    return run_scenario(model, scenario, judgments, context)["forecasts"].set_index(["variable", "period"])


def half_widths(rows, variable):
    return ((rows["p95"] - rows["p05"]) / 2)[variable]


def test_informed_meets_every_condition_and_the_baseline_none(model):
    informed, baseline = (
        plan_scenario(model, name, (), INFORMED).central.path for name in ("informed", "baseline")
    )
    for variable, values in CONDITIONS.items():
        np.testing.assert_allclose(informed[variable][list(values)], list(values.values()))
    pd.testing.assert_frame_equal(baseline, plan_scenario(model, "baseline", (), NOVEMBER).central.path)


def test_nowcasts_are_read_as_the_smoother_would_read_them_as_data(model):
    fitted = model.fitted
    conditions = {
        name: {at: value for at, value in CONDITIONS[name].items() if at <= ORIGIN}
        for name in list(CONDITIONS)[:2]
    }
    data = fitted.data.reindex(pd.period_range(fitted.data.index[0], ORIGIN + 11))
    for name, values in conditions.items():
        measure = fitted.measures[name]
        for quarter, value in values.items():
            offset = measure.offsets(pd.PeriodIndex([quarter]))[0]
            data.loc[quarter, measure.terms[0].variable] = 100 * np.log1p(value / 100) - offset
    path = central_path(model, "informed", (), replace(NOVEMBER, conditions=conditions))
    np.testing.assert_allclose(
        path["output_gap"], smooth(fitted.central, data).states["y"][ORIGIN:], atol=1e-7
    )


def test_an_untuned_headline_is_informed_bands_and_all(model):
    informed, headline = (
        forecasts(model, name).drop(columns="scenario") for name in ("informed", "judgment")
    )
    pd.testing.assert_frame_equal(headline, informed, atol=1e-9)


def test_a_rate_above_the_markets_lowers_inflation_by_as_much_as_it_would_from_the_baseline(model):
    def rate(values):
        listed = ", ".join(f"{quarter} = {value}" for quarter, value in values.items())
        return judged(f'[[path]]\nvariable = "policy_rate"\nvalues = {{ {listed} }}')

    market = pd.Series(CONDITIONS[POLICY_RATE]).iloc[1:]
    informed, baseline = (central_path(model, name, (), INFORMED) for name in ("informed", "baseline"))
    pd.testing.assert_frame_equal(central_path(model, "judgment", rate(market), INFORMED), informed)
    effect = central_path(model, "judgment", rate(market + 0.5), INFORMED) - informed
    alone = (
        central_path(model, "judgment", rate(baseline[POLICY_RATE][market.index] + 0.5), NOVEMBER) - baseline
    )
    assert (effect[INFLATION].iloc[1:] < 0).all()
    np.testing.assert_allclose(effect["output_gap"], alone["output_gap"], atol=1e-9)


def test_a_view_on_growth_holds_moves_the_rate_and_replaces_that_condition_in_the_ledger(model):
    view = judged('[[path]]\nvariable = "gdp_growth_annual"\nvalues = { 2026Q2 = 1.0 }')
    path = central_path(model, "judgment", view, INFORMED)
    assert path[GROWTH][ORIGIN + 2] == pytest.approx(1.0) and path[POLICY_RATE][ORIGIN + 3] < 2.1 - 0.05
    rows = Ledger(view).table(INFORMED).query("author == 'kowhai'")
    replaced = rows.query("action == 'replaced'")[["variable", "period"]]
    assert len(rows) == 16 and replaced.to_numpy().tolist() == [["gdp_growth_quarterly", "2026Q2"]]


def test_the_ledger_lists_the_conditions_as_the_headlines_model_takes_them():
    view = judged('[[path]]\nvariable = "gdp_growth_annual"\nvalues = { 2026Q2 = 1.0 }\nmodels = ["bvar"]')
    context = replace(INFORMED, lead="nzsim", headline_lacks=frozenset([POLICY_RATE]))
    rows = Ledger(view).table(context).query("author == 'kowhai'")
    assert set(rows["action"]) == {"applied"} and set(rows["variable"]) == CONDITIONS.keys() - {POLICY_RATE}


def test_a_headline_that_starts_from_the_baseline_has_no_condition_and_the_models_own_bands(model):
    start = judged('[[start_from]]\nname = "baseline"')
    headline, baseline = (
        forecasts(model, name, start).drop(columns="scenario") for name in ("judgment", "baseline")
    )
    pd.testing.assert_frame_equal(headline, baseline)
    assert set(Ledger(start).table(INFORMED).query("kind == 'condition'")["action"]) == {"replaced"}


def test_conditions_that_the_model_cannot_meet_are_left_out_with_a_warning(model):
    absurd = replace(NOVEMBER, conditions={"cpi_inflation_quarterly": {ORIGIN: 500.0}})
    tables = run_scenario(model, "informed", (), absurd)
    assert tables["notices"][["code", "severity"]].to_numpy().tolist() == [["conditions_left_out", "warning"]]
    pd.testing.assert_frame_equal(
        *(central_path(model, name, (), absurd) for name in ("judgment", "baseline"))
    )


def test_the_headlines_bands_are_as_wide_as_its_past_errors(model):
    headline, baseline = forecasts(model, "judgment"), forecasts(model, "baseline")
    for variable, widths in WIDTHS.items():
        wanted = pd.Series(widths).rename(str).iloc[int(variable == POLICY_RATE) :]
        # The rest is because annual rates are not linear in the logs that are stretched.
        np.testing.assert_allclose(half_widths(headline, variable)[wanted.index], wanted, rtol=0.03)
        assert np.abs(half_widths(baseline, variable)[wanted.index] / wanted - 1).max() > 0.2
    for variable in POLICY_RATE, "output_gap":
        assert half_widths(headline, variable)["2025Q4"] == pytest.approx(
            half_widths(baseline, variable)["2025Q4"]
        )


def calm_growth(model):
    fitted = model.fitted
    volatile = fitted.central.shock_scales(fitted.data.index).max(axis=1) > 1
    quarterly = (fitted.data["dy_obs"] + fitted.measures[GROWTH].offsets(fitted.data.index)).mask(volatile)
    annual = 100 * np.expm1(quarterly.rolling(4).sum() / 100)
    return fitted.data["dy_obs"][~volatile].dropna(), annual.dropna()


def with_growth_errors_of(width):
    return replace(INFORMED, error_widths={GROWTH: dict.fromkeys(ahead(9), width)})


def test_growths_band_is_no_wider_than_if_the_forecast_said_nothing_of_the_outcome(model):
    rows = forecasts(model, "judgment", context=with_growth_errors_of(50.0))
    _, annual = calm_growth(model)
    scatter = (annual - annual.mean()).abs().quantile(0.9 * (1 + 1 / len(annual)))
    distance = rows["central"][GROWTH] - annual.mean()
    np.testing.assert_allclose(half_widths(rows, GROWTH), np.hypot(scatter, 1.645 * distance), rtol=0.05)
    quarterly = half_widths(rows, "gdp_growth_quarterly")
    assert quarterly.iloc[-6:].max() < 1.1 * 1.645 * calm_growth(model)[0].std()


def test_an_annual_band_wider_than_historys_quarters_allow_comes_from_errors_that_last(model):
    own = half_widths(forecasts(model, "baseline"), INFLATION)
    wide = replace(INFORMED, error_widths={INFLATION: {pd.Period(at): 2 * own[at] for at in own.index}})
    fitted, fan = model.fitted, plan_scenario(model, "judgment", (), wide).fan
    calm = fitted.data["pi_obs"][calm_growth(model)[0].index].std()
    alone = plan_scenario(model, "baseline", (), wide).fan
    place = slice(-6, None)
    quarterly, annual, own_quarterly, own_annual = (
        each.published(name)[:, place].std(axis=0).mean()
        for each in (fan, alone)
        for name in ("cpi_inflation_quarterly", INFLATION)
    )
    assert annual == pytest.approx(2 * own_annual, rel=0.05)
    assert calm < quarterly < own_quarterly * annual / own_annual
    assert quarterly == pytest.approx(annual / np.sqrt(4 + 12 * 0.7), rel=0.05)


def test_widths_that_are_a_share_of_the_models_own_shrink_every_path_by_that_share(model):
    own = half_widths(forecasts(model, "baseline"), GROWTH)
    halved = replace(NOVEMBER, error_widths={GROWTH: {pd.Period(at): own[at] / 2 for at in own.index}})
    fans = (plan_scenario(model, name, (), halved).fan for name in ("informed", "baseline"))
    shrunk, whole = (fan.values[fan.frame.ahead("gdp_growth_quarterly")] for fan in fans)
    np.testing.assert_allclose(shrunk.T - shrunk.mean(axis=1), (whole.T - whole.mean(axis=1)) / 2, atol=0.02)


def test_each_stretched_path_has_annual_rates_and_levels_that_follow_from_its_quarterly_rates(model):
    fan = plan_scenario(model, "judgment", (), INFORMED).fan
    for series, word in ("cpi", "inflation"), ("gdp", "growth"):
        quarterly, annual, level = (
            fan.values[fan.frame.rows(f"{series}_{name}")]
            for name in (f"{word}_quarterly", f"{word}_annual", "level")
        )
        np.testing.assert_allclose(
            annual[3:], sum(quarterly[lag : len(annual) - 3 + lag] for lag in range(4))
        )
        np.testing.assert_allclose(np.diff(level, axis=0), quarterly[1:], atol=1e-9)


def test_a_held_rate_has_no_band_and_a_stated_error_keeps_its_own(model):
    views = judged(
        '[[path]]\nvariable = "policy_rate"\nvalues = { 2026Q1-2026Q2 = 2.25 }\n'
        '[[nowcast]]\nvariable = "cpi_inflation_quarterly"\nvalues = { 2025Q4 = 0.8 }\nsd = 0.02'
    )
    rows = forecasts(model, "judgment", views)
    assert list(half_widths(rows, POLICY_RATE)[["2026Q1", "2026Q2"]]) == [0, 0]
    assert half_widths(rows, "cpi_inflation_quarterly")["2025Q4"] == pytest.approx(1.645 * 0.02, rel=0.1)


def test_a_nowcasts_stated_error_does_not_widen_the_quarter_before_it(model):
    nowcast = judged('[[nowcast]]\nvariable = "gdp_growth_quarterly"\nvalues = { 2025Q4 = 0.5 }\nsd = 0.2')
    before, after = (
        half_widths(forecasts(model, "judgment", each), "gdp_growth_quarterly") for each in ((), nowcast)
    )
    assert after["2025Q3"] < 1.03 * before["2025Q3"]


def test_bands_from_past_errors_are_centred_on_the_central_path_however_far_off_the_draws_are():
    def lopsided(assumptions, parameters):
        fitted = nzsim(assumptions, parameters)
        return replace(fitted, draw=nzsim(assumptions, {"rho_i": 0.3, "phi_pi": 3.0}).draw)

    model = TunableModel(lopsided, ForecastSettings(), 1)
    alone, headline = (plan_scenario(model, name, (), INFORMED) for name in ("baseline", "judgment"))
    off = [
        np.abs(each.fan.published(POLICY_RATE).mean(axis=0) - each.central.path[POLICY_RATE]).max()
        for each in (alone, headline)
    ]
    assert off[0] > 0.05 and off[1] < 1e-9


def test_a_draw_at_which_an_announced_path_explodes_does_not_drag_the_bands_off_the_central_path():
    def with_one_flexible_draw(assumptions, parameters):
        usual, flexible = (
            nzsim(assumptions, each)
            for each in (parameters, dict.fromkeys(("ipsiN", "ipsiT", "ipsiW"), 0.05))
        )
        return replace(usual, draw=lambda number: (usual if number else flexible).draw(number))

    model = TunableModel(with_one_flexible_draw, ForecastSettings(), 1)
    peg = '[[path]]\nvariable = "policy_rate"\nchanges = { 2026Q1-2028Q2 = 0.25 }\ntiming = "anticipated"'
    tables = run_scenario(model, "judgment", judged(peg), INFORMED)
    rows = tables["forecasts"].query("variable == @INFLATION")
    assert "draws_left_out" in set(tables["notices"]["code"])
    assert rows["central"].between(rows["p25"], rows["p75"]).all()


def test_a_range_moves_the_centre_by_the_stretched_distribution(model):
    centre = central_path(model, "informed", (), INFORMED)[INFLATION][ORIGIN + 8]
    above = judged(f'[[range]]\nvariable = "{INFLATION}"\nquarters = "2027Q4"\nabove = {centre}')
    moved = central_path(model, "judgment", above, INFORMED)[INFLATION][ORIGIN + 8]
    assert moved - centre == pytest.approx(2.4 / 1.645 * np.sqrt(2 / np.pi), rel=0.08)
