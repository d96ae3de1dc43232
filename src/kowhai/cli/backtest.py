"""Commands that score forecasts."""

from datetime import date
from typing import Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import CountryOption, DataOption, DayOption

app = typer.Typer()


@app.command()
def backtest(
    country: CountryOption,
    first: Annotated[str, typer.Option("--from", metavar="QUARTER", help="The first origin.")],
    last: Annotated[str, typer.Option("--to", metavar="QUARTER", help="The last origin.")],
    data: DataOption = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A DSGE model to run. Repeatable. The BVAR always runs."),
    ] = None,
    as_of: DayOption = None,
    pseudo: Annotated[
        bool, typer.Option("--pseudo", help="Cut back the latest data even where a true vintage is stored.")
    ] = False,
    refit: Annotated[
        int, typer.Option(min=1, metavar="N", help="Quarters between estimations of a DSGE model.")
    ] = 1,
    against: Annotated[
        Literal["latest", "first"], typer.Option(help="Score against the latest data or first releases.")
    ] = "latest",
    pandemic: Annotated[
        bool, typer.Option("--with-pandemic", help="Also score forecasts of the pandemic's quarters.")
    ] = False,
    since: Annotated[
        str | None,
        typer.Option("--score-from", metavar="QUARTER", help="Score only origins from this one on."),
    ] = None,
    show: Annotated[
        Literal["scores", "pairs", "conditioned"],
        typer.Option(help="Score each forecaster, each pair, or each model on each track."),
    ] = "scores",
    output: FormatOption = "table",
) -> None:
    """Forecast from each past quarter, and score the forecasts.

    Each uses only what was known then. If it is interrupted, run it again to resume.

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
