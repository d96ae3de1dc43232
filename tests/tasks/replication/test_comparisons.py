"""What is computed for the papers' exhibits, against Dynare, statsmodels and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

from kowhai.errors import ModelError
from kowhai.models.library.catalogue import load_named
from kowhai.models.statespace.filtering import run_filter
from kowhai.models.statespace.treatments import Treatments, treat
from kowhai.tasks.replication import comparisons, liu2006, multisector, nimark2009, nzsim
from kowhai.tasks.replication.autoregressions import fit_var, var_likelihood
from kowhai.tasks.replication.estimates import Replicated
from kowhai.tasks.replication.exhibits import Verdict
from kowhai.tasks.replication.pairs import Pair, crossed, tally
from kowhai.tasks.replication.paper import PAPERS, StatedResponse, read_paper
from support.papers import at_the_file


@pytest.mark.parametrize("name", [name for name in PAPERS if name != "multisector"])
def test_the_model_file_holds_the_paper_s_estimates(name):
    reported, values = read_paper(name).posterior, load_named(name).values
    differing = {each for each in reported if values[each] != pytest.approx(reported[each][0], rel=1e-3)}
    assert differing == ({"e_s", "e_pi"} if name == "nimark2009" else set())


def test_a_tally_names_the_miss_that_is_furthest_in_the_paper_s_own_margins():
    pairs = [
        Pair("wide", (10.0, 5.0, 15.0), 20.0, "x"),
        Pair("narrow", (0.5, 0.49, 0.51), 0.6, "x"),
        Pair("rounded", (1.009, 1.009, 1.009), 1.0087, "x"),
        Pair("sign", "falls", -3.0, "x"),
    ]
    assert (
        tally(pairs)
        == "Numbers that agree: 2 of 4. Furthest off is narrow, x: 0.60 here, against 0.50 [0.49, 0.51]."
    )
    assert list(crossed("", "", pairs).rows["x"][2:5]) == ["0.60 ✗", "0.50 [0.49, 0.51]", "1.009"]


def test_a_row_says_when_its_chains_have_not_converged():
    paper, estimate = read_paper("liu2006"), at_the_file("liu2006")
    details = {**estimate.posterior.details, "converged": False}
    doubtful = replace(estimate, posterior=replace(estimate.posterior, details=details))
    sound, unsound = (
        comparisons.estimates_table("", "", paper, each, paper.posterior) for each in (estimate, doubtful)
    )
    assert (sound.verdict, sound.explanation) == (Verdict.REPRODUCED, "Numbers that agree: 20 of 20.")
    assert "have not converged" in unsound.finding


# The expected values in the next three tests come from Dynare 5.3.
@pytest.mark.parametrize(
    ("name", "variable", "shares"),
    [
        ("nimark2009", "y", [0.07, 0.16, 0.01, 0.33, 0.02, 0.19, 0.11, 0.03, 0.09]),
        ("jn2011", "x", [0.03, 0.90, 0.00, 0.07, 0.00]),
    ],
)
def test_variance_shares_leave_out_measurement_error(name, variable, shares):
    found = comparisons.long_run_shares(read_paper(name), at_the_file(name).at_file)
    assert found["share"][variable].to_numpy() == pytest.approx(shares, abs=0.0051)


@pytest.mark.parametrize(
    ("name", "label", "expected"),
    [
        ("liu2006", "Figure 5", [-0.44, -0.96, -0.46, -0.62, 0.71, 2.14]),
        ("jn2011", "Figure 2", [-0.229, -0.339, -1.501, -1.317]),
        ("nzsim", "Figure 4", [1.18, -1.36, -0.79, -0.24, -0.35 / 4, 0.96]),
    ],
)
def test_responses_are_to_a_shock_of_the_paper_s_size(name, label, expected):
    paper = read_paper(name)
    (figure,) = (each for each in paper.responses if each.label == label)
    pairs = comparisons.response_pairs(paper, figure, at_the_file(name))
    assert [pair.ours for pair in pairs] == pytest.approx(expected, abs=0.0051)


def test_a_row_says_when_its_shock_is_not_of_the_size_that_the_paper_states():
    """Nimark's text has a point of the annualised rate, which is a quarter of a point in the model."""
    paper = read_paper("nimark2009")
    exhibit = next(comparisons.response_figures(paper, at_the_file("nimark2009")))
    assert exhibit.blocks[-1].rows["Agrees"][0] == "yes" and paper.responses[0].size == 4 * 0.25
    assert "inferred" in exhibit.finding and "four times" in exhibit.finding


