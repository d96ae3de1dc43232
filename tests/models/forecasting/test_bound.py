from dataclasses import replace

import numpy as np
import pytest

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.plan import Floor, NowcastTune, Plan, SetShock
from kowhai.models.statespace.measures import own_measures
from support.fitted import ORIGIN, ahead, nzsim, plan_of, random_var, tune

RATE, INFLATION = "policy_rate", "cpi_inflation_annual"
FLOOR = Floor("floor", 0.25)
SLUMP = [SetShock("slump", "e_c", quarter, -2.5) for quarter in ahead(3, 1)]


@pytest.fixture(scope="module")
def outlook():
    return Outlook(nzsim(), ForecastSettings(paths=600))


def test_the_central_path_is_lifted_quarter_by_quarter_by_the_least_policy_surprise(outlook):
    system, free = outlook.fitted.central, outlook.central(plan_of(shocks=SLUMP)).path.loc[ORIGIN:]
    rate, gap = system.position("r_obs"), system.position("y")
    push, state, expected = system.impact[:, system.shocks.index("e_r")], np.zeros(len(system.variables)), []
    for unbounded, output in free[[RATE, "output_gap"]].to_numpy():
        state = system.transition @ state
        state = state - push * state[system.position("ur")]  # the last lift does not linger in the rule
        state = state + push * max(0.25 - unbounded - state[rate], 0) / push[rate]
        expected.append([unbounded + state[rate], output + state[gap]])
    central = outlook.central(plan_of(shocks=SLUMP, floor=FLOOR))
    assert (free[RATE] < 0.25).sum() >= 3
    assert central.path.loc[ORIGIN:, [RATE, "output_gap"]].to_numpy() == pytest.approx(np.array(expected))
    assert central.size.split["e_r"] > 0


def test_the_bound_holds_in_every_draw_and_leaves_other_draws_alone(outlook, paths):
    free, bounded = outlook.fan(), outlook.fan(Plan(floor=FLOOR))
    touched = (paths(free, RATE).loc[ORIGIN:] < 0.25).any().to_numpy()
    assert 0.1 < touched.mean() < 0.9 and paths(bounded, RATE).loc[ORIGIN:].min(axis=None) == 0.25
    change = (paths(bounded, "output_gap") - paths(free, "output_gap")).to_numpy()
    assert not change[:, ~touched].any() and (change[:, touched].min(axis=0) < 0).all()


@pytest.mark.parametrize("known", [None, ORIGIN + 1])
def test_tunes_and_the_bound_hold_together(outlook, known, paths):
    low = tune(
        INFLATION, {ORIGIN + 4: -1.0, ORIGIN + 6: -1.0}, ["e_N", "e_T", "e_c"], known, fan="information"
    )
    assert outlook.central(plan_of(low)).path[RATE].min() < 0
    plan = plan_of(low, floor=FLOOR)
    central, fan = outlook.central(plan), outlook.fan(plan)
    assert central.path[RATE].loc[ORIGIN:].min() == pytest.approx(0.25)
    assert central.path[INFLATION][list(low.values)].to_numpy() == pytest.approx(-1.0)
    assert paths(fan, INFLATION).loc[list(low.values)].to_numpy() == pytest.approx(-1.0)
    assert paths(fan, RATE).loc[ORIGIN:].min(axis=None) >= 0.25 and len(fan.weights) == 600


def test_a_path_at_the_bound_is_accepted_and_one_below_it_is_refused(outlook, paths):
    def path(value):
        return plan_of(tune(RATE, {ORIGIN + 1: 1.0, ORIGIN + 2: value}, ["e_r"], id="cuts"), floor=FLOOR)

    assert paths(outlook.fan(path(0.25)), RATE).loc[ORIGIN + 2].to_numpy() == pytest.approx(0.25)
    with pytest.raises(
        JudgmentError, match="0.25 under the bound 'floor', but 'cuts' needs it lower in 2026Q2"
    ):
        outlook.central(path(0.0))


def test_a_tune_that_needs_policy_to_break_the_bound_is_refused(outlook):
    boom = tune("output_gap", dict.fromkeys(ahead(3, 1), 15.0), ["e_r"], id="boom")
    with pytest.raises(JudgmentError, match="'floor', but 'boom' needs it lower"):
        outlook.central(plan_of(boom, floor=FLOOR))


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_holds_in_a_var(seed, paths):
    outlook = Outlook(random_var(np.random.default_rng(seed)))
    plan = Plan(floor=Floor("floor", 3.5))
    assert outlook.central(plan).path[RATE].loc[ORIGIN:].min() == pytest.approx(3.5)
    assert paths(outlook.fan(plan), RATE).loc[ORIGIN:].min(axis=None) == 3.5


def test_a_forecast_that_adds_nothing_to_a_bounded_one_equals_it(outlook):
    held = tune(RATE, {ORIGIN + 7: 1.0}, ["e_r"])
    first = outlook.central(plan_of(held, shocks=SLUMP, floor=FLOOR))
    again = outlook.central(Plan(floor=FLOOR, start=first.start))
    assert first.lifted and np.nanmax(np.abs(again.path / first.path - 1)) < 1e-7


def test_undoing_the_cause_of_a_stay_at_the_bound_undoes_its_lifts_too(outlook):
    slump = outlook.central(plan_of(shocks=SLUMP, floor=FLOOR))
    recovery = [replace(shock, value=-shock.value) for shock in SLUMP]
    undone = outlook.central(plan_of(shocks=recovery, floor=FLOOR, start=slump.start))
    assert undone.path[RATE].to_numpy() == pytest.approx(outlook.central(Plan(floor=FLOOR)).path[RATE])


