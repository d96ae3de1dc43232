"""The stored versions that come before a round, and what they did to its judgments.

Rounds dated in one quarter are cuts of the same work. The warehouse marks one version of each quarter as that
quarter's forecast. Nothing comes before a pseudo round, and it comes before nothing.
"""

from collections.abc import Sequence

from kowhai.tasks.judgment.ledger import LedgerEntry
from kowhai.tasks.judgment.trail import Touch, Trail
from kowhai.tasks.rounds.inputs import RoundInputs, audited_judgment
from kowhai.warehouse.records import Event, Version
from kowhai.warehouse.store import Warehouse


def related(warehouse: Warehouse, inputs: RoundInputs) -> list[Version]:
    """Return the versions that this round may build on or be compared with, by date."""
    return warehouse.related(inputs.country.code, inputs.as_of, inputs.pseudo)


def latest_version(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """Return the newest version of this round, if it has any."""
    own = [version for version in related(warehouse, inputs) if version.round == inputs.name]
    return own[-1] if own else None


def round_before(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """Return the latest version of the country's last earlier round, whatever its status."""
    earlier = [version for version in related(warehouse, inputs) if version.as_of < inputs.as_of]
    return earlier[-1] if earlier else None


def quarter_before(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """Return the forecast of the country's last earlier quarter that has one."""
    start = inputs.origin.start_time.date()
    kept = [each for each in related(warehouse, inputs) if each.of_record and each.as_of < start]
    return kept[-1] if kept else None


def carried_from(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """Return the version whose judgments a new round takes: its quarter's last cut, or the quarter before."""
    before = round_before(warehouse, inputs)
    if before is not None and before.as_of >= inputs.origin.start_time.date():
        return before
    return quarter_before(warehouse, inputs)


def ledger_entries(version: Version, events: Sequence[Event]) -> list[LedgerEntry]:
    """Return what the version did to judgments, from its entries in the audit chain."""
    return [_entry(version, event) for event in events if "judgment" in event.details]


def trail_of(warehouse: Warehouse, last: Version | None) -> Trail:
    """Return what was done to judgments in a version and in all those that it came from."""
    if last is None:
        return Trail()
    versions = {each.name: each for each in warehouse.related(last.country, last.as_of, last.pseudo)}
    events = warehouse.country_events(last.country, "carried")
    line = [last]
    while source := events[line[-1].name][0].details.get("from"):
        line.append(versions[source])
    touches = (
        Touch(_entry(version, event), version.name, version.as_of, event.recorded_at)
        for version in reversed(line)
        for event in events[version.name]
        if "judgment" in event.details
    )
    return Trail(touches, line[::-1])


def _entry(version: Version, event: Event) -> LedgerEntry:
    return LedgerEntry(event.action, audited_judgment(version, event), event.actor, event.reason)
