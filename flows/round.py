"""A forecast round as a Prefect flow."""

from prefect import flow

# Samplers are otherwise imported on first use, and two threads that import scipy at once can fail.
import kowhai.models.bvar.estimate
import kowhai.models.estimation.estimate

# These two load while Prefect's server starts.
import kowhai.tasks.pack.current
import kowhai.validation.data  # noqa: F401
from kowhai.flows.hosting.runners import open_runner
from kowhai.flows.progress import report
from kowhai.flows.steps import PrefectExecutor, step
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.kinds.base import Aids
from kowhai.tasks.judgment.file import read_judgments
from kowhai.tasks.judgment.people import check_signature
from kowhai.tasks.pack.write import write_pack
from kowhai.tasks.rounds.data import validate
from kowhai.tasks.rounds.opening import RoundRequest, chosen_models, open_round, round_day, take_in
from kowhai.tasks.rounds.proposal import store_round
from kowhai.tasks.rounds.run import gather, plan_round
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.audit import login_name

ingest_releases = step(take_in, "ingest")


@flow(
    name="forecast-round",
    flow_run_name="{request.country}-round",
    persist_result=False,
    validate_parameters=False,
)
def forecast_round(workspace: Workspace, request: RoundRequest) -> str:
    """Run a whole round and return the name of its version, such as nz-2025-11-26@1."""
    return run_round(workspace, request)


def run_round(workspace: Workspace, request: RoundRequest) -> str:
    """The tasks of a whole round, within whichever flow calls it."""
    # It is read first, so that a mistake in it does not wait for the samplers.
    judgments = read_judgments(request.judgment) if request.judgment else None
    check_signature(login_name(), request.note)
    round = estimate_models(workspace, request, forecast=True)
    version = step(store_round, "judge and store")(round, judgments, login_name(), request.note)
    report(f"Writing the pack of {version.name}")
    report(f"Wrote {step(write_pack, 'pack')(workspace, version, None)}")
    return version.name


def estimate_models(workspace: Workspace, request: RoundRequest, forecast: bool = False) -> StoredRound:
    """Ingest, validate and estimate, and with `forecast` go through the rest of the agenda."""
    country, settings = workspace.country(request.country), workspace.settings
    as_of = round_day(country, request.as_of, request.pseudo)
    models = chosen_models(workspace, country, request.models)
    ingested = ingest_releases(workspace, country, as_of, request.data, report)
    report(f"Validating the data {'cut back to' if request.pseudo else 'known on'} {as_of}")
    round = step(open_round, "open", ingested)(
        workspace, country, as_of, models, request.keep_parameters, request.pseudo
    )
    data = step(validate, "validate")(round)
    with open_runner(settings.cluster, settings.sampling.worker_count) as runner:
        aids = Aids(report, workspace.checkpoints if runner.shares_disk else None, runner.spread)
        plan = step(plan_round, "plan")(workspace, round, data, request.keep_parameters, aids)
        for notice in *round.file_notices, *plan.failures:
            report(str(notice))
        executor = PrefectExecutor(workspace.warehouse, runner, plan)
        outcomes = executor.complete(plan.jobs if forecast else plan.estimates)
    return step(gather, "gather", *executor.states.values())(workspace, plan, outcomes)
