"""Judgment in two moves: propose it and see what follows, then commit it as the round's next version."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from kowhai.errors import JudgmentError, Remedy, SolutionError, WarehouseError
from kowhai.notices import Code, Notice, notice_rows, read_notices
from kowhai.tasks.jobs import Results
from kowhai.tasks.judgment.context import BASELINE, JUDGMENT
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.lineage import relevant, scenario_names
from kowhai.tasks.judgment.scenario import run_scenario
from kowhai.tasks.keys import software, step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.carrying import carried_from, first_model_for, lost_in_carrying, with_file
from kowhai.tasks.rounds.inputs import Headline, VersionInputs, upgraded
from kowhai.tasks.rounds.stored import StoredRound, latest_version, round_before
from kowhai.warehouse.records import Event, Result, StaleVersion, Version
from kowhai.warehouse.store import Warehouse

THREADS = 2  # much of a scenario holds Python's lock, so more would gain little
ATTEMPTS = 20  # each one that fails does so because another writer succeeded
_OF_THE_LEDGER = (Part.CAUTIONS, Part.JUDGMENTS)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A round with judgments that are not stored yet. Its forecasts are computed when first asked for."""

    round: StoredRound
    source: Version | None  # whose judgments were carried in
    carried: tuple[Judgment, ...]
    ledger: Ledger

    @property
    def expected_version(self) -> int:
        """The number of the version that it builds on, or 0. That must be the latest when it is committed."""
        return self.round.parent.version if self.round.parent else 0

    @property
    def steps(self) -> Mapping[Role, str]:
        """The key of each step that its version would have."""
        return self._worked_out[0]

    @property
    def unstored(self) -> Results:
        """The results of those steps that the warehouse lacks."""
        return self._worked_out[1]

    @property
    def headline(self) -> Headline:
        """The first model's `judgment`, or its baseline if it has none."""
        model = self.round.models[0]
        return Headline(model, JUDGMENT if Role(Part.FORECAST, model, JUDGMENT) in self.steps else BASELINE)

    def table(self, name: str) -> pd.DataFrame:
        """Its rows of a result table, such as `forecasts` with their bands, or `judgment_size`."""
        stored = [key for role, key in self.steps.items() if role not in self.unstored]
        new = [result.tables[name] for result in self.unstored.values() if name in result.tables]
        return pd.concat([self.round.warehouse.rows_of(stored, name), *new], ignore_index=True)

    @property
    def notices(self) -> list[Notice]:
        return read_notices(self.table("notices"))

    @cached_property
    def _worked_out(self) -> tuple[dict[Role, str], dict[Role, Result]]:
        """A new judgment that the first model it bears on cannot meet is refused. Any other failure
        becomes a notice, so that one model cannot stop the rest."""
        round, live = self.round, self.ledger.live
        steps = {role: key for role, key in round.steps.items() if not is_judged(round, role)}
        unstored, cautions = dict[Role, Result](), list(lost_in_carrying(round, self.ledger))
        for scenario in scenario_names(live, round.context)[len(round.context.built_in) :]:
            applied = relevant(live, scenario)
            deciding = {
                first_model_for(judgment, round) for judgment in applied if judgment not in self.carried
            }
            keys = {
                Role(Part.FORECAST, model, scenario): _key(round, model, scenario, applied)
                for model in round.models
            }
            with ThreadPoolExecutor(THREADS) as threads:
                lacking = [role for role, key in keys.items() if not round.warehouse.has_step(key)]
                futures = {role: threads.submit(scenario_result, round, role, live) for role in lacking}
            for role, key in keys.items():
                try:
                    unstored |= {role: futures[role].result()} if role in futures else {}
                    steps[role] = key
                except (JudgmentError, SolutionError) as error:
                    if role.model in deciding:
                        raise
                    message = f"A scenario is left out. {error}"
                    cautions.append(
                        Notice(Code.SCENARIO_LEFT_OUT, "error", message, "", role.model, scenario)
                    )
        listed = {"notices": notice_rows(cautions)}, {"judgments": self.ledger.table(round.context)}
        for part, tables in zip(_OF_THE_LEDGER, listed, strict=True):
            if any(map(len, tables.values())):
                steps[Role(part)], unstored[Role(part)] = step_key(part, tables), Result(tables)
        return steps, unstored


