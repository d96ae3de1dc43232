"""Applying judgment to a round and storing the result as its next version."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import pandas as pd

from kowhai.errors import JudgmentError, SolutionError, WarehouseError
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.lineage import relevant, scenario_names
from kowhai.tasks.keys import software, step_key
from kowhai.tasks.rounds.carrying import (
    KOWHAI,
    carried_from,
    first_model_for,
    left_behind,
    past_entries,
    with_file,
)
from kowhai.tasks.rounds.forecasts import scenario_job
from kowhai.tasks.rounds.inputs import VersionInputs
from kowhai.tasks.rounds.state import Job, Round, latest_version, round_before
from kowhai.warehouse.audit import login_name
from kowhai.warehouse.records import Event, StaleVersion, Version
from kowhai.warehouse.store import Warehouse

THREADS = 2  # much of a scenario holds Python's lock, so more would gain little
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


def _until_stored(attempt: Callable[[], Version]) -> Version:
    for _ in range(ATTEMPTS - 1):
        try:
            return attempt()
        except StaleVersion:
            continue
    return attempt()


def _store(round: Round, file: JudgmentFile | None, parent: Version | None, command: str) -> Version:
    basis, source = round.basis, parent or round_before(round.warehouse, round.basis)
    carried = carried_from(round, source)
    ledger = carried if file is None else with_file(round, carried, file, past_entries(round))
    notices = [
        *_lost_in_carrying(round, ledger, parent),
        *_forecast_judgments(round, ledger.live, carried.live),
    ]
    _record(round, "cautions", "notices", pd.DataFrame(notices))
    _record(round, "judgments", "judgments", ledger.table(round.context))
    # A tune keeps its parent's steps, and so the record of the software that made them.
    made_by = parent.inputs["software"] if parent is not None and command == "tune" else software()
    inputs, events = VersionInputs(basis, ledger.live, made_by).to_json(), ledger.events()
    if parent is not None and not events and (command == "tune" or _same_results(parent, inputs, round)):
        return parent
    details = {"command": command, "from": None if source is None else source.name, "software": software()}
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


def _lost_in_carrying(round: Round, ledger: Ledger, parent: Version | None) -> Iterator[dict[str, str]]:
    replaced = [judgment.key for judgment in ledger.live]
    for entry in ledger.entries:
        if entry.author == KOWHAI and entry.action == "withdrawn" and entry.judgment.key not in replaced:
            message = f"'{entry.judgment.id}' can no longer be met, and is withdrawn. {entry.reason}"
            yield {"severity": "error", "message": message}
    if parent is not None and (warning := left_behind(round)):
        yield {"severity": "warning", "message": warning}


def _forecast_judgments(
    round: Round, live: tuple[Judgment, ...], carried: tuple[Judgment, ...]
) -> list[dict[str, str]]:
    """A new judgment that the first model it bears on cannot meet is refused. Any other failure comes back
    as a notice, so that one model cannot stop the rest."""
    standard = scenario_names((), round.context)
    round.steps = {
        role: key
        for role, key in round.steps.items()
        if not role.startswith("forecast/") or role.split("/", 2)[2] in standard
    }
    refusals = []
    for scenario in (name for name in scenario_names(live, round.context) if name not in standard):
        new = [judgment for judgment in relevant(live, scenario) if judgment not in carried]
        deciding = {first_model_for(judgment, round) for judgment in new}
        jobs = {model: scenario_job(round, model, scenario, live) for model in round.models}
        with ThreadPoolExecutor(THREADS) as threads:
            storing = {model: threads.submit(round.store, job) for model, job in jobs.items()}
        for model, job in jobs.items():
            try:
                storing[model].result()
                round.complete(job)
            except (JudgmentError, SolutionError) as error:
                if model in deciding:
                    raise
                message = f"A scenario is left out. {error}"
                refusals.append(
                    {"model": model, "scenario": scenario, "severity": "error", "message": message}
                )
    return refusals


def _record(round: Round, role: str, table: str, rows: pd.DataFrame) -> None:
    round.steps.pop(role, None)
    if len(rows):
        round.complete(Job(role, step_key(role, rows), lambda: {table: rows}))


def _same_results(parent: Version, inputs: dict[str, object], round: Round) -> bool:
    """A judgment is listed as applied in one version and as kept in the next, which is no change."""
    then, now = ({**steps, "judgments": "", "cautions": ""} for steps in (parent.steps, round.steps))
    return then == now and step_key(parent.inputs) == step_key(inputs)
