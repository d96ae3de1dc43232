"""Figures for the multi-sector model and NZSIM from separate code, and the NZSIM paper's signs."""

import numpy as np
import pandas as pd
import pytest

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.information import Information
from kowhai.models.forecasting.outlook import ForecastSettings, Outlook
from kowhai.models.forecasting.plan import Plan, RangeTune
from kowhai.models.forecasting.restrictions import Restrictions
from kowhai.models.forecasting.stack import Stack
from kowhai.models.forecasting.tune_solver import TuneSolver
from support.fitted import ORIGIN, ahead, multisector, nzsim_at_rest, plan_of, tune

RATE, INFLATION = "policy_rate", "cpi_inflation_annual"


@pytest.fixture(scope="module")
def outlook():
    return Outlook(multisector(), ForecastSettings(horizon=24, paths=100))


def raised(outlook, gaps, shocks, known=None, **options):
    rates = outlook.central().path[RATE][ahead(len(gaps))] + np.array(gaps)
    return plan_of(tune(RATE, rates, shocks or outlook.fitted.shocks.structural, known, **options))


def gap(outlook, plan):
    return (outlook.central(plan).path - outlook.central().path).loc[ORIGIN:]


@pytest.mark.parametrize(
    ("shocks", "known", "chi2", "jase", "inflation", "consumption", "modesty"),
    [
        (None, None, 1.366, 0.110, 0.321, -0.342, 0.55),
        (None, ORIGIN, 1.081, 0.098, 0.490, -0.596, 0.42),
        (["e_mp"], None, 2.994, 0.163, -0.108, -0.313, 1.40),
        (["e_mp"], ORIGIN, 20.597, 0.429, -1.066, -1.748, 4.50),
    ],
)
def test_fifty_points_for_eight_quarters(outlook, shocks, known, chi2, jase, inflation, consumption, modesty):
    plan = raised(outlook, [0.5] * 8, shocks, known)
    size, moved = outlook.central(plan).size, gap(outlook, plan)
    found = (size.chi2, size.jase, moved[INFLATION].iloc[3], moved["dc"].iloc[:4].sum())
    assert found == pytest.approx((chi2, jase, inflation, consumption), abs=5e-4)
    assert size.modesty[INFLATION].iloc[:8].abs().max() == pytest.approx(modesty, abs=5e-3)
    assert (size.modesty**2).to_numpy().max() <= size.chi2
    assert (size.shocks, size.timing, size.tunes) == (
        "policy" if shocks else "all",
        "anticipated" if known else "surprise",
        8,
    )
    messages = " ".join(notice.message for notice in outlook.central(plan).notices)
    assert ("raises annual inflation" in messages) == (inflation > 0)
    assert ("not modest" in messages) == (modesty > 2)


def test_a_higher_track_is_read_as_policy_and_cost_shocks(outlook):
    central = outlook.central(raised(outlook, [0.5] * 8, None))
    shares = {shock: chi2 / central.size.chi2 for shock, chi2 in central.size.split.items()}
    assert [shares["e_mp"], shares["e_pt"], shares["e_pn"]] == pytest.approx([0.64, 0.22, 0.09], abs=5e-3)
    assert 0.017 <= central.size.mean_shock <= 0.0425
    (notice,) = central.notices
    assert "e_pt (+" in notice.message and "e_pn (+" in notice.message and "e_mp" not in notice.message


PEGS = {4: -0.10, 6: -0.21, 8: -0.53, 10: -4.55, 11: 3.23, 12: 1.45, 16: 0.90, 23: 59.1, 24: -10.4}


@pytest.mark.parametrize(("quarters", "inflation"), PEGS.items())
def test_an_announced_peg_reverses_signs_at_eleven_quarters(outlook, quarters, inflation):
    plan = raised(outlook, [0.25] * quarters, ["e_mp"], ORIGIN)
    frame = outlook.frame
    unguarded = TuneSolver(Information(Stack(frame, [outlook.fitted.central])), Restrictions(frame, plan))
    found = unguarded.total.values[0, 0, frame.ahead(INFLATION)[3]]
    assert found == pytest.approx(inflation, abs=0.05 if abs(inflation) > 10 else 0.005)
    if quarters >= 11:
        with pytest.raises(JudgmentError, match="'tune' .* signs reverse.* reverses at 11 quarters"):
            outlook.central(plan)
    else:
        warned = any("forward guidance" in notice.message for notice in outlook.central(plan).notices)
        assert warned == (quarters >= 6)
    surprises = gap(outlook, raised(outlook, [0.25] * quarters, ["e_mp"]))
    assert surprises[INFLATION].iloc[3] == pytest.approx(-0.05, abs=5e-3)


def test_a_long_announced_track_by_all_shocks_is_not_refused(outlook):
    assert gap(outlook, raised(outlook, [0.25] * 24, None, ORIGIN))[RATE].to_numpy() == pytest.approx(0.25)


def test_a_reversal_is_found_in_a_peg_that_starts_later(outlook):
    rates = outlook.central().path[RATE][ahead(12, first=2)] + 0.25
    with pytest.raises(JudgmentError, match="signs reverse"):
        outlook.central(plan_of(tune(RATE, rates, ["e_mp"], ORIGIN + 2)))


@pytest.fixture(scope="module")
def many_paths():
    return Outlook(multisector(), ForecastSettings(horizon=8, paths=12_000), seed=1)


@pytest.mark.parametrize(
    ("shocks", "known", "rule", "sd"),
    [
        (None, None, "information", 0.63),
        (["e_mp"], None, "information", 0.63),
        (["e_mp"], None, None, 1.10),
        (["e_mp"], ORIGIN, None, 1.10),
        (None, None, None, 0.94),
    ],
)
def test_the_width_of_the_inflation_fan_around_a_track(many_paths, shocks, known, rule, sd, paths):
    fan = many_paths.fan(raised(many_paths, [0.5] * 8, shocks, known, fan=rule))
    assert paths(fan, INFLATION).iloc[-1].std() == pytest.approx(sd, rel=0.03)
    assert (paths(fan, RATE).loc[ORIGIN:].std(axis=1).max() > 1e-10) == (sd == 0.94)


def test_inflation_leaves_zero_to_five_percent_in_three_percent_of_paths(many_paths):
    fan = many_paths.fan(Plan(soft=(RangeTune("band", INFLATION, tuple(ahead(8)), 0, 5),)))
    assert fan.share_removed == pytest.approx(0.030, abs=0.005)


def test_nzsim_explains_a_low_rate_in_the_three_ways_of_its_paper():
    outlook = Outlook(nzsim_at_rest())
    others = [shock for shock in outlook.fitted.shocks.structural if shock != "e_r"]
    plans = [raised(outlook, -0.125 * np.arange(1, 9), shocks) for shocks in (["e_r"], ["e_c"], others)]
    means = pd.DataFrame([gap(outlook, plan).iloc[:8].mean() for plan in plans])
    means[["pi", "piN", "piW", "piT"]] *= 4
    by_policy, by_demand, by_others = (row for _, row in means.iterrows())

    def agrees(found, **expected):
        return found[list(expected)].to_dict() == pytest.approx(expected, abs=0.006)

    assert agrees(by_policy, y=0.40, c=0.69, m=0.68, piW=0.18, pi=0.18)
    assert agrees(by_demand, y=-0.95, c=-1.95, m=-2.14, piN=-0.13, pi=-0.07)
    assert agrees(by_others, y=-0.70, c=-0.37, m=-0.35, pi=-0.23, piT=-0.20)
    assert all(shock.value < 0 for shock in outlook.central(plans[1]).size.added)
