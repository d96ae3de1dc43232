"""The compiled path against QZ and the general filter, wherever it claims an answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from kowhai.errors import SolutionError
from kowhai.models.estimation.priors import build_prior
from kowhai.models.language.loading import parse_model
from kowhai.models.library.catalogue import load_named, model_names
from kowhai.models.likelihood.compiled.tape import OPERATIONS
from kowhai.models.likelihood.evaluate import Likelihood
from kowhai.models.statespace.treatments import Treatments, Walk
from support.library import FOR_ROUNDS, simulate


def checked(likelihood, theta, rtol=1e-8):
    """The compiled results, once they are seen to be NaN or the plain ones, -inf included."""
    compiled, plain = likelihood.compiled(theta), likelihood.plain(theta)
    decided = ~np.isnan(compiled)
    assert_allclose(compiled[decided], plain[decided], rtol=rtol)
    assert np.array_equal(likelihood(theta), np.where(decided, compiled, plain))
    assert np.array_equal([likelihood.compiled(row[None])[0] for row in theta], compiled, equal_nan=True)
    return compiled


def small(variables, equations, observed, names=("a",), more="", **options):
    text = (
        f"var {variables}; varexo e u v; parameters a b; a = 0.5; b = 0.5; model; {equations} end;"
        f"shocks; var e; stderr 1; var u; stderr 0.5; var v; stderr 2; end; {more}"
    )
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(12, len(observed))), columns=list(observed))
    text = text if "steady_state_model" in more else text.replace("model;", "model(linear);")
    return Likelihood(parse_model(text, "small"), data, names, **options)


def solves(model, values):
    try:
        return bool(model.solve(values))
    except SolutionError:
        return False


def column(*values):
    return np.array(values, dtype=float)[:, None]


@pytest.mark.parametrize(("name", "defines"), [*((name, {}) for name in model_names()), *FOR_ROUNDS], ids=str)
def test_prior_draws_have_the_verdict_of_qz(name, defines):
    model, rng = load_named(name, defines), np.random.default_rng(0)
    names, data = [each.name for each in model.estimated], simulate(model, 6)
    theta = build_prior(model, names).sample(160, rng)
    # Priors seldom leave the determinate region, so stretch some draws until they do.
    theta[100:] *= np.where(rng.random((60, len(names))) < 0.3, rng.uniform(0, 2, (60, len(names))), 1)
    verdicts = Likelihood(model, data[:0], names).compiled(theta)
    solvable = np.array([solves(model, dict(zip(names, row, strict=True))) for row in theta])
    assert solvable[verdicts == 0].all() and not solvable[np.isinf(verdicts)].any()
    assert np.isinf(verdicts).any() and np.isnan(verdicts[solvable]).mean() < 0.05
    assert np.isfinite(checked(Likelihood(model, data, names), theta[:16], rtol=1e-6)).any()


@pytest.mark.parametrize("seed", range(40))
def test_random_sparse_models_have_the_verdict_of_qz(seed):
    rng = np.random.default_rng(seed)
    names = [f"x{i}" for i in range(rng.integers(3, 9))]
    terms = [f"{name}{timing}" for name in names for timing in ("(-1)", "", "(+1)")]
    equations = "".join(
        f"{name} = {rng.normal():.2f} + {'euv'[i % 3]}"
        + "".join(
            f" + {rng.choice(['a', 'b'])}*({rng.normal():.2f})*{t}" for t in rng.choice(terms, 1 + seed % 3)
        )
        + ";"
        for i, name in enumerate(names)
    )
    treatments = Treatments(errors={"x0": 0.1}, walks=(Walk("w", {"x1": 2.0}, 0.1, 1.0),) * (seed % 2))
    likelihood = small(" ".join(names), equations, ["x1", "x0"], ("a", "b"), treatments=treatments)
    compiled = checked(likelihood, rng.normal(size=(24, 2)) * np.linspace(0.05, 1.5, 24)[:, None], rtol=1e-7)
    assert np.isfinite(compiled).any()


@pytest.mark.parametrize(("observed", "full_rows"), [("dpr", 1), ("dpf", 2), ("fdr", 4), ("r", 0)])
def test_rows_that_follow_from_the_equations_are_not_multiplied_in_full(observed, full_rows):
    """Only p and f look ahead. No equation gives f from the states, so rows from its own onwards are full."""
    equations = "p = 0.4*p(+1) + a*p(-1) + r + u; r = b*r(-1) + e; 2*d = p - p(-1) + r + v; f = p(+1) + v;"
    treatments = Treatments(walks=(Walk("w", {observed[0]: 2.0}, 0.1, 1.0),))
    likelihood = small("p r d f", equations, observed, ("a", "b"), treatments=treatments)
    shortcuts = likelihood._plan.data.shortcuts
    assert shortcuts.last - shortcuts.first == full_rows
    assert np.isfinite(
        checked(likelihood, np.random.default_rng(0).uniform(0, 0.5, (8, 2)), rtol=1e-12)
    ).all()


def test_the_taylor_principle_divides_the_draws_right_up_to_its_boundary():
    likelihood = small("p r", "a*p = p(+1) + r; r = 0.9*r(-1) + e;", "p")
    theta = column(0.5, 0.99, 1 - 1e-5, 1, 1 + 1e-7, 1 + 1e-5, 1.01, 1.5)
    compiled = checked(likelihood, theta)
    assert np.isfinite(likelihood(theta)).tolist() == [False] * 5 + [True] * 3
    assert not np.isnan(compiled[[0, 1, -2, -1]]).any()


def test_a_qz_criterium_in_the_file_moves_the_boundary():
    likelihood = small("p", "a*p = p(+1) + e;", "p", more="stoch_simul(order=1, qz_criterium=1.05);")
    assert np.isfinite(likelihood(column(1.02, 1.08))).tolist() == [False, True]


@pytest.mark.parametrize("level", ["u", "y(-1) + b + x + u"], ids=["stationary", "trending"])
@pytest.mark.parametrize("more", ["", "a = 1; estimated_params; a, beta_pdf, 0.5, 0.2; end;"])
def test_a_draw_cannot_switch_to_a_more_diffuse_likelihood(level, more):
    likelihood = small("x y", f"x = a*x(-1) + e; y = {level};", "xy", more=more)
    theta = column(0.9999, 1 - 1e-7, 1, 1.01)
    assert np.isnan(checked(likelihood, theta, rtol=1e-6)).tolist() == [False, True, True, False]
    assert np.isfinite(likelihood(theta)).tolist() == [True, False, False, False]
    with pytest.raises(SolutionError, match="within 1e-6 of one"):
        likelihood.filter({"a": 1 - 1e-7})


@pytest.mark.parametrize(
    ("variables", "equations", "observed"),
    [
        ("x", "x = x(-1) + a + e;", "x"),
        ("x y", "x = x(-1) + a; y = x + e;", "y"),  # no shock moves the trend
        ("x y", "x = x(-1) + y(-1) + a + e; y = y(-1) + u;", "x"),  # its growth is a random walk
        ("x y", "x = x(-1) + y; y = 1 + a*y(+1) + 0.1*y(-1) + e;", "y"),  # the data never reveal it
        ("x y z", "x = x(-1) + a + e; y = a*y(-1) + 2*x + u; z = z(-1) + x - x(-4) + v;", "xy"),  # shared
        ("x y z", "x = x(-1) + a + e; y = y(-1) + u; z = a*x + y + v;", "z"),  # only a sum is seen
        ("x y z", "x - x(-1) = a*(x(+1) - x) + y; y = 1 + 0.5*y(-1) + e; z = x(+2) + u;", "yz"),
    ],
)
def test_models_with_unit_roots_are_served(variables, equations, observed):
    likelihood = small(variables, equations, observed, treatments=Treatments(errors={observed[0]: 0.1}))
    assert np.isfinite(checked(likelihood, column(*np.linspace(0.1, 0.8, 8)))).all()


@pytest.mark.parametrize("seed", range(20))
def test_random_models_in_levels_have_the_plain_likelihood(seed):
    rng = np.random.default_rng(seed)
    terms = [f"({name}({k:+d}) - {name}({k - 1:+d}))" for name in "xyz" for k in (-1, 0, 1)]
    equations = "".join(
        f"{name} - {name}(-1) = {rng.normal():.2f} + {shock}"
        + "".join(f" + {rng.choice(['a', 'b'])}*({rng.normal():.2f})*{t}" for t in rng.choice(terms, 2))
        + ";"
        for name, shock in zip("xyz", "euv", strict=True)
    )
    model = small("x y z", equations, "x", more="a = 0.1; b = 0.1;")._model
    data = pd.DataFrame(1000 + rng.normal(size=(12, 2)).cumsum(axis=0), columns=["z", "x"])
    likelihood = Likelihood(model, data.mask(rng.random(data.shape) < 0.3), ("a", "b"), presample=seed % 3)
    compiled = checked(likelihood, rng.normal(size=(12, 2)) * np.linspace(0.05, 1, 12)[:, None], rtol=1e-7)
    assert np.isfinite(compiled).any()


def test_growth_that_quickens_for_ever_has_no_likelihood():
    likelihood = small("x y", "x = x(-1) + y + e; y = y(-1) + a - b + u;", "x")
    assert np.isfinite(likelihood(column(0.5, 0.6))).tolist() == [True, False]


def test_a_seasonal_unit_root_takes_the_plain_path():
    likelihood = small("x", "x = x(-4) + a*e;", "x")
    changes = likelihood._data["x"].diff(4).dropna()
    expected = norm.logpdf(changes, scale=0.3).sum() + 4 * norm.logpdf(0)
    assert "unit circle" in likelihood.unsuited
    assert likelihood(column(0.3)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "equations",
    [
        "x = a*x(-1) + e; y = u;",
        "x = e; y = a*y(-1) + u;",  # the data never reveal the root
        "x = a*x(-1) + y + e; y = 0.5*y(+1) + u;",  # the root is not an exogenous process's
    ],
)
def test_walks_are_refused_at_just_the_roots_that_would_start_diffuse(equations):
    treatments = Treatments(walks=(Walk("w", {"x": 1.0}, 0.1, 1.0),))
    likelihood = small("x y", equations, "x", treatments=treatments)
    theta = column(1 - 1e-4, 1 - 1e-5, 1 - 2e-6, 1 - 1.1e-6, 1 - 0.9e-6, 1 - 1e-7, 1 - 1e-10, 1)
    assert np.isfinite(checked(likelihood, theta)[:2]).all()
    assert np.isfinite(likelihood(theta)).tolist() == [True] * 4 + [False] * 4


def test_explosive_debt_can_pin_down_inflation():
    """Leeper's (1991) four regimes: exactly one of monetary and fiscal policy must be active."""
    likelihood = small("p d", "p(+1) = a*p + e; d = b*d(-1) - p + u;", "pd", ("a", "b"))
    compiled = checked(likelihood, np.array([[1.5, 0.9], [0.5, 1.1], [0.5, 0.9], [1.5, 1.1]]))
    assert np.isfinite(compiled[:2]).all() and np.isinf(compiled[2:]).all()


