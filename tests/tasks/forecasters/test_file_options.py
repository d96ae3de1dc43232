"""In a round, what a model's file says is honoured or refused."""

from types import SimpleNamespace

import pandas as pd
import pytest

from kowhai.errors import ModelError
from kowhai.models.statespace.treatments import Treatments
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.forecasters.kinds import open_model

MODEL = """var y; varexo e; varexo_det g; parameters rho (long_name='Persistence') c;
rho = 0.5; c = 2*(1 - rho);
model(linear); y = c + rho*y(-1) + g + e; end;
shocks; var e; stderr 1; end; varobs y; stoch_simul;
"""


def described(folder, ending="", mean="model", **keys):
    (folder / "m.mod").write_text(MODEL + ending)
    observables = {"y": {"series": "gdp", "transform": "growth", "mean": mean}}
    return ModelSpec.model_validate(
        {"label": "M", "file": str(folder / "m.mod"), "observables": observables, **keys}
    )


def test_a_round_takes_the_model_and_the_presample_of_the_estimation(tmp_path):
    spec = described(
        tmp_path, "rho = 0.8; estimation(datafile=d, first_obs=1, presample=3, prefilter=1);", "sample"
    )
    model = open_model("m", spec)
    prepared = SimpleNamespace(data=pd.DataFrame(), treatments=Treatments(), fixed={})
    for each in (model, open_model("m", spec, model.text)):
        assert (each.equations.values["rho"], each.problem(prepared).presample) == (0.8, 3)
        assert each.derived == {"c": ("rho",)}


@pytest.mark.parametrize(
    ("ending", "option"),
    [
        ("estimation(first_obs=5);", "first_obs"),
        ("estimation(nobs=50);", "nobs"),
        ("data(file='d.csv', last_obs=2019Q4); estimation;", "last_obs"),
        ("estimation(prefilter=1);", "prefilter"),
        ("calib_smoother(loglinear);", "loglinear"),
        (
            "heteroskedastic_shocks; var e; periods 9; scales 9; end; estimation(heteroskedastic_filter);",
            "hetero",
        ),
        ("observation_trends; y (0.5); end;", "observation_trends"),
        ("shocks; var g; periods 2; values 1; end; forecast;", "varexo_det"),
    ],
)
def test_what_a_round_would_drop_is_refused(tmp_path, ending, option):
    with pytest.raises(ModelError, match=f"m.mod, line 5: A round cannot honour {option}"):
        open_model("m", described(tmp_path, ending))


def test_a_description_cannot_leave_a_computed_parameter_stale(tmp_path):
    with pytest.raises(ModelError, match="computes 'c' once from 'rho'"):
        open_model("m", described(tmp_path, fixed={"rho": 0.9}))


def test_a_stored_text_that_is_now_refused_still_opens_but_gives_no_numbers(tmp_path):
    model = open_model("m", described(tmp_path), MODEL.replace("rho*y(-1)", "y*y(-1)"))
    assert model.labels == {"rho": "Persistence"}
    with pytest.raises(ModelError, match="declared linear"):
        model.equations.solve()