def test_the_recorded_days_of_the_first_quarter_are_not_raised(outlook):
    now = outlook.central().path.at[ORIGIN, RATE]
    rates = outlook.central(Plan(floor=Floor("high", now + 2, at_origin=now + 0.1))).path[RATE].loc[ORIGIN:]
    assert list(rates.iloc[:2]) == pytest.approx([now + 0.1, now + 2])


@pytest.mark.parametrize("known", [None, ORIGIN])
def test_a_low_rate_far_ahead_loses_no_path_to_the_bound_before_it(known, paths):
    fitted = nzsim()
    outlook = Outlook(replace(fitted, draw=lambda _: fitted.central), ForecastSettings(paths=600))
    held = tune(RATE, {ORIGIN + 6: 0.25}, ["e_r"], known)
    free, bounded = (outlook.fan(plan_of(held, floor=floor)) for floor in (None, FLOOR))
    system, gap = fitted.central, "output_gap"
    rate, push = system.position("r_obs"), system.impact[:, system.shocks.index("e_r")]
    rates, state = paths(free, RATE).loc[ORIGIN:], np.zeros((600, len(system.variables)))
    expected = paths(free, gap).loc[ORIGIN:].copy()
    for quarter, unbounded in rates.iterrows():
        state = state @ system.transition.T
        state -= np.outer(state[:, system.position("ur")], push)
        short = 0.25 - unbounded.to_numpy() - state[:, rate]
        state += np.outer(short if quarter == ORIGIN + 6 else np.maximum(short, 0), push / push[rate])
        expected.loc[quarter] += state[:, system.position("y")]
    assert (rates.loc[: ORIGIN + 5] < 0.25).any().mean() > 0.2 and not bounded.notices
    assert paths(bounded, RATE).loc[ORIGIN + 6].to_numpy() == pytest.approx(0.25)
    assert paths(bounded, gap).loc[ORIGIN:].to_numpy() == pytest.approx(expected.to_numpy())


def test_bands_that_would_lose_a_tail_to_the_bound_are_refused(outlook):
    usual = outlook.central().path.at[ORIGIN + 1, "output_gap"]
    held = tune("output_gap", {ORIGIN + 1: usual}, ["e_r"], fan="held")
    with pytest.raises(
        JudgmentError, match=r"In [1-4]\d\.\d% of simulated paths the bound 'floor' cannot hold"
    ):
        outlook.fan(plan_of(held, floor=FLOOR))


@pytest.mark.parametrize("shock", ["e_r", "e_c"])
def test_a_nowcast_that_says_nothing_new_leaves_a_bounded_path_as_it_is(outlook, shock):
    late = tune(RATE, {ORIGIN + 7: 0.25}, [shock])
    expected = outlook.central(plan_of(late, shocks=SLUMP)).path.at[ORIGIN, INFLATION]
    plan = plan_of(late, shocks=SLUMP, floor=FLOOR)
    plain = outlook.central(plan)
    told = outlook.central(replace(plan, nowcasts=(NowcastTune("same", INFLATION, ORIGIN, expected),)))
    assert plain.lifted and plain.path.at[ORIGIN + 7, RATE] == pytest.approx(0.25)
    assert told.path.loc[ORIGIN:].to_numpy() == pytest.approx(plain.path.loc[ORIGIN:].to_numpy(), abs=1e-6)


def test_the_bound_lifts_a_rate_whose_nowcast_has_an_error(outlook):
    now = outlook.central().path.at[ORIGIN, RATE]
    plan = Plan(floor=Floor("high", now + 0.5), nowcasts=(NowcastTune("rough", RATE, ORIGIN, now, sd=0.5),))
    assert outlook.central(plan).path.at[ORIGIN, RATE] == pytest.approx(now + 0.5)


def test_a_low_rate_far_ahead_holds_in_every_path_beside_another_held_tune(outlook, paths):
    usual = outlook.central().path.at[ORIGIN + 1, "output_gap"]
    gap = tune("output_gap", {ORIGIN + 1: usual}, ["e_c"], fan="held", id="gap")
    fan = outlook.fan(plan_of(tune(RATE, {ORIGIN + 6: 0.25}, ["e_r"]), gap, floor=FLOOR))
    assert len(fan.weights) == 600 and paths(fan, RATE).loc[ORIGIN:].min(axis=None) >= 0.25
    assert paths(fan, RATE).loc[ORIGIN + 6].to_numpy() == pytest.approx(0.25)
    assert paths(fan, "output_gap").loc[ORIGIN + 1].to_numpy() == pytest.approx(usual)


def test_once_the_bound_no_longer_binds_the_rate_is_the_rules_own():
    fitted = nzsim(parameters={"rho_r": 0.8})
    fitted = replace(fitted, measures={**fitted.measures, **own_measures(["ur"])})
    outlook = Outlook(fitted)
    free, bounded = (outlook.central(plan_of(shocks=SLUMP, floor=each)).path for each in (None, FLOOR))
    lifts, is_above = (bounded["ur"] - free["ur"]).loc[ORIGIN:], bounded[RATE].loc[ORIGIN:] > 0.25 + 1e-9
    assert lifts.max() > 0.05 and is_above.iloc[-3:].all()
    assert lifts[is_above].to_numpy() == pytest.approx(0, abs=1e-9)
