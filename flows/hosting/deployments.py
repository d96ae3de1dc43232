"""Registering each country's deployments with Prefect, and running them as they fall due or are triggered."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import Flow, get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from kowhai.errors import ServiceError
from kowhai.flows import triggered
from kowhai.flows.hosting.runtime import Api, server_log
from kowhai.flows.hosting.schedule import local_date, missed_rounds, next_round, record_start
from kowhai.flows.webhook import announce
from kowhai.notices import Progress
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace

POLL_SECONDS = 2


def run_deployments(
    workspace: Workspace, countries: Sequence[Country], download: bool, api: Api, log: Progress
) -> None:
    # One run at a time, as each keeps cores busy. Schedules stay active, so a restart loses no run.
    runner = Runner("kowhai", query_seconds=POLL_SECONDS, limit=1, pause_on_shutdown=False)
    now = datetime.now(UTC)
    for country in countries:
        due = next_round(country, now)
        log(f"The next round of {country.code} is due on {due:%Y-%m-%d at %H:%M}, {country.timezone} time.")
        deployment = _deploy(runner, country, download)
        missed = missed_rounds(workspace, country, now)
        _catch_up(deployment, country, missed, log)
        # Until the missed round is stored, another restart must find it again.
        record_start(workspace, country, missed[-1] - timedelta(seconds=1) if missed else now)
    log(
        f"Rounds read {workspace.inbox}"
        + (" and download releases." if download else ". They download nothing.")
    )
    log(f"Serving through {api.address}. Stop with Ctrl-C.")
    asyncio.run(_run(runner, api))


def _deploy(runner: Runner, country: Country, download: bool) -> UUID:
    """Returns the deployment of the whole round."""

    def add(flow: Flow[..., Any], parameters: dict[str, Any], **options: Any) -> UUID:
        # By default Prefect would store a file path, and load the flow outside its package.
        identity = runner.add_flow(
            flow,
            country.code,
            parameters={"country": country.code, **parameters},
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )
        assert isinstance(identity, UUID)
        return identity

    add(triggered.ingest, {"download": download})
    for flow in (triggered.estimate, triggered.forecast, triggered.backtest):
        add(flow, {})
    schedule = Cron(country.schedule, timezone=country.timezone, slug="round")
    return add(triggered.whole_round, {"download": download}, schedules=[schedule])


def _catch_up(deployment: UUID, country: Country, missed: list[datetime], log: Progress) -> None:
    """Run the last one missed. Prefect may still have it queued, in which case it runs that."""
    if not missed:
        return
    waiting = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "expected_start_time": {"after_": missed[-1], "before_": missed[-1]},
        }
    )
    with get_client(sync_client=True) as client:
        if not client.read_flow_runs(flow_run_filter=waiting):
            client.create_flow_run_from_deployment(deployment, state=Scheduled(scheduled_time=missed[-1]))
    days = [str(local_date(moment, country)) for moment in missed]
    text = (
        f"No round of {country.code} was stored for {', '.join(days)}. Running the round of {days[-1]} now."
    )
    announce("missed_round", country.code, text, log)


async def _run(runner: Runner, api: Api) -> None:
    """If our own server dies, fail, so that whatever supervises the service starts both again."""
    running = asyncio.create_task(runner.start())
    while not (await asyncio.wait([running], timeout=POLL_SECONDS))[0]:
        if api.process and api.process.poll() is not None:
            running.cancel()
            await asyncio.wait([running], timeout=POLL_SECONDS)
            raise ServiceError(
                f"The Prefect server has stopped. See {server_log()}, and start the service again."
            )
    running.result()
