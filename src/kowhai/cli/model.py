"""Commands that work on one model, outside a round."""

import typer

app = typer.Typer()
