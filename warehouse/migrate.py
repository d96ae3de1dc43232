"""Creating a warehouse, or bringing an older one up to this program's schema."""

import sqlite3
import threading
import time
from pathlib import Path

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import OperationalError

from kowhai.errors import WarehouseError
from kowhai.warehouse.database import LOCK_WAIT_SECONDS, Database
from kowhai.warehouse.guards import install_guards
from kowhai.warehouse.views import view_definitions

# Every schema, oldest first. Listed here so that opening a warehouse need not import Alembic.
REVISIONS = ("0001", "0002")
VERSION_TABLE = "schema_version"
MIGRATIONS = Path(__file__).with_name("migrations")
_ALEMBIC_IN_USE = threading.Lock()  # Alembic keeps the running migration in module globals


def ensure_schema(database: Database) -> None:
    if database.file:
        database.file.parent.mkdir(parents=True, exist_ok=True)
    with database.reading() as connection:
        if is_current(connection, database.address):
            return
    if database.is_sqlite:
        _use_write_ahead_log(database)
    with _ALEMBIC_IN_USE, database.writing() as connection:
        if not is_current(connection, database.address):
            upgrade(connection)


def upgrade(connection: Connection, migrations: Path = MIGRATIONS) -> None:
    """Migrations change tables only. Views and triggers are put back after them, as SQLite drops a rebuilt
    table's triggers without a word."""
    from alembic import command
    from alembic.config import Config

    sqlite = connection.dialect.name == "sqlite"
    views = view_definitions()
    for name in views if sqlite else ():
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    command.upgrade(config, "head")
    # Replacing a view in PostgreSQL keeps its grants, and the views that users have built on it.
    for name, definition in views.items():
        connection.exec_driver_sql(f"CREATE {'' if sqlite else 'OR REPLACE '}VIEW {name} AS {definition}")
    install_guards(connection)


def is_current(connection: Connection, address: str) -> bool:
    if not inspect(connection).has_table(VERSION_TABLE):
        return False
    revision = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if revision is not None and revision not in REVISIONS:
        raise WarehouseError(
            f"The warehouse {address} was written by a newer Kowhai: it has schema {revision}, and "
            f"this program knows up to {REVISIONS[-1]}. Upgrade Kowhai. The warehouse has not been changed."
        )
    return revision == REVISIONS[-1]


def _use_write_ahead_log(database: Database) -> None:
    """SQLite does not wait for its lock when changing the journal, so two first users must retry."""
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    with database.explaining_failures(), database.engine.connect() as connection:
        while True:
            try:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except OperationalError as error:
                busy = getattr(error.orig, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY
                if not busy or time.monotonic() > deadline:
                    raise
                time.sleep(0.05)
