from pathlib import Path

import numpy as np
import pytest

from kowhai.errors import ModelError, SolutionError
from kowhai.models.dsge.solution import Jacobian, solve_first_order
from kowhai.models.language.loading import load_model, parse_model
from kowhai.models.statespace.responses import cholesky_factor, impulse_responses

CASES = sorted((Path(__file__).parents[1] / "language" / "cases").glob("*.mod"))
KEYNESIAN = parse_model(
    """var pi gap v; varexo e; parameters beta kappa phi rho; beta = 0.99; kappa = 0.1; phi = 1.5; rho = 0.5;
    model(linear); pi = beta*pi(+1) + kappa*gap; gap = gap(+1) - (phi*pi + v - pi(+1));
    v = rho*v(-1) + e; end;
    shocks; var e; stderr 0.25; end;""",
    "keynesian",
)


def small(equations, extra=""):
    return parse_model(f"var x y; varexo e;\nmodel; {equations} end; {extra}", "m.mod")


def test_the_three_equation_model_has_its_textbook_responses():
    beta, kappa, phi, rho = 0.99, 0.1, 2.0, 0.5
    scale = 1 / ((1 - beta * rho) * (1 - rho) + kappa * (phi - rho))
    expected = np.outer([-kappa * scale, -(1 - beta * rho) * scale, 1], 0.25 * rho ** np.arange(6))
    np.testing.assert_allclose(impulse_responses(KEYNESIAN.solve({"phi": phi}), 6)[0], expected)


def test_growth_with_full_depreciation_has_its_closed_form():
    model = small("1/x = 0.96*0.3*y^(0.3 - 1)/x(+1); y = exp(e)*y(-1)^0.3 - x;")
    capital = (0.96 * 0.3) ** (1 / 0.7)
    system, levels = model.solve(), np.array([capital**0.3 - capital, capital])
    np.testing.assert_allclose(system.initial_mean, levels)
    np.testing.assert_allclose(system.transition[:, 1], 0.3 * levels / capital)
    assert "arbitrary values" in " ".join(map(str, model.notices))


