import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from kowhai.errors import ModelError
from kowhai.models.dsge.model import Estimated
from kowhai.models.language.loading import load_model, parse_model

AR1 = """var x y; varexo e u; parameters rho other;
rho = 0.5; other = 1;
model; x = rho*x(-1) + e; y = x + u; end;
shocks; var e; stderr 2; end;
"""


def read(extra="", text=AR1):
    return parse_model(text + extra, "m.mod")


def test_what_stops_a_later_estimation_leaves_the_first_stoch_simul_alone():
    model = read(
        """figure; plot(1:3);
        stoch_simul(order=2); rho = 0.9; shocks; var e = 1; end; M_.params(1) = 0;
        estimated_params; rho, beta_pdf, 0.5, 0.1; end; varobs x;
        estimation(datafile='a;b.csv', optim=('MaxIter', 5), presample=4, diffuse_filter);"""
    )
    assert (model.values["rho"], model.values["e"]) == (0.5, 2)
    assert [entry.name for entry in model.estimated] == ["rho"]
    with pytest.raises(ModelError, match=r"line 6: The MATLAB statement `M_.params\(1\) = 0`"):
        model.at("estimation")
    for phrase in (
        "would use order 2",
        "line 6: The model is taken as it stands",
        "solution: m.mod, line 5.",
    ):
        assert phrase in " ".join(map(str, model.notices))


def test_every_form_of_estimated_params_is_read():
    model = read(
        """varobs x y;
        estimated_params;
        rho, 0.4, 0, 1, BETA_PDF, 1/2, 0.1, -1, 1, 0.3;
        other, , -inf, 5;
        stderr e, inv_gamma_pdf, 0.1, inf;
        stderr u, 0.7;
        corr u, e, uniform_pdf, , , -0.2, 0.8;
        stderr y, 0.3, weibull_pdf, 1, 2;
        end;
        estimated_params_bounds; stderr u, 0.1, 3; end;
        estimated_params_init(use_calibration); other, 4; end;"""
    )
    assert model.estimated == (
        Estimated("rho", 0.5, 0, 1, "beta", 0.5, 0.1, -1, 1),
        Estimated("other", 4, -math.inf, 5),
        Estimated("e", 2, None, None, "inv_gamma", 0.1, math.inf),
        Estimated("u", 0.7, 0.1, 3),
        Estimated("corr(e,u)", None, None, None, "uniform", None, None, -0.2, 0.8),
        Estimated("y", 0.3, None, None, "weibull", 1, 2),
    )
    system = model.solve()
    np.testing.assert_allclose(system.covariance, [[4, 0.3 * 2 * 0.7], [0.3 * 2 * 0.7, 0.49]])
    assert (system.noisy, system.noise.tolist()) == (("y",), [[0.09]])


def test_measurement_errors_may_be_correlated():
    system = read("varobs y x; shocks; var x = 4; var y; stderr 3; corr x, y = 0.5; end;").solve({"x": 1})
    assert system.noisy == ("y", "x")
    np.testing.assert_allclose(system.noise, [[9, 1.5], [1.5, 1]])


def test_a_parameter_computed_once_from_an_estimated_one_is_pointed_out():
    model = read("half = other/2;\nrho = half; estimated_params; other, 1; end;")
    assert any("fixed during estimation" in notice and "rho" in notice for notice in map(str, model.notices))


def test_a_model_survives_pickling_and_its_text_rebuilds_it(tmp_path):
    (tmp_path / "core.inc").write_text(AR1)
    (tmp_path / "m.mod").write_text('@#include "core.inc"\nrho = @{RHO};')
    model = load_model(tmp_path / "m.mod", {"RHO": 0.25})
    for copy in (pickle.loads(pickle.dumps(model)), parse_model(model.text, model.name)):
        np.testing.assert_allclose(copy.solve().transition, [[0.25, 0], [0.25, 0]])


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_a_file_is_read_in_the_encoding_it_was_saved_in(tmp_path, encoding):
    text = "// Galí\n" + AR1.replace("var x y;", "var x ${x}$ (long_name='Écart (%)') y;")
    (tmp_path / "m.mod").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_model(tmp_path / "m.mod").labels == {"x": "Écart (%)"}


def test_no_name_or_statement_of_a_file_is_ever_run(tmp_path):
    witness = tmp_path / "witness"
    model = parse_model(
        f"""var import np; varexo exec; parameters lambda __builtins__ p;
        system('touch {witness}'); fopen('{witness}', 'w');
        lambda = 0.5; __builtins__ = 2; p = 3;
        model; [name='"); open("{witness}", "w") #']
        import = lambda*import(-1) + exec; np = __builtins__*p*import; end;""",
        "m.mod",
    )
    np.testing.assert_allclose(model.solve().impact, [[1], [6]])
    assert not witness.exists()
    for source in (model.linearisation.source, model.dynamics.source, model.steady_state.static.source):
        assert not re.search("lambda|exec|builtins|open", source)


