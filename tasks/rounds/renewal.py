"""A version that other software made is computed again before it is built on, so that its parts agree."""

from collections.abc import Iterator
from dataclasses import replace

from kowhai.errors import EstimationError, Remedy
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.notices import Code, Notice
from kowhai.tasks.economy.origin import build_origin
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.forecasters.kinds.estimation import stored_estimate
from kowhai.tasks.jobs import Executor, Job
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.keys import software, step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.agenda import round_agenda
from kowhai.tasks.rounds.carrying import restated
from kowhai.tasks.rounds.data import data_result, verdicts
from kowhai.tasks.rounds.inputs import upgraded
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.records import Version

VISIBLE = 0.005  # points; a smaller change would print as zero
_KEPT = (Part.FILES, Part.FAILURES)


def made_by_other_software(version: Version | None) -> bool:
    """Return whether another release of Kowhai, or of its numerical packages, made the version."""
    return version is not None and version.inputs["software"] != software()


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
            raise EstimationError(message, Remedy.RUN_ANEW, (inputs.country.code, str(inputs.as_of)))
        filled = [role for role, result in outcome.results.items() if result.tables or result.details]
        steps |= {role: job.steps[role] for role in filled}
    return replace(round, steps=steps, renewed=True)


def software_notices(round: StoredRound) -> Iterator[Notice]:
    """Yield how far a renewed round's headline is from its parent's, under the parent's own judgments."""
    if not round.renewed or round.parent is None:
        return
    parent, stored = round.parent, upgraded(round.parent)
    rows = round.warehouse.table(parent, "forecasts")
    own = (rows["model"] == stored["headline"]["model"]) & (
        rows["scenario"] == stored["headline"]["scenario"]
    )
    now = central_path(round.lead, JUDGMENT, restated(round, parent), round.context)
    changes = (now - wide_form(rows[own], "variable", "central"))[list(KEY_VARIABLES)].dropna()
    peaks = [(name, path.iloc[[int(path.abs().argmax())]]) for name, path in changes.items()]
    moves = ", ".join(
        f"{name} by {peak.item():+.2f} in {peak.index[0]}"
        for name, peak in peaks
        if abs(peak.item()) >= VISIBLE
    )
    message = (
        f"{parent.name} was made by other software (Kowhai {stored['software']['kowhai']}), so its forecasts "
        "were computed again from the same releases and parameters. "
        + (
            f"At most, software alone moves {moves}."
            if moves
            else "Software alone leaves the key paths as they were."
        )
    )
    yield Notice(Code.SOFTWARE, "warning", message, parent.name)


def what_if_notices(version: Version) -> Iterator[Notice]:
    """Yield a warning if a forecast computed now may differ from the version's own by software alone."""
    if made_by_other_software(version):
        message = (
            f"{version.name} was made by other software (Kowhai {version.inputs['software']['kowhai']}). "
            "Compare this what-if with another, and not with the stored forecast."
        )
        yield Notice(Code.SOFTWARE, "warning", message, version.name)
