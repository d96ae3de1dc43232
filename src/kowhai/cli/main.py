"""The `kowhai` command."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from copy import copy
from typing import Annotated

import typer

from kowhai.cli import (
    approval,
    backtest,
    data,
    desk,
    judgment,
    model,
    questions,
    replicate,
    report,
    rounds,
    service,
    table,
    validation,
    warehouse,
)
from kowhai.cli.environment import described_variables
from kowhai.cli.output import notify, use_unicode
from kowhai.cli.startup import own_process
from kowhai.errors import KowhaiError
from kowhai.hints import with_hint
from kowhai.terminal import DISPLAY

app = typer.Typer(
    help="Run, tune and query quarterly forecast rounds. Start with: kowhai run --demo",
    epilog=described_variables(),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (
    rounds,
    desk,
    table,
    judgment,
    questions,
    approval,
    report,
    data,
    validation,
    backtest,
    replicate,
    warehouse,
    service,
):
    app.add_typer(commands.app)
app.add_typer(model.app, name="model")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"Kowhai {version('kowhai')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the release.")
    ] = False,
) -> None:
    pass


def run() -> None:
    """Be the process of one command, from its start to its end."""
    with own_process(_command()):
        main()


def main() -> None:
    """Carry out the command that the arguments name."""
    use_unicode()
    try:
        with closing(DISPLAY), _all_printed():
            _for_command(_command())()
    except (KowhaiError, OSError) as error:
        notify(f"Error: {with_hint(error)}")
        sys.exit(1)


@contextmanager
def _all_printed() -> Iterator[None]:
    """Left to its exit, Python can drop the last of the output on a full disk, and still report success."""
    try:
        yield
    finally:
        print(end="", flush=True)


def _command() -> str:
    return "".join(sys.argv[1:2])


def _for_command(command: str) -> typer.Typer:
    """The command line with this command's group alone, as Typer takes a while to build them all."""
    alone = copy(app)
    alone.registered_groups = [
        group
        for group in app.registered_groups
        if group.typer_instance is not model.app and command in _names(group.typer_instance)
    ]
    return alone if alone.registered_groups else app


def _names(group: typer.Typer | None) -> list[str]:
    commands = group.registered_commands if group else []
    return [each.name or getattr(each.callback, "__name__", "") for each in commands]
