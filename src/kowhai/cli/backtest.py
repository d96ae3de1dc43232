"""Commands that score forecasts."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_table

app = typer.Typer()


@app.command()
def backtest(
    country: Annotated[str, typer.Option(help="The country's code, such as nz or au.")],
    first: Annotated[str, typer.Option("--from", metavar="QUARTER", help="The first origin.")],
    last: Annotated[str, typer.Option("--to", metavar="QUARTER", help="The last origin.")],
    data: Annotated[list[Path] | None, typer.Option(help="A release file or folder to ingest first.")] = None,
    model: Annotated[
        list[str] | None, typer.Option(help="A DSGE model to run. The BVAR always runs.")
    ] = None,
    as_of: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="Use no release after this day. The default is today."),
    ] = None,
    pseudo: Annotated[
        bool, typer.Option("--pseudo", help="Cut the latest data even where there is a true vintage.")
    ] = False,
    refit: Annotated[int, typer.Option(min=1, help="Quarters between estimations of a DSGE model.")] = 1,
    against: Annotated[
        Literal["latest", "first"], typer.Option(help="Score against the latest data or first releases.")
    ] = "latest",
    pandemic: Annotated[bool, typer.Option("--with-pandemic", help="Keep targets in the pandemic.")] = False,
    since: Annotated[
        str | None,
        typer.Option("--score-from", metavar="QUARTER", help="Score only origins from this one on."),
    ] = None,
    show: Annotated[
        Literal["scores", "pairs", "conditioned"],
        typer.Option(help="Each forecaster, each pair with a test, or each model on each track."),
    ] = "scores",
    output: FormatOption = "table",
) -> None:
    """Forecast from each past quarter on what was known then, and score the forecasts.

    Finished origins are reused, so the same command resumes after an interruption.

    \b
    Example:
      kowhai backtest --country nz --from 2010Q1 --to 2024Q4 --model nzsim
    """
    from kowhai.flows.hosting.runtime import prefect_session
    from kowhai.tasks.backtest.display import chosen_errors, remarks, result_table
    from kowhai.tasks.backtest.plan import BacktestRequest, backtest_models
    from kowhai.tasks.config.quarters import parse_quarter
    from kowhai.tasks.config.workspace import Workspace

    workspace, day = Workspace.current(create=True), as_of.date() if as_of else date.today()
    described = workspace.country(country)
    request = BacktestRequest(described, parse_quarter(first), parse_quarter(last), day, pseudo, refit)
    scored_from = None if since is None else parse_quarter(since)
    models = backtest_models(workspace, described, model or ())
    with prefect_session(workspace.home):
        from kowhai.flows.backtest import backtest as backtest_flow

        stored = backtest_flow(workspace, request, models, data or [])
    notify(*remarks(workspace.warehouse, stored))
    errors = chosen_errors(workspace.warehouse, stored, described, against, pandemic, scored_from)
    if errors.empty:
        notify(
            "No chosen forecast has an outcome yet. Targets in the pandemic count only with --with-pandemic."
        )
    table = result_table(show, errors, stored, described)
    if stored.simulated:
        table = table.assign(simulated=True)
    print_table(table, output, decimals=2)
