"""The model commands and rounds on IRIS files, against the same model in Dynare's language."""

import shutil
from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from kowhai import api
from kowhai.errors import ConfigError
from kowhai.models.language.loading import load_model
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.config.restoring import rebuild
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.releases.ingest import ingest
from kowhai.tasks.rounds.inputs import FrozenModel
from support.command import kowhai, table
from support.rounds import cheap, run_plainly
from support.small_models import MODELS, simulate

DESCRIPTION = """
label = "Gaps"
file = "gaps.model"
parameters = "gaps.csv"
fixed = { target = "inflation_target" }
shocks.policy = ["e_i"]
[observables]
obs_y = { series = "gdp", transform = "log" }
obs_p = { series = "cpi", transform = "log" }
obs_i = { series = "policy_rate", transform = "level" }
[priors]
a = { shape = "beta", mean = 0.7, sd = 0.1 }
std_e_gap = { shape = "inv_gamma", mean = 0.5 }
"""
COUNTRY = """
name = "Example"
start = "1991Q1"
models = ["gaps"]
assumptions.inflation_target = 2.0
[series]
policy_rate = { label = "Rate", kind = "rate", sources = ["obs_i"], release_lag = 1 }
cpi = { label = "CPI", kind = "price", sources = ["obs_p"], release_lag = 25 }
gdp = { label = "GDP", kind = "quantity", sources = ["obs_y"], release_lag = 25 }
"""
WALK = """
!variables X !measurement-variables O, unseen !log-variables X, O !shocks e
!equations difflog(X) = 0.01 + e; !measurement-equations O = X; unseen = difflog(X);
"""


@pytest.fixture
def folder(home):
    (folder := home / "models").mkdir(parents=True)
    for name in ("gaps.model", "gaps.csv"):
        shutil.copy(MODELS / name, folder)
    (folder / "gaps.toml").write_text(DESCRIPTION)
    model = load_model(MODELS / "gaps.mod")
    simulate(model.solve(), model.observed, 40, seed=0).to_csv(
        folder / "data.csv", index_label="__quarterly__"
    )
    return folder


@pytest.mark.parametrize("command", [["irf"], ["loglik", "--data"], ["analyse", "states", "--data"]], ids=str)
def test_a_command_prints_what_it_does_for_the_dynare_file(command, folder, home):
    first, *rest = [*command, folder / "data.csv"] if "--data" in command else command
    theirs = table("model", first, MODELS / "gaps.mod", *rest, home=home).replace("infl", "INF")
    for given in ([], ["--params", folder / "gaps.csv"]):
        pd.testing.assert_frame_equal(
            table("model", first, folder / "gaps.model", *rest, *given, home=home), theirs, atol=2e-6
        )


def test_a_parameter_file_overrides_the_descriptions(folder, home):
    (folder / "larger.csv").write_text("e_INF\n2\n")
    usual, larger = (
        table("model", "irf", folder / "gaps.model", *given, home=home).query("shock == 'e_INF'")["value"]
        for given in ([], ["--params", folder / "larger.csv"])
    )
    assert_allclose(larger, 2 * usual, atol=2e-6)
    (folder / "gaps.toml").unlink()
    assert (
        "Unknown setting 'smoothing'"
        in kowhai("model", "irf", folder / "gaps.model", home=home, check=False).stderr
    )


@pytest.mark.filterwarnings("ignore:.*Not observed")
def test_data_and_forecasts_of_log_variables_are_levels(tmp_path):
    (tmp_path / "walk.model").write_text(WALK)
    model = api.load_model(tmp_path / "walk.model", parameters={"std_e": 0.02})
    data = pd.DataFrame({"O": [100.0, 103, 102]}, pd.period_range("2025Q1", periods=3, freq="Q"))
    expected = norm.logpdf(np.diff(np.log(data["O"])), 0.01, 0.02).sum() + norm.logpdf(0)
    assert model.log_likelihood(data) == pytest.approx(expected)
    assert_allclose(
        model.calibrated(data).forecast().central.loc["2025Q4":"2026Q1", "X"], 102 * np.exp([0.01, 0.02])
    )


def test_what_a_round_stores_gives_the_model_again_without_its_files(folder, home):
    model = open_model("gaps", Workspace(home).model_spec("gaps"))
    frozen = FrozenModel.of(model)
    shutil.rmtree(folder)
    spec = rebuild(ModelSpec, frozen.spec.model_dump(mode="json"))
    again = open_model("gaps", spec, frozen.text)
    assert (spec.language, spec.parameters) == ("iris", "gaps.csv")
    assert again.equations.values == model.equations.values
    assert again.equations.estimated == model.equations.estimated
    assert again.own_shocks(None) == ("e_gap", "e_y_bar", "e_INF", "e_i")


def test_a_dynare_file_takes_no_priors_from_its_description(folder, home):
    shutil.copy(MODELS / "gaps.mod", folder)
    (folder / "gaps.toml").write_text(DESCRIPTION.replace("gaps.model", "gaps.mod"))
    with pytest.raises(ConfigError, match="are for IRIS files"):
        open_model("gaps", Workspace(home).model_spec("gaps"))


@pytest.mark.slow
def test_a_round_runs_from_an_iris_model_and_databank_and_replays_without_them(folder, home):
    (cheap(home) / "countries").mkdir()
    (home / "countries/xx.toml").write_text(COUNTRY)
    data = pd.read_csv(folder / "data.csv", index_col=0)
    data[["obs_y", "obs_p"]] = 100 * np.exp(data[["obs_y", "obs_p"]] / 100)
    data["obs_i"] += 6
    data.to_csv(folder / "data.csv")
    ingest(Workspace(home), [folder / "data.csv"], date(2000, 2, 1))
    run_plainly(home, "xx", "2000-02-15")
    shutil.rmtree(folder)
    kowhai("replay", "xx-2000-02-15", home=home)
    estimated = Workspace(home).warehouse.query("SELECT parameter FROM v_estimates WHERE model = 'gaps'")
    assert set(estimated["parameter"]) == {"a", "e_gap"}
