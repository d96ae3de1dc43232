from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.plan import (
    Instruments,
    Lever,
    NowcastTune,
    Plan,
    SetShock,
    Tune,
    follow_track,
)
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.treatments import Treatments, treat
from support import dynare
from support.fitted import (
    ORIGIN,
    ahead,
    model_named,
    multisector,
    nzsim,
    nzsim_at_rest,
    plan_of,
    random_var,
    tune,
)

RATE, INFLATION, GROWTH = "policy_rate", "cpi_inflation_annual", "gdp_growth_annual"
TRACK = pd.Series([2.4, 2.3, 2.3, 2.4, 2.6, 2.8, 3.0, 3.1], index=ahead(8))


@pytest.fixture(scope="module")
def outlook():
    return Outlook(nzsim(), ForecastSettings(paths=400))


def moved(outlook, plan):
    return outlook.central(plan).path - outlook.central().path


def added(central):
    return pd.DataFrame(central.size.added)


def replay(system, shocks, quarters):
    """The change in the states from a table of shocks, summing each one's forward expansion term by term."""
    states = np.zeros((quarters + 1, len(system.variables)))
    for t in range(quarters):
        states[t + 1] = system.transition @ states[t]
        for shock, quarter, value, _, timing in shocks:
            date = (quarter - ORIGIN).n
            known = {"surprise": date, "anticipated": 0}.get(timing)
            known = (pd.Period(timing[-6:]) - ORIGIN).n if known is None else known
            if known <= t <= date:
                foreseen = np.linalg.matrix_power(system.forward, date - t)
                states[t + 1] += foreseen @ system.impact[:, system.shocks.index(shock)] * value
    return pd.DataFrame(states[1:], index=ahead(quarters), columns=system.variables)


def test_anticipated_paths_are_dynares_perfect_foresight_solution(tmp_path):
    cases = [(multisector(), None, 0), (multisector(), ["e_mp"], 0), (nzsim_at_rest(), ["e_r", "e_c"], 2)]
    paths, jobs = [], []
    for fitted, shocks, wait in cases:
        outlook = Outlook(fitted, ForecastSettings(horizon=40))
        rates = outlook.central().path[RATE][ahead(8, wait)] + 0.5
        central = outlook.central(
            plan_of(tune(RATE, rates, shocks or fitted.shocks.structural, ORIGIN + wait))
        )
        by_shock = {name: list(own["value"]) for name, own in added(central).groupby("shock")}
        jobs.append(dynare.foresight_job(model_named(fitted.name).text, by_shock, periods=600))
        paths.append(central.path.loc[ORIGIN + wait :, list(model_named(fitted.name).declared)])
    for ours, theirs in zip(paths, dynare.run(jobs, tmp_path), strict=True):
        assert np.abs(ours.to_numpy() - theirs[ours.columns].to_numpy()[: len(ours)]).max() < 1e-7


def test_surprise_tunes_are_the_smoother_given_the_track_as_data(outlook):
    """Tunes take the state before the origin as given, and use the structural shocks alone."""
    fitted = outlook.fitted
    data = fitted.data.copy()
    data.loc[ORIGIN] = np.nan
    fitted = replace(fitted, data=data)
    system = fitted.central
    structural = np.isin(system.shocks, fitted.shocks.structural)
    known_start = replace(
        system,
        initial_mean=smooth(system, data).states.loc[ORIGIN - 1].to_numpy(),
        initial_covariance=np.zeros_like(system.transition),
        covariance=system.covariance * structural,
    )
    expected = smooth(known_start, (TRACK + 0.2).reindex(ahead(12)).to_frame("r_obs"))
    central = Outlook(fitted).central(follow_track(TRACK, ORIGIN, fitted.shocks.structural))
    for variable in data.columns:
        assert np.abs(central.path[variable].loc[ORIGIN:] - expected.states[variable]).max() < 1e-7
    shocks = added(central).pivot(index="quarter", columns="shock", values="value")
    assert (shocks - expected.shocks.loc[shocks.index, shocks.columns]).abs().max(axis=None) < 1e-7
    assert shocks.shape == (8, 11) and central.size.jase == pytest.approx(np.sqrt(central.size.chi2 / 88))


