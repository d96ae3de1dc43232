"""The command that serves the scheduled flows."""

from contextlib import suppress
from datetime import timedelta
from typing import Annotated

import typer

from kowhai.cli.output import notify

app = typer.Typer()


@app.command()
def serve(
    country: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Serve this country. Repeatable. By default, every real one."),
    ] = None,
    download: Annotated[bool, typer.Option(help="Download releases before each round.")] = False,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where to listen. By default, 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, metavar="N", help="By default, 4200. 0 picks a free one.")
    ] = None,
    time_limit: Annotated[
        float,
        typer.Option(min=0.001, max=1000, metavar="HOURS", help="Stop any longer run, except a backtest."),
    ] = 6,
) -> None:
    """Run each country's round on its schedule, and take triggers from Prefect.

    Starts a Prefect server with a password, unless PREFECT_API_URL names one.

    Example: kowhai serve --country nz --download
    """
    from kowhai.flows.hosting import service
    from kowhai.tasks.config.workspace import Workspace

    workspace, limit = Workspace.current(create=True), timedelta(hours=time_limit)
    with suppress(KeyboardInterrupt):
        service.serve(workspace, country or [], host, port, download, limit, notify)
