"""`[[optimal_policy]]` among other judgments, and in a stored round."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import ConfigError, JudgmentError, WarehouseError
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.tasks.judgment.planning import plan_scenario
from kowhai.tasks.judgment.scenario import central_path, run_scenario, what_if
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.tasks.versions.policy_options import policy_options
from kowhai.tasks.versions.read import open_version
from kowhai.tasks.versions.replay import replay
from support.fitted import nzsim
from support.judgments import NOVEMBER, written
from support.rounds import DEMO, run_plainly

RATE, INFLATION, GAP = "policy_rate", "cpi_inflation_annual", "output_gap"
LOSS = "weights = { cpi_inflation_annual = 1, output_gap = 0.5 }\nsmoothing = 0.5\n"
HEADLINE = f"[[optimal_policy]]\n{LOSS}"
BEST = f'{HEADLINE}scenario = "best"\n'
HOLD = '[[path]]\nid = "hold"\nvariable = "policy_rate"\nvalues = { 2026Q1-2026Q3 = 2.5 }\n'
COSTS = (
    '[[path]]\nid = "costs"\nvariable = "cpi_inflation_annual"\nchanges = { 2026Q2 = 1 }\nshocks = "prices"\n'
)
RANGE = '[[moment]]\nvariable = "cpi_inflation_annual"\nquarters = "2026Q4"\nmean = 3\n'
NOWCAST = '[[nowcast]]\nvariable = "gdp_growth_quarterly"\nvalues = { 2025Q3 = 1, 2026Q2 = 2 }\nsd = 0.2\n'


def tunable(horizon=12):
    return TunableModel(nzsim, ForecastSettings(horizon, paths=200), assumptions=["inflation_target"])


@pytest.fixture(scope="module")
def dsge():
    return tunable()


def path(model, text, scenario="best"):
    return central_path(model, scenario, written(text).judgments, NOVEMBER)


def same(one, other):
    pd.testing.assert_frame_equal(one, other, atol=1e-6, rtol=0)


def signed(text):
    return f'author = "desk"\nreason = "A view."\n{text}'


@pytest.mark.parametrize(
    "policy", [HOLD, HOLD + 'timing = "anticipated"\n', HEADLINE + 'regime = "Discretion"\n']
)
def test_the_optimal_path_does_not_depend_on_the_policy_that_it_starts_from(dsge, policy):
    same(path(dsge, policy + BEST), path(dsge, BEST))


def test_the_optimal_path_does_not_depend_on_where_the_forecast_ends(dsge):
    text = NOWCAST + COSTS + RANGE + BEST
    same(path(tunable(20), text).iloc[:12], path(dsge, text))


def test_no_policy_surprise_is_left_in_the_economy_that_is_optimised(dsge):
    """The rule's own disturbance, ur, then only decays."""
    planned = plan_scenario(dsge, "judgment", written(NOWCAST + HOLD + RANGE).judgments, NOVEMBER)
    frame, system = planned.outlook.frame, dsge.fitted.central
    disturbance = planned.central.start.causes().events.states[frame.origin_slot - 1 :, system.position("ur")]
    persistence = system.transition[system.position("ur"), system.position("ur")]
    assert disturbance[1:] == pytest.approx(persistence * disturbance[:-1], abs=1e-9)


def test_a_rate_path_in_the_same_scenario_holds_in_every_path_and_the_rest_is_optimal(dsge):
    tables = run_scenario(dsge, "judgment", written(HOLD + HEADLINE).judgments, NOVEMBER)
    rates = tables["forecasts"].query("variable == @RATE").set_index("period")
    assert rates.loc["2026Q1":"2026Q3", ["central", "p05", "p95"]].to_numpy() == pytest.approx(2.5)
    assert rates["p50"].to_numpy() == pytest.approx(rates["central"], abs=0.1)
    effects = tables["judgment_effects"].query("variable == @RATE").groupby("judgment_id")["value"]
    for withdrawn, left in ("hold", HEADLINE), ("optimal_policy", HOLD):
        expected = rates["central"].to_numpy() - path(dsge, left, "judgment")[RATE].to_numpy()
        assert effects.get_group(withdrawn).to_numpy() == pytest.approx(expected) and np.ptp(expected) > 0.05


def test_a_change_in_the_rate_is_from_the_optimal_path(dsge):
    higher = '[[path]]\nscenario = "best"\nvariable = "policy_rate"\nchanges = { 2026Q1 = 0.25 }\n'
    assert (path(dsge, BEST + higher) - path(dsge, BEST)).loc["2026Q1", RATE] == pytest.approx(0.25)


def test_another_path_in_the_same_scenario_describes_the_economy_under_the_rule_and_says_so(dsge):
    planned, notices = what_if(dsge, "judgment", written(COSTS + HEADLINE).judgments, NOVEMBER)
    together = planned.path
    same(together, path(dsge, COSTS + BEST))
    assert ["'costs'" in each.message for each in notices if each.code == "moved_by_policy"] == [True]