@pytest.mark.parametrize("seed", range(12))
def test_tunes_are_met_and_no_smaller_shocks_meet_them(seed):
    rng, outlook = np.random.default_rng(seed), Outlook(nzsim_at_rest())
    system, base = outlook.fitted.central, outlook.central().path
    names = rng.choice(outlook.fitted.shocks.structural, size=rng.integers(3, 7), replace=False)
    timings = [None, ORIGIN, ORIGIN + 2]
    levers = {str(name): Lever(str(name), rng.uniform(0.5, 2), timings[rng.integers(3)]) for name in names}
    cells = [
        (name, ORIGIN + int(t)) for name in ("r_obs", "y", "pi") for t in rng.choice(6, 2, replace=False)
    ]
    targets = np.array([base.at[quarter, name] + 0.3 * rng.normal() for name, quarter in cells])
    instruments = Instruments(frozenset(levers.values()), first=ORIGIN)
    tunes = [Tune(v, v, {q: value}, instruments) for (v, q), value in zip(cells, targets, strict=True)]

    central = outlook.central(plan_of(*tunes))
    assert [central.path.at[quarter, name] for name, quarter in cells] == pytest.approx(targets, abs=1e-9)
    shocks = central.size.added
    assert np.abs(replay(system, shocks, 12)["c"] - (central.path - base)["c"].loc[ORIGIN:]).max() < 1e-9

    sds = np.array([model_named("nzsim").values[each.shock] for each in shocks])
    sizes = sds * [levers[each.shock].weight for each in shocks]
    units = [replay(system, [each._replace(value=size)], 6) for each, size in zip(shocks, sizes, strict=True)]
    response = np.array([[unit.at[quarter, name] for unit in units] for name, quarter in cells])
    values = np.array([each.value for each in shocks])
    # Any other solution adds a vector from the null space, which is longer if it is at right angles.
    assert np.abs(values / sizes @ null_space(response)).max() < 1e-8 * np.linalg.norm(values / sizes)
    assert central.size.chi2 == pytest.approx(((values / sds) ** 2).sum())


@pytest.mark.parametrize("seed", range(4))
def test_with_correlated_shocks_chi2_is_the_tracks_distance_whatever_their_order(seed):
    orders = [(0, 1, 2), (2, 0, 1)]
    outlooks = [Outlook(random_var(np.random.default_rng(seed), order)) for order in orders]
    one, other = (
        each.central(follow_track(TRACK, ORIGIN, each.fitted.shocks.structural)) for each in outlooks
    )
    system = outlooks[0].fitted.central
    powers = [np.linalg.matrix_power(system.transition, t)[0] for t in range(8)]
    response = np.block([[powers[t - s] * (s <= t) for s in range(8)] for t in range(8)])
    variance = response @ np.kron(np.eye(8), system.covariance) @ response.T
    gaps = (TRACK - outlooks[0].central().path[RATE]).dropna()
    assert one.size.chi2 == pytest.approx(gaps @ np.linalg.solve(variance, gaps))
    assert other.size.split == pytest.approx(one.size.split)
    pd.testing.assert_frame_equal(one.path, other.path)

    by_policy = outlooks[0].central(follow_track(TRACK, ORIGIN, ("rate",)))
    precision = np.linalg.inv(system.covariance)[0, 0]
    assert set(added(by_policy)["shock"]) == {"rate"}
    assert by_policy.size.chi2 == pytest.approx(precision * (added(by_policy)["value"] ** 2).sum())


def test_no_tunes_give_exactly_the_baseline_and_tunes_equal_to_it_need_no_shocks(outlook):
    base = outlook.central().path
    pd.testing.assert_frame_equal(
        outlook.central(Plan(start=outlook.central().start)).path, base, check_exact=True
    )
    assert np.array_equal(outlook.fan(Plan(start=outlook.central().start)).quantiles, outlook.fan().quantiles)
    same = outlook.central(follow_track(base[RATE].loc[ORIGIN:], ORIGIN, ("e_r",)))
    assert same.size.chi2 < 1e-20 and (same.path - base).abs().max(axis=None) < 1e-9


