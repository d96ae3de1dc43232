import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from kowhai.errors import ModelError
from kowhai.models.estimation.priors import build_prior
from kowhai.models.estimation.target import Target
from kowhai.models.language.loading import parse_model
from support.dynare import likelihood_job, run
from support.small_models import SIGNAL

# Each line, and the mean and standard deviation that it declares.
LINES = {
    "beta_pdf, 0.7, 0.1": (0.7, 0.1),
    "beta_pdf, 0.2, 0.4, -1, 2": (0.2, 0.4),
    "gamma_pdf, 2, 0.5": (2, 0.5),
    "gamma_pdf, 2, 0.5, 1": (2, 0.5),
    "normal_pdf, -1, 3": (-1, 3),
    "uniform_pdf, , , -1, 5": (2, 3**0.5),
    "uniform_pdf, 1, 0.2": (1, 0.2),
    "inv_gamma_pdf, 0.5, 0.1": (0.5, 0.1),
    "inv_gamma1_pdf, 0.1, 2": (0.1, 2),
    "inv_gamma_pdf, 0.1, inf": (0.1, np.nan),
    "inv_gamma_pdf, 2, 0.5, 1": (2, 0.5),
    "inv_gamma2_pdf, 0.5, 0.2": (0.5, 0.2),
    "inv_gamma2_pdf, 0.5, 0.2, -1": (0.5, 0.2),
    "inv_gamma2_pdf, 0.5, inf": (0.5, np.nan),
    "weibull_pdf, 2, 0.7": (2, 0.7),
}


def text_of(lines, ending=""):
    names = [f"a{i}" for i in range(len(lines))]
    block = "".join(f"{name}, {line};\n" for name, line in zip(names, lines, strict=True))
    values = "".join(f"{name} = 0.5;\n" for name in names)
    return f"{SIGNAL}parameters {' '.join(names)};\n{values}estimated_params;\n{block}end;\n{ending}"


def prior_of(*lines, ending=""):
    model = parse_model(text_of(lines, ending), "priors")
    return build_prior(model, [each.name for each in model.estimated])


def test_the_log_prior_is_dynares_for_every_shape(tmp_path):
    # Dynare 5 adds the shift of an inverse gamma to its mean, and Dynare 6 does not.
    lines = [
        *(line for line in LINES if not (line.startswith("inv") and line.count(",") == 3)),
        "0.5, 0.1, 0.9, normal_pdf, 0, 1",
    ]
    prior = prior_of(*lines)
    theta = prior.sample(6, np.random.default_rng(0))
    rows = [dict(zip(prior.names, row, strict=True)) for row in theta]
    (dynare,) = run([likelihood_job(text_of(lines), pd.DataFrame({"y": [1.0, 2, 0]}), rows)], tmp_path)
    np.testing.assert_allclose(prior.log_density(theta), dynare["log_prior"], atol=1e-8, rtol=0)


def test_each_shape_has_the_moments_it_was_given():
    np.testing.assert_allclose(prior_of(*LINES).describe()[:, :2], list(LINES.values()), rtol=1e-5)


@pytest.mark.parametrize(
    "line", [*LINES, "0, -inf, 0.5, normal_pdf, 0, 1", "1, 0.5, 2, gamma_pdf, 2, 1", "1, 0, 3"]
)
def test_in_the_samplers_coordinates_the_density_integrates_to_its_mass_and_matches_its_quantiles(line):
    prior = prior_of(line)
    target, z = Target(prior, lambda theta: np.zeros(len(theta))), np.linspace(-25, 25, 50_001)[:, None]
    mass = integrate.cumulative_trapezoid(np.exp(target(z) - prior.log_mass()), z[:, 0], initial=0)
    assert mass[-1] == pytest.approx(1, abs=1e-5)
    found = np.interp(target.z(prior.quantiles(np.array([[0.05], [0.6]])))[:, 0], z[:, 0], mass)
    np.testing.assert_allclose(found, [0.05, 0.6], atol=1e-5)


def test_bounds_cut_the_density_without_rescaling_it():
    prior = prior_of("0.5, 0, 1, normal_pdf, 0, 1")
    found = prior.log_density(np.array([[-0.1], [0.5], [1.1], [np.nan]]))
    np.testing.assert_allclose(found, [-np.inf, stats.norm.logpdf(0.5), -np.inf, -np.inf])
    np.testing.assert_allclose(
        prior.describe()[0, :2], [stats.truncnorm.mean(0, 1), stats.truncnorm.std(0, 1)], 1e-4
    )


def test_prior_trunc_cuts_both_tails():
    prior = prior_of("normal_pdf, 0, 1", ending="estimation(datafile=data, prior_trunc=0.025);")
    assert np.exp(prior.log_mass()) == pytest.approx(0.95)


def test_a_standard_deviation_and_a_correlation_keep_to_their_range():
    block = "estimated_params; stderr e, normal_pdf, 1, 1; corr e, u, normal_pdf, 0, 1; end;"
    prior = build_prior(parse_model(SIGNAL + block, "signal"), ["e", "corr(e,u)"])
    assert (prior.lower.tolist(), prior.upper.tolist()) == ([0, -1], [np.inf, 1])


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("beta_pdf, 0.5, 0.6", "below 0.5"),
        ("beta_pdf, 1.5, 0.1", "mean below"),
        ("gamma_pdf, -1, 1", "mean above 0"),
        ("gamma_pdf, 1, inf", "finite standard deviation"),
        ("normal_pdf, 1, 0", "positive standard deviation"),
        ("uniform_pdf, , , 0, inf", "finite ends"),
        ("3, 2, 4, beta_pdf, 0.5, 0.1", "no mass"),
    ],
)
def test_an_impossible_prior_is_refused_with_its_fix(line, fix):
    with pytest.raises(ModelError, match=f"'a0'.*{fix}"):
        prior_of(line)