@pytest.mark.parametrize("seed", range(20))
def test_a_system_built_from_a_known_solution_gives_it_back_in_any_units(seed):
    """(I - forward L^-1)(I - transition L) x = impact e, with equations mixed and variables rescaled."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 9))
    transition, forward = (rng.normal(size=(n, n)) * (rng.random(n) < 0.6) for _ in range(2))
    transition, forward = (
        0.95 * m / max(np.abs(np.linalg.eigvals(m)).max(), 1) for m in (transition, forward)
    )
    impact, units = rng.normal(size=(n, 2)), 10 ** rng.uniform(-4, 4, n)
    mix = rng.normal(size=(n, n)) * 10 ** rng.uniform(-4, 4, (n, 1))
    blocks = [mix @ block / units for block in (-transition, np.eye(n) + forward @ transition, -forward)]
    names = tuple(map(str, range(n)))
    rule = solve_first_order(Jacobian(*blocks, -mix @ impact, names, names), 1.000001)
    np.testing.assert_allclose(rule.transition * units / units[:, None], transition, atol=1e-8)
    np.testing.assert_allclose(rule.forward * units / units[:, None], forward, atol=1e-8)
    np.testing.assert_allclose(rule.impact / units[:, None], impact, atol=1e-8)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (
            {"phi": 0.9},
            r"indeterminate: it has 1 unstable root\(s\) for 2 .*\(pi, gap\).*more than one for one",
        ),
        ({"rho": 1.02}, "no stable solution: .*smallest unstable root is 1.02"),
        ({"rho": 1.5, "phi": 0.5}, "rank condition"),
        ({"e": -1}, "standard deviation of 'e'"),
        ({"kapa": 1}, "Did you mean 'kappa'"),
        ({"kappa": np.nan}, "cannot be computed: equation 1"),
    ],
)
def test_parameters_without_one_solution_get_a_message_that_helps(values, message):
    with pytest.raises(ModelError, match=message):
        KEYNESIAN.solve(values)


@pytest.mark.parametrize(
    ("equations", "extra", "message"),
    [
        ("x + y = e; 2*x + 2*y = 2*e;", "", "singular: .*determine x, y.*equation 1 .*equation 2"),
        ("x(-1) + y(+1) = e; 2*x(-1) + 2*y(+1) = e;", "", "singular"),
        (
            "x = x(-1) + 1; y = y(-1) + x + e;",
            "",
            r"No steady state or balanced growth path .*equation 2 \(m.mod, line 2\), residual",
        ),
        ("x = e; exp(y) = 0;", "", "No steady state .*equation 2"),
        ("x = e; [name='odd'] y^2 = -1;", "", "No steady state .*equation 'odd'"),
        ("x = e; log(-1 - y^2) = 0;", "", "cannot be computed: equation 2"),
        (
            "x = e; y = 2;",
            "steady_state_model; x = 0; y = 1; end;",
            "does not give .*equation 2.*residual -1",
        ),
        ("x = e; y = 2;", "steady_state_model; y = log(-1); end;", "steady state of 'y' is not a finite"),
        ("x = e; y = sqrt(x);", "", "derivative of equation 2"),
        ("x = e; y = 2;", "stoch_simul(loglinear);", "must be positive"),
    ],
)
def test_a_model_without_a_steady_state_or_a_solution_says_where_to_look(equations, extra, message):
    with pytest.raises(SolutionError, match=message):
        small(equations, extra).solve()


def test_a_random_walk_rests_at_its_initial_value():
    system = small("x = 0.7*x(-1) + 0.3*x(-1) + e; y = x^2;", "initval; x = 3; y = 9; end;").solve()
    np.testing.assert_allclose(system.initial_mean, [3, 9])
    np.testing.assert_allclose(system.transition[:, 0], [1, 6])


@pytest.mark.parametrize("command", ["", "steady;"])
@pytest.mark.parametrize(
    ("equations", "start", "message"),
    [
        ("x = x(-1) + e; y = x^2 + 1;", "x = 3;", "many steady states"),
        ("x = e; y^2 = 2;", "y = 1.414213;", "found numerically"),
        ("x = e; y^2 = 2;", "y = 1;", "found numerically"),
    ],
)
def test_a_steady_state_that_may_not_be_dynares_is_pointed_out(equations, start, message, command):
    [notice] = small(equations, f"initval; {start} end; {command}").notices
    assert message in notice.message


def test_a_parameter_that_the_steady_state_computes_follows_the_others_and_cannot_be_set():
    model = parse_model(
        """var x; varexo e; parameters target scale; target = 2;
        model; x = scale*exp(e); end; steady_state_model; scale = target; x = target; end;""",
        "m",
    )
    assert model.solve({"target": 5}).impact[0, 0] == pytest.approx(5)
    with pytest.raises(ModelError, match="'scale' cannot be set"):
        model.solve({"scale": 5})


def test_perfectly_correlated_and_absent_shocks_have_a_cholesky_factor():
    covariance = np.array([[0, 0, 0], [0, 4, 6], [0, 6, 9.0]])
    np.testing.assert_allclose(cholesky_factor(covariance), [[0, 0, 0], [0, 2, 0], [0, 3, 0]])


def test_the_linearisation_for_compiled_kernels_describes_the_same_solution():
    kinds = set()
    for model in map(load_model, CASES):
        form, system, n = model.linearisation, model.solve(), len(model.variables)
        if form.source is None:
            continue
        kinds.add(form.constants)
        namespace, steady, entries = {}, np.zeros(n), np.zeros(len(form.rows))
        exec(form.source, namespace)  # noqa: S102
        assert namespace["linearise"](
            np.array([model.values[name] for name in model.parameters]), steady, entries
        )
        matrix = np.zeros((n, 3 * n + len(model.shocks)))
        matrix[form.rows, form.columns] = entries
        lag, now, lead, shock = np.split(matrix, [n, 2 * n, 3 * n], axis=1)
        steady = np.linalg.solve(lag + now + lead, -steady) if form.constants else steady
        np.testing.assert_allclose(steady, system.initial_mean, atol=1e-10)
        np.testing.assert_allclose((now + lead @ system.transition) @ system.transition, -lag, atol=1e-10)
        np.testing.assert_allclose((now + lead @ system.transition) @ system.impact, -shock, atol=1e-10)
    assert kinds == {True, False}
