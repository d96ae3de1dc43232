"""Running a user's SQL so that it can only read."""

import math
import re
import sqlite3
from collections.abc import Generator, Mapping
from contextlib import closing
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from sqlalchemy import Connection, text

from kowhai.errors import WarehouseError, unknown_name
from kowhai.warehouse.database import DAMAGED, Database, was_interrupted
from kowhai.warehouse.text import storable, stored_text

BATCH_ROWS = 50_000
_READS = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)
_HELP = "A query is one SELECT statement, and cannot change the warehouse. Start from: SELECT * FROM v_rounds"


class Rows(NamedTuple):
    """Some of a result's rows, with the names of its columns."""

    names: list[str]
    rows: list[tuple[Any, ...]]


def run_query(
    database: Database, sql: str, parameters: Mapping[str, Any] = {}
) -> Generator[Rows, None, None]:
    """Yield the result in one or more parts, of which only one is held at a time.

    Dates and times come as text and flags as 0 or 1, so that both databases give the same table. The last
    part comes after the transaction, so a slow reader of a small result holds up no write.
    """
    run = _on_sqlite if database.is_sqlite else _on_postgres
    values = {
        name: stored_text(value) if isinstance(value, date) else value for name, value in parameters.items()
    }
    with database.reading() as connection:
        try:
            with closing(run(connection, storable(sql), values)) as cursor:
                if cursor.description is None:
                    raise WarehouseError(f"The query is empty. {_HELP}")
                names, rows = [column[0] for column in cursor.description], _fetch(database, cursor)
                while following := _fetch(database, cursor):
                    yield Rows(names, rows)
                    rows = following
        except connection.dialect.loaded_dbapi.Error as error:
            if was_interrupted(error):
                raise KeyboardInterrupt from None
            cause = database.describe(error).partition(" LINE ")[0]
            raise WarehouseError(f"The query failed: {cause}. {_advice(cause)}") from None
        finally:
            # Closing the connection rolls it back, and ends any setting or lock that the query made.
            connection.invalidate()
    yield Rows(names, rows)


def _fetch(database: Database, cursor: Any) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = cursor.fetchmany(BATCH_ROWS)
    return rows if database.is_sqlite else [tuple(map(_plain, row)) for row in rows]


def _on_sqlite(connection: Connection, sql: str, values: Mapping[str, Any]) -> Any:
    """A read-only file would still allow ATTACH and VACUUM INTO, which write other files."""
    driver: Any = connection.connection.driver_connection
    driver.execute("PRAGMA query_only = ON")
    # SQLite sets up a table-valued function on first use, with a step that the authorizer takes for a write.
    driver.execute("SELECT 1 FROM json_each('[]'), json_tree('[]')").fetchall()
    driver.set_authorizer(lambda action, *_: sqlite3.SQLITE_OK if action in _READS else sqlite3.SQLITE_DENY)
    return driver.execute(sql, values)


def _on_postgres(connection: Connection, sql: str, values: Mapping[str, Any]) -> Any:
    """A named cursor takes a single SELECT, so the text cannot end the read-only transaction."""
    if connection.exec_driver_sql("SHOW is_superuser").scalar() == "on":
        # A superuser's SELECT could call functions that write files on the server.
        schema = connection.exec_driver_sql("SELECT quote_ident(current_schema())").scalar()
        connection.exec_driver_sql(f"SET LOCAL search_path = {schema}; SET LOCAL ROLE pg_read_all_data")
    connection.exec_driver_sql("SET LOCAL cursor_tuple_fraction = 1")
    driver: Any = connection.connection.driver_connection
    cursor = driver.cursor(name="kowhai_query")
    try:
        if values:
            return cursor.execute(str(text(sql).compile(dialect=connection.dialect)), values)
        return cursor.execute(sql)
    except BaseException:
        cursor.close()
        raise


def _advice(cause: str) -> str:
    from kowhai.warehouse.views import view_definitions  # a query that works need not wait for pandas

    if "malformed" in cause and "JSON" not in cause:
        return DAMAGED
    missing = re.search(r'no such table: (\w+)|relation "(\w+)" does not exist', cause)
    return unknown_name("view", missing[1] or missing[2], view_definitions()) if missing else _HELP


def _plain(value: object) -> object:
    if isinstance(value, date):
        return stored_text(value)
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, Decimal | float):
        return None if math.isnan(value) else float(value)  # SQLite has NULL for NaN
    return value
