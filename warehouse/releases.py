"""Storing releases, and reading every vintage of a series."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import cache
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, exists, func, select

from kowhai.errors import WarehouseError
from kowhai.warehouse import audit, schema
from kowhai.warehouse.records import (
    AuditEntry,
    DateBasis,
    Event,
    Frequency,
    Release,
    SeriesData,
    StoredSeries,
)
from kowhai.warehouse.rows import Rows, as_stored, next_number, write_rows
from kowhai.warehouse.schema import observations, release_dates, releases, series
from kowhai.warehouse.text import storable

WITHDRAWN = "withdrawn"  # the action of a withdrawal's audit entry
OLD_WITHDRAWAL_DAY = date(2199, 12, 31)  # release 0.1.0 stored a withdrawal as a move to this day
_ROWS_AT_ONCE = 20_000


def add_release(connection: Connection, release: Release, contents: Sequence[SeriesData]) -> bool:
    """False, with nothing changed, if a release with this key is already stored."""
    if connection.scalar(select(releases.c.id).where(releases.c.key == release.key)):
        return False
    number = next_number(connection, releases.c.id)
    names = {field: storable(getattr(release, field)) for field in ("key", "name", "publisher", "format")}
    connection.execute(releases.insert(), {"id": number, **names, "ingested_at": datetime.now(UTC)})
    numbered = list(enumerate(contents, next_number(connection, series.c.id)))
    write_rows(connection, series, [(index, number, *_header(data)) for index, data in numbered])
    rows = chain.from_iterable(_observations(index, data) for index, data in numbered)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        write_rows(connection, observations, batch)
    _record_date(connection, number, "ingested", release.published, release.basis)
    return True


def redate_release(connection: Connection, key: str, published: date, basis: DateBasis) -> None:
    """Record a new publication date. The newest one recorded applies."""
    current = _find(connection, key)
    if (current.published, current.basis) != (published, basis):
        _record_date(connection, current.id, "redated", published, basis)


def withdraw_releases(connection: Connection, keys: Sequence[str], actor: str, reason: str) -> None:
    """Set these releases aside for good."""
    add_release_events(connection, [(key, Event(WITHDRAWN, actor, reason)) for key in keys])


def add_release_events(connection: Connection, events: Sequence[tuple[str, Event]]) -> None:
    """Append each event to the audit chain, about the release with that key."""
    for key, event in events:
        audit.append(connection, "release", _find(connection, key).id, [event])


def list_release_events(connection: Connection, action: str) -> list[tuple[Release, AuditEntry]]:
    """The audit entries with this action, each with the release that it is about, oldest release first."""
    chosen = _dated_releases().where(_has_entry(action))
    return [
        (_release(row), entry)
        for row in connection.execute(chosen).all()
        for entry in audit.entries(connection, "release", row.id)
        if entry.action == action
    ]


def list_live_releases(connection: Connection) -> list[Release]:
    """Those that are not withdrawn, oldest first."""
    return [release for release in list_releases(connection) if not release.withdrawn]


def list_releases(connection: Connection) -> list[Release]:
    """Oldest first."""
    return [_release(row) for row in connection.execute(_dated_releases())]


def list_series(connection: Connection) -> pd.DataFrame:
    """One row for each ID and kind, described as in its newest release that is not withdrawn."""

    def edge(extreme: Any) -> Any:
        """The first or last day in any of the series' releases."""
        own = select(extreme(observations.c.date)).where(observations.c.series_id == series.c.id)
        return extreme(own.scalar_subquery()).over(partition_by=series.c["folded_name", "kind"])

    chosen = (
        _editions()
        .where(~_withdrawn())
        .add_columns(edge(func.min).label("first"), edge(func.max).label("last"))
    )
    newest = {(row.folded_name, row.kind): row._asdict() for row in connection.execute(chosen)}
    columns = ["series_name", "label", "unit", "frequency", "kind", "publisher", "first", "last", "published"]
    listed = pd.DataFrame([newest[key] for key in sorted(newest)], columns=columns)
    return listed.rename(columns={"series_name": "id"})


def list_frequencies(connection: Connection, withdrawn_too: bool = False) -> dict[str, Frequency]:
    """The frequency of each case-folded ID, in its newest release."""
    chosen = _editions() if withdrawn_too else _editions().where(~_withdrawn())
    return dict(
        as_stored(connection.execute(chosen.with_only_columns(*series.c["folded_name", "frequency"])))
    )


