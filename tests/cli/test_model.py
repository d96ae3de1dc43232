"""The `kowhai model` commands, on a model whose answers are known."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from kowhai.errors import KowhaiError
from kowhai.models.language.loading import parse_model
from support.command import kowhai, model_table
from support.small_models import SIGNAL, SIGNAL_PRIORS, simulate


@pytest.fixture(autouse=True)
def y(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("signal.mod", SIGNAL + SIGNAL_PRIORS)
    data = simulate(parse_model(SIGNAL, "signal").solve(), ["p", "y"], 50, seed=2)
    data.to_csv("dated.csv", index_label="quarter")
    data.to_csv("data.csv", index=False)
    return data["y"].to_numpy()


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)


def exact(y, rho=0.8, mu=1.0, e=0.6):
    known = np.isfinite(y)
    covariance = e**2 / (1 - rho**2) * toeplitz(rho ** np.arange(len(y))) + 0.25 * np.eye(len(y))
    return stats.multivariate_normal(cov=covariance[known][:, known]).logpdf(y[known] - mu)


def test_responses_are_to_one_standard_deviation_from_impact():
    table = model_table("irf signal.mod --periods 5")
    assert list(table.columns) == ["shock", "variable", "horizon", "value"]
    assert len(table) == 2 * 3 * 5
    np.testing.assert_allclose(table.query("shock == 'e' and variable == 'p'")["value"], 0.8 ** np.arange(5))


def test_a_macro_variable_can_be_set():
    write("macro.mod", SIGNAL.replace("stderr 0.6", "stderr @{SIZE}"))
    assert model_table("irf macro.mod -D SIZE=3")["value"][0] == pytest.approx(3)


def test_the_library_is_listed_and_known_by_name():
    assert "r_obs" in model_table("list").set_index("model").loc["nzsim", "observed"]
    assert (
        model_table("irf nzsim --periods 1").query("shock == 'e_r' and variable == 'r_obs'")["value"].item()
        > 0
    )


@pytest.mark.parametrize("file", ["data.csv", "dated.csv"])
def test_the_likelihood_has_one_row_for_each_row_of_parameters(y, file):
    write("params.csv", "rho,e\n0.5,1\n1.5,1\n0.9,0.3\n")
    table = model_table(f"loglik signal.mod --data {file} --params params.csv")
    np.testing.assert_allclose(table["log_likelihood"], [exact(y, 0.5, e=1), -np.inf, exact(y, 0.9, e=0.3)])
    assert np.isfinite(table["log_prior"]).tolist() == [True, False, True]
    assert "1 of 3 rows. In row 2" in table.attrs["notices"]


def test_the_prior_counts_parameters_that_have_no_column():
    write("plain.mod", SIGNAL + "estimated_params; mu, normal_pdf, 0, 2; rho, normal_pdf, 0, 1; end;")
    write("params.csv", "mu\n3\n")
    found = model_table("loglik plain.mod --data data.csv --params params.csv")["log_prior"].item()
    assert found == pytest.approx(stats.norm.logpdf(3, 0, 2) + stats.norm.logpdf(0.8))


@pytest.mark.parametrize("columns", [["y"], ["y", "p"]])
def test_an_undated_row_with_no_values_is_still_a_period(y, columns):
    table = pd.read_csv("data.csv")[columns]
    table.iloc[7] = np.nan
    table.to_csv("gap.csv", index=False)
    assert model_table("loglik signal.mod --data gap.csv")["log_likelihood"].item() == pytest.approx(
        exact(table["y"].values)
    )


def test_the_estimation_commands_options_bear_on_the_likelihood(y):
    def found(options, more=""):
        write("options.mod", f"{SIGNAL}estimation(datafile=data, {options});")
        return model_table(f"loglik options.mod --data data.csv {more}")["log_likelihood"].item()

    assert found("presample=4") == pytest.approx(exact(y) - exact(y[:4]))
    assert found("presample=4", "--presample 0") == pytest.approx(exact(y))
    assert found("first_obs=3, nobs=20") == pytest.approx(exact(y[2:22]))
    assert found("prefilter=1") == pytest.approx(exact(y, mu=y.mean()))
    with pytest.raises(KowhaiError, match="rows 1 to 80"):
        found("nobs=80")


def test_loglinear_takes_the_log_of_the_data(y):
    text = (
        SIGNAL.replace("model(linear)", "model")
        .replace("var x p y", "var x y")
        .replace("p = beta*p(+1) + x;", "")
    )
    text = text.replace("x = rho*x(-1) + e", "log(x) = rho*log(x(-1)) + e").replace(
        "mu + x + u", "x*exp(mu + u)"
    )
    write("logs.mod", f"{text}{SIGNAL_PRIORS}initval; x=1; y=2; end; estimation(datafile=data, loglinear);")
    pd.DataFrame({"y": np.exp(y)}).to_csv("levels.csv", index=False)
    assert model_table("loglik logs.mod --data levels.csv")["log_likelihood"].item() == pytest.approx(
        exact(y)
    )


def test_the_draws_of_an_estimate_feed_the_analysis(y):
    summary = model_table("estimate signal.mod --data data.csv --draws 800 --out draws.csv")
    assert list(summary.columns[:7]) == ["parameter", "mean", "sd", "p05", "p95", "rhat", "ess"]
    assert summary["converged"].all()
    assert "harmonic mean" in summary.attrs["notices"]
    draws = pd.read_csv("draws.csv", index_col=["chain", "draw"])
    np.testing.assert_allclose(draws.mean(), summary["mean"])

    impact = model_table("analyse signal.mod responses --params draws.csv --variable x").iloc[0]
    assert impact["central"] == pytest.approx(draws["e"].mean())
    assert impact["p95"] == pytest.approx(draws["e"].quantile(0.95), rel=0.1)
    parts = model_table("analyse signal.mod shocks --data dated.csv --params draws.csv --periods 2")
    totals = parts.groupby("period")["value"].sum()
    assert (totals.index[0], totals.index[-1]) == ("1990Q1", "2002Q4")
    np.testing.assert_allclose(totals[:50], y)


def test_the_other_tables_of_analysis(y):
    states = model_table("analyse signal.mod states --data data.csv --variable x")
    signal = toeplitz(0.8 ** np.arange(50))
    assert states["period"].tolist() == list(range(1, 51))
    np.testing.assert_allclose(states["value"], signal @ np.linalg.solve(signal + 0.25 * np.eye(50), y - 1))
    assert model_table("analyse signal.mod variance")["share"].iloc[-1] == pytest.approx(0.2)
    assert model_table("analyse signal.mod moments --data data.csv")["data"][0] == pytest.approx(y.mean())
    assert model_table("analyse signal.mod fit --data data.csv")["quarters"].item() == 50
    assert model_table("analyse signal.mod identification")["identified"].tolist() == [True] * 3
    assert set(model_table("analyse nzsim variance")["shock_group"]) >= {"demand", "foreign", "policy"}


def test_priors_are_set_beside_two_posteriors():
    table = model_table("priors signal.mod --data data.csv --draws 320").set_index("parameter")
    assert table.loc["mu", "prior_p95"] == pytest.approx(2 * stats.norm.ppf(0.95))
    assert table.loc["mu", "uniform_p05"] < table.loc["mu", "mean"] < table.loc["mu", "uniform_p95"]


def test_models_are_ranked_by_marginal_likelihood(y):
    write("right.mod", SIGNAL)
    write("wrong.mod", SIGNAL.replace("mu = 1", "mu = 3"))
    table = model_table("compare wrong.mod right.mod --data data.csv")
    assert table["model"].tolist() == ["right", "wrong"]
    assert table["log_bayes_factor"][1] == pytest.approx(exact(y, mu=3) - exact(y))


@pytest.mark.parametrize(
    ("text", "command", "message"),
    [
        ("", "irf nzsym", "Did you mean 'nzsim'"),
        ("", "irf signal.mod -D SIZE", "NAME=VALUE"),
        ("", "loglik signal.mod --data absent.csv", "absent.csv"),
        ("z\n1\n2\n", "loglik signal.mod --data bad.csv", "no column for y"),
        ("y\n1\ninf\n2\n", "loglik signal.mod --data bad.csv", "inf"),
        ("", "loglik signal.mod --data data.csv --presample 50", "no data after a presample"),
        ("rhoo\n0.5\n", "loglik signal.mod --data data.csv --params bad.csv", "Did you mean 'rho'"),
        (
            "rho,e\n0.5,1\n0.5,\n",
            "loglik signal.mod --data data.csv --params bad.csv",
            "line 3, column 2 has no",
        ),
        (SIGNAL.replace("varobs y;", ""), "loglik bad.mod --data data.csv", "varobs"),
        (SIGNAL, "estimate bad.mod --data data.csv", "estimated_params"),
        ("", "estimate signal.mod --data data.csv --out data.csv", "Cannot write"),
        ("", "estimate signal.mod --data data.csv --draws 5", "at least 160"),
        (SIGNAL.replace("varobs y", "varobs p"), "compare signal.mod bad.mod --data data.csv", "same varobs"),
        ("", "compare signal.mod --data data.csv", "two or more"),
        ("", "analyse signal.mod fit", "needs data"),
        ("", "analyse signal.mod variance --variable q", "Unknown variable 'q'"),
        ("", "analyse signal.mod fit --data data.csv --variable x", "Unknown observed variable 'x'"),
    ],
)
def test_a_mistake_names_its_cause(text, command, message):
    write("bad.csv", text)
    write("bad.mod", text)
    with pytest.raises(KowhaiError, match=message):
        model_table(command)


def test_an_estimate_prints_its_table_alone_on_standard_output(home, monkeypatch):
    monkeypatch.setattr("kowhai.terminal.monotonic", lambda: 0.0)
    done = kowhai(
        "model", "estimate", "signal.mod", "--data", "data.csv", "--draws", 320, "--format", "csv", home=home
    )
    assert pd.read_csv(io.StringIO(done.stdout))["parameter"].tolist() == ["rho", "mu", "e"]
    assert all(line.startswith("signal: ") for line in done.stderr.splitlines()), done.stderr
    assert done.stderr.count("steps of each chain") <= 1  # a log gets one such line every ten seconds
