"""Numbered versions of rounds and backtests."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Literal, TypeAlias

from sqlalchemy import Boolean, Connection, Integer, Row, Select, Text, select, text

from kowhai.errors import Remedy, WarehouseError, unknown_name
from kowhai.warehouse import audit, schema
from kowhai.warehouse.encoding import to_json
from kowhai.warehouse.headlines import headline_of
from kowhai.warehouse.records import AuditEntry, Backtest, Event, Json, StaleVersion, Version
from kowhai.warehouse.rows import next_number, write_rows
from kowhai.warehouse.schema import version_steps, versions
from kowhai.warehouse.standing import APPROVED, STANDING
from kowhai.warehouse.steps import step_ids
from kowhai.warehouse.text import in_utc

Purpose: TypeAlias = Literal["round", "backtest"]
CLOSED = ("superseded", "revoked")
_STANDING = text(STANDING).columns(id=Integer, status=Text, of_record=Boolean, note=Text).subquery("standing")
NOTE = "note"  # the command that stores a version again for its note alone


@dataclass(frozen=True)
class Candidate:
    """A version before it has a number."""

    purpose: Purpose
    name: str
    country: str
    as_of: date
    simulated: bool
    inputs: Json
    steps: Mapping[str, str]


def add_version(
    connection: Connection, new: Candidate, events: Sequence[Event], parent: int | None
) -> Row[Any]:
    named = _newest_first(new.purpose, new.name).limit(1)
    latest = connection.execute(named).first()
    # A version that can no longer be approved may be stored again, so that its figures can be.
    is_noted = any(event.details.get("command") == NOTE for event in events)
    if latest is not None and latest.status not in CLOSED and _is_same(latest, new) and not is_noted:
        return latest
    count = latest.version if latest is not None else 0
    if parent is not None and parent != count:
        raise StaleVersion(
            f"{new.name}@{parent} is not the latest version: {new.name}@{count} is. Work on that."
        )
    number, linked = next_number(connection, versions.c.id), step_ids(connection, new.steps.values())
    stored = {**vars(new), "inputs": to_json(new.inputs), "steps": to_json(new.steps)}
    connection.execute(
        versions.insert(), {**stored, "id": number, "version": count + 1, "created_at": datetime.now(UTC)}
    )
    write_rows(connection, version_steps, [(number, step) for step in linked.values()])
    if new.purpose == "round" and (headline := headline_of(new.inputs, new.steps)):
        connection.execute(schema.headlines.insert(), {"version_id": number, **headline})
    audit.append(connection, "version", number, events or [Event("created", audit.login_name())])
    return connection.execute(named).one()


def find_round(connection: Connection, reference: str) -> Row[Any]:
    name, at, number = reference.strip().partition("@")
    named = _newest_first("round", name)
    latest = connection.execute(named.limit(1)).first()
    if latest is None:
        known = connection.scalars(select(versions.c.name).where(versions.c.purpose == "round").distinct())
        raise WarehouseError(unknown_name("round", name, known))
    if not at:
        return latest
    if number.lower() == APPROVED:
        standing = connection.execute(named.where(_STANDING.c.status == APPROVED)).first()
        if standing is None:
            raise WarehouseError(
                f"Round {name} has no approved version. "
                f"Its latest is {name}@{latest.version} ({latest.status})."
            )
        return standing
    if number not in map(str, range(1, latest.version + 1)):
        raise WarehouseError(
            f"Round {name} has no version '{number}'. Its latest is {name}@{latest.version}."
        )
    found = connection.execute(named.where(versions.c.version == int(number))).first()
    if found is None:
        raise WarehouseError(f"{name}@{number} is missing from the warehouse.", Remedy.VERIFY)
    return found


def list_versions(connection: Connection, purpose: Purpose, country: str | None) -> Sequence[Row[Any]]:
    chosen = _with_status(purpose)
    if country is not None:
        chosen = chosen.where(versions.c.country == country)
    order = versions.c["as_of", "name", "version"] if purpose == "round" else [versions.c.id]
    return connection.execute(chosen.order_by(*order)).all()


def add_events(connection: Connection, version: Version, events: Sequence[Event]) -> None:
    row = find_round(connection, version.name)
    if any(event.action == APPROVED for event in events):
        require_approvable(as_version(row))
    audit.append(connection, "version", row.id, events)


def require_approvable(version: Version) -> None:
    """Raise WarehouseError unless the version is a draft of a real round."""
    if version.pseudo:
        raise WarehouseError(f"{version.name} is of a pseudo round, and only a real round can be approved.")
    if version.status == APPROVED:
        raise WarehouseError(f"{version.name} is already approved. A version is approved once.")
    if version.status in CLOSED:
        message = f"{version.name} is {version.status}, and a version is approved once."
        raise WarehouseError(message, Remedy.REVERT, [version.name])


def list_country_events(connection: Connection, country: str, but: str) -> dict[str, list[AuditEntry]]:
    """The entries of each version of a country's rounds, by NAME@NUMBER, less those of the action `but`."""
    entry = schema.audit.c
    chosen = (
        select(versions.c.name, versions.c.version, schema.audit)
        .join(schema.audit, (entry.subject == "version") & (entry.subject_id == versions.c.id))
        .where(versions.c.purpose == "round", versions.c.country == country, entry.action != but)
    )
    found = defaultdict(list)
    for row in connection.execute(chosen.order_by(entry.entry)):
        found[f"{row.name}@{row.version}"].append(audit.as_entry(row))
    return dict(found)


def list_events(connection: Connection, version: Version) -> list[AuditEntry]:
    return audit.entries(connection, "version", find_round(connection, version.name).id)


def as_version(row: Row[Any]) -> Version:
    named = row.name, row.version, row.country, row.as_of, row.simulated
    return Version(*named, row.status, *_contents(row), bool(row.of_record), row.note or "")


def as_backtest(row: Row[Any]) -> Backtest:
    return Backtest(row.name, row.version, row.country, row.simulated, *_contents(row))


def _contents(row: Row[Any]) -> tuple[datetime, Json, dict[str, str]]:
    return in_utc(row.created_at), json.loads(row.inputs), json.loads(row.steps)


def _with_status(purpose: Purpose) -> Select[Any]:
    chosen = select(versions, *_STANDING.c["status", "of_record", "note"]).where(
        versions.c.purpose == purpose
    )
    return chosen.outerjoin(_STANDING, _STANDING.c.id == versions.c.id)


def _newest_first(purpose: Purpose, name: str) -> Select[Any]:
    return _with_status(purpose).where(versions.c.name == name).order_by(versions.c.version.desc())


def _is_same(stored: Row[Any], new: Candidate) -> bool:
    def canonical(text: str) -> str:
        return to_json(json.loads(text), sort_keys=True)

    return json.loads(stored.steps) == dict(new.steps) and canonical(stored.inputs) == canonical(
        to_json(new.inputs)
    )
