"""The audit chain. An entry's hash covers the entry before it and the digest of what it is about."""

import getpass
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, TypeAlias

from sqlalchemy import Connection, Row, select

from kowhai.warehouse import schema
from kowhai.warehouse.encoding import digest, to_json
from kowhai.warehouse.records import AuditEntry, Event
from kowhai.warehouse.rows import read_rows, stream_rows
from kowhai.warehouse.schema import audit, audit_heads
from kowhai.warehouse.text import in_utc, storable

Subject: TypeAlias = Literal["release", "version"]
START = "0" * 64
_channel = ContextVar("channel", default="")
_person: ContextVar[str] = ContextVar("person", default="")


def append(connection: Connection, subject: Subject, subject_id: int, events: Sequence[Event]) -> None:
    if not events:
        return
    number, previous = _end(connection)
    content, now = subject_digest(connection, subject, subject_id), datetime.now(UTC)
    for event in events:
        number += 1
        said = (*map(storable, (event.action, event.actor, event.reason)), to_json(event.details))
        entry = (number, now, subject, subject_id, content, *said, previous)
        previous = digest(*entry)
        connection.execute(audit.insert(), dict(zip(audit.columns.keys(), (*entry, previous), strict=True)))
    connection.execute(audit_heads.insert(), {"entry": number, "hash": previous})


def entries(connection: Connection, subject: Subject, subject_id: int) -> list[AuditEntry]:
    chosen = select(audit).where(audit.c.subject == subject, audit.c.subject_id == subject_id)
    return list(map(as_entry, connection.execute(chosen.order_by(audit.c.entry))))


def as_entry(row: Row[Any]) -> AuditEntry:
    details = json.loads(row.details)
    return AuditEntry(
        row.action, row.actor, row.reason, details, entry=row.entry, recorded_at=in_utc(row.recorded_at)
    )


def head(connection: Connection) -> str:
    """The hash of the chain's last entry, which changes whenever anything is recorded."""
    return _end(connection)[1]


def subject_digest(connection: Connection, subject: Subject, subject_id: int) -> str:
    return (_release_digest if subject == "release" else _version_digest)(connection, subject_id)


def login_name() -> str:
    """Who is acting: this process's user, as in 'kim', or 'kim (service)' for work that others set off."""
    if person := _person.get():
        return person
    try:
        user = getpass.getuser()
    except (KeyError, OSError):
        user = "unknown"
    return f"{user} ({channel})" if (channel := _channel.get()) else user


@contextmanager
def acting_through(channel: str) -> Iterator[None]:
    """What is recorded in the block says that it came through `channel`, and not from the user in person."""
    token = _channel.set(channel)
    try:
        yield
    finally:
        _channel.reset(token)


@contextmanager
def acting_as(person: str) -> Iterator[None]:
    """What is recorded in the block is in the name of this person, who works through the desk."""
    token = _person.set(person)
    try:
        yield
    finally:
        _person.reset(token)


def _end(connection: Connection) -> tuple[int, str]:
    """Taken from both tables, so that a new entry cannot cover up a removed one."""
    ends = [(0, START)]
    for table in (audit, audit_heads):
        last = select(table.c.entry, table.c.hash).order_by(table.c.entry.desc()).limit(1)
        ends += [(row.entry, row.hash) for row in connection.execute(last)]
    return max(ends)


def _release_digest(connection: Connection, release_id: int) -> str:
    """Publication dates are left out: each is recorded in the details of an entry of its own."""
    releases, series, observations = schema.releases, schema.series, schema.observations
    headers = read_rows(connection, series, series.c.release_id == release_id)
    own = observations.c.series_id.in_(select(series.c.id).where(series.c.release_id == release_id))
    by_series = groupby(stream_rows(connection, observations, own), itemgetter(0))
    digests = {number: digest(list(rows)) for number, rows in by_series}
    values = [digests.get(row[0]) or digest([]) for row in headers]
    return digest(read_rows(connection, releases, releases.c.id == release_id), headers, values)


def _version_digest(connection: Connection, version_id: int) -> str:
    versions, links, steps = schema.versions, schema.version_steps, schema.steps
    linked = steps.c.id.in_(select(links.c.step_id).where(links.c.version_id == version_id))
    return digest(
        read_rows(connection, versions, versions.c.id == version_id),
        read_rows(connection, links, links.c.version_id == version_id),
        read_rows(connection, steps, linked, [steps.c.id, steps.c.key, steps.c.digest]),
    )
