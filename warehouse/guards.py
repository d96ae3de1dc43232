"""The triggers by which the database itself refuses to change or remove a row."""

from collections.abc import Iterator

from sqlalchemy import Connection, PrimaryKeyConstraint, Table, UniqueConstraint

from kowhai.warehouse.results import all_tables

_REFUSAL = "The Kowhai warehouse is append-only"
_FUNCTION = f"""CREATE OR REPLACE FUNCTION kowhai_refuse() RETURNS trigger LANGUAGE plpgsql AS
$$ BEGIN RAISE EXCEPTION '{_REFUSAL}' USING ERRCODE = '23000'; END $$"""


def install_guards(connection: Connection) -> None:
    if connection.dialect.name == "postgresql":
        connection.exec_driver_sql(_FUNCTION)
    for table in all_tables():
        for name, definition in _triggers(connection, table):
            place = "" if connection.dialect.name == "sqlite" else f" ON {table.name}"
            connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {name}{place}")
            connection.exec_driver_sql(f"CREATE TRIGGER {name} {definition}")


def unguarded_tables(connection: Connection) -> tuple[str, ...]:
    listing = (
        "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        if connection.dialect.name == "sqlite"
        else "SELECT tgname FROM pg_trigger WHERE tgenabled IN ('O', 'A') AND pg_table_is_visible(tgrelid)"
    )
    present = set(connection.exec_driver_sql(listing).scalars())
    return tuple(
        table.name
        for table in all_tables()
        if any(name not in present for name, _ in _triggers(connection, table))
    )


def _triggers(connection: Connection, table: Table) -> Iterator[tuple[str, str]]:
    name = table.name
    if connection.dialect.name == "postgresql":
        changes = "UPDATE OR DELETE OR TRUNCATE"
        yield f"{name}_append_only", f"BEFORE {changes} ON {name} EXECUTE FUNCTION kowhai_refuse()"
        return
    refuse = f"BEGIN SELECT RAISE(ABORT, '{_REFUSAL}'); END"
    yield f"{name}_no_update", f"BEFORE UPDATE ON {name} {refuse}"
    yield f"{name}_no_delete", f"BEFORE DELETE ON {name} {refuse}"
    # INSERT OR REPLACE removes the old row without firing a delete trigger.
    yield f"{name}_no_replace", f"BEFORE INSERT ON {name} WHEN {_collision(table)} {refuse}"


def _collision(table: Table) -> str:
    matches = sorted(
        " AND ".join(f'"{column.name}" = NEW."{column.name}"' for column in constraint.columns)
        for constraint in table.constraints
        if isinstance(constraint, PrimaryKeyConstraint | UniqueConstraint)
    )
    return " OR ".join(f"EXISTS (SELECT 1 FROM {table.name} WHERE {match})" for match in matches)
