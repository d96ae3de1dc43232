"""What the service looks after while it runs: runs that take too long, and schedules that nobody serves."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Cancelling

from kowhai.flows.hosting.ownership import Owner, round_deployments
from kowhai.flows.hosting.schedule import SCHEDULED
from kowhai.flows.webhook import announce
from kowhai.progress import Progress

GRACE = timedelta(minutes=30)  # a run that is in a scheduled round's way may last this long
UNSERVED = timedelta(minutes=10)  # a service asks for its deployments' runs every few seconds


@dataclass(frozen=True)
class Watch:
    """A watch over one service, which has run since `started`."""

    owner: Owner
    limited: Collection[UUID]  # the deployments whose runs may last only so long
    limit: timedelta
    started: datetime
    log: Progress

    def stop_overruns(self, client: SyncPrefectClient, now: datetime) -> None:
        """Have the runner end each run that is over the limit, or that keeps a scheduled round waiting."""
        awaited = {run.deployment_id for run in overdue_runs(client, self.limited, now)}
        for run in _runs(client, self.limited, ["PENDING", "RUNNING"], now):
            since = run.start_time or (run.state.timestamp if run.state else None)
            if since is None or since < self.started:
                continue  # an earlier service left it, and it has no process
            if now - since > self.limit:
                cause = f"it was still running after {self.limit.total_seconds() / 3600:g} hours"
            elif now - since > GRACE and run.deployment_id in awaited:
                cause = "it was holding up the scheduled round"
            else:
                continue
            client.set_flow_run_state(run.id, Cancelling(message=f"Kowhai stopped it, as {cause}."))
            flow, country = client.read_flow(run.flow_id).name, run.parameters["country"]
            text = f"The {flow} of {country} was stopped, as {cause}. Its finished steps are kept."
            announce("failure", country, text, self.log)

    def pause_unserved(self, client: SyncPrefectClient, now: datetime) -> None:
        """Pause the schedule of a country that is no longer served, as its late runs would pile up."""
        for deployment in filter(self.owner.owns, round_deployments(client)):
            last_seen = max(filter(None, (deployment.last_polled, deployment.updated)))
            idle = deployment.id not in self.limited and now - last_seen > UNSERVED
            if idle and deployment.schedules and not deployment.paused:
                client.pause_deployment(deployment.id)
                drop_overdue(client, deployment.id, now)
                self.log(f"Nothing serves round/{deployment.name} now, so its schedule is paused.")


def overdue_runs(client: SyncPrefectClient, deployments: Iterable[UUID], now: datetime) -> list[FlowRun]:
    """The scheduled rounds that are due and have not started."""
    return [run for run in _runs(client, deployments, ["SCHEDULED"], now) if SCHEDULED in run.tags]


def drop_overdue(client: SyncPrefectClient, deployment: UUID, now: datetime) -> None:
    while late := overdue_runs(client, [deployment], now):  # Prefect lists only so many at a time
        for run in late:
            client.delete_flow_run(run.id)


def _runs(
    client: SyncPrefectClient, deployments: Iterable[UUID], states: list[str], due_by: datetime
) -> list[FlowRun]:
    chosen = {
        "deployment_id": {"any_": list(deployments)},
        "state": {"type": {"any_": states}},
        "expected_start_time": {"before_": due_by},
    }
    return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(chosen))
