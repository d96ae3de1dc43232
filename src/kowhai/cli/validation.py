"""Commands that check a round's data before it runs."""

from typing import Annotated

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import ByOption, CountryOption, DataOption, DayOption, PseudoOption, ReasonOption

app = typer.Typer()


@app.command()
def validate(
    country: CountryOption,
    data: DataOption = None,
    as_of: DayOption = None,
    pseudo: PseudoOption = False,
    output: FormatOption = "table",
) -> None:
    """Check a round's data, and list what has changed since the last round.

    \b
    Example: kowhai validate --country nz --data releases
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.rounds.data import refuse_failures
    from kowhai.tasks.rounds.data_review import review_data
    from kowhai.tasks.rounds.opening import round_day, take_in

    workspace = Workspace.current(create=True)
    described = workspace.country(country)
    day = round_day(described, as_of.date() if as_of else None, pseudo)
    take_in(workspace, described, day, data or (), notify)
    review = review_data(workspace, described, day, pseudo)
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
    refuse_failures(review.verdicts, review.round)
    passed = review.verdicts["passed"].sum()
    notify(f"The data for {review.round} are fit for a round: {passed} checks passed.")


@app.command()
def accept(
    series: Annotated[
        str, typer.Argument(metavar="SERIES", help="Its name in the failed check, such as cpi.")
    ],
    country: CountryOption,
    quarter: Annotated[
        str | None, typer.Argument(metavar="[QUARTER]", help="By default, every quarter that fails.")
    ] = None,
    reason: ReasonOption = "",
    as_of: DayOption = None,
    pseudo: PseudoOption = False,
    by: ByOption = None,
) -> None:
    """Accept a true but extreme figure that stops a round.

    \b
    Example: kowhai accept cpi 2025Q4 --country nz --reason "Confirmed with Stats NZ"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.rounds.data_review import accept as accept_failures
    from kowhai.tasks.rounds.opening import round_day
    from kowhai.warehouse.audit import login_name

    workspace = Workspace.current()
    described = workspace.country(country)
    day = round_day(described, as_of.date() if as_of else None, pseudo)
    actor = by or login_name()
    for message in accept_failures(workspace, described, day, series, quarter, actor, reason, pseudo):
        print(f"Accepted: {message}")
