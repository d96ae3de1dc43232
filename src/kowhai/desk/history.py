"""What has been done to a round, in words, from the audit chain."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

import pandas as pd

from kowhai.tasks.judgment.context import JUDGMENT
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.wording import in_words, listed, quoted, scenario_name
from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.pack.source import PackSource
from kowhai.warehouse.answers import ANSWERED
from kowhai.warehouse.records import AuditEntry, Version

_MADE_BY = {"run": "Ran the round", "tune": "Saved a version", "revert": "Reverted", "note": "Wrote a note"}


def audit_trail(source: PackSource) -> Table:
    """Return all that has been done to the version's round, the latest first."""
    rows = list(_rows(source, 0))[::-1]
    columns = ["When", "Version", "Who", "What", "Why"]
    return Table(
        "Audit trail", pd.DataFrame(rows, columns=columns), f"Times are in {source.country.timezone}."
    )


def changes_since(latest: PackSource, base: Version) -> Table:
    """Return what has been done in the versions after `base`, in order."""
    rows = pd.DataFrame(_rows(latest, base.version), columns=["When", "Version", "Who", "What", "Why"])
    return Table("", rows)


def for_whom(source: PackSource, judgment: Judgment) -> str:
    """Return a sentence on the models that a judgment is limited to, if it is."""
    return f"It is for {listed(map(source.model_label, judgment.models))} only." if judgment.models else ""


def _rows(source: PackSource, after: int) -> Iterator[tuple[str, ...]]:
    record, zone = source.record, ZoneInfo(source.country.timezone)
    entries = [
        (entry, version.version)
        for version in source.warehouse.versions(record.country, with_pseudo=True)
        if version.round == record.round and version.version > after
        for entry in source.warehouse.events(version)
    ]
    for entry, number in sorted(entries, key=lambda each: each[0].entry):
        when = f"{entry.recorded_at.astimezone(zone):%Y-%m-%d %H:%M}"
        yield when, f"@{number}", entry.actor, _what(source, entry), entry.reason


def _what(source: PackSource, entry: AuditEntry) -> str:
    details, action = entry.details, in_words(entry.action)
    if "judgment" in details:
        judgment = restore(details["judgment"])
        where = "" if judgment.scenario == JUDGMENT else f" in {scenario_name(judgment.scenario)}"
        says = judgment.describe(source.wording)
        return f"{action} {quoted(judgment.id)}{where}. {says} {for_whom(source, judgment)}".strip()
    if "check" in details:
        return f"{action} the check on {in_words(details['check']).lower()}."
    if "judgment_id" in details:
        return f"{action}: {quoted(details['judgment_id'])}."
    if entry.action == ANSWERED:
        return "Stored its answers for SQL."
    return f"{_MADE_BY.get(details.get('command', ''), action)}."