def test_a_scenario_on_top_of_an_optimal_one_answers_its_own_shocks_by_the_rule(dsge):
    shock = '[[shock]]\nscenario = "best"\nname = "e_c"\nvalues = { 2026Q1 = -1.0 }\n'
    effects = [
        (path(dsge, below + shock) - path(dsge, below, "judgment"))[[RATE, GAP]] for below in (HEADLINE, HOLD)
    ]
    same(*effects)


def test_a_rival_in_the_same_economy_is_scored_on_its_own_forecast_and_any_other_lends_its_rate(dsge):
    others = {"held": HOLD, "told": HOLD + 'timing = "anticipated"\n', "oil": COSTS}
    text = BEST + "".join(f'{each}scenario = "{name}"\n' for name, each in others.items())
    context = replace(
        NOVEMBER, recorded={RATE: PartQuarter(path(dsge, HOLD, "judgment")[RATE].iloc[0], 3, 0.5, 5)}
    )
    judgments = written(text).judgments
    tables = run_scenario(dsge, "best", judgments, context, ["judgment", *others])
    for name in "best", "judgment", *others:
        tried = tables["candidate_paths"].query("candidate == @name")
        tried = tried.pivot(index="period", columns="variable", values="value")
        gaps = np.abs(tried.to_numpy() - central_path(dsge, name, judgments, context)[tried.columns]).max()
        assert gaps[RATE] < 1e-8 and (gaps[INFLATION] > 0.5 if name == "oil" else gaps.max() < 1e-8), name
    losses = tables["losses"].set_index("candidate")["loss"]
    assert losses.idxmin() == "best" and {"market", "constant", "model rule"} < set(losses.index)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[[shock]]\nname = "e_r"\nvalues = { 2026Q1 = 1 }\n', "both set policy"),
        (COSTS.replace("prices", "policy").replace("= 1 }", "= 0.1 }"), "both set policy"),
        (RANGE, "cannot share a scenario"),
        (HEADLINE + 'id = "again"\n', "both set an optimal policy"),
    ],
)
def test_what_optimal_policy_would_undo_is_refused(dsge, text, cause):
    with pytest.raises(JudgmentError, match=cause):
        path(dsge, text + HEADLINE, "judgment")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("weights = { output_gap = 0 }", "at least one variable"),
        ("weights = { output_gap = -1 }", "weights"),
        ('weights = "output_gap"', "Give each variable its weight"),
        (f"{LOSS}discount = 99", "discount"),
        (f'{LOSS}regime = "ramsey"', "commitment"),
    ],
)
def test_a_mistyped_loss_is_refused(keys, cause):
    with pytest.raises(ConfigError, match=cause):
        written(f"[[optimal_policy]]\n{keys}\n")


@pytest.mark.slow
def test_a_round_stores_the_losses_keeps_them_current_and_carries_the_policy(demo_home):
    warehouse, first = Workspace(demo_home).warehouse, api.open_round(DEMO)
    with pytest.raises(WarehouseError, match=r"no \[\[optimal_policy\]\]"):
        policy_options(open_version(warehouse, DEMO))
    with pytest.raises(JudgmentError, match="bvar has no expectations"):
        first.tune(signed(BEST + 'models = ["bvar"]').replace(", output_gap = 0.5", ""))
    target = '[[assumption]]\nname = "inflation_target"\nvalue = 3\nstarts = "2026Q3"\n'
    target += '[[assumption]]\nname = "neutral_rate"\nvalue = 6\n'
    round = first.tune(EXAMPLES / "optimal-policy.toml").tune(signed(f'{target}{HOLD}scenario = "held"'))
    assert set(round.table("notices").query("model == 'bvar' and scenario == 'optimal'")["code"]) == {
        "judgment_left_out"
    }
    version = open_version(warehouse, DEMO)
    options = policy_options(version, "optimal").set_index("candidate")
    assert options.index[0] == "optimal" and {"judgment", "held", "discretion", "market"} < set(options.index)
    assert options[[INFLATION, GAP, "smoothing"]].sum(axis=1).to_numpy() == pytest.approx(options["loss"])

    held, part = round.forecast("held").central.loc["2025Q4":], version.round.context.recorded[RATE]
    targets = pd.Series(np.log([1.02] * 6 + [1.03] * 9)).rolling(4).mean().to_numpy()[3:]
    rates = [part.last, part.last + (held[RATE].iloc[0] - part.mean) / part.left, *held[RATE].iloc[1:]]
    squares = (100 * (np.log1p(held[INFLATION] / 100) - targets)) ** 2
    squares += 0.5 * held[GAP] ** 2 + 0.5 * np.diff(rates) ** 2
    stored = round.table("losses").query("model == 'nzsim' and scenario == 'optimal'").set_index("candidate")
    assert stored.loc["held", "within_horizon"] == pytest.approx(0.99 ** np.arange(12) @ squares)

    assert round.forecast("optimal").central["neutral_rate"]["2028Q3"] == pytest.approx(6)
    assert replay(version)["agrees"].all()
    assert "Optimal policy under commitment from today, with weights of 1 on" in round.report().read_text()
    later = run_plainly(demo_home, "demo", "2026-02-18", keep_parameters=True)
    assert set(later.table("judgments").query("kind == 'optimal_policy'")["action"]) == {"carried"}
    assert policy_options(open_version(warehouse, later.name), "optimal")["candidate"][0] == "optimal"
