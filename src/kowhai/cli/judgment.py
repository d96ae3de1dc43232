"""Commands that apply, check and sign off judgment."""

import typer

app = typer.Typer()
