"""The command that re-estimates the papers."""

from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.output import notify
from kowhai.errors import ConfigError
from kowhai.files import whole_file

app = typer.Typer()


@app.command()
def replicate(
    data: Annotated[
        list[Path] | None, typer.Option(help="A file or folder of releases to store first.")
    ] = None,
    model: Annotated[list[str] | None, typer.Option(help="Only this model's paper. Repeat for more.")] = None,
    out: Annotated[Path, typer.Option(dir_okay=False, help="The page to write.")] = Path("replication.md"),
    draws: Annotated[int, typer.Option(min=160, help="Posterior draws. More take longer.")] = 2000,
) -> None:
    """Re-estimate each paper on its own sample, and write its figures beside the results.

    Example: kowhai replicate --data data/nz --data data/world --model liu2006
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.ingest import ingest
    from kowhai.tasks.replication.replicate import replicate as replicate_papers

    if not out.parent.is_dir():
        raise ConfigError(f"The folder {out.parent} does not exist. Make it, or change --out.")
    workspace = Workspace.current(create=True)
    ingest(workspace, data or [], progress=notify)
    page = replicate_papers(workspace, model or [], draws, notify)
    with whole_file(out) as draft:
        draft.write_text(page, encoding="utf-8")
    print(out)
