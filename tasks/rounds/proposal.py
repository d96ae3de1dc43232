"""Judgment in two moves: propose it and see what follows, then commit it as the round's next version.

A commit raises StaleVersion if another version has been stored since the one that the proposal was built on.
A run or a tune then proposes again on top of that one. A what-if proposes and never commits.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from kowhai.errors import Remedy, WarehouseError
from kowhai.notices import Code, Notice, notice_rows, read_notices
from kowhai.tasks.jobs import Results
from kowhai.tasks.judgment.amending import restore_judgments
from kowhai.tasks.judgment.conditions import UNMET
from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.file import JudgmentFile
from kowhai.tasks.judgment.kinds.base import JudgmentKey
from kowhai.tasks.judgment.ledger import Ledger
from kowhai.tasks.judgment.people import KOWHAI, check_signature
from kowhai.tasks.judgment.trail import Trail
from kowhai.tasks.keys import software, step_key
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.carrying import carried_into, not_carried, with_file
from kowhai.tasks.rounds.earlier import carried_from, latest_version, trail_of
from kowhai.tasks.rounds.inputs import Headline, VersionInputs, upgraded
from kowhai.tasks.rounds.other_software import made_by_other_software, software_notices
from kowhai.tasks.rounds.scenarios import forecast_scenarios, is_judged
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.tasks.rounds.unmet import find_unmet
from kowhai.warehouse.records import Event, Result, StaleVersion, Version
from kowhai.warehouse.store import Warehouse
from kowhai.warehouse.versions import CLOSED, NOTE

ATTEMPTS = 20  # each one that fails does so because another writer succeeded
RUN, TUNE, REVERT = "run", "tune", "revert"
_OF_THE_LEDGER = (Part.CAUTIONS, Part.JUDGMENTS)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A round with judgments that are not stored yet. Its forecasts are computed when first asked for.

    Attributes:
        source: The version whose judgments were carried in, and `trail` what led to it.
        amended: The judgments, before any is found to be out of reach.
        given: Those that a person has just given. They are met, or the proposal is refused.
        restored: The version whose judgments a revert brings back.
    """

    round: StoredRound
    source: Version | None
    trail: Trail
    amended: Ledger
    given: frozenset[JudgmentKey] = frozenset()
    restored: Version | None = None

    @cached_property
    def ledger(self) -> Ledger:
        """Its judgments, with what can no longer be met of those that it carries."""
        unmet = find_unmet(
            self.round, self.amended.live, self.given, self.restored or self.source, self.trail
        )
        return replace(self.amended, unmet=unmet)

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
        """The first model's `judgment`."""
        return Headline(self.round.models[0], JUDGMENT)

    def table(self, name: str) -> pd.DataFrame:
        """Its rows of a result table, such as `forecasts` with their bands, or `judgment_size`."""
        stored = [key for role, key in self.steps.items() if role not in self.unstored]
        new = [result.tables[name] for result in self.unstored.values() if name in result.tables]
        return pd.concat([self.round.warehouse.rows_of(stored, name), *new], ignore_index=True)

    @property
    def notices(self) -> list[Notice]:
        return read_notices(self.table("notices"))

    @property
    def unmet_notices(self) -> list[Notice]:
        """An error for each judgment that it cannot meet."""
        answer = "Change it or withdraw it."
        return [
            Notice(Code.JUDGMENT_UNMET, "error", f"{each.reason} {answer}", each.key[1], scenario=each.key[0])
            for each in self.ledger.unmet
        ]

    @cached_property
    def _worked_out(self) -> tuple[dict[Role, str], dict[Role, Result]]:
        round, ledger = self.round, self.ledger
        scenarios = forecast_scenarios(round, ledger.in_force, self.given)
        steps = {role: key for role, key in round.steps.items() if not is_judged(role)} | scenarios.steps
        unstored = dict(scenarios.unstored)
        cautions = [*self.unmet_notices, *software_notices(round), *not_carried(round, self.trail)]
        cautions += scenarios.notices
        judgments = ledger.table(round.context, self.trail.dates(ledger))
        listed = {"notices": notice_rows(cautions)}, {"judgments": judgments}
        for part, tables in zip(_OF_THE_LEDGER, listed, strict=True):
            if any(map(len, tables.values())):
                steps[Role(part)], unstored[Role(part)] = step_key(part, tables), Result(tables)
        return steps, unstored


def propose(round: StoredRound, file: JudgmentFile | None) -> Proposal:
    """Carry in the live judgments of the round's parent, or else of an earlier round, and apply a file."""
    source = round.parent or carried_from(round.warehouse, round.inputs)
    if source:
        round.warehouse.require_intact(source)
    carried, trail = carried_into(round, source), trail_of(round.warehouse, source)
    ledger = carried if file is None else with_file(round, carried, file, trail)
    added = ledger.entries[len(carried.entries) :]
    given = frozenset(entry.judgment.key for entry in added if entry.action != "withdrawn")
    return Proposal(round, source, trail, ledger, given)