def test_an_explosive_process_cannot_make_up_for_indeterminacy():
    likelihood = small("p r", "a*p = p(+1) + u; r = b*r(-1) + e;", "p", ("a", "b"))
    assert likelihood(np.array([[0.5, 1.1]])) == -np.inf


@pytest.mark.parametrize(
    ("variables", "equations", "observed"),
    [
        ("x y", "x = a*e; y = x + u;", "xy"),  # no leads or lags
        ("x y", "x = a*x(+1) + e; y = x + u;", "y"),  # no lags
        ("x y", "x = 1 + a*x(-3) + e; y = x(-1) + u(-1);", "y"),  # no leads
        ("x y z", "x(+1) = a*z + e; x = 0.5*x(-1) + y(-1) + u; z = 0.3*z(-1) + v;", "xy"),  # y only lagged
        ("x y z", "x = a*x(+1) + y + e; y = 0.9*y(-1); z = 0.9*z(-1) + u;", "x"),  # y never moves, z unseen
        ("x y", "x = 1e6*a*y + 0.5*x(+1) + e; 1e-7*y = 5e-8*y(-1) + 1e-13*u;", "x"),  # units far apart
    ],
)
def test_models_of_unusual_shape_are_served(variables, equations, observed):
    assert np.isfinite(checked(small(variables, equations, observed), column(0.3, 0.8))).all()


