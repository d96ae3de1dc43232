"""The command that re-estimates the papers."""

from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.output import notify
from kowhai.cli.rounds import DataOption
from kowhai.errors import ConfigError

app = typer.Typer()


@app.command()
def replicate(
    data: DataOption = None,
    model: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Repeat only this model's paper. Repeatable.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False,
            metavar="FILE",
            help="The page, in HTML or Markdown. By default, replication.html.",
        ),
    ] = None,
    draws: Annotated[int, typer.Option(min=160, metavar="N", help="Posterior draws.")] = 2000,
    export: Annotated[
        Path | None,
        typer.Option(
            file_okay=False,
            metavar="FOLDER",
            help="Only write each paper's observables and model files here.",
        ),
    ] = None,
) -> None:
    """Repeat each paper's results, and write its figures beside Kowhai's.

    If it is interrupted, run it again to resume.

    Example: kowhai replicate --data data/nz --data data/world --model liu2006
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.ingest import ingest
    from kowhai.tasks.replication.paper import read_paper
    from kowhai.tasks.replication.replicate import export_papers
    from kowhai.tasks.replication.replicate import replicate as replicate_papers

    if export and out:
        raise ConfigError("--export writes no page. Leave out --out, or run the command once with each.")
    out, names = out or Path("replication.html"), model or []
    if not out.parent.is_dir():
        raise ConfigError(f"The folder {out.parent} does not exist. Make it, or change --out.")
    for name in names:
        read_paper(name)
    workspace = Workspace.current(create=True)
    ingest(workspace, data or [], progress=notify)
    if export:
        print(*export_papers(workspace, names, export), sep="\n")
    else:
        replicate_papers(workspace, names, draws, out, notify)
        print(out)
