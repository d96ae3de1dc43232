"""Applying judgment to a round and storing the result as its next version."""

from collections.abc import Callable

import pandas as pd

from kowhai.models.errors import JudgmentError, SolutionError, WarehouseError
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.forecaster import check_names
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.ledger import Ledger, apply_file, carry
from kowhai.tasks.judgment.lineage import relevant, scenario_names
from kowhai.tasks.keys import step_key
from kowhai.tasks.rounds.forecasts import scenario_job
from kowhai.tasks.rounds.inputs import Inputs
from kowhai.tasks.rounds.state import Job, Round, latest_version, round_before
from kowhai.warehouse.audit import login_name
from kowhai.warehouse.records import Event, StaleVersion, Version
from kowhai.warehouse.store import Warehouse

ATTEMPTS = 20  # each one that fails does so because another writer succeeded


def store_round(round: Round, file: JudgmentFile | None) -> Version:
    """Carry in the live judgments, apply the file's, and store a version, unless nothing has changed."""
    notices = [
        {"model": model, "severity": "error", "message": f"{model} is left out. {reason}"}
        for model, reason in round.failures.items()
    ]
    _record(round, "failures", "notices", pd.DataFrame(notices))
    return _until_stored(lambda: _store(round, file, latest_version(round.warehouse, round.basis), "run"))


def tune(warehouse: Warehouse, reference: str, file: JudgmentFile) -> Version:
    """Apply a file to a stored round. Its data and posteriors stay as they are."""

    def attempt() -> Version:
        version, latest = warehouse.version(reference), warehouse.version(reference.partition("@")[0])
        if "@" in reference and version.version != latest.version:
            raise WarehouseError(
                f"{version.name} is superseded by {latest.name}, and a tune builds on the latest version. "
                f"Use: kowhai tune {version.round} FILE"
            )
        return _store(Round.stored(warehouse, version), file, version, "tune")

    return _until_stored(attempt)


def next_ledger(round: Round, source: Version | None, file: JudgmentFile | None) -> Ledger:
    """The live judgments of `source` as they stand in this round, with the file's applied."""
    live = () if source is None else Inputs.restore(source.inputs).judgments
    new_round = source is None or source.round != round.basis.name
    ledger = carry(live, round.context, round.released, new_round)
    if file is None:
        return ledger
    before = ledger.live
    ledger = apply_file(ledger, file, round.context, round.released)
    given = [judgment for judgment in ledger.live if judgment not in before]
    check_names(given, [round.forecaster(model) for model in round.models])
    return ledger


def _until_stored(attempt: Callable[[], Version]) -> Version:
    for _ in range(ATTEMPTS - 1):
        try:
            return attempt()
        except StaleVersion:
            continue
    return attempt()


def _store(round: Round, file: JudgmentFile | None, parent: Version | None, command: str) -> Version:
    basis, source = round.basis, parent or round_before(round.warehouse, round.basis)
    ledger = next_ledger(round, source, file)
    carried = next_ledger(round, source, None).live
    _forecast_judgments(round, ledger.live, carried)
    _record(round, "judgments", "judgments", ledger.table(round.context))
    inputs, events = Inputs(basis, ledger.live).to_json(), ledger.events()
    if parent is not None and not events and _same_but_for_listing(parent, inputs, round):
        return parent
    details = {"command": command, "from": None if source is None else source.name}
    return round.warehouse.add_version(
        basis.name,
        basis.country.code,
        basis.as_of,
        basis.country.simulated,
        inputs,
        round.steps,
        [Event("created", login_name(), details=details), *events],
        parent=0 if parent is None else parent.version,
    )


def _forecast_judgments(round: Round, live: tuple[Judgment, ...], carried: tuple[Judgment, ...]) -> None:
    """A new judgment that the first model it bears on cannot meet is refused. Any other failure is recorded,
    so that one model, or a judgment carried into an unattended round, cannot stop the rest."""
    standard = scenario_names((), round.context)
    round.steps = {
        role: key
        for role, key in round.steps.items()
        if not role.startswith("forecast/") or role.split("/", 2)[2] in standard
    }
    refusals = []
    for scenario in (name for name in scenario_names(live, round.context) if name not in standard):
        new = [judgment for judgment in relevant(live, scenario) if judgment not in carried]
        deciding = {_first_model_for(judgment, round) for judgment in new}
        for model in round.models:
            try:
                round.complete(scenario_job(round, model, scenario, live))
            except (JudgmentError, SolutionError) as error:
                if model in deciding:
                    raise
                message = f"A scenario is left out. {error}"
                refusals.append(
                    {"model": model, "scenario": scenario, "severity": "error", "message": message}
                )
    _record(round, "refusals", "notices", pd.DataFrame(refusals))


def _first_model_for(judgment: Judgment, round: Round) -> str | None:
    named = (model for model in round.models if model in (judgment.models or round.models))
    return next((model for model in named if round.forecaster(model).lacks(judgment) is None), None)


def _record(round: Round, role: str, table: str, rows: pd.DataFrame) -> None:
    round.steps.pop(role, None)
    if len(rows):
        round.complete(Job(role, step_key(role, rows), lambda: {table: rows}))


def _same_but_for_listing(parent: Version, inputs: dict[str, object], round: Round) -> bool:
    """A judgment is listed as applied in one version and as carried in the next, which is no change."""
    then, now = ({**steps, "judgments": ""} for steps in (parent.steps, round.steps))
    return then == now and step_key(parent.inputs) == step_key(inputs)


def restated(round: Round, judgments: tuple[Judgment, ...]) -> tuple[Judgment, ...]:
    """Earlier judgments as they would stand in this round if none had expired."""
    lasting = tuple(judgment.model_copy(update={"expires": None}) for judgment in judgments)
    return carry(lasting, round.context, round.released).live