@pytest.mark.parametrize(
    ("equations", "observed"),
    [
        ("x = y + e; 0.3*x = 0.1*(3*y + 3*e) + 0*a;", "x"),  # one equation twice
        ("x = a*x(-1) + e; y = 3*x;", "xy"),  # the data break an identity
    ],
)
def test_singular_models_have_no_likelihood(equations, observed):
    assert small("x y", equations, observed)(column(0.3)) == -np.inf


def test_impossible_values_have_no_likelihood():
    names = ("a", "e", "corr(e,u)", "corr(u,v)")
    more = "shocks; corr e, u = 0.1; corr u, v = 0.1; end;"
    likelihood = small("x", "x = 0.5*x(-1) + sqrt(a)*e + u + v;", "x", names, more)
    theta = np.array(
        [[1, 1, 0.6, 0.6], [1, 0, 0, 0], [1, 1, 0.8, 0.8], [1, -1, 0, 0], [-1, 1, 0, 0], [1, np.nan, 0, 0]]
    )
    assert np.isfinite(checked(likelihood, theta)).tolist() == [True, True] + [False] * 4
    assert np.isneginf(likelihood(theta)[2:]).all()


def test_a_wrong_steady_state_has_no_likelihood():
    likelihood = small(
        "x", "log(x) = 0.5*log(x(-1)) + a - b + e;", "x", more="steady_state_model; x = 1; end;"
    )
    assert np.isfinite(likelihood(column(0.5, 0.6))).tolist() == [True, False]


def test_every_operation_on_the_tape_agrees_with_numpy():
    weight = (
        "a^b + a^2 - exp(-a)/b + log(a)*sqrt(b) + abs(a - b) + max(a, b) - 2*min(a, b) + erf(a) + normcdf(b)"
        "+ (a < b) + 2*(a <= b) + 4*(a > b) + 8*(a >= b) + 16*(a == b) + 32*(a != b)"
    )
    likelihood = small("x", f"x = 0.5*x(-1) + ({weight})*e;", "x", ("a", "b"))
    assert set(likelihood._plan.tape.steps[:, 0]) == set(range(len(OPERATIONS)))
    assert np.isfinite(checked(likelihood, np.array([[0.3, 0.7], [0.7, 0.3], [0.4, 0.4]]), rtol=1e-13)).all()


def test_a_model_that_the_tape_cannot_hold_takes_the_plain_path():
    likelihood = small("x", "x = sin(a)*x(-1) + e;", "x")
    assert "sin" in likelihood.unsuited
    assert likelihood(column(0.3)) == pytest.approx(small("x", "x = a*x(-1) + e;", "x")(column(np.sin(0.3))))
