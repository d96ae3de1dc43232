"""The likelihood against programs that share no code with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from kowhai.models.language.loading import load_model, parse_model
from kowhai.models.library.catalogue import load_named, model_names
from kowhai.models.likelihood.evaluate import Likelihood
from kowhai.models.statespace.system import ShockScale
from kowhai.models.statespace.treatments import Treatments, Walk, treat
from support.dynare import likelihood_job, run
from support.library import with_growth_stated
from support.small_models import MODELS, simulate

DEMAND = ("e_c", "e_g", "e_ys")
PANDEMIC = (
    ShockScale((*DEMAND, "ds_obs_error"), pd.Period("2020Q1"), pd.Period("2022Q3"), 4),
    ShockScale(DEMAND, pd.Period("2020Q2"), pd.Period("2020Q3"), 15),
)
TREATMENTS = Treatments(
    means={"dc_obs": 0.45, "pi_obs": 0.495},
    walks=(
        Walk("neutral", {"r_obs": 1.0}, 0.15, 2.0),
        Walk("growth", {"dy_obs": 1.0, "dc_obs": 1.0, "dx_obs": 0.5}, 0.02, 0.1),
    ),
    scales=PANDEMIC,
    errors={"ds_obs": 0.7},
)


def ragged(data):
    data = data.copy()
    data.iloc[:12, -1] = data.iloc[-2:, :2] = data.iloc[20] = np.nan
    return data


def near_calibration(model, count):
    names = [each.name for each in model.estimated]
    shrink = 1 - 0.005 * np.random.default_rng(0).random((count, len(names)))
    return names, shrink * [model.values[name] for name in names]


def treated_by_statsmodels(solved, data):
    """The treatments as a measurement equation, where `treat` makes them a change of variables."""
    n, k, columns = len(solved.variables), len(solved.shocks), list(data.columns)
    pick = np.eye(n)[[solved.position(name) for name in columns]]
    loadings = [[walk.loadings.get(name, 0) for walk in TREATMENTS.walks] for name in columns]
    means = pd.Series(pick @ solved.initial_mean, columns)
    means.update(TREATMENTS.means)
    pandemic = (data.index >= "2020Q1") & (data.index <= "2022Q3")
    lockdown = data.index.isin(pd.PeriodIndex(["2020Q2", "2020Q3"], freq="Q"))
    variances = np.tile([*np.diag(solved.covariance), 0.15**2, 0.02**2], (len(data), 1))
    variances[:, [solved.shocks.index(s) for s in DEMAND]] *= np.select([lockdown, pandemic], [225, 16], 1)[
        :, None
    ]
    errors = np.zeros((len(columns), len(columns), len(data)))
    errors[columns.index("ds_obs"), columns.index("ds_obs")] = 0.7**2 * np.where(pandemic, 16, 1)

    kalman = KalmanFilter(len(columns), n + 2, k + 2, tolerance=0)
    kalman.bind(np.ascontiguousarray(data - means))
    kalman["design"], kalman["obs_cov"] = np.hstack([pick, loadings]), errors
    kalman["transition"] = block_diag(solved.transition, np.eye(2))
    kalman["selection"] = impact = block_diag(solved.impact, np.eye(2))
    # statsmodels dates a shock by the quarter before it arrives.
    kalman["state_cov"] = np.dstack([np.diag(row) for row in np.roll(variances, -1, axis=0)])
    stationary = solve_discrete_lyapunov(
        solved.transition, solved.impact @ solved.covariance @ solved.impact.T
    )
    walks = (impact @ np.diag(variances[0]) @ impact.T)[n:, n:] + np.diag([2.0**2, 0.1**2])
    kalman.initialize_known(np.zeros(n + 2), block_diag(stationary, walks))
    return kalman.loglikeobs()


def test_treated_nzsim_agrees_with_statsmodels():
    model = load_named("nzsim")
    system = replace(treat(model.solve(), TREATMENTS), scales=())
    data = ragged(simulate(system, model.observed, 144, seed=1))
    names, theta = near_calibration(model, 3)
    expected = [
        treated_by_statsmodels(model.solve(dict(zip(names, row, strict=True))), data)[2:].sum()
        for row in theta
    ]
    likelihood = Likelihood(model, data, names, TREATMENTS, presample=2)
    assert_allclose(likelihood.compiled(theta), expected, rtol=0, atol=1e-7)
    assert_allclose(likelihood.plain(theta), expected, rtol=0, atol=1e-7)


# A price level, a trend with a cycle around it, and a variable that shares the trend.
TRENDS = """
var p pi trend gap y c; varexo e_pi e_trend e_gap e_c; parameters rho; rho = 0.7;
model(linear);
pi = 0.6*pi(+1) + 0.3*pi(-1) + 0.1*gap + e_pi; p = p(-1) + pi;
trend = trend(-1) + 0.2*gap(-1) + e_trend; gap = rho*gap(-1) + e_gap;
y = trend + gap; c = 0.5*c(-1) + 0.9*trend + e_c;
end;
shocks; var e_pi; stderr 0.3; var e_trend; stderr 0.4; var e_gap; stderr 0.5; var e_c; stderr 0.6; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; end;
"""
# With a prior mean of zero for the correlation, Dynare would hold the covariance at its calibrated value.
CORRELATED = """
var x z y; varexo e u; parameters rho; rho = 0.7;
model(linear); x = 0.4 + rho*x(-1) + e; z = 0.5*z(+1) + x(-2) + u; y = 1 + x - z; end;
varobs y z;
shocks; var e; stderr 0.6; var u; stderr 0.5; corr e, u = -0.4; var y; stderr 0.3; var z; stderr 0.2; end;
estimated_params; rho, beta_pdf, 0.5, 0.2; stderr y, inv_gamma_pdf, 0.3, 2;
corr e, u, normal_pdf, -0.1, 0.3; end;
"""
# Name: (text or library name, observed variables, Dynare's options, presample).
CASES = {
    **{name: (name, None, "", 0) for name in model_names() if name != "qpm"},
    "nzsim with gaps": ("nzsim", None, "", 3),
    "correlated": (CORRELATED, None, "", 0),
    "correlated with gaps": (CORRELATED, None, "", 0),
    "two unit roots": (TRENDS, ["p", "y", "c"], "diffuse_filter, ", 0),
    "two unit roots with gaps": (TRENDS, ["y", "c", "p"], "diffuse_filter, ", 1),
    "a unit root unseen": (TRENDS, ["pi", "c"], "diffuse_filter, ", 0),
}


@pytest.fixture(scope="module")
def beside_dynare(tmp_path_factory):
    jobs, ours = [], []
    for label, (source, observed, options, presample) in CASES.items():
        model = load_named(source) if source in model_names() else parse_model(source, label)
        data = simulate(treat(model.solve(), Treatments()), observed or model.observed, 40, seed=2)
        data = ragged(data) if "gaps" in label else data
        names, theta = near_calibration(model, 2)
        rows = [dict(zip(names, row, strict=True)) for row in theta]
        jobs.append(likelihood_job(model.text, data, rows, f"{options}prior_trunc=0, presample={presample}"))
        ours.append((Likelihood(model, data, names, presample=presample), theta))
    model = load_named("qpm")
    data = ragged(simulate(model.solve(), model.observed, 40, seed=2))
    names = ["gap_lag", "smoothing", "e_growth"]  # these leave the growth path as it is stated
    theta = np.array([model.values[name] for name in names]) * [[1], [0.99]]
    rows = [dict(zip(names, row, strict=True)) for row in theta]
    job = likelihood_job(with_growth_stated(model, {}), data, rows, "diffuse_filter, prior_trunc=0")
    jobs.append(replace(job, keeps_unit_roots=True))
    ours.append((Likelihood(model, data, names), theta))
    model = load_model(MODELS / "qpm-natural.mod")
    data, (names, theta) = (
        ragged(simulate(model.solve(), model.observed, 40, seed=2)),
        near_calibration(model, 2),
    )
    rows = [dict(zip(names, row, strict=True)) for row in theta]
    jobs.append(likelihood_job(with_growth_stated(model, {}), data, rows, "diffuse_filter, prior_trunc=0"))
    ours.append((Likelihood(model, data, names), theta))
    theirs = run(jobs, tmp_path_factory.mktemp("dynare"))
    return dict(zip([*CASES, "qpm", "growth"], zip(ours, theirs, strict=True), strict=True))


@pytest.mark.parametrize("label", [*CASES, "qpm", "growth"])
@pytest.mark.slow
def test_the_likelihood_is_dynares(label, beside_dynare):
    (likelihood, theta), theirs = beside_dynare[label]
    assert np.isfinite(theirs["log_likelihood"]).all()
    assert_allclose(likelihood.plain(theta), theirs["log_likelihood"], rtol=0, atol=1e-6)
    assert_allclose(likelihood.compiled(theta), theirs["log_likelihood"], rtol=0, atol=1e-6)