def test_a_value_from_matlab_matters_only_if_the_model_needs_it():
    assert math.isnan(read("root = fzero(@(x) x - 1, 0);\nother = root;").values["other"])
    with pytest.raises(ModelError, match="m.mod, line 5: The model needs the parameter 'rho'"):
        read("root = fzero(@(x) x - 1, 0);\nother = root;\nrho = other/2;")


def test_an_assignment_that_dynare_takes_for_matlab_is_pointed_out():
    model = read("scratch = 1; rho = 0.9;")
    assert model.values["rho"] == 0.5
    assert (
        "line 5: As in Dynare, this is MATLAB and does not set the parameter 'rho'"
        in model.notices[0].message
    )


def test_the_reference_regime_of_occbin_is_solved_with_a_notice():
    text = AR1.replace("y = x + u;", "[name='floor', bind='low'] y = 0; [name='floor', relax='low'] y = 3*x;")
    model = read("occbin_constraints; name 'low'; bind y < -1; end;", text)
    assert model.solve().impact[1, 0] == pytest.approx(3)
    assert "never to bind" in " ".join(map(str, model.notices))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("M_.params(1) = 0.9;", "could change the model's numbers"),
        ("M_.Sigma_e = eye(2);", "could change"),
        ("[a, M_] = f(M_);", "could change"),
        ("if rand > 0.5 M_.params(1) = 0; end", "could change"),
        ("oo_.exo_steady_state(1) = 1;", "could change"),
        ("options_.qz_criterium = f(1);", "could change"),
        ("options_.partial_information = 1;", "could change"),
        ("eval('rho = 0.9');", "could change"),
        ("set_param_value(name, 0.9);", "could change"),
        ("load m_results", "could change"),
        ("figure; steady;", "Start a new line"),
        ("my_calibration;", "would run a MATLAB script"),
        ("set_param_value('rho', rand);", "needs the parameter 'rho'"),
        ("v = 0.1; load saved.mat\nrho = v;", "may be replaced by `load saved.mat`"),
        ("v = 0.1; v(1) = 0.2;\nrho = v;", "needs the parameter 'rho'"),
        ("v = 0.1; v += 0.2;\nrho = v;", "needs the parameter 'rho'"),
        ("v = 0; for i = 1:3, v = v + 0.1; end\nrho = v;", "inside this MATLAB block"),
        ("if exist('a')\nrho = 0.1;\nend", "inside this MATLAB block"),
        ("if exist('a')\nelse\nrho = 0.1;\nend", "inside this MATLAB block"),
        ("while 1, shocks_left = 0;\nshocks; var e = 1; end;\nend", "depends on MATLAB code"),
        ("osr_params rho; osr;", "osr is not supported"),
        ("load_params_and_steady_state('saved.txt');", "Cannot find `saved.txt`"),
        ("stoch_simul(loglinaer);", "Did you mean 'loglinear'"),
        ("options_.qz_criterion = 2;", "could change"),
        ("varexo(heterogeneity=h) v;", "Unknown option of varexo"),
        ("estimated_params; rho, 0.5; end; identification; stoch_simul;", "identification is not supported"),
        ("Sigma_e = [1 0; 0 1];", "is not supported"),
        ("stoch_simul(partial_information);", "partial_information is not supported"),
        ("stoch_simul; model_remove('x');", "No earlier equation has the tag"),
        ("steady_state_model; [x, y] = helper(rho); end;", "calls a MATLAB function"),
        ("steady_state_model; x = fzero(rho); end;", "cannot call MATLAB"),
        ("shocks; var e = -1; end;", "is -1"),
        ("shocks; var u = 1; var e, u = 3; end;", "correlation beyond one"),
        ("shocks; var y = 1; end;", "must be listed in varobs"),
        ("shocks; var ee; stderr 1; end;", "Did you mean 'e'"),
        ("shocks; stderr 1; end;", "Cannot read"),
        ("shocks; var e = 1;", "never closed"),
        ("rho = 0.1 other = 2;", "semicolon"),
        ("x = 1;", "a parameter is needed here"),
        ("varexo x;", "already declared"),
        ("/* unfinished", "never closed"),
        ("v = [1 2", "never closed"),
    ],
)
def test_what_cannot_be_followed_is_refused_with_file_and_line(extra, message):
    with pytest.raises(ModelError, match=rf"^m\.mod, line [56]: .*{re.escape(message)}"):
        read(extra)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("y = x + u;", "", "line 3: The model has 1 equation.* for 2 variable.*No equation uses y"),
        ("rho*x", "rhho*x", "line 3: Unknown name 'rhho'. Did you mean 'rho'"),
        ("rho*x(-1)", "rho x(-1)", "line 3: Cannot read .* missing operator"),
        ("rho*x(-1)", "rho(x + 1)", r"line 3: .*Is a \* missing"),
        ("rho*x(-1)", "(x(-1)", "line 3: The brackets"),
        ("+ e;", "+ e", "line 3: .*more than one `=`"),
        ("x + u", "mine(x)", "line 3: 'mine' is neither"),
        ("x + u", "pac_expectation(p)", "line 3: The operator pac_expectation is not supported"),
        ("model;", "model; #rho = 1;", "line 3: The model-local variable 'rho' is already declared"),
        ("other = 1;", "other = 1", "line 2: `other = 1` needs a semicolon"),
        ("rho = 0.5;", "rho = 0.5; steady\nrho = 0.9;", "line 2: `steady` needs a semicolon"),
        ("rho = 0.5;", "rho = 0.5; check // roots\nstoch_simul;", "line 2: `check` needs a semicolon"),
        ("rho = 0.5;", "clear all; rho = 0.5;", "'rho', which is set only in MATLAB code"),
        ("rho = 0.5;", "", "line 1: The model needs the parameter 'rho', which is never set"),
        ("rho = 0.5;", "rho = sqrt(-1);", "'rho', which is not a real number"),
        ("end;", "end; steady_state_model; rho = rho/2; end;", "different values each time"),
    ],
)
def test_a_mistake_in_the_model_is_named(old, new, message):
    with pytest.raises(ModelError, match=message):
        read(text=AR1.replace(old, new, 1))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("varobs x; observation_trends; x (y); end;", "a parameter is needed here"),
        ("estimation(lik_init=2, diffuse_filter);", "lik_init=2 is not supported with the diffuse filter"),
        ("estimation(dsge_var=1);", "dsge_var is not supported"),
        ("estimation(order=2);", "order is not supported"),
        ("estimation(nobs=[50:60]);", "single number"),
        ("estimation(lik_init=4);", "lik_init=4 is not supported"),
        ("estimation(first_obs=0);", "whole number of 1 or more"),
        ("data(series=ts); estimation;", "Unknown option of data"),
        ("data(file='a.csv'); estimation(nobs=4);", "cannot be used with the data command"),
        ("calib_smoother(parameter_set=prior_mean);", "parameter_set is not supported"),
        ("parameters dsge_prior_weight;", "DSGE-VAR"),
        ("heteroskedastic_shocks; var e; periods 1 2; scales 3; end;", "2 periods or ranges, but 1 values"),
        ("rho.prior(shape=beta, mean=0.5, stdev=0.1);", "'rho' is not supported"),
        ("estimated_params; rho, betta_pdf, 0.5, 0.1; end;", "Did you mean 'beta_pdf'"),
        ("estimated_params; rho, 0.5; rho, 0.6; end;", "already in estimated_params"),
        ("shocks; var u = 1; var e, u = 1; end; estimated_params; stderr e, 1; end;", "Set it with corr"),
        ("steady_state_model; rho = 0.3; end; estimated_params; rho, 0.5; end;", "cannot be estimated"),
    ],
)
def test_what_alters_only_the_likelihood_stops_only_estimation(extra, message):
    model = read(extra)
    assert model.solve().impact[0, 0] == 1
    with pytest.raises(ModelError, match=f"line 5: .*{message}"):
        model.require_likelihood()


