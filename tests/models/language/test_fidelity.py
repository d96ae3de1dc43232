"""Each purpose gets the model that the file has for it, with what the files beside it say."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.io import savemat

from kowhai.errors import ModelError, SolutionError
from kowhai.models.dsge.derived import left_stale
from kowhai.models.language import keywords, options
from kowhai.models.language.loading import load_model, parse_model

AR1 = """var y; varexo e; parameters rho mu;
rho = 0.5; mu = 2;
model; y = mu + rho*(y(-1) - mu) + e; end;
shocks; var e; stderr 1; end;
varobs y;
"""
GROWTH = """var k c; varexo e; parameters alpha beta level;
alpha = 0.3; beta = 0.9;
model; 1/c = beta*alpha*level*k^(alpha - 1)/c(+1); c + k = level*exp(e)*k(-1)^alpha; end;
"""
# The usual frame of a steady-state file, around formulas that set `level` so that capital is two.
STEADY = """function [ys, params, check] = m_steadystate(ys, exo, M_, options_)
for i = 1:M_.param_nbr
    eval([M_.param_names{i} ' = M_.params(' int2str(i) ');']);
end
check = 0;
k = 2;
level = k^(1 - alpha)/(alpha*beta);
c = level*k^alpha - k;
if beta > 0.95
    check = 1;
    return
end
params = NaN(M_.param_nbr, 1);
for i = 1:length(M_.params)
    eval(sprintf('params(%d) = %s;', i, M_.param_names{i}));
