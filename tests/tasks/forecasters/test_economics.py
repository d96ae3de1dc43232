"""Each country's first model and qpm, estimated on real data, against the sources in docs/accuracy.md."""

import shutil

import numpy as np
import pytest

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases.ingest import ingest
from support.australia import australian_releases
from support.transmission import MODELS, effects, estimated_model, peaks

pytestmark = pytest.mark.slow

SIGNS = {
    "rate": {"gdp": -1, "unemployment": 1, "inflation": -1, "rate": 1},
    "world": {"gdp": -1, "unemployment": 1, "inflation": -1, "rate": -1},
    "oil": {"gdp": -1, "unemployment": 1, "inflation": 1, "rate": 1},
    "currency": {"gdp": -1, "unemployment": 1, "inflation": -1, "rate": -1},
}
# The least and the greatest published peak. A model may lie up to a factor of ROUGHLY outside them.
PUBLISHED = {
    ("rate", "gdp"): (0.8, 0.8),
    ("rate", "unemployment"): (0.3, 0.3),
    ("rate", "inflation"): (0.2, 0.2),
    ("world", "gdp"): (0.2, 0.4),
    ("world", "rate"): (0.3, 0.3),
    ("oil", "inflation"): (0.2, 0.2),
    ("currency", "gdp"): (0.3, 1.0),
    ("currency", "inflation"): (0.25, 0.5),
    ("currency", "tradables"): (0.5, 3.0),
}
ROUGHLY = 3
MISSES = {("nimark2009", "rate", "inflation")}


@pytest.mark.parametrize(("code", "name"), MODELS)
def test_effects_have_the_published_signs_and_roughly_the_sizes(code, name, home, data_folder, request):
    stored = (
        request.getfixturevalue("stored_november")
        if code == "nz"
        else australian_releases(request.getfixturevalue("tmp_path_factory"), data_folder)
    )
    workspace = Workspace(shutil.copytree(stored, home))
    world = [data_folder / "world"] * ((code, name) == ("nz", "qpm"))
    ingest(workspace, [data_folder / "indicators/world/brent-daily.csv", *world])
    model = estimated_model(workspace, code, name)
    found = {experiment: effects(model, experiment) for experiment in SIGNS}
    for experiment, signs in SIGNS.items():
        first_years = found[experiment].iloc[:8].mean()
        assert dict(np.sign(first_years[list(signs)])) == signs, experiment
        assert dict(np.sign(peaks(found[experiment])[list(signs)])) == signs, experiment
    outside = {
        (name, experiment, variable)
        for (experiment, variable), (least, most) in PUBLISHED.items()
        if variable in found[experiment]
        and not least / ROUGHLY <= abs(peaks(found[experiment])[variable]) <= most * ROUGHLY
    }
    assert outside == {miss for miss in MISSES if miss[0] == name}
    if name == "nzsim":
        weak_world, dear_imports = (
            effects(model, judgment=f'[[shock]]\nname = "{shock}"\nvalues = {{ {values} }}')
            for shock, values in (("e_ys", "2026Q1-2026Q2 = -1.5"), ("e_pm", "2026Q1 = 3.0"))
        )
        assert (weak_world["inflation"] < 0).all() and (weak_world["unemployment"] > 0).all()
        blip = '[[path]]\nvariable = "cpi_inflation_annual"\nchanges = { 2026Q1-2026Q2 = -0.25 }'
        assert effects(model, judgment=blip)["rate"].iloc[2:8].max() < 0
        assert (dear_imports["gdp"].iloc[:3] < 0).all()
