"""Models in levels, against closed forms and against the same models written in growth rates."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from kowhai.errors import ModelError, SolutionError
from kowhai.models.language.loading import load_model, parse_model
from kowhai.models.likelihood.evaluate import Likelihood
from kowhai.models.statespace.filtering import run_filter, smooth
from kowhai.models.statespace.responses import impulse_responses
from kowhai.models.statespace.treatments import Treatments, treat
from support.small_models import MODELS, simulate

DRIFT = """
var y dy; varexo e; parameters g; g = {g};
model(linear); y = y(-1) + dy; dy = g + e; end;
shocks; var e; stderr 0.2; end;
estimated_params; g, normal_pdf, 0.5, 0.2; end;
varobs {observed};
{more}
"""
STATED = "steady_state_model; y = 0; dy = g; end;"
LEVELS = pd.DataFrame({"y": [100, 100.6, 101.1, 101.5, 102.2, 102.6, 103.1, 103.5]})


def drift(more="", g=0.5, observed="y"):
    return parse_model(DRIFT.format(g=g, more=more, observed=observed), "drift")


def by_name(system, values):
    return dict(zip(system.variables, values, strict=True))


def test_a_level_takes_up_the_whole_of_a_shock_to_its_growth():
    model = load_model(MODELS / "growing.mod")
    system = model.solve()
    assert_allclose(system.slope, [0.5, 0])
    assert_allclose(impulse_responses(system, 8)[0, 0], (0.2 * 0.9 ** np.arange(8)).cumsum() / 4)
    assert not model.notices


@pytest.mark.parametrize("name", ["qpm-natural", "qpm-nocheck"])
def test_a_projection_model_grows_at_the_rates_that_its_parameters_say(name):
    model = load_model(MODELS / f"{name}.mod")
    system = model.solve({"ss_dz": -1.0, "TARGET": 3.0})
    slopes, levels = by_name(system, 4 * system.slope), by_name(system, system.initial_mean)
    expected = {"L_GDP": 1.9, "L_CPI": 3, "L_Z": -1, "L_S": 3 - 2.2 - 1, "RS": 0, "L_GDP_GAP": 0}
    assert {each: slopes[each] for each in expected} == pytest.approx(expected)
    assert (levels["RS"], levels["D4L_CPI"]) == pytest.approx((3.75, 3))
    assert levels["L_CPI"] - levels["L_CPI(-3)"] == pytest.approx(3 * 3 / 4)
    path = system.run(np.tile(system.intercept, (40, 1)), system.initial_mean)
    assert_allclose(path[-1], system.initial_mean + 40 * system.slope, atol=1e-9)
    assert not model.notices
    likelihood = Likelihood(model, simulate(system, model.observed, 8, seed=0), ["b1"])
    assert likelihood.compiled([[0.6]]) == pytest.approx(likelihood.plain([[0.6]]), abs=1e-8)


@pytest.mark.parametrize("more", ["", STATED, STATED + "steady(nocheck);"])
@pytest.mark.parametrize("calibrated", [0.5, 0])
def test_a_random_walk_keeps_its_drift(more, calibrated):
    model, theta = drift(more, calibrated), np.array([[0.5], [0.0], [0.3]])
    expected = [norm.logpdf(np.diff(LEVELS["y"]), g, 0.2).sum() + norm.logpdf(0) for [g] in theta]
    likelihood = Likelihood(model, LEVELS, ["g"])
    assert_allclose(likelihood.plain(theta), expected)
    assert_allclose(likelihood.compiled(theta), expected)
    system = treat(model.solve({"g": 0.5}), Treatments(errors={"dy": 0.1}))
    ahead = system.run(np.tile(system.intercept, (3, 1)), run_filter(system, LEVELS).mean)
    assert_allclose(ahead[:, 0], [104, 104.5, 105])


def test_a_finite_start_is_centred_on_the_stated_level_at_every_draw():
    stated = "steady_state_model; y = 200*g; dy = g; end;"
    estimation = "estimation(datafile='a.csv', lik_init=2, diffuse_filter);"
    model = drift(stated + estimation, g=0, observed="dy").at("estimation")
    assert model.solve({"g": 0.5}).initial_mean[0] == 100


def test_a_static_equation_that_pins_a_level_does_not_lose_its_growth():
    text = "var y; varexo e; model; [static] y = 7; [dynamic] y = y(-1) + 0.5 + e; end;"
    assert_allclose(parse_model(text, "pinned").solve().intercept, [0.5])


def test_data_are_not_filtered_where_dynare_would_drop_their_growth():
    estimation = STATED + "estimation(datafile='level.csv', diffuse_filter);"
    with pytest.raises(ModelError, match="The equations make y grow"):
        drift(estimation).require_likelihood()
    changes = LEVELS.diff().dropna().rename(columns={"y": "dy"})
    unseen = Likelihood(drift(estimation, observed="dy"), changes, ["g"])
    assert unseen([[0.4]]) == pytest.approx(norm.logpdf(changes, 0.4, 0.2).sum())


def test_levels_give_the_gaps_and_the_likelihood_of_their_differences():
    levels, differences = (load_model(MODELS / "teaching.mod", {"LEVELS": flag}) for flag in (1, 0))
    data = simulate(levels.solve(), levels.declared, 40, seed=0)
    data[["ly", "lp", "ls"]] += [1300, 460, -80]
    changes = data[list(differences.observed)].copy()
    changes.loc[changes.index[0], ["dy", "pi", "ds"]] = np.nan
    data, shared = data[list(levels.observed)], list(differences.declared)
    ours, theirs = smooth(levels.solve(), data), smooth(differences.solve(), changes)
    assert_allclose(ours.states[shared], theirs.states[shared], atol=1e-8)
    assert_allclose(ours.shocks, theirs.shocks, atol=1e-8)

    names, theta = ["gss", "zss", "e_y"], np.array([[2.5, -1.5, 1], [1, 0.5, 0.7]])
    # Each of 39 changes in three levels is a quarter of the annual rate, and each first level is diffuse.
    offset = 3 * (39 * np.log(4) + norm.logpdf(0))
    expected = Likelihood(differences, changes, names)(theta) + offset
    assert_allclose(Likelihood(levels, data, names).compiled(theta), expected, rtol=0, atol=1e-7)
    assert_allclose(Likelihood(levels, data, names).plain(theta), expected, rtol=0, atol=1e-7)


def test_a_model_that_is_not_linear_is_solved_around_its_growth_path():
    """Solow's model in logs, where capital per unit of technology converges at a known rate."""
    model = parse_model(
        """var a k y; varexo e; parameters g; g = 0.02;
        model; a = a(-1) + g + e; y = 0.3*k(-1) + 0.7*a; exp(k) = 0.9*exp(k(-1)) + 0.2*exp(y); end;""",
        "solow",
    )
    system = model.solve({"g": 0.03})
    kept = 0.9 / np.exp(0.03)
    assert_allclose(system.slope, 0.03)
    assert system.transition[1, 1] == pytest.approx(kept + 0.3 * (1 - kept))


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("x = x(-1) + y + e; y = y(-1) + 0.1;", "No steady state or balanced growth path"),
        ("x = x(-1) + 0.1 + e; y = exp(x);", "must be written in logs"),
        ("x = x(-1) + 0.1; y = 0.5*y(-1) + x*e;", "must be written in logs"),
    ],
)
def test_growth_that_is_not_balanced_is_refused(equations, message):
    with pytest.raises(SolutionError, match=message):
        parse_model(f"var x y; varexo e; model; {equations} end;", "unbalanced").solve()
