"""The served flows, called in this process."""

from datetime import date

import pytest

from kowhai import api
from kowhai.errors import DataError
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.audit import login_name
from support.rounds import CHEAP
from support.stored import add_round, forecast_step


@pytest.fixture
def triggered(no_pack):
    from kowhai.flows import triggered

    return triggered


@pytest.mark.slow
def test_forecast_reuses_what_estimate_stored_from_the_last_posterior(triggered, demo_home, webhook):
    # Enough draws that the first posterior is fit to start from, and a standard that they can meet.
    (demo_home / "settings.toml").write_text(
        CHEAP.replace("160", "800").replace("limit = 1", "limit = 25000\nrhat = 2")
    )
    triggered.forecast("demo", date(2025, 11, 26))
    webhook.posts.clear()
    warehouse, day = Workspace.current().warehouse, date(2026, 2, 18)
    triggered.estimate("demo", day)
    estimates = set(warehouse.query("SELECT key FROM steps").key)
    assert len(warehouse.versions()) == 2 and webhook.posts == []

    version = warehouse.version(triggered.forecast("demo", day))
    assert {version.steps["estimate/nzsim"], version.steps["estimate/bvar"]} < estimates
    assert warehouse.load_step(version.steps["estimate/nzsim"]).details["warm"]
    assert [(post["event"], version.name in post["text"]) for post in webhook.posts] == [
        ("draft_waiting", True)
    ]


@pytest.mark.slow
def test_stale_data_are_announced_whether_or_not_they_stop_the_round(triggered, demo_home, webhook):
    # The simulated releases are written only for the country named demo, so this one's data grow old.
    (demo_home / "countries").mkdir(exist_ok=True)
    (demo_home / "countries" / "old.toml").write_text('extends = "demo"')
    with pytest.raises(DataError):
        triggered.whole_round("old", date(2026, 11, 26))
    triggered.whole_round("old", date(2025, 12, 17))
    assert [post["event"] for post in webhook.posts] == ["stale_data", "stale_data", "draft_waiting"]
    assert "kowhai withdraw FILE" in webhook.posts[0]["text"]
    assert "failed" in webhook.posts[0]["text"] and "market track is left out" in webhook.posts[1]["text"]


def test_ingest_stores_the_inbox_and_announces_a_file_it_cannot_find(triggered, home, webhook):
    (home / "inbox").mkdir(parents=True)
    (home / "inbox" / "mine.csv").write_text("period,mine\n2020Q1,1\n2020Q2,2\n2020Q3,3\n")
    triggered.ingest("nz")
    assert list(Workspace.current().warehouse.list_series().id) == ["mine"]
    assert list(api.query("SELECT actor FROM v_audit").actor) == [f"{login_name()} (service)"]
    with pytest.raises(DataError):
        triggered.ingest("nz", [home / "gone.csv"])
    assert [(post["event"], "gone.csv" in post["text"]) for post in webhook.posts] == [("failure", True)]


@pytest.mark.slow
def test_the_schedule_does_not_run_a_round_that_is_stored_though_a_person_may(triggered, home):
    from prefect import tags

    day = date(2025, 11, 26)
    add_round(Workspace(home).warehouse, forecast_step("by hand", 2.0), day)
    with tags("auto-scheduled"):
        assert triggered.whole_round("nz", day) is None
    with pytest.raises(DataError, match="failed validation"):
        triggered.whole_round("nz", day)


def test_what_a_user_typed_is_not_markup_in_the_artifact(prefect, demo_home):
    from prefect.artifacts import Artifact

    from kowhai.flows.artifact import attach_summary

    warehouse = Workspace.current().warehouse
    old = warehouse.version("demo-2025-11-26")
    step = forecast_step("typed", 2.0, "<b>a</b> | [b](c)\nd", scenario="mine")
    warehouse.save_step(*step)
    new = warehouse.add_version(
        old.round, "demo", old.as_of, True, old.inputs, {**old.steps, "x": "typed"}, []
    )
    with pytest.warns(FutureWarning, match="outside of a flow"):
        attach_summary(StoredVersion(warehouse, new))
    text = Artifact.get("round-demo").data
    assert "| &#60;b&#62;a&#60;/b&#62; &#124; &#91;b&#93;(c) d |" in text and "SIMULATED" in text
