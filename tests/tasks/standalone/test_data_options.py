"""A model with lags, correlated shocks and measurement error, under each option for its data."""

import numpy as np
import pandas as pd
import pytest

from kowhai.progress import silent
from kowhai.tasks.standalone.inputs import open_model, open_problem
from kowhai.tasks.standalone.likelihood import evaluate
from kowhai.tasks.standalone.tables import Study
from support import dynare

MODEL = """var x p y q idle; varexo e u v; parameters rho beta g;
rho = 0.6; beta = 0.7; g = 0.3;
model(linear);
x = rho*x(-1) - 0.2*x(-3) + e + 0.4*e(-1);
p = beta*p(+2) + x + 0.3*p(-1) - 0.3*idle(-1) + u;
idle = 0.5*idle(-1);
y = x - 0.5*p(-1) + v;
q = LAST;
end;
shocks; var e; stderr 0.5; var u; stderr 0.3; var v; stderr 0.4; corr e, u = 0.3; var y; stderr 0.2; end;
varobs y q;
estimated_params; rho, beta_pdf, 0.6, 0.1; g, normal_pdf, 0.3, 1; stderr e, inv_gamma_pdf, 0.7, 2; end;
"""
STATIONARY = MODEL.replace("LAST", "0.3*q(-1) + p").replace("beta = 0.7", "beta = 0.4")
UNIT_ROOT = STATIONARY.replace("0.3*q(-1)", "q(-1)") + "steady_state_model; x = 0; end;\n"
SPELLS = "heteroskedastic_shocks; var e; periods 1:4, 9; scales 3 (1/2); var u; periods 6:30; scales 2; end;"
FILES = {
    "wide": (STATIONARY, "lik_init=2, presample=2"),
    "wide_unit_root": (UNIT_ROOT, "lik_init=2"),
    "trend": (
        STATIONARY + "observation_trends; y (1); q (0.1); end; observation_trends; y (g/2); end;",
        "first_obs=3, nobs=12",
    ),
    "trend_diffuse": (UNIT_ROOT + "observation_trends; q (g); y (-g); end;", "diffuse_filter, first_obs=2"),
    "trend_demeaned": (STATIONARY + "observation_trends; y (g); end;", "prefilter=1, first_obs=3"),
    "scales": (STATIONARY + SPELLS, "heteroskedastic_filter, first_obs=3"),
    "values": (STATIONARY + SPELLS.replace("scales 3", "values 3"), "heteroskedastic_filter"),
    "prefilter": (STATIONARY, "prefilter=1, nobs=14"),
}


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    data = np.random.default_rng(0).normal(1, 1, (2, 16))
    data[0, 7] = np.nan
    (folder / "d.m").write_text(f"y = {data[0].tolist()};\nq = {data[1].tolist()};\n")
    for name, (text, options) in FILES.items():
        (folder / f"{name}.mod").write_text(f"{text}\nestimation(datafile=d, {options});\n")
    return {name: folder / f"{name}.mod" for name in FILES}


def problem_in(path):
    return open_problem(open_model(str(path), [], silent, "estimation"), None, None, silent)


@pytest.mark.slow
def test_the_log_posterior_is_dynares(paths, tmp_path):
    references = dynare.run([dynare.posterior_job(path) for path in paths.values()], tmp_path)
    for (name, path), expected in zip(paths.items(), references, strict=True):
        found = evaluate(problem_in(path), expected.iloc[:, :-2], silent)
        np.testing.assert_allclose(found, expected.iloc[:, -2:], rtol=0, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("name", ["wide", "trend", "trend_diffuse", "trend_demeaned", "scales"])
def test_the_compiled_likelihood_is_the_plain_one(paths, name):
    likelihood = problem_in(paths[name]).likelihood(["rho", "g", "e", "y"])
    theta = np.random.default_rng(1).uniform(0.1, 0.8, (9, 4))
    np.testing.assert_allclose(likelihood.compiled(theta), likelihood.plain(theta), rtol=1e-9)


def test_a_wide_start_takes_a_unit_root_in_a_batch(paths):
    likelihood, theta = problem_in(paths["wide_unit_root"]).likelihood(["rho"]), np.array([[0.3], [0.6]])
    assert np.isfinite(likelihood(theta)).all()
    np.testing.assert_allclose(likelihood(theta), likelihood.plain(theta), rtol=1e-9)


@pytest.mark.parametrize("name", FILES)
def test_the_decomposition_adds_up_to_the_data(paths, name):
    problem = problem_in(paths[name])
    parts = Study(problem, pd.DataFrame(index=range(1)), (), {}).shocks(0)
    totals = parts.pivot_table("value", "period", "variable", "sum")[["y", "q"]]
    np.testing.assert_allclose(totals.where(problem.data.notna().to_numpy()), problem.data, atol=1e-9)
