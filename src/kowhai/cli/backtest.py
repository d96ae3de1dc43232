"""Commands that score forecasts."""

import typer

app = typer.Typer()