end
ys = [k; c];
end
"""


def load(folder, text, **files):
    """The model in m.mod, once its stored text has been seen to give the same values."""
    for name, content in {"m.mod": text, **{f"{name}.m": code for name, code in files.items()}}.items():
        (folder / name).write_text(content)
    model = load_model(folder / "m.mod")
    for purpose in ("responses", "estimation"):
        assert parse_model(model.text, "stored").at(purpose).values == model.at(purpose).values
    return model


def test_each_purpose_takes_the_model_at_its_own_command():
    model = parse_model(
        AR1
        + """stoch_simul(order=1);
        rho = 0.6; options_.first_obs = 3;
        calib_smoother(datafile=d, prefilter=1);
        rho = 0.7; shocks; var y; stderr 2; end;
        estimation(datafile=d, prefilter=0, presample=4);""",
        "m",
    )
    stages = [model.at(purpose) for purpose in ("responses", "smoothing", "estimation")]
    assert [(stage.values["rho"], stage.noisy) for stage in stages] == [(0.5, ()), (0.6, ()), (0.7, ("y",))]
    assert [stage.options for stage in stages] == [
        {},
        {"first_obs": 3, "prefilter": 1},
        {"first_obs": 3, "prefilter": 0, "presample": 4},
    ]


def test_priors_count_after_a_smoother_but_trends_do_not():
    text = AR1 + "calib_smoother; observation_trends; y (1); end; estimated_params; rho, 0.4; end;"
    model = parse_model(text, "m").at("estimation")
    assert ([each.name for each in model.estimated], model.trends) == (["rho"], None)


def test_responses_that_cannot_be_followed_leave_an_earlier_estimation_alone():
    model = parse_model(AR1 + "estimation(datafile=d);\nM_.params(1) = 0;\nstoch_simul;", "m")
    assert model.at("estimation").values["rho"] == 0.5
    with pytest.raises(ModelError, match="line 7"):
        model.at("responses")


def test_no_statement_or_option_is_of_two_sorts():
    refused = [keywords.UNSUPPORTED, keywords.RECALIBRATING, keywords.LIKELIHOOD]
    sorts = [keywords.STRUCTURE | keywords.CHECKED | keywords.PRIORS, keywords.WITHOUT_EFFECT, *refused]
    assert sum(map(len, sorts)) == len(frozenset().union(*sorts))
    assert keywords.BLOCKS <= keywords.KEYWORDS
    assert not options.HONOURED & options.WITHOUT_EFFECT


def test_a_steady_state_file_gives_variables_and_parameters_at_any_values(tmp_path):
    model = load(tmp_path, GROWTH, m_steadystate=STEADY)
    assert model.values["level"] == pytest.approx(2**0.7 / 0.27)
    assert model.solve({"beta": 0.5}).initial_mean == pytest.approx([2, 2 / 0.15 - 2])
    with pytest.raises(SolutionError, match="not a finite"):
        model.solve({"beta": 0.96})


def test_a_steady_state_file_may_load_numbers_and_call_a_script(tmp_path):
    savemat(tmp_path / "targets.mat", {"half": 1.5})
    steady = STEADY.replace("k = 2;", "load targets\ncapital;").replace("beta > 0.95", "any([k c] < 0)")
    model = load(tmp_path, GROWTH, m_steadystate=steady, capital="k = 2*half;")
    assert model.solve().initial_mean[0] == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("k = 2;", "k = fsolve(@(x) x - 2, 1);", "line 6: .*makes a function"),
        ("k = 2;", "k = capital(beta);", "line 6: 'capital' is neither"),
        ("    check = 1;\n    return", "    c = 1;", "line 9: A condition on the parameters"),
        ("    check = 1;\n", "", "line 9: A return that depends on the parameters must set 'check'"),
        ("ys = [k; c];", "ys = k;", r"line 1: The file returns 1 value\(s\) for 2"),
    ],
)
def test_a_steady_state_file_that_is_more_than_formulas_is_refused(tmp_path, old, new, message):
    with pytest.raises(ModelError, match=f"m_steadystate.m, {message}"):
        load(tmp_path, GROWTH, m_steadystate=STEADY.replace(old, new))


@pytest.mark.parametrize(
    "statements",
    [
        "load saved\nset_param_value('rho', v(2));",
        "load('saved.mat', 'm');\nrho = m(2, 1);",
        "s = load('saved.mat');\nset_param_value('rho', s.fit.rho);",
        "load_params_and_steady_state('saved.txt');",
        "calibrate;",
    ],
)
def test_values_are_read_from_the_files_beside_the_model(tmp_path, statements):
    saved = {"v": [0.1, 0.8], "m": [[0, 0.1], [0.8, 0]], "fit": {"rho": 0.8}, "secret": 12345.0}
    savemat(tmp_path / "saved.mat", saved)
    (tmp_path / "saved.txt").write_text("rho 0.8\ny 2\n")
    model = load(tmp_path, AR1 + statements, calibrate="half = 0.4; % @{\nset_param_value('rho', 2*half);")
    assert model.values["rho"] == 0.8
    assert "12345" not in model.text


def test_a_saved_file_that_holds_dynares_own_structures_is_refused(tmp_path):
    savemat(tmp_path / "old.mat", {"M_": {"params": [0.9, 0]}})
    with pytest.raises(ModelError, match="line 6: .*could change"):
        load(tmp_path, AR1 + "load old")


def test_estimation_starts_from_its_mode_file(tmp_path):
    names = np.array([["e"], ["rho"]], dtype=object)
    savemat(tmp_path / "m_mode.mat", {"xparam1": [[0.3], [0.9]], "parameter_names": names})
    text = AR1 + "estimated_params; rho, 0.1; stderr e, 2; end; estimation(mode_file=m_mode);"
    model = load(tmp_path, text)
    assert model.at("estimation").values == {"rho": 0.9, "mu": 2, "e": 0.3}
    assert [each.initial for each in model.at("estimation").estimated] == [0.9, 0.3]
    assert model.at("responses").values["rho"] == 0.5


@pytest.mark.parametrize("call", ["elsewhere(0.9);", "x = elsewhere(0.9);", "elsewhere 0.9", "outer(1);"])
def test_a_function_that_cannot_be_found_is_refused(tmp_path, call):
    with pytest.raises(ModelError, match="line 6: .* calls 'elsewhere', which could change"):
        load(tmp_path, AR1 + call, outer="function outer(k)\nv = zeros(2);\ndisp(v(k)); elsewhere(k);")


@pytest.mark.parametrize("p", [1e-200, 1e-9, 0.2, 0.5, 0.975, 1 - 1e-12])
def test_norminv_in_a_steady_state_is_the_normal_quantile(p):
    text = AR1.replace("mu = 2", f"mu = {p!r}").replace("mu + rho*(y(-1) - mu)", "rho")
    model = parse_model(text + "steady_state_model; rho = norminv(mu, 1, 2); y = rho; end;", "m")
    assert model.values["rho"] == pytest.approx(stats.norm.ppf(p, 1, 2), rel=1e-13)


@pytest.mark.parametrize(
    ("term", "slope"),
    [
        ("abs(x)", None),
        ("min(x, 0)", None),
        ("max(0, x) + max(x, 0)", None),
        ("(x > 0)*x", None),
        ("sign(e)", None),
        ("max(x, -1)", 1),
        ("max(x, 0)^2 + abs(x)*x + 2*x", 2),
        ("max(a, 0)*x + 3*x", 3),
    ],
)
def test_there_is_no_solution_only_at_a_kink_that_has_no_derivative(term, slope):
    model = parse_model(f"var x z; varexo e; parameters a; a = 0; model; x = e; z = {term}; end;", "m")
    if slope is None:
        with pytest.raises(SolutionError, match="kink"):
            model.solve()
    else:
        assert model.solve().impact[1, 0] == slope


def test_a_variable_declared_with_log_gains_its_logarithm():
    text = "var(log) y; varexo e; model; y = sqrt(2*y(-1))*exp(e); end; initval; y = 1; end;"
    system = parse_model(text, "m").solve()
    assert system.initial_mean == pytest.approx([2, math.log(2)])
    np.testing.assert_allclose(system.transition, [[0, 1], [0, 0.5]], atol=1e-12)


def test_equations_can_be_replaced_and_removed():
    model = parse_model(
        """var x y u w; varexo e v;
        model; [name='own'] x = e; y = x + u; [name='u', part='extra'] u = 2*x; [endogenous='w'] 2*x = w; end;
        model_replace('own'); x = 0.5*x(-1) + 3*e; end;
        model_remove([name='u', part='extra'], endogenous='w');
        var_remove v;""",
        "m",
    )
    assert (model.declared, model.shocks) == (("x", "y"), ("e", "u"))
    np.testing.assert_allclose(model.solve().impact, [[3, 0], [3, 1]])


@pytest.mark.parametrize(
    ("mean", "priors"),
    [
        ("mu", "mu, 0, normal_pdf, 0, 1;"),
        ("(mu - 2)^3", "mu, normal_pdf, 2, 1;"),
        ("mu - 4*rho", "mu, 2; rho, 0.5;"),
    ],
)
def test_prefilter_cannot_replace_a_mean_that_is_estimated(mean, priors):
    text = AR1.replace("mu + rho*(y(-1) - mu)", f"{mean} + 0.5*y(-1)")
    model = parse_model(f"{text}estimated_params; {priors} end; estimation(prefilter=1);", "m")
    with pytest.raises(ModelError, match="line 6: prefilter .* set the mean of y"):
        model.require_likelihood()


PAIR = """var x y; varexo e u; varexo_det g; parameters a; a = 2; model(linear); x = e + g; y = u; end;
shocks; var e = 1; var u = 1; end; varobs x y;
"""


def test_observation_trends_blocks_add_up():
    blocks = "observation_trends; x (1); y (2); end; observation_trends; y (3); end;"
    assert parse_model(PAIR + blocks, "m").solve().slope[:2].tolist() == [1, 3]


@pytest.mark.parametrize("later", ["var e = 4;", "var e, u = 0.1;"])
def test_a_correlation_that_a_later_block_alters_is_refused_if_a_size_is_estimated(later):
    text = f"{PAIR}shocks; corr e, u = 0.5; end; shocks; {later} end; estimated_params; a, 1;"
    parse_model(f"{text} end;", "m").require_likelihood()
    with pytest.raises(ModelError, match=r"line 3: Later shocks blocks turn corr\(e,u\) from 0.5"):
        parse_model(f"{text} stderr u, 1; end;", "m").require_likelihood()


def test_the_diffuse_filter_takes_no_wider_band_of_unit_roots():
    text = PAIR + "options_.qz_criterium = {};\nestimation(diffuse_filter);"
    parse_model(text.format("1 + 1e-6"), "m").require_likelihood()
    with pytest.raises(ModelError, match="line 3: A qz_criterium above"):
        parse_model(text.format("1.01"), "m").require_likelihood()


@pytest.mark.parametrize(
    ("statements", "stale"),
    [
        ("initval; e = a/2; end;", "the mean of 'e'"),
        ("v = [a 2*a];\nshocks; var g; periods 1:2; values (v); end;", "the values of 'g'"),
        ("v = [a 2*a];\nshocks; var e; stderr v(2); end;", "'e'"),
        ("heteroskedastic_shocks; var e; periods 3; scales (a); end;", "the scales of 'e'"),
    ],
)
def test_a_parameter_cannot_be_set_behind_a_shocks_mean_path_or_size(statements, stale):
    derived = parse_model(PAIR + statements, "m").derived
    assert f"computes {stale} once from 'a'" in left_stale(derived, ["a"], ["a"])


def test_a_block_takes_only_its_own_options():
    with pytest.raises(ModelError, match="line 3: Unknown option of shocks 'overwite'. Did you mean"):
        parse_model(PAIR + "shocks(overwite); var e = 2; end;", "m")


def test_a_smoother_leaves_the_parameters_that_the_steady_state_sets():
    text = AR1 + "steady_state_model; mu = 3; y = mu; end; calib_smoother; rho = mu/10; estimation;"
    assert parse_model(text, "m").at("estimation").values["rho"] == 0.3


def test_a_path_after_the_command_cannot_follow_a_statement_that_is_passed_over():
    text = PAIR + "estimation;\n{}\nshocks; var g; periods 1; values (a); end; forecast;"
    assert parse_model(text.format(""), "m").data_options.paths == {"g": {1: 2}}
    with pytest.raises(ModelError, match="line 5: This path could depend on m, line 4"):
        parse_model(text.format("a = 3;"), "m").require_likelihood()
