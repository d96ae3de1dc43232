"""The steps of a round as Prefect tasks. The warehouse, not Prefect, remembers which are done."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.futures import wait

from kowhai.errors import EstimationError, KowhaiError, ServiceError, WarehouseError
from kowhai.flows.hosting.cluster import open_cluster
from kowhai.flows.progress import report
from kowhai.models.estimation.workers import Map
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.pack.write import write_pack
from kowhai.tasks.rounds import data, estimates, forecasts, judging, opening
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.tasks.rounds.state import Round

step = task(cache_policy=NO_CACHE, persist_result=False)


@step
def ingest(country: str, as_of: date, paths: Sequence[Path]) -> dict[Path, str]:
    """Returns the files that were passed over, with the reason."""
    workspace = Workspace.current()
    return opening.take_in(workspace, workspace.country(country), as_of, paths, report).passed_over


@step
def validate(country: str, as_of: date, models: Sequence[str], passed_over: dict[Path, str]) -> Round:
    workspace = Workspace.current()
    report(f"Validating the data known on {as_of}")
    round = opening.open_round(workspace, workspace.country(country), as_of, models)
    for notice in round.file_notices:
        report(notice)
    data.validate(round, passed_over)
    return round


def estimate_all(round: Round, keep_parameters: bool) -> None:
    """One after another on this machine, each on several threads; side by side on a cluster."""
    names = [name for name, _ in round.basis.models]
    with open_cluster(None if keep_parameters else Workspace.current().settings.cluster) as cluster:
        if cluster.spread is None:
            for name in names:
                estimate(round, name, keep_parameters, None)
        else:
            for future in wait([estimate.submit(round, name, False, cluster.spread) for name in names]).done:
                future.result()
    _require_a_model(round)


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="estimate {model}")
def estimate(round: Round, model: str, keep_parameters: bool, remote: Map | None) -> None:
    progress = _about(model)
    with _leaving_out_on_failure(round, model):
        if keep_parameters:
            estimates.keep_estimate(round, model)
        else:
            progress("estimating")
            estimates.estimate(round, model, Workspace.current().home / "checkpoints", progress, remote)
        round.complete(forecasts.model_job(round, model))


@step
def build_tracks(round: Round) -> None:
    round.complete(forecasts.tracks_job(round))


@task(cache_policy=NO_CACHE, persist_result=False, task_run_name="forecast {model}")
def forecast(round: Round, model: str) -> None:
    _about(model)("forecasting the baseline and each track")
    with _leaving_out_on_failure(round, model):
        for job in forecasts.standard_jobs(round, model):
            round.complete(job)
        round.complete(forecasts.analysis_job(round, model))


@step
def pool(round: Round) -> None:
    _require_a_model(round)
    forecasts.note_past_errors(round)
    round.complete(forecasts.pool_job(round))
    round.complete(forecasts.comparison_job(round))


@step
def apply_judgment_and_store(round: Round, read_file: Callable[[], JudgmentFile | None]) -> str:
    return judging.store_round(round, read_file()).name


@step
def write_report(name: str) -> None:
    workspace = Workspace.current()
    report(f"Writing the pack of {name}")
    report(f"Wrote {write_pack(workspace, workspace.warehouse.version(name))}")


def _about(model: str) -> Callable[[str], None]:
    return lambda line: report(f"{model}: {line}")


@contextmanager
def _leaving_out_on_failure(round: Round, model: str) -> Iterator[None]:
    """A model's own failure is reported and the others go on. A failure of the machinery stops the round."""
    try:
        yield
    except (WarehouseError, ServiceError):
        raise
    except KowhaiError as error:
        round.fail(model, str(error))
        report(f"{model} is left out. {error}")


def _require_a_model(round: Round) -> None:
    only_bvar = round.models == [BVAR] and round.failures
    if not round.models or only_bvar:
        reasons = "".join(f"\n  - {model}: {reason}" for model, reason in round.failures.items())
        raise EstimationError(f"No DSGE model could be run for {round.basis.name}.{reasons}")
