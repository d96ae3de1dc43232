"""An estimate that has not converged is flagged in every forecast that rests on it, and in no other."""

import pytest
from typer.testing import CliRunner

from kowhai import api
from kowhai.cli.main import app
from kowhai.tasks.config.checks import CheckLimits
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.versions.checks import check_forecast
from kowhai.tasks.versions.read import open_version
from kowhai.warehouse.store import Warehouse
from support.rounds import DEMO

ON_ITS_TRACK = {"path": [{"variable": "policy_rate", "track": "bvar"}]}
FROM_ITS_SCENARIO = {"start_from": [{"name": "bvar-policy"}]}
ON_THE_MARKET = {"path": [{"variable": "policy_rate", "track": "market"}]}


@pytest.fixture
def unconverged_bvar(demo_home, monkeypatch):
    stored = Warehouse.table

    def table(self, version, name):
        rows = stored(self, version, name)
        return rows.assign(converged=rows["model"] != "bvar") if name == "fits" else rows

    monkeypatch.setattr(Warehouse, "table", table)
    monkeypatch.chdir(demo_home)


@pytest.mark.parametrize(
    ("command", "flagged"),
    [
        (f"show {DEMO}", True),
        (f"show {DEMO} --format csv", True),
        (f"show {DEMO} --scenario bvar", True),
        (f"show {DEMO} --model pool", True),
        (f"show {DEMO} --scenario market", False),
        (f"explain {DEMO} {DEMO} --format csv", True),
        (f"export {DEMO} --out tables", True),
    ],
)
def test_commands_flag_the_bvar_where_they_show_it_or_its_track(unconverged_bvar, command, flagged):
    done = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert (
        done.exit_code == 0 and ("Warning (bvar): The estimate has not converged" in done.output) == flagged
    )


@pytest.mark.parametrize(
    ("judgment", "passes"), [(ON_ITS_TRACK, False), (FROM_ITS_SCENARIO, False), (ON_THE_MARKET, True)]
)
def test_a_judgment_that_follows_an_unconverged_bvar_fails_approval(unconverged_bvar, judgment, passes):
    api.open_round(DEMO).tune({"author": "desk", "reason": "A view.", **judgment})
    warehouse = Workspace.current().warehouse
    checks = check_forecast(open_version(warehouse, DEMO), CheckLimits())
    assert checks.loc[checks["name"] == "convergence", "passed"].all() == passes
