"""Commands that run and show rounds."""

import typer

app = typer.Typer()
