"""Backups. One is a SQLite file whichever database it came from, and can be restored into either."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from sqlalchemy import URL, Connection, Date, DateTime, Table, select

from kowhai.errors import WarehouseError
from kowhai.files import whole_file
from kowhai.warehouse.database import Database
from kowhai.warehouse.encoding import stored_text
from kowhai.warehouse.migrate import VERSION_TABLE, ensure_schema, is_current
from kowhai.warehouse.records import Verification
from kowhai.warehouse.results import all_tables
from kowhai.warehouse.rows import Rows, select_stored, write_rows
from kowhai.warehouse.verify import verify

BATCH_ROWS = 20_000
BATCH_DOCUMENTS = 20  # for tables whose rows hold arrays or model text


def back_up(database: Database, path: Path) -> Verification:
    """Copy one state of the warehouse, even while it is being written to, and verify the copy."""
    if path.exists():
        raise WarehouseError(f"{path} already exists, and a backup replaces nothing. Choose a new file name.")
    with whole_file(path) as draft, _opened(draft) as copy:
        if database.file:
            with database.explaining_failures():
                _copy_file(database.file, draft)
        else:
            ensure_schema(copy)
            with database.reading() as source, copy.writing() as target:
                _copy_tables(source, target)
        with copy.reading() as connection:
            verification = verify(connection)
            # Without its write-ahead log, the backup is one file that can be read from read-only storage.
            connection.rollback()
            connection.exec_driver_sql("PRAGMA journal_mode = DELETE")
    return verification


def restore(database: Database, path: Path) -> Verification:
    """Fill an empty warehouse from a backup or a SQLite warehouse, which is left unchanged."""
    with TemporaryDirectory() as folder, _opened(Path(folder) / "backup.db") as copy:
        _load(path, copy)
        with copy.reading() as source:
            if problem := verify(source).problem:
                raise WarehouseError(f"{path} fails verification, so nothing was restored. {problem}")
            with database.writing() as target:
                _require_empty(target, database)
                _copy_tables(source, target)
                if not database.is_sqlite:
                    target.exec_driver_sql(f"ANALYZE {', '.join(table.name for table in all_tables())}")
                verification = verify(target)
                if verification.problem:
                    raise WarehouseError(
                        f"The copy is not exact, so nothing was restored. {verification.problem}"
                    )
    return verification


@contextmanager
def _opened(path: Path) -> Iterator[Database]:
    database = Database(URL.create("sqlite", database=str(path)).render_as_string())
    try:
        yield database
    finally:
        database.engine.dispose()


def _load(path: Path, copy: Database) -> None:
    """A backup of an older schema is migrated in the copy."""
    assert copy.file is not None
    if not path.is_file():
        raise WarehouseError(f"There is no file {path}. Name a backup, or a SQLite warehouse.")
    try:
        _copy_file(path, copy.file)
        with closing(sqlite3.connect(copy.file)) as connection:
            connection.execute(f"SELECT version_num FROM {VERSION_TABLE}")
    except sqlite3.Error as error:
        raise WarehouseError(f"Cannot read {path} as a Kowhai backup: {error}. Use another backup.") from None
    with copy.reading() as stored:
        is_current(stored, str(path))
    ensure_schema(copy)


def _copy_file(source: Path, target: Path) -> None:
    address = f"{source.absolute().as_uri()}?mode=ro"
    with closing(sqlite3.connect(address, uri=True)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def _require_empty(connection: Connection, database: Database) -> None:
    if any(connection.execute(select(*table.primary_key).limit(1)).first() for table in all_tables()):
        raise WarehouseError(
            f"The warehouse {database.address} already holds data, and a restore replaces nothing. "
            "Set KOWHAI_HOME to a new folder, or KOWHAI_WAREHOUSE to an empty database."
        )


def _copy_tables(source: Connection, target: Connection) -> None:
    for table in all_tables():
        for rows in _batches(source, table):
            write_rows(target, table, rows)


def _batches(source: Connection, table: Table) -> Iterator[Rows]:
    size = BATCH_DOCUMENTS if table.name in ("steps", "step_arrays", "versions") else BATCH_ROWS
    dated = any(isinstance(column.type, Date | DateTime) for column in table.columns)
    for batch in source.execute(select_stored(table).execution_options(yield_per=size)).partitions():
        if dated:
            yield [
                tuple(stored_text(cell) if isinstance(cell, date) else cell for cell in row) for row in batch
            ]
        else:
            yield list(map(tuple, batch))
