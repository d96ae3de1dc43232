"""Connections and transactions, with the driver's failures turned into messages that hold no password."""

import re
import sqlite3
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from kowhai.errors import WarehouseError, WarehouseUnavailable

LOCK_WAIT_SECONDS = 300
QUIET_WAIT_SECONDS = 3  # a longer wait is explained on standard error
DAMAGED = "The file is damaged or is not a warehouse. Restore a backup, after moving this file aside."
_CONNECTION_LOST = ("08", "57P")  # PostgreSQL's error codes for a broken connection and for a shutdown
_WRITE_LOCK = int.from_bytes(b"kowhai")
_PUBLIC_OPTIONS = ("host", "port", "dbname", "service")
_SECRET_OPTION = re.compile("pass|pwd|secret|token", re.IGNORECASE)
_URL_FORMS = "Write sqlite:///path/to/warehouse.db or postgresql://user@host/database"
# Hashes depend on reading back exactly what was written, whatever the server's defaults. These are set in
# each transaction, since a pooler such as PgBouncer may give the next one another session.
_EXACT_VALUES = "SET LOCAL extra_float_digits = 3; SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = 'UTC'"


class Database:
    """A SQLite file or a PostgreSQL database.

    SQLite runs with a rollback journal, and not a write-ahead log. So the one file is whole between writes,
    and a reader needs no right to write. The price is that a write and a read wait for each other.
    Unless it `waits`, a lock is an error at once.
    """

    def __init__(self, url: str, waits: bool = True) -> None:
        self._url, self._waits = _parse(url), waits
        self.is_sqlite = self._url.get_backend_name() == "sqlite"
        self.file = Path(str(self._url.database)) if self.is_sqlite else None
        public = self._url.difference_update_query(set(self._url.query) - set(_PUBLIC_OPTIONS))
        self.address = str(self.file or public.render_as_string(hide_password=True))
        self.engine = _sqlite_engine(self._url) if self.is_sqlite else _postgres_engine(self._url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that sees one state of the warehouse throughout."""
        with self.explaining_failures(), self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
                self._wait_for(partial(_unless_busy, connection, "SELECT 1 FROM sqlite_master LIMIT 1"))
            else:
                level = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY"
                connection.exec_driver_sql(f"{level}; {_EXACT_VALUES}")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is stored whole or not at all. Writers take turns."""
        with self.explaining_failures(), self.engine.begin() as connection:
            if self.is_sqlite:
                self._wait_for(partial(_unless_busy, connection, "BEGIN EXCLUSIVE"))
            else:
                # A stricter level would fix the snapshot before the lock is won, missing the last write.
                connection.exec_driver_sql(f"SET TRANSACTION ISOLATION LEVEL READ COMMITTED; {_EXACT_VALUES}")
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
                lock = f"SELECT pg_try_advisory_xact_lock({_WRITE_LOCK})"
                self._wait_for(lambda: connection.exec_driver_sql(lock).scalar_one())
            yield connection

    def leave_write_ahead_log(self) -> None:
        """Fold any write-ahead log into a SQLite file, as release 0.1.0 kept one, and stop using it."""
        with self.explaining_failures(), self.engine.connect() as connection:
            self._wait_for(partial(_unless_busy, connection, "PRAGMA journal_mode = DELETE"))

    def _wait_for(self, take_lock: Callable[[], bool]) -> None:
        """The waiting is done here, since Ctrl-C does not reach SQLite's own."""
        started, explained = time.monotonic(), False
        while not take_lock():
            waited = time.monotonic() - started
            if waited > LOCK_WAIT_SECONDS or not self._waits:
                raise WarehouseError(f"The warehouse {self.address} is locked. {_advice('locked')}")
            if waited > QUIET_WAIT_SECONDS and not explained:
                holder = "another program, such as a long query or a round, to finish with the warehouse"
                print(f"Waiting up to {LOCK_WAIT_SECONDS} s for {holder} {self.address}.", file=sys.stderr)
                explained = True
            time.sleep(min(0.01 + waited / 10, 0.2))

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (DBAPIError, self.engine.dialect.loaded_dbapi.Error) as error:
            original = getattr(error, "orig", error)
            if was_interrupted(original):
                raise KeyboardInterrupt from None
            cause = self.describe(original)
            operational = isinstance(original, self.engine.dialect.loaded_dbapi.OperationalError)
            code = getattr(original, "sqlstate", "")  # None if no server answered; SQLite has none
            lost = operational and (code is None or code.startswith(_CONNECTION_LOST))
            raise (WarehouseUnavailable if lost else WarehouseError)(
                f"Cannot use the warehouse {self.address}: {cause}. {_advice(cause)}"
            ) from None

    def describe(self, error: BaseException) -> str:
        text = " ".join(str(error).split())
        options = self._url.normalized_query
        hidden = [value for name in filter(_SECRET_OPTION.search, options) for value in options[name]]
        for secret in (self._url.password, *hidden):
            if secret:
                text = text.replace(str(secret), "***")
        return text.rstrip(".")


def file_url(path: Path) -> str:
    """Return the URL of a SQLite file, whatever characters its path holds."""
    return URL.create("sqlite", database=str(path)).render_as_string()


def was_interrupted(error: BaseException) -> bool:
    """Say whether a driver's error stands for Ctrl-C or another signal."""
    return _sqlite_code(error) == sqlite3.SQLITE_INTERRUPT


def _sqlite_code(error: BaseException | None) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _unless_busy(connection: Connection, statement: str) -> bool:
    try:
        connection.exec_driver_sql(statement).close()
    except OperationalError as error:
        if _sqlite_code(error.orig) != sqlite3.SQLITE_BUSY:
            raise
        return False
    return True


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
    options = {"timeout": 0.25, "isolation_level": None}
    engine = create_engine(url, connect_args=options, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        # Python acts on a signal only while it runs code of its own. If that raises, the statement stops.
        connection.set_progress_handler(lambda: 0, 500_000)

    return engine


def _postgres_engine(url: URL) -> Engine:
    defaults = {"connect_timeout": 15, "keepalives_idle": 30, "client_encoding": "utf8"}
    options = {name: value for name, value in defaults.items() if name not in url.query}
    unprepared = {**options, "prepare_threshold": None}  # a prepared statement belongs to one session
    try:
        return create_engine(
            url, connect_args=unprepared, pool_pre_ping=True, max_overflow=-1, hide_parameters=True
        )
    except ImportError:
        raise WarehouseError("PostgreSQL needs a driver. Install Kowhai with its 'postgres' extra.") from None


def _advice(cause: str) -> str:
    for signs, advice in (
        (("not a database", "malformed"), DAMAGED),
        (("i/o error",), "Check the disk and its free space, and run the command again."),
        (("disk", "no space"), "Free some disk space and run the command again; finished steps are kept."),
        (("locked", "lock timeout"), "Another program is holding it. Close that program and try again."),
        (("readonly", "read-only"), "Check your right to write to it and, for a file, to its folder."),
        (("permission denied", "unable to open"), "Check your rights to it."),
        (("connect",), "Check the server and KOWHAI_WAREHOUSE, then try again; finished steps are kept."),
    ):
        if any(sign in cause.lower() for sign in signs):
            return advice
    return "Check that KOWHAI_WAREHOUSE names a Kowhai warehouse or an empty database."