def test_annual_rates_and_levels_are_met_jointly_in_the_central_path_and_every_draw(outlook, paths):
    wanted = {
        RATE: TRACK.to_dict(),
        INFLATION: {ORIGIN + 1: 2.6, ORIGIN + 4: 2.1},
        "gdp_level": {ORIGIN + 3: 72_000.0},
        "cpi_level": {ORIGIN + 11: 1400.0},
        "gap_change": {ORIGIN + 2: 0.5},
    }
    plan = plan_of(
        *(tune(name, wanted[name], outlook.fitted.shocks.structural, fan="information") for name in wanted)
    )
    central, fan = outlook.central(plan), outlook.fan(plan)
    for name, values in wanted.items():
        for quarter, value in values.items():
            assert central.path.at[quarter, name] == pytest.approx(value, rel=1e-10)
            assert paths(fan, name).loc[quarter].to_numpy() == pytest.approx(value, rel=1e-9)
    assert paths(fan, GROWTH).loc[ORIGIN + 8].std() > 0.5


def test_each_tune_is_explained_by_its_own_shocks(outlook):
    rate = tune(RATE, TRACK, ["e_r"], id="rate")
    own_inflation = outlook.central(plan_of(rate)).path[INFLATION][[ORIGIN + 4]]
    others = [shock for shock in outlook.fitted.shocks.structural if shock != "e_r"]
    agreeing = outlook.central(plan_of(rate, tune(INFLATION, own_inflation, others)))
    assert sum(chi2 for shock, chi2 in agreeing.size.split.items() if shock != "e_r") < 1e-18

    mixed = outlook.central(plan_of(rate, tune(INFLATION, own_inflation + 1, ["e_N"], known=ORIGIN + 2)))
    assert mixed.path[RATE][TRACK.index].to_numpy() == pytest.approx(TRACK, abs=1e-9)
    assert mixed.path.at[ORIGIN + 4, INFLATION] == pytest.approx(own_inflation.iloc[0] + 1)
    change = (mixed.path - outlook.central().path)["output_gap"].loc[ORIGIN:]
    assert np.abs(replay(outlook.fitted.central, mixed.size.added, 12)["y"] - change).max() < 1e-9
    assert mixed.size.timing == "mixed"


def test_nothing_moves_before_a_later_announcement(outlook):
    change = moved(outlook, plan_of(tune(RATE, TRACK.iloc[4:] + 1, ["e_r"], known=ORIGIN + 2))).abs()
    assert change.loc[: ORIGIN + 1].max(axis=None) < 1e-9 and change.at[ORIGIN + 2, "ds_obs"] > 0.01


def test_a_part_quarter_estimate_moves_only_when_the_tune_calls_for_it(outlook):
    structural = outlook.fitted.shocks.structural

    def moves(*tunes):
        change = moved(outlook, plan_of(*tunes)).loc[ORIGIN, [RATE, "ds_obs"]]
        return list(change.abs() > 1e-9)

    assert moves(tune(INFLATION, {ORIGIN + 2: 3.5}, structural)) == [False, False]
    assert moves(tune(INFLATION, {ORIGIN: 3.5}, structural)) == [False, False]
    assert moves(tune(RATE, TRACK.iloc[1:4], ["e_r"])) == [False, False]
    assert moves(tune(RATE, TRACK.iloc[1:4], ["e_r"], known=ORIGIN)) == [False, True]
    assert moves(tune(RATE, TRACK, ["e_r"])) == [True, True]


def test_data_released_for_the_origin_never_move(outlook):
    released = Outlook(replace(outlook.fitted, provisional=frozenset()))
    plan = plan_of(tune(GROWTH, {ORIGIN + 1: 5.0}, released.fitted.shocks.structural, known=ORIGIN))
    assert moved(released, plan).loc[ORIGIN, [RATE, "ds_obs"]].abs().max() < 1e-9
    with pytest.raises(JudgmentError, match="would move data already released"):
        released.central(plan_of(shocks=[SetShock("cut", "e_r", ORIGIN, -1.0)]))