@pytest.mark.parametrize("centre", ["mode", "median", "mean"])
def test_a_row_is_read_from_its_chart_and_a_stated_fall_from_the_trough(centre):
    paper, estimate = read_paper("liu2006"), at_the_file("liu2006")
    chains = estimate.posterior.chains.copy()
    chains[..., estimate.posterior.names.index("rho_r")] *= [0.4, 0.8, 0.9, 1]
    estimate = replace(estimate, posterior=replace(estimate.posterior, chains=chains), centre=centre)
    says = [StatedResponse(variable="r", when="peak", paper=each) for each in (-0.1, 0.6, "falls")]
    figure = paper.responses[3].model_copy(update={"variables": ("r",), "says": says})
    paper = paper.model_copy(update={"responses": [figure]})
    ((reading, panel, _), finding) = next(
        (each.blocks, each.finding) for each in comparisons.response_figures(paper, estimate)
    )
    line = panel.charts[0].lines["liu2006"]
    assert -line.max() < line.min() < 0  # it rises, and later undershoots
    pairs = comparisons.response_pairs(paper, figure, estimate)
    assert [pair.ours for pair in pairs] == pytest.approx([line.min(), line.max(), line.max()])
    assert f"at the posterior {centre}." in reading.text and finding.count("the other way") == 1


def test_of_liu_s_diagnostics_only_the_means_are_scored():
    estimate = at_the_file("liu2006")
    chains = np.tile(estimate.posterior.chains, (1, 20, 1))
    chains *= np.random.default_rng(1).uniform(0.999, 1, chains.shape)
    estimate = replace(estimate, posterior=replace(estimate.posterior, chains=chains))
    exhibit = next(liu2006.exhibits(Replicated(read_paper("liu2006"), estimate, {}, pd.DataFrame()), None))
    assert exhibit.finding.startswith("Numbers that agree: 20 of 20.")
    assert ["Agrees" in table.rows for table in exhibit.blocks] == [True, False, False]


def test_moments_are_medians_over_samples_as_long_as_the_data():
    pairs = nzsim.moment_pairs(read_paper("nzsim"), at_the_file("nzsim", quarters=84))
    ours = {pair.row: pair.ours for pair in pairs}
    assert [ours["CPI inflation"], ours["GDP growth"]] == pytest.approx([0.30, 1.16], rel=0.05)


def test_rational_expectations_of_inflation_are_the_filter_s_forecast():
    estimate = at_the_file("nzsim")
    problem = replace(estimate.problem, fixed={"pi_bar": 0.7})
    expected = nzsim.expected_inflation(replace(estimate, problem=problem)).iloc[-1]
    longer = problem.data.reindex(pd.period_range("1990Q1", periods=13, freq="Q"))
    forecasts = pd.DataFrame(run_filter(problem.system({}), longer).predicted, columns=longer.columns)
    assert expected == pytest.approx(4 * forecasts["pi_obs"].iloc[-1])


def test_liu_s_printed_model_ties_output_exactly_to_three_other_series():
    printed = load_named("liu2006", {"PRINTED_SHARING": 1})
    assert [liu2006.independent_surprises(each) for each in (printed, load_named("liu2006"))] == [7, 8]
    system = printed.solve()
    y, q, s, ys = (system.impact[system.position(name)] for name in ("y", "q", "s", "ys"))
    np.testing.assert_allclose(y, 0.34 * s - (0.6 * 0.08 / 0.39 + 0.34) * q + ys, atol=1e-12)