def commit(proposal: Proposal, actor: str, command: str = TUNE, note: str = "") -> Version:
    """Store the proposal as the round's next version, or return its parent if it changes nothing.

    Raises StaleVersion if another version has been stored since the one that the proposal expects.
    """
    parent, events = proposal.round.parent, proposal.amended.events()
    reopens = command == REVERT and parent is not None and parent.status in CLOSED
    if parent is not None and command not in (RUN, NOTE) and not events and not reopens:
        return parent
    if command != RUN and made_by_other_software(parent):
        from kowhai.tasks.rounds.renewal import renewed  # it loads all that a whole round needs

        proposal = replace(proposal, round=renewed(proposal.round))
    round, ledger = proposal.round, proposal.ledger
    inputs = VersionInputs(round.inputs, ledger.live, proposal.headline, software(), ledger.unmet).to_json()
    if parent is not None and command == RUN and not events and _same_results(parent, inputs, proposal.steps):
        return parent
    for role, result in proposal.unstored.items():
        round.warehouse.save_step(proposal.steps[role], role.part, result)
    source, country = proposal.source, round.inputs.country
    details = {"command": command, "from": source and source.name, "software": software()}
    return round.warehouse.add_version(
        round.inputs.name,
        country.code,
        round.inputs.as_of,
        country.simulated,
        inputs,
        {str(role): key for role, key in proposal.steps.items()},
        [Event("created", actor, note, details), *events, *_newly_unmet(proposal)],
        parent=proposal.expected_version,
    )


def store_round(round: StoredRound, file: JudgmentFile | None, actor: str, note: str = "") -> Version:
    """Store a round that has just been run, on top of whatever version of it is by then the latest."""

    def attempt() -> Version:
        latest = replace(round, parent=latest_version(round.warehouse, round.inputs))
        return commit(propose(latest, file), actor, RUN, note)

    return _until_stored(attempt)


def tune(warehouse: Warehouse, reference: str, file: JudgmentFile, actor: str, note: str = "") -> Version:
    """Apply a file to a round's latest version. Its data and posteriors stay as they are.

    `reference` is NAME, or NAME@VERSION to insist that no other has been stored since that one.
    """
    check_signature(actor, note)

    def attempt() -> Version:
        version, newest = warehouse.version(reference), warehouse.version(reference.partition("@")[0])
        if "@" in reference and version.version != newest.version:
            message = f"{newest.name} is newer than {version.name}, and a tune builds on the latest version."
            raise WarehouseError(message, Remedy.TUNE_LATEST, [version.round])
        return commit(propose(StoredRound.of(warehouse, version), file), actor, TUNE, note)

    return _until_stored(attempt)


def revert(warehouse: Warehouse, reference: str, actor: str, reason: str) -> Version:
    """Make a version with the round's latest data and posteriors, and the judgments of NAME@VERSION.

    It is refused if someone stores a version meanwhile, as that one's judgments would be lost unseen.
    """
    check_signature(actor, reason, needs_reason=True)
    earlier = warehouse.version(reference)
    if "@" not in reference:
        raise WarehouseError(f"Say which version's judgments to bring back, as in {earlier.round}@1.")
    round = StoredRound.of(warehouse, warehouse.version(earlier.round))
    proposal = propose(round, None)
    restored = restore_judgments(proposal.amended, carried_into(round, earlier).live, actor, reason)
    note = f"Reverted to {earlier.name}: {reason}"
    return commit(replace(proposal, amended=restored, restored=earlier), actor, REVERT, note)


def _until_stored(attempt: Callable[[], Version]) -> Version:
    for _ in range(ATTEMPTS - 1):
        with suppress(StaleVersion):
            return attempt()
    return attempt()


def _newly_unmet(proposal: Proposal) -> list[Event]:
    known = [each["reason"] for each in upgraded(proposal.source)["unmet"]] if proposal.source else []
    return [
        Event(UNMET, KOWHAI, each.reason, {"scenario": each.key[0], "judgment_id": each.key[1]})
        for each in proposal.ledger.unmet
        if each.reason not in known
    ]


def _same_results(parent: Version, inputs: Mapping[str, object], steps: Mapping[Role, str]) -> bool:
    """A judgment is listed as applied in one version and as kept in the next, which is no change."""
    then, now = (
        {role: key for role, key in each.items() if role.part not in _OF_THE_LEDGER}
        for each in (Role.steps_of(parent), steps)
    )
    return then == now and step_key(upgraded(parent)) == step_key(inputs)