def test_matlab_files_beside_the_model_that_would_change_it_are_refused(tmp_path):
    (tmp_path / "m.mod").write_text(AR1 + "prepare(1);")
    (tmp_path / "prepare.m").write_text("function prepare(k)\n inner(k);")
    (tmp_path / "inner.m").write_text("function inner(k)\n disp(k);")
    assert load_model(tmp_path / "m.mod").values["rho"] == 0.5
    (tmp_path / "inner.m").write_text("function inner(k)\n global M_\n M_.params(1) = k;")
    with pytest.raises(ModelError, match=r"line 5: The MATLAB statement `prepare\(1\)`"):
        load_model(tmp_path / "m.mod")
    (tmp_path / "m_steadystate.m").touch()
    with pytest.raises(ModelError, match="m_steadystate.m, line 1: It must start"):
        load_model(tmp_path / "m.mod")


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_file_loads_or_is_refused_but_never_crashes(seed):
    rng = np.random.default_rng(seed)
    folder = Path(__file__).with_name("cases")
    texts = [load_model(path).text for path in sorted(folder.glob("*.mod"))]
    refused = 0
    for _ in range(100):
        pieces = re.findall(r"\w+|\s+|.", texts[rng.integers(len(texts))])
        for _ in range(rng.integers(1, 3)):
            pieces[rng.integers(len(pieces))] = rng.choice(
                ["", rng.choice(pieces), rng.choice([*"()[];,=#'0-"])]
            )
        try:
            assert np.isfinite(parse_model("".join(pieces), "m").solve().impact).all()
        except ModelError:
            refused += 1
    assert 20 < refused < 100
