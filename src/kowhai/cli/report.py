"""The commands that write the forecast pack, and that store the staff's text for it."""

from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.output import notify
from kowhai.cli.rounds import ByOption, RoundArgument

app = typer.Typer()


@app.command()
def report(
    round: RoundArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An .html file, or .xlsx for the numbers alone.")
    ] = None,
) -> None:
    """Write a round's pack, and print where it is.

    \b
    Example: kowhai report nz-2025-11-26 --out pack.html
    """
    from kowhai.tasks.config.workspace import Workspace

    workspace = Workspace.current()
    version = workspace.warehouse.version(round)
    from kowhai.tasks.pack.write import write_pack

    print(write_pack(workspace, version, out))


@app.command()
def note(
    round: RoundArgument,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Plain text. A line '# TITLE' starts the text for that section."),
    ],
    by: ByOption = None,
) -> None:
    """Store the staff's text for the pack, as a new version with the same figures.

    \b
    Example: kowhai note nz-2025-11-26 commentary.txt
    """
    from kowhai.tasks.config.parsing import read_text
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.warehouse.audit import login_name

    workspace, text = Workspace.current(), read_text(file)
    before = workspace.warehouse.version(round)
    from kowhai.tasks.pack.staff_text import add_note
    from kowhai.tasks.pack.write import write_pack

    version = add_note(workspace.warehouse, before.name, text, login_name() if by is None else by)
    notify(f"{version.name} {'already has' if version.name == before.name else 'is stored with'} this note.")
    print(write_pack(workspace, version))
