"""Deployments and the watch over them, on a real Prefect server with no runner."""

from datetime import UTC, date, datetime, timedelta

import pytest

from kowhai.tasks.config.workspace import Workspace
from support.stored import add_round, forecast_step

pytestmark = pytest.mark.slow
HOUR = timedelta(hours=1)


@pytest.fixture
def client(prefect):
    from prefect import get_client

    with get_client(sync_client=True) as client:
        yield client
        for deployment in client.read_deployments():
            client.delete_deployment(deployment.id)


@pytest.fixture
def served(client, home):
    """Deploys New Zealand from a workspace. Gives its deployment, country and watch, and the log's lines."""
    from kowhai.flows.hosting.deployments import Lanes, start_schedule
    from kowhai.flows.hosting.ownership import Owner
    from kowhai.flows.hosting.watch import Watch

    def serve(folder=home, schedule=("2099-02-11",)):
        workspace, now, lines = Workspace(folder), datetime.now(UTC), []
        country = workspace.country("nz").model_copy(update={"schedule": list(schedule)})
        lanes = Lanes(Owner.of(folder, own_server=False))
        deployment = lanes.deploy(country, lanes.owner.deployment_name(client, "nz"), False, now)
        start_schedule(client, deployment, workspace, country, lines.append)
        return deployment, country, Watch(lanes.owner, lanes.limited, 6 * HOUR, now, lines.append), lines

    return serve


def queue(client, deployment, due, tags=("auto-scheduled",)):
    from prefect.states import Scheduled

    return client.create_flow_run_from_deployment(deployment, state=Scheduled(scheduled_time=due), tags=tags)


def waiting(client, deployment):
    runs = client.read_flow_runs()
    return sorted(run.expected_start_time for run in runs if run.deployment_id == deployment)


def test_a_restart_runs_only_the_last_missed_round_and_none_that_was_stored_by_hand(client, served, home):
    from kowhai.flows.hosting.schedule import record_start

    soon = f"{datetime.now(UTC).year + 2}-06-30"
    schedule, workspace = ["2025-08-20", "2025-11-26", soon], Workspace(home)
    august, november = datetime(2025, 8, 19, 21, tzinfo=UTC), datetime(2025, 11, 25, 20, tzinfo=UTC)
    deployment, country, *_ = served(schedule=schedule)
    record_start(workspace, country, datetime(2025, 8, 1, tzinfo=UTC))
    queue(client, deployment, august)
    queue(client, deployment, november)
    *_, lines = served(schedule=schedule)
    assert waiting(client, deployment) == [november] and "2025-08-20, 2025-11-26" in lines[0]

    add_round(workspace.warehouse, forecast_step("by hand", 2.0), date(2025, 11, 26))
    *_, lines = served(schedule=schedule)
    assert waiting(client, deployment) == [] and lines == []


def test_a_second_workspace_has_deployments_of_its_own_and_an_unserved_one_is_paused(client, served, home):
    tomorrow = date.today() + timedelta(2)
    first, _, watch, lines = served(schedule=[f"{tomorrow}T12:00:00"])
    second, *_ = served(home.parent / "other")
    assert first != second and served(home.parent / "other")[0] == second
    assert client.read_deployment(first).name == "nz" and len(client.read_deployments()) == 10
    assert len(waiting(client, first)) == 1

    watch.limited.clear()  # as if it now served another country
    queue(client, first, datetime.now(UTC))
    watch.pause_unserved(client, datetime.now(UTC))
    assert not client.read_deployment(first).paused
    watch.pause_unserved(client, datetime.now(UTC) + HOUR)
    assert [client.read_deployment(each).paused for each in (first, second)] == [True, False]
    assert waiting(client, first) == [] and "round/nz" in lines[0]


@pytest.mark.parametrize(
    ("later", "awaited", "cause"),
    [(7 * HOUR, False, "after 6 hours"), (HOUR, True, "holding up the scheduled round")],
)
def test_a_run_is_stopped_if_it_lasts_too_long_or_keeps_the_scheduled_round_waiting(
    client, served, webhook, later, awaited, cause
):
    from prefect.states import Running

    deployment, _, watch, _ = served()
    now = datetime.now(UTC)
    hung = queue(client, deployment, now, tags=())
    client.set_flow_run_state(hung.id, Running())
    if awaited:
        queue(client, deployment, now)
    watch.stop_overruns(client, now + (HOUR / 4 if awaited else 5 * HOUR))
    assert client.read_flow_run(hung.id).state.is_running() and webhook.posts == []
    watch.stop_overruns(client, now + later)
    assert client.read_flow_run(hung.id).state.is_cancelling()
    assert [(post["event"], cause in post["text"]) for post in webhook.posts] == [("failure", True)]
