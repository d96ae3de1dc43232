"""Registering each country's deployments with Prefect, and running them as they fall due or are triggered.

Runs go one at a time in each of several lanes: one for each country's rounds, one for backtests and one for
the rest. So only another round of the same country can keep a scheduled one waiting.
"""

import asyncio
import signal
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect import Flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.states import Scheduled
from prefect.types.entrypoint import EntrypointType

from kowhai.errors import ServiceError
from kowhai.flows import triggered
from kowhai.flows.hosting.ownership import Owner
from kowhai.flows.hosting.runtime import Api, server_log
from kowhai.flows.hosting.schedule import (
    SCHEDULED,
    local_date,
    missed_rounds,
    next_round,
    prefect_schedule,
    record_start,
)
from kowhai.flows.hosting.watch import Watch, drop_overdue
from kowhai.flows.webhook import announce
from kowhai.progress import Progress
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.workspace import Workspace

POLL_SECONDS = 5  # a runner fetches a scheduled run ten seconds ahead, so it still starts on time
WATCH_SECONDS = 15


def run_deployments(
    workspace: Workspace,
    countries: Sequence[Country],
    download: bool,
    limit: timedelta,
    api: Api,
    log: Progress,
) -> None:
    """Serve until stopped. `limit` is how long any run but a backtest may last."""
    lanes, started = Lanes(Owner.of(workspace.home, api.process is not None)), datetime.now(UTC)
    coming = [next_round(country, started) for country in countries]
    with get_client(sync_client=True) as client:
        for country, due in zip(countries, coming, strict=True):
            name = lanes.owner.deployment_name(client, country.code)
            when = f"{due:%Y-%m-%d at %H:%M}, {country.timezone} time"
            log(f"The next round of {country.code} is due on {when}. Its deployment is round/{name}.")
            start_schedule(client, lanes.deploy(country, name, download, started), workspace, country, log)
    log(
        f"Rounds read {workspace.inbox}"
        + (" and download releases." if download else ". They download nothing.")
    )
    log(f"Serving through {api.address}. Stop with Ctrl-C.")
    watch = Watch(lanes.owner, lanes.limited, limit, started, log)
    asyncio.run(_run(list(lanes.runners.values()), watch, api))


class Lanes:
    """Runners that each take one run at a time, so that no other kind of run can hold up a round.

    Each country's rounds have one, backtests have one, and the other runs share the last.
    """

    def __init__(self, owner: Owner) -> None:
        self.owner = owner
        self.runners: dict[str, Runner] = {}
        self.limited: set[UUID] = set()  # all the deployments but the backtests

    def deploy(self, country: Country, name: str, download: bool, now: datetime) -> UUID:
        """Register the country's deployments under this name, and return that of the whole round."""
        plain = {"country": country.code}
        fetching, schedules = {**plain, "download": download}, [prefect_schedule(country, now)]
        self._add("all-backtests", triggered.backtest, name, plain)
        self.limited.add(self._add("all-steps", triggered.ingest, name, fetching))
        self.limited.add(self._add("all-steps", triggered.estimate, name, plain))
        self.limited.add(self._add("all-steps", triggered.forecast, name, plain))
        rounds = self._add(country.code, triggered.whole_round, name, fetching, schedules=schedules)
        self.limited.add(rounds)
        return rounds

    def _add(
        self, lane: str, flow: Flow[..., Any], name: str, parameters: dict[str, Any], **options: Any
    ) -> UUID:
        if lane not in self.runners:
            self.runners[lane] = Runner(f"kowhai-{lane}", POLL_SECONDS, limit=1, pause_on_shutdown=False)
        # By default Prefect would store a file path, and load the flow outside its package.
        identity = self.runners[lane].add_flow(
            flow,
            name,
            parameters=parameters,
            tags=[self.owner.tag],
            entrypoint_type=EntrypointType.MODULE_PATH,
            **options,
        )
        assert isinstance(identity, UUID)
        return identity


def start_schedule(
    client: SyncPrefectClient, deployment: UUID, workspace: Workspace, country: Country, log: Progress
) -> None:
    """Queue the coming rounds and, in place of any that Prefect has kept waiting, the last one missed."""
    # Prefect's scheduler looks only once a minute, and would pass over a round that falls due before it does.
    client.request("POST", "/deployments/{id}/schedule", path_params={"id": deployment})
    now = datetime.now(UTC)
    drop_overdue(client, deployment, now)
    missed = missed_rounds(workspace, country, now)
    # Until the missed round is stored, another restart must find it again.
    record_start(workspace, country, missed[-1] - timedelta(seconds=1) if missed else now)
    if not missed:
        return
    client.create_flow_run_from_deployment(
        deployment, state=Scheduled(scheduled_time=missed[-1]), tags=[SCHEDULED]
    )
    days = [str(local_date(moment, country)) for moment in missed]
    text = (
        f"No round of {country.code} was stored for {', '.join(days)}. Running the round of {days[-1]} now."
    )
    announce("missed_round", country.code, text, log)


async def _run(runners: list[Runner], watch: Watch, api: Api) -> None:
    """If our own server or any runner fails, fail, so that whatever supervises the service restarts all."""

    def stop_all(*_: object) -> None:
        for runner in runners:
            runner.handle_sigterm()

    running = [asyncio.create_task(runner.start()) for runner in runners]
    await asyncio.sleep(0)  # each runner takes SIGTERM for itself alone as it starts
    signal.signal(signal.SIGTERM, stop_all)
    tasks = [*running, asyncio.create_task(_keep_watch(watch))]
    while not (ended := (await asyncio.wait(tasks, timeout=POLL_SECONDS, return_when="FIRST_COMPLETED"))[0]):
        if api.process and api.process.poll() is not None:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=POLL_SECONDS)
            raise ServiceError(
                f"The Prefect server has stopped. See {server_log()}, and start the service again."
            )
    for task in ended:
        task.result()
    await asyncio.gather(*running)


async def _keep_watch(watch: Watch) -> None:
    def look() -> None:
        # The runners decide whether a server that does not answer is lost.
        with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
            watch.stop_overruns(client, datetime.now(UTC))
            watch.pause_unserved(client, datetime.now(UTC))

    while True:
        await asyncio.sleep(WATCH_SECONDS)
        await asyncio.to_thread(look)