@pytest.mark.parametrize(
    ("variant", "silent"),
    [
        ("no_commodities", ["e_com", "e_pcom"]),
        ("closed", ["e_com", "e_pcom", "e_phi", "e_lmc", "e_ys", "e_Rs"]),
    ],
)
def test_what_a_variant_removes_moves_nothing_at_home_and_is_not_estimated(variant, silent):
    model = load_named("jn2011", {"VARIANT": variant})
    system = model.solve()
    home = system.impact[[system.position(name) for name in ("y", "pic", "R", "c", "i")]]
    moves = dict(zip(system.shocks, np.abs(home).max(axis=0), strict=True))
    assert max(moves[shock] for shock in silent) < 1e-10 < moves["e_R"]
    assert not {each.name for each in model.estimated} & set(silent)


@pytest.mark.parametrize(
    ("name", "defines"),
    [
        ("jn2011", {"VARIANT": "flat"}),
        ("jn2011", {"VARIANT": "closed", "FORECAST": 1}),
        ("nimark2009", {"NO_ERRORS": 1, "FORECAST": 1}),
    ],
)
def test_a_setting_that_would_be_ignored_is_refused(name, defines):
    with pytest.raises(ModelError, match=next(iter(defines))):
        load_named(name, defines)


def noise(quarters, names):
    values = np.random.default_rng(0).standard_normal((quarters, len(names)))
    return pd.DataFrame(values, pd.period_range("1900Q1", periods=quarters, freq="Q"), names)


def test_an_unrestricted_var_is_that_of_statsmodels():
    data = (
        (noise(90, ["a", "b", "c"]) @ np.triu(np.ones((3, 3))))
        .set_axis(["a", "b", "c"], axis=1)
        .ewm(1)
        .mean()
    )
    ours, theirs = fit_var(data + 5, 2), VAR((data - data.mean()).to_numpy()).fit(2, trend="n")
    np.testing.assert_allclose(ours.transition[:3], np.hstack(theirs.coefs), atol=1e-10)
    np.testing.assert_allclose((ours.impact @ ours.covariance @ ours.impact.T)[:3, :3], theirs.sigma_u_mle)


def test_a_var_s_likelihood_counts_only_the_values_that_there_are():
    data = noise(300, ["a", "b"])
    data.iloc[:30, 0] = np.nan
    true = -(np.log(2 * np.pi) + data**2).sum().sum() / 2
    assert true - 2 < var_likelihood(data) < true + 12  # it has nine parameters to gain by


def test_foreign_shares_are_those_of_the_process_and_home_does_not_move_the_world():
    data = noise(1500, ["home", *nimark2009.FOREIGN])
    data["home"] += data["ys"] + data["pis"].shift(3, fill_value=0)
    data["istar"] += 0.2 * data["home"].shift(1, fill_value=0)
    shares = nimark2009.foreign_shares(data)
    assert shares["home"] == pytest.approx(2 / 3, abs=0.04)
    assert shares["istar"] == pytest.approx(1)


def test_forecast_errors_sum_over_their_window_and_follow_a_track():
    """With no data before it, a forecast is the steady state, so each error here is one."""
    model, windows = load_named("multisector"), read_paper("multisector").windows
    system, quarters = treat(model.solve(), Treatments()), pd.period_range("1999Q4", "2001Q4", freq="Q")
    data = pd.DataFrame({name: system.initial_mean[system.position(name)] + 1 for name in windows}, quarters)
    data.iloc[0] = np.nan
    alone, tracked = (
        multisector.forecast_rmse(system, data, {quarters[1]: track}, windows)
        for track in (pd.Series(dtype=float), data["o_r"] - 0.25)
    )
    np.testing.assert_allclose(alone.T, [[1] * 8, range(1, 9), [1, 2, 3, 4, 4, 4, 4, 4]], atol=1e-8)
    np.testing.assert_allclose(tracked["o_r"], 0.25)
    assert not np.allclose(tracked["o_pi"], alone["o_pi"])
