"""The command that writes the forecast pack."""

from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.rounds import RoundArgument

app = typer.Typer()


@app.command()
def report(
    round: RoundArgument,
    out: Annotated[Path | None, typer.Option(help="An .html file, or .xlsx for the numbers alone.")] = None,
) -> None:
    """Write a round's forecast pack, and print where it is.

    \b
    Example: kowhai report nz-2025-11-26 --out pack.html
    """
    from kowhai.tasks.config.workspace import Workspace

    workspace = Workspace.current()
    version = workspace.warehouse.version(round)
    from kowhai.tasks.pack.write import write_pack

    print(write_pack(workspace, version, out))
