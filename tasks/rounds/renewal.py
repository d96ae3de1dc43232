"""A version that other software made is computed again before it is built on, so that its parts agree."""

from dataclasses import replace

from kowhai.errors import EstimationError, Remedy
from kowhai.tasks.economy.origin import build_origin
from kowhai.tasks.forecasters.kinds.estimation import stored_estimate
from kowhai.tasks.jobs import Executor, Job
from kowhai.tasks.keys import step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.agenda import round_agenda
from kowhai.tasks.rounds.data import data_result, verdicts
from kowhai.tasks.rounds.stored import StoredRound

_KEPT = (Part.FILES, Part.FAILURES)


def stored_agenda(round: StoredRound) -> list[Job]:
    """Return the round's jobs, at its stored posteriors and with the pool's stored past errors."""
    estimates = {
        round.model(name).prepared: stored_estimate(name, round.steps[Role(Part.ESTIMATE, name)])
        for name in round.models
    }
    errors = Job(Part.ERRORS, (Role(Part.ERRORS),), round.steps[Role(Part.ERRORS)])
    return round_agenda(build_origin(round.inputs.country, round.vintage), round.inputs, estimates, errors)


def renewed(round: StoredRound) -> StoredRound:
    """Return the round with the same releases and posteriors, and all else computed by this software.

    Its data are checked again. A failure does not stop it here, but stands in the way of approval.
    """
    warehouse, inputs = round.warehouse, round.inputs
    data = step_key(Part.DATA, round.steps[Role(Part.DATA)])
    if not warehouse.has_step(data):
        found = verdicts(round.economy, round.vintage, inputs.accepted)
        warehouse.save_step(data, Part.DATA, data_result(round.economy, found))
    steps = {Role(Part.DATA): data} | {role: key for role, key in round.steps.items() if role.part in _KEPT}
    for job, outcome in Executor(warehouse).complete(stored_agenda(round)).items():
        if outcome.failure:
            message = f"{inputs.name} cannot be computed again by this release. {outcome.failure.message}"
            raise EstimationError(message, Remedy.RUN_ANEW, [inputs.name])
        steps |= job.filled_steps(outcome)
    return replace(round, steps=steps, renewed=True)
