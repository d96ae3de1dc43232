"""The command that gives the forecast as a table."""

from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import RoundArgument, ScenarioOption, stored_version

app = typer.Typer()


@app.command()
def table(
    round: RoundArgument,
    scenario: ScenarioOption = None,
    annual: Annotated[bool, typer.Option("--annual", help="Show calendar years.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.xlsx", help="Write a workbook to edit for `kowhai tune`."),
    ] = None,
    output: FormatOption = "table",
) -> None:
    """Show every variable's forecast, beside released figures and the last round's.

    \b
    Example: kowhai table nz-2025-11-26 --annual
    """
    from kowhai.tasks.table.figures import ForecastTable, as_text
    from kowhai.tasks.versions.notices import forecast_notices

    shown = ForecastTable(stored_version(round), scenario)
    if out:
        from kowhai.tasks.table.workbook import write_workbook

        write_workbook(shown, out, annual)
        notify(*shown.heading())
        print(out)
    elif output == "table":
        print("\n".join(as_text(shown, annual)))
    else:
        print_table(shown.rows(annual), output)
        notify(*shown.remarks(annual))
    notify(*forecast_notices(shown.version, shown.model, shown.scenario))
