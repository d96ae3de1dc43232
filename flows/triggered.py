"""The flows that `kowhai serve` offers. Their names and parameters are what users trigger."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from prefect import State, flow
from prefect.client.schemas.objects import FlowRun
from prefect.runtime import flow_run
from pydantic import Field

from kowhai.errors import KowhaiError, StaleDataError
from kowhai.flows.artifact import attach_summary
from kowhai.flows.backtest import run_backtest
from kowhai.flows.hosting.schedule import SCHEDULED, is_covered, local_date
from kowhai.flows.progress import report
from kowhai.flows.round import estimate_models, ingest_releases, run_round
from kowhai.flows.webhook import Happening, announce
from kowhai.hints import with_hint
from kowhai.notices import Code
from kowhai.tasks.backtest.plan import BacktestRequest, backtest_models
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases import download as downloads
from kowhai.tasks.rounds.opening import RoundRequest
from kowhai.tasks.versions.read import open_version
from kowhai.warehouse.audit import acting_through

Quarter = Annotated[str, Field(pattern=r"^\d{4}Q[1-4]$")]


def _announce_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """The service calls this when a run's process has died, and so could not report for itself."""
    country = flow_run.parameters["country"]
    announce("failure", country, f"The {flow.name} of {country} was cut short. {state.message}", report)


_TRIGGERED: dict[str, Any] = {"persist_result": False, "on_crashed": [_announce_crash]}


@flow(name="round", **_TRIGGERED)
def whole_round(
    country: str, as_of: date | None = None, models: tuple[str, ...] = (), download: bool = False
) -> str | None:
    """Take in new releases, estimate, forecast, and leave a draft for approval."""
    with _serving(country) as workspace:
        day = _day(workspace, country, as_of)
        if SCHEDULED in flow_run.tags and is_covered(workspace, workspace.country(country), day):
            report(f"A round of {country} is already stored for {day} or later, so this one does not run.")
            return None
        if download:
            _download(workspace, country, day)
        return _deliver(workspace, RoundRequest(country, day, models=models))


@flow(name="ingest", **_TRIGGERED)
def ingest(country: str, data: tuple[Path, ...] = (), download: bool = False) -> None:
    """Store the releases in the inbox, and in any files or folders named."""
    with _serving(country) as workspace:
        if download:
            _download(workspace, country)
        ingest_releases(workspace, workspace.country(country), _day(workspace, country, None), data, report)


@flow(name="estimate", **_TRIGGERED)
def estimate(country: str, as_of: date | None = None, models: tuple[str, ...] = ()) -> None:
    """Validate the data and estimate the models. A forecast on the same data reuses the estimates."""
    with _serving(country) as workspace:
        estimate_models(workspace, RoundRequest(country, _day(workspace, country, as_of), models=models))


@flow(name="forecast", **_TRIGGERED)
def forecast(
    country: str,
    as_of: date | None = None,
    models: tuple[str, ...] = (),
    judgment: Path | None = None,
    keep_parameters: bool = False,
) -> str:
    """Forecast and leave a draft. A model is estimated only if its data have changed and may not be kept."""
    with _serving(country) as workspace:
        day = _day(workspace, country, as_of)
        return _deliver(workspace, RoundRequest(country, day, (), models, judgment, keep_parameters))


@flow(name="backtest", **_TRIGGERED)
def backtest(
    country: str,
    first: Quarter,
    last: Quarter,
    models: tuple[str, ...] = (),
    refit: Annotated[int, Field(ge=1)] = 1,
) -> str:
    """Forecast from each quarter from first to last, and score the forecasts."""
    with _serving(country) as workspace:
        described, day = workspace.country(country), _day(workspace, country, None)
        request = BacktestRequest(described, parse_quarter(first), parse_quarter(last), day, refit=refit)
        return run_backtest(workspace, request, backtest_models(workspace, described, models), ()).name


def _day(workspace: Workspace, country: str, as_of: date | None) -> date:
    """A run that starts late still has the date for which it was scheduled."""
    return as_of or local_date(flow_run.scheduled_start_time, workspace.country(country))


def _download(workspace: Workspace, country: str, day: date | None = None) -> None:
    outcomes = downloads.download(workspace, country, report, day)
    if failures := [outcome.detail for outcome in outcomes if outcome.failed]:
        announce("download_failed", country, "\n".join(failures), report)


def _deliver(workspace: Workspace, request: RoundRequest) -> str:
    """Run the round, attach its summary to this run, and tell people what it needs from them."""
    version = open_version(workspace.warehouse, run_round(workspace, request))
    attach_summary(version)
    name, country = version.name, version.record.country
    title = f"{name} (simulated data)" if version.record.simulated else name
    late_series = version.rows("checks", name="stale").query("not passed")["message"]
    late_tracks = version.rows("notices", code=Code.TRACK_STALE)["message"]
    if stale := list(dict.fromkeys([*late_series, *late_tracks])):
        announce("stale_data", country, "\n".join([f"{title} has stale data.", *stale]), report)
    if version.record.status == "draft":
        announce("draft_waiting", country, f"{title} is waiting for: kowhai approve {name}", report)
    return name


@contextmanager
def _serving(country: str) -> Iterator[Workspace]:
    """Yield the service's workspace, mark what is stored as the service's, and announce any error."""
    try:
        with acting_through("service"):
            yield Workspace.current(create=True)
    except Exception as error:
        event: Happening = "stale_data" if isinstance(error, StaleDataError) else "failure"
        expected = isinstance(error, KowhaiError | OSError)
        cause = (
            with_hint(error) if expected else f"The {type(error).__name__} is in the run's log in Prefect."
        )
        announce(event, country, f"The {flow_run.flow_name} of {country} failed. {cause}", report)
        raise
