"""Connections and transactions, with the driver's failures turned into messages that hold no password."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from kowhai.errors import WarehouseError, WarehouseUnavailable

LOCK_WAIT_SECONDS = 300
_CONNECTION_LOST = ("08", "57P")  # PostgreSQL's error codes for a broken connection and for a shutdown
_WRITE_LOCK = int.from_bytes(b"kowhai")
_SECRET_OPTIONS = ("password", "sslpassword")
_URL_FORMS = "Write sqlite:///path/to/warehouse.db or postgresql://user@host/database"


class Database:
    def __init__(self, url: str) -> None:
        self._url = _parse(url)
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        self.file = Path(str(self._url.database)) if self.is_sqlite else None
        public = self._url.difference_update_query(_SECRET_OPTIONS).render_as_string(hide_password=True)
        self.address = str(self.file or public)
        self.engine = _sqlite_engine(self._url) if self.is_sqlite else _postgres_engine(self._url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that sees one state of the warehouse throughout."""
        with self.explaining_failures(), self.engine.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
            )
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is stored whole or not at all. Writers take turns; readers never wait."""
        with self.explaining_failures(), self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A stricter level would fix the snapshot before the lock is won, missing the last write.
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            yield connection

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            original = getattr(error, "orig", error)
            cause = self.describe(original)
            operational = isinstance(original, self.engine.dialect.loaded_dbapi.OperationalError)
            code = getattr(original, "sqlstate", "")  # None if no server answered; SQLite has none
            lost = operational and (code is None or code.startswith(_CONNECTION_LOST))
            raise (WarehouseUnavailable if lost else WarehouseError)(
                f"Cannot use the warehouse {self.address}: {cause}. {_advice(cause)}"
            ) from None

    def describe(self, error: BaseException) -> str:
        text = " ".join(str(error).split())
        for secret in (self._url.password, *map(self._url.query.get, _SECRET_OPTIONS)):
            if secret:
                text = text.replace(str(secret), "***")
        return text.rstrip(".")


def _parse(text: str) -> URL:
    """The text is never quoted back, since a malformed URL can hold a password anywhere."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        raise WarehouseError(f"The warehouse's address is not a URL. {_URL_FORMS}.") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if any("@" in (part or "") for part in (url.host, url.database)):
            raise WarehouseError(
                "The warehouse's URL has a stray @. In a password, write @ as %40 and / as %2F."
            )
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise WarehouseError(f"The warehouse must be a SQLite file or a PostgreSQL database. {_URL_FORMS}.")
    return URL.create("sqlite", database=str(Path(str(url.database)).expanduser().absolute()))


def _sqlite_engine(url: URL) -> Engine:
    # With no isolation level the driver begins no transaction of its own, and so leaves BEGIN to us.
    options = {"timeout": LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _postgres_engine(url: URL) -> Engine:
    defaults = {"connect_timeout": 15, "keepalives_idle": 30, "client_encoding": "utf8"}
    options = {name: value for name, value in defaults.items() if name not in url.query}
    try:
        engine = create_engine(
            url, connect_args=options, pool_pre_ping=True, max_overflow=-1, hide_parameters=True
        )
    except ImportError:
        raise WarehouseError("PostgreSQL needs a driver. Install Kowhai with its 'postgres' extra.") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        # Hashes depend on reading back exactly what was written, whatever the server's defaults.
        connection.execute("SET extra_float_digits = 3; SET DateStyle = ISO; SET TimeZone = 'UTC'")
        connection.commit()

    return engine


def _advice(cause: str) -> str:
    for signs, advice in (
        (("disk", "no space"), "Free some disk space and run the command again; finished steps are kept."),
        (("not a database", "malformed"), "The file is damaged or is not a warehouse. Restore a backup."),
        (("locked", "lock timeout"), "Another program is holding it. Close that program and try again."),
        (
            ("readonly", "read-only", "permission denied", "unable to open"),
            "Check your right to write to it.",
        ),
        (("connect",), "Check the server and KOWHAI_WAREHOUSE, then try again; finished steps are kept."),
    ):
        if any(sign in cause.lower() for sign in signs):
            return advice
    return "Check that KOWHAI_WAREHOUSE names a Kowhai warehouse or an empty database."
