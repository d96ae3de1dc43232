"""Moving many rows at once, in the form in which the database holds them."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import pandas as pd
from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    CursorResult,
    Double,
    Integer,
    Select,
    Table,
    Text,
    cast,
    func,
    select,
    type_coerce,
)
from sqlalchemy.types import NullType

from kowhai.warehouse.results import result_columns
from kowhai.warehouse.text import storable

Rows: TypeAlias = list[tuple[Any, ...]]

_SQLITE_PARAMETERS = 999  # in one statement: the least that any build of SQLite allows


def next_number(connection: Connection, column: Column[int]) -> int:
    return (connection.scalar(select(func.max(column))) or 0) + 1


def write_rows(connection: Connection, table: Table, rows: Rows) -> None:
    """Each row has all the table's columns, in order."""
    if not rows:
        return
    target = f"{table.name} (" + ", ".join(f'"{column.name}"' for column in table.columns) + ")"
    if connection.dialect.name == "sqlite":
        marks = f"({', '.join('?' * len(table.columns))})"
        size = _SQLITE_PARAMETERS // len(table.columns)
        for start in range(0, len(rows), size):
            batch = rows[start : start + size]
            statement = f"INSERT INTO {target} VALUES {', '.join([marks] * len(batch))}"
            connection.exec_driver_sql(statement, tuple(chain.from_iterable(batch)))
        return
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def select_stored(table: Table, columns: Sequence[Column[Any]] = ()) -> Select[*tuple[Any, ...]]:
    """Values are not parsed, so that one that has been tampered with is still read. Flags are 0 or 1."""
    raw: list[ColumnElement[Any]] = [
        cast(column, Integer) if isinstance(column.type, Boolean) else type_coerce(column, NullType())
        for column in columns or table.columns
    ]
    return select(*raw).order_by(*table.primary_key)


def read_rows(
    connection: Connection, table: Table, where: ColumnElement[bool], columns: Sequence[Column[Any]] = ()
) -> Rows:
    return as_stored(connection.execute(select_stored(table, columns).where(where)))


def read_results(
    connection: Connection, table: Table, steps: Collection[int], variables: Sequence[str] = ()
) -> Rows:
    """What `read_rows` would give of a result table in these steps, without the line numbers.

    With `variables`, it is their rows alone.

    Opening a version reads every result table, and SQLAlchemy takes longer to write each query than it runs.
    """
    if not steps:
        return []
    columns = ", ".join(map(_selected, result_columns(table)))
    chosen = ", ".join(f"{step:d}" for step in steps)
    mark = "?" if connection.dialect.name == "sqlite" else "%s"
    only = f"AND variable IN ({', '.join(mark for _ in variables)})" if variables else ""
    query = f"SELECT step_id, {columns} FROM {table.name} WHERE step_id IN ({chosen}) {only}"
    return as_stored(connection.exec_driver_sql(f"{query} ORDER BY step_id, line", tuple(variables)))


def stream_rows(
    connection: Connection, table: Table, where: ColumnElement[bool]
) -> Iterator[tuple[Any, ...]]:
    """The rows that `read_rows` gives, without holding them all at once."""
    with connection.execute(select_stored(table).where(where)) as result:
        yield from chain.from_iterable(iter(partial(result.cursor.fetchmany, 500), []))


def frame_to_rows(table: Table, frame: pd.DataFrame) -> Rows:
    """A column that the frame lacks is stored as NULL, and so is NaN."""
    columns = result_columns(table)
    if unknown := set(frame.columns) - {column.name for column in columns}:
        raise ValueError(f"The result table {table.name} has no column {sorted(unknown)}.")
    absent = [None] * len(frame)
    cells = [_cells(column, frame[column.name]) if column.name in frame else absent for column in columns]
    return list(zip(*cells, strict=True))


def rows_to_frame(table: Table, rows: Rows) -> pd.DataFrame:
    columns = result_columns(table)
    cells = list(zip(*rows, strict=True)) or [()] * len(columns)
    return pd.DataFrame(
        {
            column.name: pd.Series(values, dtype=_dtype(column, values))
            for column, values in zip(columns, cells, strict=True)
        }
    )


def _selected(column: Column[Any]) -> str:
    name = f'{column.table.name}."{column.name}"'  # alone, SQLite takes a missing column's name for text
    return f"CAST({name} AS INTEGER)" if isinstance(column.type, Boolean) else name


def as_stored(result: CursorResult[*tuple[Any, ...]]) -> Rows:
    """The driver's own tuples, as no value needs converting."""
    with result:
        return list(result.cursor.fetchall())


def _cells(column: Column[Any], values: "pd.Series[Any]") -> list[Any]:
    convert = _real if isinstance(column.type, Double) else _text if isinstance(column.type, Text) else _whole
    missing = pd.isna(values.array).tolist()
    return [None if gone else convert(value) for value, gone in zip(values.tolist(), missing, strict=True)]


def _real(value: Any) -> float:
    return float(value) + 0.0  # SQLite does not keep the sign of a zero


def _text(value: Any) -> str:
    return storable(str(value))


def _whole(value: Any) -> int:
    if value != int(value):
        raise ValueError(f"{value!r} is not a whole number.")
    return int(value)


def _dtype(column: Column[Any], values: Sequence[Any]) -> str:
    if isinstance(column.type, Boolean):
        return "boolean" if None in values else "bool"
    if isinstance(column.type, Integer):
        return "Int64" if None in values else "int64"
    return "float64" if isinstance(column.type, Double) else "str"
