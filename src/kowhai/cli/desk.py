"""The command that serves the desk."""

import sys
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from kowhai.cli.output import notify
from kowhai.cli.rounds import run

app = typer.Typer()


@app.command()
def desk(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 picks a free one.")] = 4250,
    demo: Annotated[bool, typer.Option("--demo", help="First run the demo round, if there is none.")] = False,
    behind: Annotated[
        str | None, typer.Option(metavar="URL", help="The address of your sign-in proxy.")
    ] = None,
    user_header: Annotated[
        str, typer.Option(metavar="NAME", help="The header in which that proxy names the user.")
    ] = "X-Forwarded-User",
) -> None:
    """Serve the desk, and print its link.

    \b
    Example: kowhai desk --demo
    """
    from kowhai.desk.access import SignInProxy
    from kowhai.desk.serving import serve_desk
    from kowhai.tasks.config.workspace import Workspace

    workspace, proxy = Workspace.current(create=True), SignInProxy(behind, user_header) if behind else None
    if demo and not workspace.warehouse.versions("demo"):
        with redirect_stdout(sys.stderr):
            run(demo=True)

    def show(link: str) -> None:
        notify("The desk is at this link. Stop it with Ctrl+C.")
        print(link, flush=True)

    with suppress(KeyboardInterrupt):
        serve_desk(workspace, port, proxy, show)
