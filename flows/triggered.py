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
from kowhai.flows import steps
from kowhai.flows.artifact import attach_summary
from kowhai.flows.backtest import run_backtest
from kowhai.flows.hosting.schedule import local_date
from kowhai.flows.progress import report
from kowhai.flows.round import estimated_round, forecast_round
from kowhai.flows.webhook import Happening, announce
from kowhai.tasks.backtest.session import Request, Session
from kowhai.tasks.config.quarters import parse_quarter
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.releases import download as downloads

Quarter = Annotated[str, Field(pattern=r"^\d{4}Q[1-4]$")]
_STALE = "is stale"  # the words of the notice on a track


def _announce_crash(flow: Any, flow_run: FlowRun, state: State[Any]) -> None:
    """The service calls this when a run's process has died, and so could not report for itself."""
    country = flow_run.parameters["country"]
    announce("failure", country, f"The {flow.name} of {country} was cut short. {state.message}", report)


_SERVED: dict[str, Any] = {"persist_result": False, "on_crashed": [_announce_crash]}


@flow(name="round", **_SERVED)
def whole_round(
    country: str, as_of: date | None = None, models: tuple[str, ...] = (), download: bool = False
) -> str:
    """Take in new releases, estimate, forecast, and leave a draft for approval."""
    with _announcing_failure(country):
        if download:
            _download(country)
        return _deliver(forecast_round.fn(country, _day(country, as_of), models=models))


@flow(name="ingest", **_SERVED)
def ingest(country: str, data: tuple[Path, ...] = (), download: bool = False) -> None:
    """Store the releases in the inbox, and in any files or folders named."""
    with _announcing_failure(country):
        if download:
            _download(country)
        steps.ingest(country, _day(country, None), data)


@flow(name="estimate", **_SERVED)
def estimate(country: str, as_of: date | None = None, models: tuple[str, ...] = ()) -> None:
    """Validate the data and estimate the models. A forecast on the same data reuses the estimates."""
    with _announcing_failure(country):
        estimated_round(country, _day(country, as_of), (), models, keep_parameters=False)


@flow(name="forecast", **_SERVED)
def forecast(
    country: str,
    as_of: date | None = None,
    models: tuple[str, ...] = (),
    judgment: Path | None = None,
    keep_parameters: bool = False,
) -> str:
    """Forecast and leave a draft. A model is estimated only if its data have changed and may not be kept."""
    with _announcing_failure(country):
        return _deliver(
            forecast_round.fn(country, _day(country, as_of), (), models, judgment, keep_parameters)
        )


@flow(name="backtest", **_SERVED)
def backtest(
    country: str,
    first: Quarter,
    last: Quarter,
    models: tuple[str, ...] = (),
    refit: Annotated[int, Field(ge=1)] = 1,
) -> str:
    """Forecast from each quarter from first to last, and score the forecasts."""
    with _announcing_failure(country):
        origins = parse_quarter(first), parse_quarter(last)
        request = Request(country, *origins, _day(country, None), models, refit=refit)
        return run_backtest(Session(Workspace.current(), request), ()).name


def _day(country: str, as_of: date | None) -> date:
    """A run that starts late still has the date for which it was scheduled."""
    return as_of or local_date(flow_run.scheduled_start_time, Workspace.current().country(country))


def _download(country: str) -> None:
    outcomes = downloads.download(Workspace.current(), country, report)
    if failures := [outcome.detail for outcome in outcomes if outcome.failed]:
        announce("download_failed", country, "\n".join(failures), report)


def _deliver(name: str) -> str:
    warehouse = Workspace.current().warehouse
    version = warehouse.version(name)
    attach_summary(warehouse, version)
    title = f"{name} (simulated data)" if version.simulated else name
    checks, notices = warehouse.table(version, "checks"), warehouse.table(version, "notices")
    late_series = checks.loc[(checks["name"] == "stale") & ~checks["passed"].astype(bool), "message"]
    late_tracks = notices.loc[notices["message"].str.contains(_STALE), "message"]
    if stale := list(dict.fromkeys([*late_series, *late_tracks])):
        announce("stale_data", version.country, "\n".join([f"{title} has stale data.", *stale]), report)
    if version.status == "draft":
        announce("draft_waiting", version.country, f"{title} is waiting for: kowhai approve {name}", report)
    return name


@contextmanager
def _announcing_failure(country: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        event: Happening = "stale_data" if isinstance(error, StaleDataError) else "failure"
        expected = isinstance(error, KowhaiError | OSError)
        cause = str(error) if expected else f"The {type(error).__name__} is in the run's log in Prefect."
        announce(event, country, f"The {flow_run.flow_name} of {country} failed. {cause}", report)
        raise
