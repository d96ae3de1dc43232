"""What a version stored is read as it was stored, whatever today's rules would make of it."""

import copy

import pandas as pd
import pytest

from kowhai import api
from kowhai.errors import KowhaiError, WarehouseError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES
from kowhai.tasks.versions.read import open_version
from support.judgments import written
from support.rounds import DEMO


@pytest.fixture
def stored_again(demo_home):
    """Stores the tuned demo once more, after `change` has had its inputs, and opens that version."""
    api.open_round(DEMO).tune(EXAMPLES / "rate-path.toml")
    warehouse = Workspace(demo_home).warehouse

    def store(change):
        old = warehouse.version(DEMO)
        inputs = copy.deepcopy(dict(old.inputs))
        change(inputs)
        warehouse.add_version(old.round, "demo", old.as_of, True, inputs, old.steps, [])
        return open_version(warehouse, DEMO)

    return store


def test_the_headline_is_the_stored_one_and_is_not_inferred(stored_again):
    assert api.open_round(DEMO).forecast().central["policy_rate"]["2026Q2"] == pytest.approx(2.25)
    stored_again(lambda inputs: inputs.update(headline={"model": "bvar", "scenario": "market"}))
    round = api.open_round(DEMO)
    pd.testing.assert_frame_equal(round.forecast().central, round.forecast("market", model="bvar").central)


def test_a_stored_judgment_opens_under_a_name_that_a_new_file_may_not_use(stored_again):
    with pytest.raises(KowhaiError, match="market"):
        written('[[lower_bound]]\nscenario = "market"\nvalue = 0.25')
    version = stored_again(lambda inputs: inputs["judgments"][0].update(scenario="market"))
    assert version.inputs.judgments[0].scenario == "market"


def test_stored_settings_open_beyond_the_limits_for_new_ones(stored_again, demo_home):
    (demo_home / "settings.toml").write_text("[forecast]\nhorizon = 4000")
    with pytest.raises(KowhaiError, match="horizon"):
        _ = Workspace(demo_home).settings
    version = stored_again(lambda inputs: inputs["forecast"].update(horizon=4000))
    assert version.inputs.round.forecast.horizon == 4000


def test_a_version_from_a_later_release_is_refused_and_not_misread(stored_again):
    version = stored_again(lambda inputs: inputs.update(format=inputs["format"] + 1))
    with pytest.raises(WarehouseError, match="newer Kowhai"):
        _ = version.inputs
