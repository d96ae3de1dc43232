"""Storing and loading the result of one step."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain

import pandas as pd
from sqlalchemy import Connection, select

from kowhai.errors import Remedy, WarehouseError
from kowhai.warehouse.encoding import digest, pack_array, to_json, unpack_array
from kowhai.warehouse.records import Result
from kowhai.warehouse.results import RESULTS
from kowhai.warehouse.rows import (
    Rows,
    frame_to_rows,
    next_number,
    read_results,
    read_rows,
    rows_to_frame,
    write_rows,
)
from kowhai.warehouse.schema import step_arrays, steps


def has_step(connection: Connection, key: str) -> bool:
    return connection.scalar(select(steps.c.id).where(steps.c.key == key)) is not None


def save_step(connection: Connection, key: str, kind: str, result: Result) -> None:
    """Store a result under `key`, the hash of its inputs. One that is already stored is left as it is."""
    if has_step(connection, key):
        return
    rows = {name: frame_to_rows(RESULTS[name], frame) for name, frame in result.tables.items()}
    arrays = [(name, pack_array(array)) for name, array in result.arrays.items()]
    header = {"key": key, "kind": kind, "tables": to_json(list(rows)), "details": to_json(result.details)}
    number, now = next_number(connection, steps.c.id), datetime.now(UTC)
    content = step_digest((*header.values(), now), rows, arrays)
    connection.execute(steps.insert(), {"id": number, "digest": content, "created_at": now, **header})
    for name, lines in rows.items():
        write_rows(connection, RESULTS[name], [(number, line, *row) for line, row in enumerate(lines, 1)])
    first = next_number(connection, step_arrays.c.id)
    write_rows(
        connection, step_arrays, [(index, number, *array) for index, array in enumerate(arrays, first)]
    )


def load_step(connection: Connection, key: str, tables: bool = True) -> Result:
    number = step_ids(connection, [key])[key]
    row = connection.execute(select(steps).where(steps.c.id == number)).one()
    names = json.loads(row.tables) if tables else []
    return Result(
        {name: rows_to_frame(RESULTS[name], step_rows(connection, number, name)) for name in names},
        json.loads(row.details),
        {name: unpack_array(content) for name, content in packed_arrays(connection, number)},
    )


def read_table(
    connection: Connection, keys: Iterable[str], name: str, variables: Sequence[str] = ()
) -> pd.DataFrame:
    """A result table's rows in the steps with these keys: those of `variables`, or else all."""
    rows = rows_by_step(connection, step_ids(connection, keys).values(), name, variables)
    return rows_to_frame(RESULTS[name], list(chain.from_iterable(rows.values())))


def step_ids(connection: Connection, keys: Iterable[str]) -> dict[str, int]:
    """Each distinct key's number, in the order given."""
    wanted = list(dict.fromkeys(keys))
    chosen = select(steps.c.key, steps.c.id).where(steps.c.key.in_(wanted))
    found = {row.key: row.id for row in connection.execute(chosen)}
    if missing := [key for key in wanted if key not in found]:
        raise WarehouseError(f"The warehouse has no step {missing[0]}.", Remedy.VERIFY)
    return {key: found[key] for key in wanted}


def rows_by_step(
    connection: Connection, numbers: Iterable[int], name: str, variables: Sequence[str] = ()
) -> dict[int, Rows]:
    """A result table's rows in each of these steps, in the order given."""
    found: dict[int, Rows] = {number: [] for number in numbers}
    for row in read_results(connection, RESULTS[name], found, variables):
        found[row[0]].append(row[1:])
    return found


def step_rows(connection: Connection, step_id: int, name: str) -> Rows:
    return rows_by_step(connection, [step_id], name)[step_id]


def packed_arrays(connection: Connection, step_id: int) -> Rows:
    columns = [step_arrays.c.name, step_arrays.c.content]
    return read_rows(connection, step_arrays, step_arrays.c.step_id == step_id, columns)


def step_digest(header: tuple[object, ...], rows: Mapping[str, Rows], arrays: Rows) -> str:
    """Trailing NULLs are left out, so that a later schema can add a column without changing old digests."""
    tables = {name: _trimmed(rows[name]) for name in sorted(rows) if rows[name]}
    return digest(header, tables, arrays)


def _trimmed(rows: Rows) -> Rows:
    return [_without_last_nulls(row) if row[-1] is None else row for row in rows]


def _without_last_nulls(row: tuple[object, ...]) -> tuple[object, ...]:
    while row and row[-1] is None:
        row = row[:-1]
    return row