def propose(round: StoredRound, file: JudgmentFile | None) -> Proposal:
    """Carry in the live judgments of the round's parent, or else of the round before, and apply a file."""
    source = round.parent or round_before(round.warehouse, round.inputs)
    if source:
        round.warehouse.require_intact(source)
    carried = carried_from(round, source)
    return Proposal(round, source, carried.live, carried if file is None else with_file(round, carried, file))


def commit(proposal: Proposal, actor: str) -> Version:
    """Store the proposal as the round's next version, or return its parent if it changes nothing.

    Raises StaleVersion if another version has been stored since the one that the proposal expects.
    """
    round, parent, events = proposal.round, proposal.round.parent, proposal.ledger.events()
    tuned = not round.just_run
    if parent is not None and tuned and not events:
        return parent
    # A tune keeps its parent's steps, and so the record of the software that made them.
    made_by = parent.inputs["software"] if parent is not None and tuned else software()
    inputs = VersionInputs(round.inputs, proposal.ledger.live, proposal.headline, made_by).to_json()
    if parent is not None and not events and _same_results(parent, inputs, proposal.steps):
        return parent
    for role, result in proposal.unstored.items():
        round.warehouse.save_step(proposal.steps[role], role.part, result)
    source, country = proposal.source, round.inputs.country
    details = {"command": "tune" if tuned else "run", "from": source and source.name, "software": software()}
    return round.warehouse.add_version(
        round.inputs.name,
        country.code,
        round.inputs.as_of,
        country.simulated,
        inputs,
        {str(role): key for role, key in proposal.steps.items()},
        [Event("created", actor, details=details), *events],
        parent=proposal.expected_version,
    )


def store_round(round: StoredRound, file: JudgmentFile | None, actor: str) -> Version:
    """Store a round that has just been run, on top of whatever version of it is by then the latest."""
    return _until_stored(
        lambda: replace(round, parent=latest_version(round.warehouse, round.inputs)), file, actor
    )


def tune(warehouse: Warehouse, reference: str, file: JudgmentFile, actor: str) -> Version:
    """Apply a file to a round's latest version. Its data and posteriors stay as they are.

    `reference` is NAME, or NAME@VERSION to insist that no other has been stored since that one.
    """

    def latest() -> StoredRound:
        version, newest = warehouse.version(reference), warehouse.version(reference.partition("@")[0])
        if "@" in reference and version.version != newest.version:
            message = (
                f"{version.name} is superseded by {newest.name}, and a tune builds on the latest version."
            )
            raise WarehouseError(message, Remedy.TUNE_LATEST, [version.round])
        return StoredRound.of(warehouse, version)

    return _until_stored(latest, file, actor)


def is_judged(round: StoredRound, role: Role) -> bool:
    """Whether a step comes from judgment, and so belongs to one version and not to the round."""
    return role.part in _OF_THE_LEDGER or (
        role.part == Part.FORECAST and role.scenario not in round.context.built_in
    )


def scenario_result(round: StoredRound, role: Role, judgments: Sequence[Judgment]) -> Result:
    """One model's forecast in a scenario that judgments define."""
    return Result(run_scenario(round.model(role.model), role.scenario, judgments, round.context))


def _key(round: StoredRound, model: str, scenario: str, applied: Sequence[Judgment]) -> str:
    """The baseline's key stands for the model, its posterior, its data and the settings."""
    beneath = Role(Part.FORECAST, model, BASELINE), Role(Part.TRACKS), Role(Part.DATA)
    return step_key([round.steps[role] for role in beneath], scenario, [each.to_json() for each in applied])


def _until_stored(current: Callable[[], StoredRound], file: JudgmentFile | None, actor: str) -> Version:
    for _ in range(ATTEMPTS - 1):
        with suppress(StaleVersion):
            return commit(propose(current(), file), actor)
    return commit(propose(current(), file), actor)


def _same_results(parent: Version, inputs: Mapping[str, object], steps: Mapping[Role, str]) -> bool:
    """A judgment is listed as applied in one version and as kept in the next, which is no change."""
    then, now = (
        {role: key for role, key in each.items() if role.part not in _OF_THE_LEDGER}
        for each in (Role.steps_of(parent), steps)
    )
    return then == now and step_key(upgraded(parent)) == step_key(inputs)
