"""Small files whose right results are known in closed form or from Dynare 5.3."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import toeplitz

from kowhai import api
from kowhai.errors import KowhaiError
from kowhai.models.estimation.priors import build_prior
from kowhai.models.language.loading import load_model, parse_model
from support.command import model_table

CASES = Path(__file__).with_name("cases")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def quarterly(file):
    frame = pd.read_csv(file, index_col=0)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq="Q"))


def judged(kind, **keys):
    return {"author": "test", "reason": "test", kind: [keys]}


def close(values):
    return pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("semantics/recalibrated.mod", -4.728589),
        ("models/sheet.mod", -7.385172),
        ("models/range.mod --data models/gap_long.xlsx", -7.385172),
        ("models/data_command.mod", -5.348589),
        ("models/pandemic.mod --data models/gap.csv", -20.119757),
        ("models/wide_start.mod", -221.046936),
        ("models/drift.mod", 2.914557),
        ("models/saved_data.mod", -219.578337),
        ("models/script_data.mod --data models/gap_script.m", -219.578337),
    ],
)
def test_the_likelihood_is_that_of_the_files_estimation(arguments, expected):
    assert model_table(f"loglik {arguments}")["log_likelihood"].item() == close(expected)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("semantics/recalibrated.mod", [0.5, 0.45]),
        ("models/loaded_values.mod", [0.5, 0.4]),
        ("models/outside_steady.mod", [0.5, 0.25]),
        ("models/inverse_normal.mod", [1, 0.489991]),
        ("dynare6/skew.mod", [1, 0.5]),
        ("dynare6/paths.mod", [1, 0.5]),
        ("dynare6/logobs.mod", [0.02, 0.01, 0.01, 0.005]),
    ],
)
def test_responses_are_those_of_the_files_stoch_simul_and_its_stored_text_gives_them_alone(file, expected):
    assert model_table(f"irf {file} --periods 2")["value"].tolist() == close(expected)
    model = load_model(file)
    stored = parse_model(model.text, "renamed")
    assert (stored.text, stored.values) == (model.text, model.values)
    np.testing.assert_array_equal(stored.solve().initial_mean, model.solve().initial_mean)


@pytest.mark.parametrize(
    ("model", "data", "expected"),
    [
        ("semantics/recalibrated.mod", "semantics/gap.csv", [0.5, 0.25]),
        ("semantics/planned_spending.mod", "semantics/gap.csv", [0.874802, 1.874008, 2.183036, 1.230159]),
        ("semantics/smoother_levels.mod", "semantics/rate.csv", [np.exp(1.5890269)]),
        ("models/prefilter.mod", "models/rate.csv", [5.7875, 5.58125]),
        ("models/drift.mod", "models/level.csv", [104, 104.5, 105]),
    ],
)
def test_a_forecast_is_of_the_files_model_and_in_the_datas_units(model, data, expected):
    central = api.load_model(model).calibrated(quarterly(data)).forecast().central
    assert central["y"].head(len(expected)).tolist() == close(expected)


@pytest.mark.parametrize(
    ("model", "data", "quarter", "next_value"),
    [
        ("semantics/in_logs.mod", "semantics/rate.csv", "2025Q1", 4.898979),
        ("models/prefilter.mod", "models/rate.csv", "2021Q1", 5.6875),
    ],
)
def test_a_tune_is_in_the_datas_units(model, data, quarter, next_value):
    estimate = api.load_model(model).calibrated(quarterly(data))
    forecast = estimate.forecast(judged("path", variable="y", values={quarter: 6}))
    assert forecast.central["y"].head(2).tolist() == close([6, next_value])


def test_a_decomposition_adds_up_to_a_forecast_with_a_known_path():
    parts = api.load_model("semantics/planned_spending.mod").calibrated(quarterly("semantics/gap.csv"))
    totals = parts.decomposition(ahead=2).groupby("period")["value"].sum()
    assert totals.tail(3).tolist() == close([1, 0.874802, 1.874008])


@pytest.mark.parametrize(
    ("model", "variable", "expected"),
    [
        ("semantics/smoother_demeaned.mod", "trend", [0.235565]),
        ("semantics/smoother_levels.mod", "y", [1.791759]),
        ("semantics/noisy.mod", "y", [0.441713, 0.610428]),
        ("models/prefilter.mod", "y", [6.2]),
    ],
)
def test_the_last_smoothed_states_are_dynares(model, variable, expected):
    states = model_table(f"analyse {model} states --variable {variable}")
    assert states["value"].tail(len(expected)).tolist() == close(expected)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimate semantics/sd_by_parameter.mod", "line 5: The size of 'e' is computed once from 'size_e'"),
        ("irf semantics/not_linear.mod", "line 3: The model is declared linear"),
        ("irf semantics/floor_at_rest.mod", r"line 3\) is not finite .* no derivative at their kink"),
        ("irf semantics/helper.mod", r"line 6: The MATLAB statement `set_persistence\(0.9\)` could change"),
        ("loglik semantics/plain.mod --data semantics/blank.csv", "line 4 is blank"),
        ("analyse semantics/tied.mod states --data semantics/tied.csv", "the data at 2024Q3"),
        ("loglik dynare6/typo.mod", "line 6: Unknown option of estimation 'presampel'. Did you mean"),
        ("loglik dynare6/cond.mod", "line 6: The option conditional_likelihood is not supported"),
        ("loglik dynare6/two.mod", "two.mod, line 6: This is a second .* after that of two.mod, line 6"),
        ("loglik dynare6/skew.mod --data dynare6/d.csv", "line 6: A skewed shock"),
        ("loglik models/range.mod --data models/gap.csv", "line 11: xls_range=A1:B9 .* to gap.csv"),
        ("loglik models/range.mod --data models/gap_saved.mat", "line 11: xls_range=A1:B9"),
        ("loglik semantics/plain.mod", "line 9: There is no data file .*y.csv"),
    ],
)
def test_what_cannot_be_honoured_is_refused_with_its_place(command, message):
    with pytest.raises(KowhaiError, match=message):
        model_table(command)


def test_a_range_of_cells_is_refused_with_a_dataframe():
    with pytest.raises(KowhaiError, match="line 11: xls_range=A1:B9 .* to a DataFrame"):
        api.load_model("models/range.mod").log_likelihood(quarterly("models/gap.csv"))


def test_a_range_does_nothing_to_a_models_own_csv_file(tmp_path):
    text = Path("models/range.mod").read_text().replace("gap_long.xlsx", "own.csv").replace("B9", "B3")
    (tmp_path / "m.mod").write_text(text)
    shutil.copy("models/gap.csv", tmp_path / "own.csv")
    assert model_table(f"loglik {tmp_path / 'm.mod'}")["log_likelihood"].item() == close(-219.578337)


def test_a_broken_tie_in_undated_data_is_named_by_its_row(tmp_path):
    pd.read_csv("semantics/tied.csv")[["a", "b"]].to_csv(tmp_path / "rows.csv", index=False)
    with pytest.raises(KowhaiError, match="the data at 3:"):
        model_table(f"analyse semantics/tied.mod shocks --data {tmp_path / 'rows.csv'}")


def test_missing_values_keep_their_places():
    y = pd.read_csv("semantics/na.csv")["y"].to_numpy()
    known = np.isfinite(y)
    covariance = (0.25 / 0.19 * toeplitz(0.9 ** np.arange(7)))[known][:, known]
    found = model_table("loglik semantics/plain.mod --data semantics/na.csv")["log_likelihood"].item()
    assert found == close(stats.multivariate_normal(cov=covariance).logpdf(y[known]))


@pytest.mark.parametrize(
    ("file", "notice"),
    [
        ("semantics/lead_on_parameter.mod", "line 4: 'infl' is a parameter, so its lead or lag does nothing"),
        (
            "semantics/stray_start.mod",
            "line 7: As in Dynare, this line does nothing, as 'k' is not estimated",
        ),
    ],
)
def test_both_fronts_give_dynares_warnings(file, notice):
    assert notice in model_table(f"irf {file}").attrs["notices"]
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        api.load_model(file)
    assert any(notice in str(each.message) for each in seen)


def test_setting_a_parameter_never_leaves_one_computed_from_it_stale():
    model, data = api.load_model("semantics/derived.mod"), quarterly("semantics/gap.csv")
    judgment = judged("parameter", name="rho", value=0.8)
    for attempt in (
        lambda: model.calibrated(data).forecast(judgment),
        lambda: model.calibrated(data, {"rho": 0.8}),
        lambda: model.log_likelihood(data, {"rho": 0.8}),
    ):
        with pytest.raises(KowhaiError, match="computes 'c' once from 'rho'"):
            attempt()
    judgment["parameter"].append({"name": "c", "value": 0.4})
    assert model.calibrated(data).forecast(judgment).central["y"].iloc[-1] == close(2 - 0.8**12)


def test_maximum_likelihood_has_no_bounds_but_the_files(tmp_path):
    estimate = model_table("estimate semantics/ml.mod --data semantics/level.csv --draws 800")
    assert estimate["mode"].item() == pytest.approx(25, abs=2e-3)  # a 200th of its standard error
    assert estimate["sd"].item() == pytest.approx(6**-0.5, rel=0.15)
    (tmp_path / "far.csv").write_text("mu\n25\n")
    far = model_table(f"loglik semantics/ml.mod --data semantics/level.csv --params {tmp_path / 'far.csv'}")
    assert far["log_prior"].item() == 0


def test_priors_are_truncated_and_shifted_as_in_dynare_6():
    truncated = build_prior(load_model("dynare6/trunc.mod"), ["mu"])
    found = truncated.log_density(np.array([[-0.1], [0.7], [1.1]]))
    assert found.tolist() == close([-np.inf, stats.norm.logpdf(0.7, 0.5), -np.inf])
    assert build_prior(load_model("dynare6/ig.mod"), ["e"]).describe()[0, :2].tolist() == close([1.5, 0.5])


@pytest.mark.parametrize("name", ["initial_state", "measurement", "steady_state"])
def test_a_shock_is_kept_apart_from_a_group_of_its_name(name, tmp_path):
    text = Path("semantics/noisy.mod").read_text()
    (tmp_path / "m.mod").write_text(text.replace(" e;", f" {name};"))
    found = model_table(f"analyse {tmp_path / 'm.mod'} shocks --data semantics/gap.csv")
    expected = model_table("analyse semantics/noisy.mod shocks").replace({"e": f"{name} (shock)"})
    pd.testing.assert_frame_equal(found, expected)
