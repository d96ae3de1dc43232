"""A true but extreme figure fails its check until a person accepts it, with a reason, on the audit chain."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from kowhai.validation.series import Check, Freshness, UnknownRate
from kowhai.warehouse.records import Event
from kowhai.warehouse.store import Warehouse

ACCEPTED = "accepted"  # the action of its audit entry
# An accepted figure comes again in later releases, and may be revised to fail by this much more.
LEEWAY = 1.25


@dataclass(frozen=True)
class Acceptance:
    """One failure of one check that a person has found to be true."""

    series: str
    check: str
    when: str  # a quarter, month or day
    id: str  # of a day's or month's source. A quarter may come again from another
    reading: float  # how far the figure was out, and which way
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
    for row in _placed(failures).to_dict("records"):
        said = {key: row[key] for key in ("series", "check", "period", "when", "id", "reading", "message")}
        events.append((row["release"], Event(ACCEPTED, actor, reason, {"country": country, **said})))
    warehouse.add_release_events(events)


def with_acceptances(verdicts: pd.DataFrame, accepted: Sequence[Acceptance]) -> pd.DataFrame:
    """The verdicts, with each accepted failure as a warning that says who accepted it and why."""
    verdicts, placed = verdicts.copy(), _placed(verdicts)[["series", "check", "when", "id"]]
    for each in accepted:
        same = (placed == [each.series, each.check, each.when, each.id]).all(axis=1)
        furthest = LEEWAY * each.reading
        no_worse = verdicts["reading"].between(min(0, furthest), max(0, furthest))
        covered = same & no_worse & (verdicts["severity"] == "critical")
        verdicts.loc[covered, "severity"] = "warning"
        verdicts.loc[covered, "message"] += f" Accepted by {each.actor}: {each.reason}"
    return verdicts


def knowing(check: Check, accepted: Sequence[Acceptance]) -> Check:
    """The check, told which of its series' figures are true, so that no later file erases one unnoticed."""
    if isinstance(check, Freshness | UnknownRate):
        return check
    periods = frozenset(each.when for each in accepted if each.series == check.name)
    return replace(check, limits=replace(check.limits, accepted=periods))


def _placed(verdicts: pd.DataFrame) -> pd.DataFrame:
    when = verdicts["when"].astype("str").fillna(verdicts["period"].astype("str"))
    id = verdicts["id"].astype("str").where(when != verdicts["period"]).fillna("")
    return verdicts.assign(check=verdicts["name"], when=when, id=id)


def _acceptance(entry: Event) -> Acceptance:
    said = entry.details
    place = said["series"], said["check"], said["when"], said["id"]
    return Acceptance(*place, said["reading"], entry.actor, entry.reason)
