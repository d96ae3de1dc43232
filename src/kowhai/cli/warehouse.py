"""Commands that read, copy and check the warehouse."""

import typer

app = typer.Typer()
