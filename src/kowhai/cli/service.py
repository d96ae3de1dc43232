"""The command that serves the scheduled flows."""

import typer

app = typer.Typer()
