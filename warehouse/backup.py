"""Backups. One is a SQLite file whichever database it came from, and can be restored into either."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sqlalchemy import Connection, Date, DateTime, Table, select

from kowhai.errors import WarehouseError
from kowhai.files import unwinding_on_sigterm, whole_file
from kowhai.warehouse.database import Database, file_url
from kowhai.warehouse.migrate import VERSION_TABLE, ensure_schema, stored_revision
from kowhai.warehouse.records import Verification
from kowhai.warehouse.results import all_tables
from kowhai.warehouse.rows import Rows, select_stored, write_rows
from kowhai.warehouse.text import stored_text
from kowhai.warehouse.verify import verify

BATCH_PAGES = 4096
BATCH_ROWS = 20_000
BATCH_DOCUMENTS = 20  # for tables whose rows hold arrays or model text


def back_up(database: Database, path: Path) -> Verification:
    """Copy one state of the warehouse, even while it is in use. Only a copy that verifies is kept."""
    if path.exists():
        raise WarehouseError(f"{path} already exists, and a backup replaces nothing. Choose a new file name.")
    with whole_file(path) as draft, _opened(draft) as copy:
        # Faults of the disk would otherwise be laid to the draft, whose name means nothing to the user.
        copy.address = f"{database.address}, as copied to {path}"
        with database.reading() as source:
            if database.is_sqlite:
                _copy_pages(source.connection.driver_connection, draft)
            else:
                ensure_schema(copy)
                with copy.writing() as target:
                    _copy_tables(source, target)
        with copy.reading() as connection:
            verification = verify(connection)
        if verification.problem:
            raise WarehouseError(
                f"{database.address} fails verification, so no backup was made. {verification.problem}"
            )
    return verification


def restore(database: Database, path: Path) -> Verification:
    """Fill an empty warehouse from a backup or a SQLite warehouse, which is left unchanged.

    If there is no warehouse, one is made once the backup has verified.
    """
    with unwinding_on_sigterm(), TemporaryDirectory() as folder, _opened(Path(folder) / "backup.db") as copy:
        _load(path, copy)
        with copy.reading() as source:
            if problem := verify(source).problem:
                raise WarehouseError(f"{path} fails verification, so nothing was restored. {problem}")
            ensure_schema(database)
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
    database = Database(file_url(path))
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
        with closing(sqlite3.connect(path)) as source:
            source.execute(f"SELECT version_num FROM {VERSION_TABLE}")
            _copy_pages(source, copy.file)
    except sqlite3.Error as error:
        raise WarehouseError(f"Cannot read {path} as a Kowhai backup: {error}. Use another backup.") from None
    with copy.reading() as stored:
        stored_revision(stored, str(path))
    ensure_schema(copy)


def _copy_pages(source: Any, target: Path) -> None:
    """Python can act on Ctrl-C each time that it is told of progress."""
    with closing(sqlite3.connect(target)) as copy:
        source.backup(copy, pages=BATCH_PAGES, progress=lambda *_: None)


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
