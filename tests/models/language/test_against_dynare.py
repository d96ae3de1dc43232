import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from kowhai.models.language.loading import load_model
from kowhai.models.statespace.responses import impulse_responses
from support import dynare

CASES = sorted(Path(__file__).with_name("cases").glob("*.mod"))
LIBRARY = sorted(Path(str(files("kowhai.models.library"))).glob("*.mod"))


def assert_agreement(sources, folder):
    jobs = [dynare.responses_job(path, 40, defines) for path, defines in sources]
    for (path, defines), expected in zip(sources, dynare.run(jobs, folder), strict=True):
        model = load_model(path, defines)
        system, size, which = model.solve(), len(model.declared), f"{path.name} {defines}"
        assert (list(model.declared), list(model.shocks)) == (expected.variables[:size], expected.shocks), (
            which
        )
        assert np.abs(expected.values).max() > 1e-3, which
        responses = impulse_responses(system, 40)[:, :size]
        np.testing.assert_allclose(responses, expected.values[:, :size], rtol=0, atol=1e-6, err_msg=which)
        steady = system.initial_mean[:size]
        np.testing.assert_allclose(steady, expected.steady_state[:size], rtol=0, atol=1e-6, err_msg=which)


def test_each_feature_of_the_language_gives_dynares_responses_and_steady_state(tmp_path):
    assert len(CASES) > 10
    assert_agreement([(path, {}) for path in CASES], tmp_path)


@pytest.mark.slow
def test_each_library_model_gives_dynares_responses_and_steady_state(tmp_path):
    assert len(LIBRARY) >= 5
    # Dynare needs a steady state, so qpm's drifts are set to zero. Its responses do not depend on them.
    drifts = r"\b(inflation_target|foreign_inflation_mean|appreciation) = [\d.]+;"
    (still := tmp_path / "qpm.mod").write_text(
        re.sub(drifts, r"\1 = 0;", LIBRARY[0].with_name("qpm.mod").read_text())
    )
    sources = [(still if path.name == still.name else path, {}) for path in LIBRARY]
    for setting in ("ADAPTIVE", "FORECAST"):
        sources += [(path, {setting: 1}) for path in LIBRARY if setting in path.read_text()]
    named = {path.stem: path for path in LIBRARY}
    sources += [(named["nimark2009"], {"FORECAST": 1, "THEORY": 1})]
    assert_agreement(sources, tmp_path)


def test_shocks_known_in_advance_give_dynares_perfect_foresight_path(tmp_path):
    path, news = Path(files("kowhai.models.library") / "nzsim.mod"), [0.2, 0.0, -0.1, 0.3]
    [expected] = dynare.run([dynare.foresight_job(path, {"e_r": news}, periods=600)], tmp_path)
    model = load_model(path)
    system = model.solve()
    impact, state = system.impact[:, system.shocks.index("e_r")], system.initial_mean
    for quarter in range(8):
        foreseen = [
            np.linalg.matrix_power(system.forward, k) @ impact * e for k, e in enumerate(news[quarter:])
        ]
        state = system.intercept + system.transition @ state + sum(foreseen)
        np.testing.assert_allclose(state[: len(model.declared)], expected.iloc[quarter], atol=1e-6)
