"""Commands that bring data in and show them."""

import typer

app = typer.Typer()
