"""Commands that read, copy and check the warehouse."""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_parts
from kowhai.cli.rounds import RoundArgument, stored_version
from kowhai.errors import WarehouseError

if TYPE_CHECKING:
    from kowhai.warehouse.records import Verification
    from kowhai.warehouse.store import Warehouse

app = typer.Typer()


@app.command()
def query(
    sql: Annotated[str, typer.Argument(metavar="SQL", help="One SELECT statement.")],
    output: FormatOption = "table",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a .csv, .xlsx or .parquet file.")
    ] = None,
) -> None:
    """Run a read-only SQL query.

    Example: kowhai query "SELECT round, version, status FROM v_rounds"
    """
    from kowhai.tasks.config.home import current_home, warehouse_url
    from kowhai.warehouse.database import Database
    from kowhai.warehouse.migrate import ensure_schema
    from kowhai.warehouse.query import run_query

    database = Database(warehouse_url(current_home()))
    ensure_schema(database, create=False)
    with closing(run_query(database, sql)) as parts:
        if out is None:
            print_parts(parts, output)
            return
        import pandas as pd

        from kowhai.warehouse.export import export_table

        print(export_table((pd.DataFrame(rows, columns=names, dtype=object) for names, rows in parts), out))


@app.command()
def export(
    round: RoundArgument,
    out: Annotated[Path, typer.Option(metavar="PATH", help="An .xlsx workbook, or a folder for the files.")],
    output: Annotated[
        Literal["csv", "xlsx", "parquet"] | None,
        typer.Option("--format", case_sensitive=False, help="By default xlsx for a workbook, otherwise csv."),
    ] = None,
) -> None:
    """Write a round's tables as CSV, Excel or Parquet.

    Example: kowhai export nz-2025-11-26 --out november.xlsx
    """
    from kowhai.tasks.versions.notices import convergence_notices
    from kowhai.warehouse.export import export_round

    ending = out.suffix.lower()
    chosen = output or ("xlsx" if ending == ".xlsx" else "csv")
    if ending in (".csv", ".parquet") or (ending == ".xlsx") != (chosen == "xlsx"):
        raise WarehouseError(
            "A round has many tables, so --out is an .xlsx workbook or, for csv and parquet, a folder. "
            "For one table in one file, use: kowhai query SQL --out FILE"
        )
    version = stored_version(round)
    print(*export_round(version.warehouse, version.record, out, f".{chosen}"), sep="\n")
    notify(*convergence_notices(version))


@app.command()
def verify(
    head: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="A head noted earlier, which must still be in the chain."),
    ] = None,
) -> None:
    """Check the audit chain and the records it covers.

    Prints the chain's head, or names the first altered or missing entry and fails.

    Example: kowhai verify
    """
    warehouse = _warehouse()
    verification = warehouse.verify(head)
    if not verification.entries and not verification.problem:
        raise _empty(warehouse)
    _report(verification)


@app.command()
def backup(file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")]) -> None:
    """Copy the warehouse to one SQLite file, and verify the copy.

    Example: kowhai backup backups/2025-11-26.db
    """
    from kowhai.warehouse.backup import back_up

    warehouse = _warehouse()
    if not warehouse.releases() and not warehouse.versions(with_pseudo=True):
        raise _empty(warehouse)
    verification = back_up(warehouse.database, file)
    notify(f"Wrote {file}.")
    _report(verification)


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup, or a SQLite warehouse.")],
) -> None:
    """Fill an empty warehouse from a backup.

    To move to PostgreSQL, set KOWHAI_WAREHOUSE to the new database and restore the old warehouse.db.

    Example: kowhai restore backups/2025-11-26.db
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.warehouse import backup as backups
    from kowhai.warehouse.database import Database

    database = Database(Workspace.current(create=True).warehouse_url)
    verification = backups.restore(database, file)
    notify(f"Restored {file} into {database.address}.")
    _report(verification)


def _warehouse() -> "Warehouse":
    from kowhai.tasks.config.workspace import Workspace

    return Workspace.current().warehouse


def _empty(warehouse: "Warehouse") -> WarehouseError:
    return WarehouseError(
        f"{warehouse.database.address} is empty. Set KOWHAI_HOME or KOWHAI_WAREHOUSE to the right one."
    )


def _report(verification: "Verification") -> None:
    if verification.unguarded:
        notify(f"Warning: the append-only triggers are gone or off for: {', '.join(verification.unguarded)}.")
    if verification.problem:
        raise WarehouseError(f"{verification.problem} Compare with a backup to see what changed.")
    print(f"The audit chain is intact: {verification.entries} entries.\nHead: {verification.head}")