def test_an_exact_nowcast_holds_under_a_track_that_would_move_it(outlook, paths):
    nowcast = NowcastTune("cpi", "cpi_inflation_quarterly", ORIGIN, 0.2)
    plan = plan_of(tune(RATE, TRACK, ["e_r"]), nowcasts=(nowcast,))
    central, fan = outlook.central(plan), outlook.fan(plan)
    assert central.path.loc[ORIGIN, [nowcast.variable, RATE]].to_list() == pytest.approx([0.2, 2.4], abs=1e-9)
    assert paths(fan, nowcast.variable).loc[ORIGIN].median() == pytest.approx(0.2, abs=1e-3)


def test_a_set_shock_has_its_impulse_response_and_no_tune_changes_it(outlook):
    system, shock = outlook.fitted.central, SetShock("demand", "e_c", ORIGIN + 1, -1.0)
    impact = system.impact[system.position("y"), system.shocks.index("e_c")]
    scaled_sd = 2 * 2.54
    assert moved(outlook, plan_of(shocks=[shock])).at[ORIGIN + 1, "output_gap"] == pytest.approx(
        -scaled_sd * impact
    )
    tuned = outlook.central(plan_of(tune(RATE, TRACK, outlook.fitted.shocks.structural), shocks=[shock]))
    assert added(tuned).set_index(["shock", "quarter"]).at[
        ("e_c", ORIGIN + 1), "standardised"
    ] == pytest.approx(-1)


def test_a_shock_without_variance_works_by_name_but_has_no_size(outlook):
    central = outlook.central(plan_of(tune(GROWTH, {ORIGIN + 3: 1.0}, ["e_h"])))
    assert central.path.at[ORIGIN + 3, GROWTH] == pytest.approx(1.0)
    assert np.isnan(central.size.chi2) and "e_h no variance" in central.notices[0].message
    with pytest.raises(JudgmentError, match="no variance"):
        outlook.central(plan_of(shocks=[SetShock("spread", "e_h", ORIGIN + 1, 1.0)]))


def test_a_forecast_adds_to_its_start_what_it_would_add_to_the_baseline(outlook):
    nowcast = NowcastTune("gdp", "gdp_growth_quarterly", ORIGIN + 1, 1.0)
    first = outlook.central(plan_of(tune(RATE, TRACK, ["e_r"]), nowcasts=(nowcast,)))

    def raising(path):
        values = path["output_gap"][[ORIGIN + 3]] + 1
        return tune("output_gap", values, outlook.fitted.shocks.structural)

    change = outlook.central(plan_of(raising(first.path), start=first.start)).path - first.path
    from_baseline = moved(outlook, plan_of(raising(outlook.central().path)))
    linear = [RATE, "output_gap", "pi_obs"]
    pd.testing.assert_frame_equal(change[linear], from_baseline[linear], atol=1e-9)


def test_tunes_that_repeat_each_other_are_accepted_and_those_that_conflict_are_named(outlook):
    shocks = outlook.fitted.shocks.structural
    quarterly = tune("cpi_inflation_quarterly", dict.fromkeys(ahead(4, 1), 0.5), shocks, id="quarterly")
    rate = tune(RATE, TRACK, shocks, id="rate")

    def with_annual(value):
        return plan_of(quarterly, rate, tune(INFLATION, {ORIGIN + 4: value}, shocks, id="annual"))

    agreeing = outlook.central(with_annual(100 * (1.005**4 - 1)))
    assert agreeing.size.chi2 == pytest.approx(outlook.central(plan_of(quarterly, rate)).size.chi2)
    with pytest.raises(
        JudgmentError, match=r"^'quarterly' \(.*\) and 'annual' \(.* in 2026Q4\) cannot all be"
    ):
        outlook.central(with_annual(2.1))


