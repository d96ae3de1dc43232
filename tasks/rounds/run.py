"""Planning an open round's jobs, and gathering their outcomes into a stored round."""

from collections.abc import Sequence
from dataclasses import dataclass

from kowhai.errors import EstimationError, KowhaiError, Remedy
from kowhai.notices import Code, Notice, Notices, notice_rows
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.forecasters.kinds.base import NO_AIDS, Aids
from kowhai.tasks.forecasters.kinds.estimation import estimate_job, stored_estimate
from kowhai.tasks.forecasters.prepare import Prepared, prepare
from kowhai.tasks.forecasters.samples import not_observed, refuse_empty, short_samples
from kowhai.tasks.jobs import Job, Outcomes, left_out
from kowhai.tasks.keys import step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.agenda import round_agenda
from kowhai.tasks.rounds.earlier import latest_version, related, round_before
from kowhai.tasks.rounds.inputs import RoundInputs, VersionInputs
from kowhai.tasks.rounds.opening import OpenRound
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.tasks.scoring.past_errors import errors_result, known_errors
from kowhai.warehouse.records import Result, Version
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True, eq=False)
class RoundPlan:
    """The jobs of a round whose data have passed validation."""

    round: OpenRound
    data_key: str
    keep_parameters: bool
    estimates: tuple[Job, ...]
    jobs: tuple[Job, ...]  # the whole agenda, with the estimates
    failures: Notices  # of the models that cannot even be started, or lack some data


def plan_round(
    workspace: Workspace, round: OpenRound, data_key: str, keep_parameters: bool, aids: Aids = NO_AIDS
) -> RoundPlan:
    """Each model starts from the last round's posterior or, with `keep_parameters`, keeps the newest."""
    inputs, economy, warehouse = round.inputs, round.origin.economy, workspace.warehouse
    before = round_before(warehouse, inputs)
    newest = latest_version(warehouse, inputs) or before
    estimates: dict[Prepared, Job] = {}
    failures = list(round.failures)
    for model in round.models:
        try:
            prepared = prepare(economy, model)
            refuse_empty(prepared)
            failures += not_observed(prepared)
            failures += short_samples(prepared)
            if keep_parameters:
                estimates[prepared] = _kept_estimate(warehouse, inputs, model.name, newest)
            else:
                start = (
                    _same_model(inputs, model.name, before)
                    if inputs.sampling.warm and not model.quick
                    else None
                )
                sampling = workspace.settings.sampling
                estimates[prepared] = estimate_job(prepared, sampling, inputs.seed, start, aids)
        except KowhaiError as error:
            failures.append(left_out(model.name, error))
    _need_lead(round, failures, keep_parameters)
    errors = known_errors(warehouse, economy, round.lead)
    past = _given(Part.ERRORS, step_key(Part.ERRORS, errors), errors_result(errors))
    jobs = round_agenda(round.origin, inputs, estimates, past)
    return RoundPlan(
        round, data_key, keep_parameters, tuple(estimates.values()), tuple(jobs), tuple(failures)
    )


def gather(workspace: Workspace, plan: RoundPlan, outcomes: Outcomes) -> StoredRound:
    """The round without the forecasters that failed, and with the notices that say why.

    It stops if the first model has failed, as no other may stand in for the headline.
    """
    inputs, warehouse = plan.round.inputs, workspace.warehouse
    for job in plan.estimates:
        (workspace.checkpoints / job.key).unlink(missing_ok=True)
    failures = list(
        dict.fromkeys([*plan.failures, *filter(None, (each.failure for each in outcomes.values()))])
    )
    failed = {notice.model for notice in failures if notice.code == Code.FORECASTER_LEFT_OUT}
    _need_lead(plan.round, failures, plan.keep_parameters)
    steps = {Role(Part.DATA): plan.data_key}
    for job, outcome in outcomes.items():
        steps |= {role: key for role, key in job.filled_steps(outcome).items() if role.model not in failed}
    for part, notices in (Part.FILES, plan.round.file_notices), (Part.FAILURES, failures):
        if notices:
            steps[Role(part)] = key = step_key(part, notices)
            warehouse.save_step(key, part, Result({"notices": notice_rows(notices)}))
    return StoredRound(plan.round.vintage, inputs, steps, latest_version(warehouse, inputs))


def _need_lead(round: OpenRound, failures: Sequence[Notice], keep_parameters: bool) -> None:
    for failure in failures:
        if failure.model == round.lead and failure.code == Code.FORECASTER_LEFT_OUT:
            cause = failure.message.removeprefix(f"{round.lead} is left out. ")
            message = f"{round.inputs.name} is not stored, as its first model, {round.lead}, failed. {cause}"
            raise EstimationError(message, Remedy.ESTIMATE if keep_parameters else None)


def _given(part: Part, key: str, result: Result) -> Job:
    return Job(part, (Role(part),), key, lambda: {Role(part): result})


def _kept_estimate(warehouse: Warehouse, inputs: RoundInputs, model: str, version: Version | None) -> Job:
    kept = _same_model(inputs, model, version)
    if kept is None:
        raise EstimationError(f"No estimate of {model} is stored, so none can be kept.")
    first = next(each for each in related(warehouse, inputs) if kept.key in each.steps.values())
    used = set(warehouse.table(first, "sources")["release"])
    if files := {each.name for each in warehouse.releases() if each.withdrawn and each.key in used}:
        raise EstimationError(
            f"The estimate of {model} cannot be kept: it rests on {', '.join(sorted(files))}, now withdrawn."
        )
    return kept


def _same_model(inputs: RoundInputs, model: str, version: Version | None) -> Job | None:
    """The version's estimate of the model, unless the model has changed since."""
    key = version and Role.steps_of(version).get(Role(Part.ESTIMATE, model))
    if not version or not key:
        return None
    then, now = (dict(each.models)[model] for each in (VersionInputs.of(version).round, inputs))
    return stored_estimate(model, key) if then.has_posterior_of(now) else None
