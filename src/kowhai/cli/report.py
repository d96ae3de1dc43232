"""The command that writes the forecast pack."""

import typer

app = typer.Typer()