@pytest.mark.parametrize(
    ("tunes", "message"),
    [
        (
            [tune(RATE, TRACK, ["e_r"], id="a"), tune(RATE, TRACK[:1] + 1, ["e_c"], id="b")],
            "'a' .* 2025Q4. and 'b'",
        ),
        ([tune(RATE, TRACK, ["e_r"], id="a"), tune("output_gap", TRACK, ["e_r"], id="b")], "'a' .* and 'b'"),
        ([tune(RATE, 100 * TRACK, ["e_r"])], "'tune' would take a shock of .* Check the units"),
        ([tune("gdp_level", {ORIGIN - 1: 70.0}, ["e_c"])], "'tune' would take a shock of"),
        (
            [tune("output_gap", TRACK, ["e_c"], id="a"), tune(RATE, TRACK, ["me_W"], id="b")],
            "^'b' .* reached",
        ),
        ([tune(RATE, TRACK, ["me_W"])], "'tune' .* cannot be reached"),
        ([tune(RATE, TRACK, ["e_r"], first=ORIGIN + 1)], r"\(policy_rate in 2025Q4\) cannot be reached"),
        ([tune(INFLATION, {ORIGIN - 1: 2.0}, ["e_N"])], "2025Q3, which is already released"),
        ([tune("gdp_level", {ORIGIN - 2: 2.0}, ["e_N"])], "already released"),
        ([tune("gdp_level", {ORIGIN: -2.0}, ["e_N"])], "cannot be -2"),
        ([tune(RATE, {ORIGIN + 12: 2.0}, ["e_r"])], "only from 2025Q2 to 2028Q3"),
        ([tune("policy_rat", TRACK, ["e_r"])], "Did you mean 'policy_rate'"),
        ([tune(RATE, TRACK, ["e_rr"])], "Unknown shock 'e_rr'"),
    ],
)
def test_impossible_tunes_are_refused(outlook, tunes, message):
    with pytest.raises(JudgmentError, match=message):
        outlook.central(plan_of(*tunes))


def test_a_model_without_expectations_refuses_an_announcement():
    with pytest.raises(JudgmentError, match="nothing can be anticipated"):
        Outlook(random_var(np.random.default_rng(0))).central(plan_of(tune(RATE, TRACK, ["rate"], ORIGIN)))


def test_parameter_draws_that_reverse_an_announced_peg_are_left_out_of_the_bands():
    fitted, model = multisector(), model_named("multisector")
    steep = treat(model.solve({name: 2 * model.values[name] for name in ("xin", "xit", "xiw")}), Treatments())
    start = {"initial_covariance": fitted.central.initial_covariance, "scales": fitted.central.scales}
    systems = [replace(steep, **start), fitted.central, fitted.central]
    plan = plan_of(tune(RATE, dict.fromkeys(ahead(9), 6.0), ["e_mp"], ORIGIN))

    def fan(draws):
        return Outlook(
            replace(fitted, draw=systems.__getitem__, draws=draws), ForecastSettings(paths=300)
        ).fan(plan)

    assert "leave out 1 of 3 parameter draws" in fan(3).notices[0].message and len(fan(3).weights) == 200
    with pytest.raises(JudgmentError, match="reverses the model's signs at 100%"):
        fan(1)


def test_holding_a_tune_with_a_weak_shock_warns_of_wide_bands(outlook, paths):
    def fan(rule):
        return outlook.fan(plan_of(tune(INFLATION, dict.fromkeys(ahead(4, 1), 2.0), ["e_r"], fan=rule)))

    assert 'fan = "information"' in fan("held").notices[0].message and not fan("information").notices
    assert paths(fan("information"), INFLATION).loc[ahead(4, 1)].to_numpy() == pytest.approx(2.0)
    assert paths(fan("information"), RATE).iloc[-1].std() < paths(outlook.fan(), RATE).iloc[-1].std()


@pytest.mark.parametrize("sd", [0.1, 0.5])
def test_a_shock_moves_a_nowcasts_variable_only_by_the_weight_that_the_model_has(outlook, sd):
    def growth(reading, shocks=()):
        nowcasts = () if reading is None else (NowcastTune("gdp", "dy_obs", ORIGIN + 1, reading, sd),)
        return outlook.central(plan_of(shocks=shocks, nowcasts=nowcasts)).path.at[ORIGIN + 1, "dy_obs"]

    boom, on_reading = [SetShock("boom", "e_g", ORIGIN + 1, 2.0)], growth(1.5) - growth(0.5)
    assert 0.5 < on_reading < 1
    assert growth(0.5, boom) - growth(0.5) == pytest.approx(
        (1 - on_reading) * (growth(None, boom) - growth(None))
    )
