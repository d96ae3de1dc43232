"""Optimal policy in a three-equation model, against solutions that never use its responses."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space
from scipy.optimize import lsq_linear

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.outlook import Outlook
from kowhai.models.forecasting.part_quarter import PartQuarter
from kowhai.models.forecasting.plan import Floor, Objective, Plan, SetShock
from kowhai.models.language.loading import parse_model
from kowhai.models.statespace.fitted import Fitted, ShockRoles
from kowhai.models.statespace.measures import INFLATION
from kowhai.models.statespace.system import ShockScale
from support import dynare
from support.fitted import ORIGIN, PAST, ahead, measure, tune

BETA, KAPPA, LAMBDA, RHO, SIGMA = 0.99, 0.1, 0.25, 0.5, 0.2
NAMES = {"pi": "pi", "x": "x", "policy_rate": "i"}
REGIMES = ["commitment", "discretion"]
HYBRID, SMOOTHING = (0.4, 0.5), 0.5
RULE = "i = 0.7*i(-1) + 0.3*(1.5*pi + 0.5*x) + e_i;"


def text(lags, last_equation, variables=""):
    on_pi, on_x = lags
    return f"""var pi x i u rn {variables}; varexo e_u e_rn e_i;
    model(linear);
    pi = {BETA * (1 - on_pi)}*pi(+1) + {on_pi}*pi(-1) + {KAPPA}*x + u;
    x = {1 - on_x}*x(+1) + {on_x}*x(-1) - {SIGMA}*(i - pi(+1) - rn);
    u = {RHO}*u(-1) + e_u;
    rn = 0.8*rn(-1) + e_rn;
    {last_equation}
    end;
    shocks; var e_u = 1; var e_rn = 1; var e_i = 1; end;
    """


@cache
def outlook(lags=(0, 0), rule=RULE):
    solved = parse_model(text(lags, rule), "small").solve()
    quiet = ShockScale(solved.shocks, PAST[0], ORIGIN - 1, 0.0)
    system = replace(solved, initial_covariance=0 * solved.transition, scales=(quiet,))
    measures = {name: measure(name, variable) for name, variable in (NAMES | {"u": "u"}).items()}
    measures["prices"] = measure("prices", "pi", form="level", base=(ORIGIN - 1, 100.0))
    roles, data = ShockRoles(solved.shocks, ("e_i",)), pd.DataFrame(index=PAST)
    return Outlook(Fitted("small", ORIGIN, data, frozenset(), measures, roles, system, lambda _: system, 1))


def plan(regime, smoothing=0.0, cost=1.0, demand=0.0, floor=None, given=(), **keys):
    shocks = SetShock("cost", "e_u", ORIGIN, cost), SetShock("demand", "e_rn", ORIGIN, demand)
    objective = replace(Objective("best", {"pi": 1.0, "x": LAMBDA}, smoothing, BETA, regime), **keys)
    held = (
        (tune("policy_rate", {ORIGIN + step: rate for step, rate in given.items()}, ["e_i"]),)
        if given
        else ()
    )
    return Plan(held, shocks, floor=None if floor is None else Floor("", floor), objective=objective)


def paths(central):
    return central.path.loc[ORIGIN:, list(NAMES)].to_numpy()


@pytest.mark.parametrize("rule", [RULE, "i = 3*pi + e_i;"])
def test_both_regimes_match_their_closed_forms_whatever_the_models_own_rule(rule):
    cost = RHO ** np.arange(12)
    q = 1 / (KAPPA**2 + LAMBDA * (1 - BETA * RHO))
    pi, x, _ = paths(outlook(rule=rule).central(plan("discretion"))).T
    assert (pi, x) == (pytest.approx(LAMBDA * q * cost, abs=1e-9), pytest.approx(-KAPPA * q * cost, abs=1e-9))
    assert pi[0] == pytest.approx(1.834862, abs=1e-6)

    root, gaps = np.roots([BETA, -(1 + BETA + KAPPA**2 / LAMBDA), 1]).min(), [0.0]
    for each in cost:
        gaps.append(root * gaps[-1] - KAPPA * root * each / (LAMBDA * (1 - root * BETA * RHO)))
    pi, x, _ = paths(outlook(rule=rule).central(plan("commitment"))).T
    assert (pi, x) == (
        pytest.approx(-LAMBDA / KAPPA * np.diff(gaps), abs=1e-9),
        pytest.approx(gaps[1:], abs=1e-9),
    )
    assert pi[0] == pytest.approx(1.387806, abs=1e-6)


@pytest.mark.slow
def test_both_regimes_match_dynare_in_a_model_with_lags_and_smoothing(tmp_path):
    problem = text(HYBRID, "di = i - i(-1);", "di").replace("var e_i = 1;", "").replace(" e_i;", ";")
    problem += f"planner_objective pi^2 + {LAMBDA}*x^2 + {SMOOTHING}*di^2;\n"
    options = f"planner_discount={BETA}, instruments=(i)"
    commands = (
        f"ramsey_model({options});\nstoch_simul(order=1);",
        f"discretionary_policy({options}, discretionary_tol=1e-12, order=1);",
    )
    references = dynare.run([dynare.responses_job(problem + each, 12) for each in commands], tmp_path)
    for regime, reference in zip(REGIMES, references, strict=True):
        places = [reference.variables.index(name) for name in NAMES.values()]
        for shock, sizes in ("e_u", (1.0, 0.0)), ("e_rn", (0.0, 1.0)):
            ours = paths(outlook(HYBRID).central(plan(regime, SMOOTHING, *sizes)))
            theirs = reference.values[reference.shocks.index(shock), places].T
            assert ours == pytest.approx(theirs, abs=1e-6)


def equations():
    """lag y(t-1) + now y(t) + lead y(t+1) = (u, SIGMA rn), for y = (pi, x, i)."""
    on_pi, on_x = HYBRID
    lag, now = -np.array([[on_pi, 0, 0], [0, on_x, 0]]), np.array([[1, -KAPPA, 0], [0, 1, SIGMA]])
    return lag, now, -np.array([[BETA * (1 - on_pi), 0, 0], [SIGMA, 1 - on_x, 0]])


def least_squares(cost, demand, floor, given, part=None, count=90):
    """Commitment: the best of all paths that obey the equations, and its loss."""
    lag, now, lead = equations()
    steps, back = np.arange(count), np.eye(count, k=-1)
    system = (np.kron(back, lag) + np.kron(np.eye(count), now) + np.kron(back.T, lead))[:-2]
    forcing = np.column_stack([cost * RHO**steps, SIGMA * demand * 0.8**steps]).ravel()[:-2]
    one, others = np.linalg.lstsq(system, forcing)[0], null_space(system)
    # The paths are labelled by their rates, and by two more numbers that the rates leave open.
    open_ = null_space(others[2::3]).T
    basis = others @ np.linalg.inv(np.vstack([others[2::3], open_]))
    one = one - basis[:, :count] @ one[2::3]
    changes, constant = np.eye(count) - back, np.zeros(count)
    if part:
        changes[:2, 0] /= part.left
        constant[:2] = -part.mean / part.left, part.mean / part.left - part.last
    roots = np.tile(np.sqrt(BETA**steps), 3) * np.repeat(np.sqrt([1, LAMBDA, SMOOTHING]), count)
    design = roots[:, None] * np.vstack([basis[0::3], basis[1::3], changes @ basis[2::3]])
    wanted = -roots * np.concatenate([one[0::3], one[1::3], constant])
    lower, upper = np.append(np.full(count, floor), [-np.inf] * 2), np.full(count + 2, np.inf)
    for step, rate in given.items():
        lower[step], upper[step] = rate, rate + 1e-12
    best = lsq_linear(design, wanted, (lower, upper), method="bvls", tol=1e-14)
    return (one + basis @ best.x).reshape(-1, 3)[:12], 2 * best.cost


def backward_induction(cost, demand, rates, count=150):
    """Discretion, with the rate at `rates` by step. Also the slope of each such quarter's loss in its rate.

    With s = (last quarter's y, u, rn, 1), each quarter has a rule y = F s and a loss s' V s.
    """
    lag, now, lead = equations()
    onward = np.zeros((6, 9))  # next quarter's s, from (y, s)
    onward[:3, :3], onward[3:, 6:] = np.eye(3), np.diag([RHO, 0.8, 1])
    terms = np.zeros((3, 9))
    terms[:, :3], terms[2, 5] = np.diag(np.sqrt([1, LAMBDA, SMOOTHING])), -np.sqrt(SMOOTHING)
    rule, value, stages = np.zeros((3, 6)), np.zeros((6, 6)), []
    for step in reversed(range(count)):
        limits = np.hstack([now, lag, -np.diag([1, SIGMA, 0])[:2]]) + lead @ rule @ onward
        if step in rates:
            limits = np.vstack([limits, np.eye(9)[2] - rates[step] * np.eye(9)[8]])
        loss, size = terms.T @ terms + BETA * onward.T @ value @ onward, len(limits)
        conditions = np.block([[loss[:3, :3], limits[:, :3].T], [limits[:, :3], np.zeros((size, size))]])
        solved = -np.linalg.solve(conditions, np.vstack([loss[:3, 3:], limits[:, 3:]]))
        rule, whole = solved[:3], np.vstack([solved[:3], np.eye(6)])
        value = whole.T @ loss @ whole
        stages.append((rule, -solved[-1], onward @ whole))
    state, path, slopes = np.array([0, 0, 0, cost, demand, 1.0]), [], []
    for rule, slope, transition in stages[:-13:-1]:
        path.append(rule @ state)
        slopes.append(slope @ state)
        state = transition @ state
    return np.array(path), np.array(slopes)


@pytest.mark.parametrize("given", [{}, {0: 0.0, 1: -0.2, 5: 0.3}])
def test_commitment_at_the_floor_and_around_given_rates_is_the_least_loss_that_the_equations_allow(given):
    central = outlook(HYBRID).central(plan("commitment", SMOOTHING, 0.1, -1.0, -0.5, given))
    expected, loss = least_squares(0.1, -1.0, -0.5, given)
    assert np.isclose(expected[:, 2], -0.5).sum() > 1
    assert paths(central) == pytest.approx(expected, abs=1e-6)
    assert sum(central.optimum.appraisal.losses.values()) == pytest.approx(loss, abs=1e-6)


@pytest.mark.parametrize(("floor", "given"), [(-0.68, {}), (-0.655, {}), (-0.68, {0: -0.55})])
def test_discretion_at_the_floor_is_what_backward_induction_gives(floor, given):
    ours = paths(outlook(HYBRID).central(plan("discretion", SMOOTHING, 0.0, -1.0, floor, given)))
    floored = np.flatnonzero(ours[:, 2] < floor + 1e-9)
    expected, slopes = backward_induction(0.0, -1.0, dict.fromkeys(floored, floor) | given)
    assert ours == pytest.approx(expected, abs=1e-6)
    assert len(floored) > 1 and (slopes[floored] > 0).all()


def test_discretion_on_the_edge_of_the_floor_respects_it_and_says_that_it_is_inexact():
    central = outlook(HYBRID).central(plan("discretion", SMOOTHING, 0.0, -1.0, -0.711))
    assert backward_induction(0.0, -1.0, {})[0][:, 2].min() < -0.711 <= paths(central)[:, 2].min()
    assert "inexact_policy" in [notice.code for notice in central.notices]


def test_in_a_part_quarter_smoothing_falls_on_the_rate_for_the_days_to_come():
    part = PartQuarter(mean=0.1, last=-0.1, left=0.4, leeway=1.0)
    central = outlook(HYBRID).central(plan("commitment", SMOOTHING, recorded=part))
    expected, _ = least_squares(1.0, 0.0, -np.inf, {}, part)
    assert paths(central) == pytest.approx(expected, abs=1e-6)
    assert part.mean_at(central.optimum.appraisal.rate_now) == pytest.approx(expected[0, 2])


@pytest.mark.parametrize("left", [0.0, 0.05])
def test_optimal_policy_cannot_rewrite_the_recorded_days(left):
    part = PartQuarter(mean=0.1, last=0.0, left=left, leeway=0.5)
    central = outlook(HYBRID).central(plan("commitment", demand=3.0, recorded=part))
    assert paths(central)[0, 2] == pytest.approx(0.1 + left * 0.5)


def test_commitment_beats_discretion_the_rule_and_any_other_announced_path():
    best, other = (outlook(HYBRID).central(plan(regime, SMOOTHING)).optimum for regime in REGIMES)
    least, rng = sum(best.appraisal.losses.values()), np.random.default_rng(0)
    discretion = best.appraise({}, [other.announcement])
    assert discretion.losses == pytest.approx(other.appraisal.losses)
    nudges = [(0, 0.01 * rng.normal(size=(8, 1)) * [0, 0, 1]) for _ in range(5)]
    nearby = [best.appraise({}, [best.announcement, nudge]) for nudge in nudges]
    assert all(sum(each.losses.values()) > least for each in (discretion, best.appraise({}), *nearby))


def test_a_lower_rate_with_lower_inflation_is_put_down_to_belief_beside_what_surprises_would_do():
    fitted = outlook().fitted
    named = Outlook(replace(fitted, measures={**fitted.measures, INFLATION: measure(INFLATION, "pi")}))
    best = plan("commitment", cost=3.0)
    ruled, optimal = named.central(replace(best, objective=None)).path, named.central(best)
    rates = tune("policy_rate", optimal.path["policy_rate"].loc[ORIGIN:], ["e_i"])
    surprised = named.central(replace(best, objective=None, tunes=(rates,))).path
    rate, inflation = (optimal.path - ruled).loc[ORIGIN:, ["policy_rate", INFLATION]].mean()
    otherwise = (surprised - ruled).loc[ORIGIN:, INFLATION].mean()
    assert rate < 0 and inflation < 0 < otherwise
    (notice,) = (each for each in optimal.notices if each.code == "rests_on_belief")
    assert re.findall(r"(\d\.\d\d) points (\w+)", notice.message) == [
        (f"{-rate:.2f}", "lower"),
        (f"{-inflation:.2f}", "lower"),
        (f"{otherwise:.2f}", "higher"),
    ]
    after_demand = named.central(plan("commitment", cost=0.0, demand=3.0))
    assert "rests_on_belief" not in [each.code for each in after_demand.notices]


def test_a_candidate_brings_what_a_path_by_policy_surprises_brings():
    rates = dict(zip(ahead(4), [0.2, 0.4, -0.1, 0.6], strict=True))
    optimal = plan("commitment", SMOOTHING, 0.2, -1.0, -0.3)
    tuned = outlook().central(replace(optimal, objective=None, tunes=(tune("policy_rate", rates, ["e_i"]),)))
    appraisal = outlook().central(optimal).optimum.appraise(rates)
    pi, x, rate = paths(tuned).T
    assert appraisal.path[list(NAMES)].to_numpy() == pytest.approx(paths(tuned), abs=1e-9)
    each_quarter = pi**2 + LAMBDA * x**2 + SMOOTHING * np.diff(rate, prepend=0) ** 2
    assert appraisal.within_horizon == pytest.approx(BETA ** np.arange(12) @ each_quarter)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"weights": {"prices": 1.0}}, "prices, which has no long-run value"),
        ({"weights": {"u": 1.0}}, "nothing that policy can move"),
        pytest.param({"floor": 0.5}, "No stable path .* the country's lower bound", marks=pytest.mark.slow),
    ],
)
def test_an_objective_with_no_answer_is_refused_with_its_cause(keys, cause):
    with pytest.raises(JudgmentError, match=cause):
        outlook(HYBRID).central(plan(**{"regime": "commitment", **keys}))
