"""A true but extreme figure fails its check until a person accepts it, with a reason, on the audit chain."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import pandas as pd

from kowhai.warehouse.records import Event
from kowhai.warehouse.store import Warehouse

ACCEPTED = "accepted"  # the action of its audit entry
# An accepted figure comes again in later releases, and may be revised to fail by this much more.
LEEWAY = 1.25
_RECORDED = ("series", "period", "reading", "message")  # of a verdict


@dataclass(frozen=True)
class Acceptance:
    """One failure of one check that a person has found to be true."""

    series: str
    check: str
    period: str
    reading: float  # the figure that failed
    actor: str
    reason: str


def acceptances(warehouse: Warehouse, country: str, releases: Collection[str]) -> tuple[Acceptance, ...]:
    """Those made for this country on any of these releases, by key."""
    entries = [entry for release, entry in warehouse.release_events(ACCEPTED) if release.key in releases]
    return tuple(_acceptance(entry) for entry in entries if entry.details["country"] == country)


def record_acceptance(
    warehouse: Warehouse, country: str, failures: pd.DataFrame, actor: str, reason: str
) -> None:
    """Add an audit entry for each of these verdicts, about the release that holds the figure."""
    events = []
    for row in failures.to_dict("records"):
        details = {"country": country, "check": row["name"], **{key: row[key] for key in _RECORDED}}
        events.append((row["release"], Event(ACCEPTED, actor, reason, details)))
    warehouse.add_release_events(events)


def with_acceptances(verdicts: pd.DataFrame, accepted: Sequence[Acceptance]) -> pd.DataFrame:
    """The verdicts, with each accepted failure as a warning that says who accepted it and why."""
    verdicts = verdicts.copy()
    for each in accepted:
        same = (verdicts[["series", "name", "period"]] == [each.series, each.check, each.period]).all(axis=1)
        covered = (
            same
            & (verdicts["severity"] == "critical")
            & (verdicts["reading"].abs() <= LEEWAY * abs(each.reading))
        )
        verdicts.loc[covered, "severity"] = "warning"
        verdicts.loc[covered, "message"] += f" Accepted by {each.actor}: {each.reason}"
    return verdicts


def _acceptance(entry: Event) -> Acceptance:
    said = entry.details
    return Acceptance(
        said["series"], said["check"], said["period"], said["reading"], entry.actor, entry.reason
    )