def read_series(connection: Connection, name: str, known: dict[int, SeriesData]) -> list[StoredSeries]:
    """A stored series never changes. So each is added to `known`, by its number, and is not read again."""
    editions = connection.execute(_editions_of_one(), {"name": storable(name).casefold()}).all()
    known |= {row.series_id: _data(connection, row) for row in editions if row.series_id not in known}
    return [StoredSeries(_release(row), known[row.series_id]) for row in editions]


def read_release(connection: Connection, key: str) -> list[SeriesData]:
    """The series of one release."""
    editions = connection.execute(_editions().where(releases.c.key == key)).all()
    return [_data(connection, row) for row in editions]


def _data(connection: Connection, row: Row[Any]) -> SeriesData:
    values = _values(connection, row.series_id)
    return SeriesData(row.series_name, row.label, row.unit, row.frequency, row.kind, values)


def _header(data: SeriesData) -> tuple[str, ...]:
    return tuple(
        map(storable, (data.id, data.id.casefold(), data.kind, data.label, data.unit, data.frequency))
    )


def _observations(series_id: int, data: SeriesData) -> Rows:
    values = data.values.to_numpy(dtype=float)
    if not (np.isfinite(values).all() and data.values.index.is_unique):
        raise ValueError(f"Series {data.id} must have one finite value for each of its dates.")
    days = data.values.index.to_numpy().astype("datetime64[D]").astype(str)
    return list(zip(repeat(series_id), days.tolist(), (values + 0.0).tolist()))


def _record_date(connection: Connection, number: int, action: str, published: date, basis: DateBasis) -> None:
    dating = {"published": f"{published:%Y-%m-%d}", "basis": basis}
    write_rows(
        connection, release_dates, [(next_number(connection, release_dates.c.id), number, *dating.values())]
    )
    audit.append(connection, "release", number, [Event(action, audit.login_name(), details=dating)])


def _find(connection: Connection, key: str) -> Row[Any]:
    found = connection.execute(_dated_releases().where(releases.c.key == key)).first()
    if found is None:
        raise WarehouseError(f"The warehouse has no release {key}. Ingest the file first.")
    return found


def _has_entry(action: str) -> ColumnElement[bool]:
    entry = schema.audit.c
    return exists().where(
        entry.subject == "release", entry.subject_id == releases.c.id, entry.action == action
    )


def _withdrawn() -> ColumnElement[bool]:
    return _has_entry(WITHDRAWN) | (release_dates.c.published == OLD_WITHDRAWAL_DAY)


@cache
def _dated_releases() -> Select[Any]:
    """Oldest first; releases of one day are in the order in which they were stored."""
    every = release_dates.alias()
    newest = select(func.max(every.c.id)).where(every.c.release_id == releases.c.id).scalar_subquery()
    return (
        select(releases, release_dates.c.published, release_dates.c.basis, _withdrawn().label(WITHDRAWN))
        .join_from(releases, release_dates, release_dates.c.id == newest)
        .order_by(release_dates.c.published, releases.c.id)
    )


@cache
def _editions() -> Select[Any]:
    described = series.c["folded_name", "kind", "label", "unit", "frequency"]
    return (
        _dated_releases()
        .add_columns(series.c.id.label("series_id"), series.c.name.label("series_name"), *described)
        .join(series, series.c.release_id == releases.c.id)
        .order_by(series.c.id)
    )


@cache
def _editions_of_one() -> Select[Any]:
    return _editions().where(series.c.folded_name == bindparam("name"))


def _release(row: Row[Any]) -> Release:
    return Release(
        row.key, row.name, row.publisher, row.format, row.published, row.basis, bool(row.withdrawn)
    )


def _values(connection: Connection, series_id: int) -> "pd.Series[float]":
    chosen = f"SELECT CAST(date AS TEXT), value FROM observations WHERE series_id = {series_id:d}"
    rows = as_stored(connection.exec_driver_sql(f"{chosen} ORDER BY observations.date"))
    days = np.array([row[0] for row in rows], dtype="datetime64[D]").astype("datetime64[us]")
    values = np.array([row[1] for row in rows], dtype=float)
    return pd.Series(values, pd.DatetimeIndex(days, copy=False), copy=False)
