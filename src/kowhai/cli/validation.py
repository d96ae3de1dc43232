"""Commands that check a round's data before it runs."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import ByOption

app = typer.Typer()
CountryOption = Annotated[str, typer.Option(help="nz, au, demo, or one of your own.")]
DayOption = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="The round's day. By default, today."),
]


@app.command()
def validate(
    country: CountryOption,
    data: Annotated[list[Path] | None, typer.Option(help="A release file or folder. Repeatable.")] = None,
    as_of: DayOption = None,
    output: FormatOption = "table",
) -> None:
    """Take in and check a round's data, and list what has changed since the last round.

    \b
    Example: kowhai validate --country nz --data releases
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.rounds.data import refuse_failures
    from kowhai.tasks.rounds.data_review import review_data
    from kowhai.tasks.rounds.opening import take_in, today_in

    workspace = Workspace.current(create=True)
    described = workspace.country(country)
    day = as_of.date() if as_of else today_in(described)
    take_in(workspace, described, day, data or (), notify)
    review = review_data(workspace, described, day)
    last = review.last_round
    if output != "table" or len(review.changes):
        print_table(review.changes, output, f"Changes since {last.name}" if last else "")
    else:
        print(
            f"Nothing has changed since {last.name}."
            if last
            else "There is no earlier round to compare with."
        )
    notify(*review.notices)
    refuse_failures(review.verdicts, review.economy)
    passed = review.verdicts["passed"].sum()
    notify(f"The data for {described.code}-{day} are fit for a round: {passed} checks passed.")


@app.command()
def accept(
    series: Annotated[
        str, typer.Argument(metavar="SERIES", help="Its name in the failed check, such as cpi.")
    ],
    country: CountryOption,
    quarter: Annotated[
        str | None, typer.Argument(metavar="[QUARTER]", help="By default, every quarter that fails.")
    ] = None,
    reason: Annotated[str, typer.Option(help="How you know that it is true.")] = "",
    as_of: DayOption = None,
    by: ByOption = None,
) -> None:
    """Accept a true but extreme figure that stops a round. The reason goes on the audit chain.

    \b
    Example: kowhai accept cpi 2025Q4 --country nz --reason "Confirmed with Stats NZ"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.rounds.data_review import accept as accept_failures
    from kowhai.tasks.rounds.opening import today_in
    from kowhai.warehouse.audit import login_name

    workspace = Workspace.current()
    described = workspace.country(country)
    day = as_of.date() if as_of else today_in(described)
    for message in accept_failures(workspace, described, day, series, quarter, by or login_name(), reason):
        print(f"Accepted: {message}")
