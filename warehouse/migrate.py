"""Creating a warehouse, or bringing an older one up to this program's schema.

To change the schema:

1. Edit schema.py, results.py or views.py. New columns go last. The audit chain hashes whole rows of the
   tables in schema.py, so extend those with new tables and not new columns.
2. Add a migration to migrations/versions/, and its number to REVISIONS. It changes tables only, since views
   and triggers are put back after it. A change to a view needs an empty one.
3. When the schema is released, run `python tests/warehouse/released/make.py`. It stores a small simulated
   warehouse of that schema, which the tests open from then on. Never replace an earlier release's.
"""

import os
import threading
from contextlib import suppress
from pathlib import Path

from sqlalchemy import Connection, inspect

from kowhai.errors import Remedy, WarehouseError
from kowhai.files import make_file, make_folder
from kowhai.warehouse.database import Database

# Every schema, oldest first. Listed here so that opening a warehouse need not import Alembic.
REVISIONS = ("0001", "0002", "0003")
VERSION_TABLE = "schema_version"
MIGRATIONS = Path(__file__).with_name("migrations")
_ALEMBIC_IN_USE = threading.Lock()  # Alembic keeps the running migration in module globals


def ensure_schema(database: Database, create: bool = True) -> None:
    """Bring the warehouse up to date. If there is none, make one or, without `create`, raise an error."""
    if database.file and not database.file.exists():
        if not create:
            raise _absent(database)
        make_folder(database.file.parent)
        with _ALEMBIC_IN_USE, suppress(FileExistsError):
            make_file(database.file)
    with database.reading() as connection:
        revision = stored_revision(connection, database.address)
        logged = database.is_sqlite and connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
    if revision is None and not create:
        raise _absent(database)
    writable = not database.file or _is_writable(database.file)
    if logged and writable:
        database.leave_write_ahead_log()
    if revision == REVISIONS[-1]:
        return
    if revision and not writable:
        raise WarehouseError(
            f"The warehouse {database.address} has the older schema {revision}, and you may not write to it. "
            "Have its owner open it once, or restore it into a workspace of your own."
        )
    with _ALEMBIC_IN_USE, database.writing() as connection:
        if stored_revision(connection, database.address) != REVISIONS[-1]:
            upgrade(connection)


def upgrade(connection: Connection, migrations: Path = MIGRATIONS) -> None:
    """Migrations change tables only. Views and triggers are put back after them, as SQLite drops a rebuilt
    table's triggers without a word."""
    from alembic import command
    from alembic.config import Config

    from kowhai.warehouse.guards import install_guards
    from kowhai.warehouse.views import view_definitions

    sqlite = connection.dialect.name == "sqlite"
    views = view_definitions(connection.dialect.name)
    for name in views if sqlite else ():
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    config.set_main_option("script_location", str(migrations).replace("%", "%%"))
    command.upgrade(config, "head")
    # Replacing a view in PostgreSQL keeps its grants, and the views that users have built on it.
    for name, definition in views.items():
        connection.exec_driver_sql(f"CREATE {'' if sqlite else 'OR REPLACE '}VIEW {name} AS {definition}")
    install_guards(connection)


def stored_revision(connection: Connection, address: str) -> str | None:
    """Return the number of the schema, or None if there is no warehouse. A newer one is refused."""
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    revision: str | None = connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()
    if revision is not None and revision not in REVISIONS:
        raise WarehouseError(
            f"The warehouse {address} was written by a newer Kowhai: it has schema {revision}, and "
            f"this program knows up to {REVISIONS[-1]}. Upgrade Kowhai. The warehouse has not been changed."
        )
    return revision


def _is_writable(file: Path) -> bool:
    return os.access(file, os.W_OK) and os.access(file.parent, os.W_OK)


def _absent(database: Database) -> WarehouseError:
    return WarehouseError(
        f"There is no warehouse in {database.address}. Check KOWHAI_HOME and KOWHAI_WAREHOUSE.", Remedy.START
    )
