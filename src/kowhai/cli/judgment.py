"""Commands that apply judgment, and that replay and explain what it gave."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from kowhai.cli.output import Format, FormatOption, notify, print_table
from kowhai.cli.rounds import (
    ByOption,
    NoteOption,
    ReasonOption,
    RoundArgument,
    print_rows,
    print_summary,
    stored_version,
)
from kowhai.cli.startup import load_for_brief_work

if TYPE_CHECKING:
    from kowhai.warehouse.records import Version
    from kowhai.warehouse.store import Warehouse

app = typer.Typer()


@app.command()
def tune(
    round: RoundArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A judgment file, or an edited workbook.")],
    note: NoteOption = "",
    output: FormatOption = "table",
) -> None:
    """Apply judgments to a round, as a new version.

    \b
    Example: kowhai tune nz-2025-11-26 hold.toml
    """
    from kowhai.cli.checking import EarlyCheck

    check = EarlyCheck(round)
    load_for_brief_work()

    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.judgment.file import is_workbook, read_judgments
    from kowhai.tasks.rounds import proposal
    from kowhai.tasks.versions.read import open_version
    from kowhai.warehouse.audit import login_name

    warehouse = Workspace.current().warehouse
    check.hand_to(warehouse)
    if is_workbook(file):
        from kowhai.tasks.table.judging import read_workbook

        latest = open_version(warehouse, round)
        edited = read_workbook(file, latest)
        notify(*edited.remarks)
        judgments, round = edited.file, latest.name  # they were worked out against that very version
    else:
        judgments = read_judgments(file)
    before = warehouse.version(round)
    version = proposal.tune(warehouse, round, judgments, login_name(), note)
    if version.name == before.name:
        notify(f"{file} changes nothing, so {version.name} is still the latest version.")
    _print_new_version(warehouse, version, output)


@app.command()
def revert(
    version: Annotated[str, typer.Argument(metavar="NAME@VERSION", help="One version of a round.")],
    reason: ReasonOption = "",
    by: ByOption = None,
    output: FormatOption = "table",
) -> None:
    """Make a new version with an earlier one's judgments, and the latest data.

    \b
    Example: kowhai revert nz-2025-11-26@2 --reason "The trial is over"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.rounds import proposal
    from kowhai.warehouse.audit import login_name

    warehouse = Workspace.current().warehouse
    before = warehouse.version(version.partition("@")[0])
    reverted = proposal.revert(warehouse, version, login_name() if by is None else by, reason)
    if reverted.name == before.name:
        notify(f"{before.name} already has those judgments, and is still the latest version.")
    _print_new_version(warehouse, reverted, output)


def _print_new_version(warehouse: "Warehouse", version: "Version", output: Format) -> None:
    from kowhai.tasks.versions.read import StoredVersion

    print_summary(StoredVersion(warehouse, version), output)
    newest = warehouse.related(version.country, version.as_of, version.pseudo)[-1]
    if newest.round != version.round:
        notify(f"Warning: {newest.round} is a later round, and does not get this change unless you tune it.")


@app.command()
def replay(round: RoundArgument, output: FormatOption = "table") -> None:
    """Compute a version again from the warehouse, and compare the results.

    \b
    Example: kowhai replay nz-2025-11-26@2
    """
    from kowhai.tasks.versions import replay as replaying

    version = stored_version(round)
    table = replaying.replay(version)
    print_rows(replaying.by_table(table) if output == "table" else table, version.record, output)
    if not table["agrees"].all():
        raise replaying.disagreement(version, table)
    notify(f"{version.name} agrees with its replay to {replaying.TOLERANCE:g}.")


@app.command()
def explain(
    old_round: Annotated[str, typer.Argument(metavar="OLD_ROUND", help="The earlier round or version.")],
    new_round: Annotated[str, typer.Argument(metavar="NEW_ROUND", help="The later one.")],
    by: Annotated[
        Literal["series", "judgment"] | None,
        typer.Option(case_sensitive=False, help="Split the causes further."),
    ] = None,
    output: FormatOption = "table",
) -> None:
    """Split the change between two forecasts by cause.

    CSV and JSON hold every model and variable.

    \b
    Example: kowhai explain nz-2025-11-26 nz-2026-02-18 --by series
    """
    from kowhai.tasks.versions import explain as explaining
    from kowhai.tasks.versions.notices import convergence_notices, estimates_used
    from kowhai.tasks.versions.read import open_version
    from kowhai.tasks.versions.summary import change_tables, with_caveats

    new = stored_version(new_round)
    old = open_version(new.warehouse, old_round)
    causes = explaining.explain(old, new, first_only=output == "table", splits=[by] if by else [])
    for version in old, new:
        used = estimates_used(version) if output == "table" else None
        notify(*(f"{version.name}: {notice}" for notice in convergence_notices(version, used)))
    if output != "table":
        print_rows(causes, new.record, output, since=old.name, since_status=old.record.status)
        return
    ends = " to ".join(f"{version.name} ({version.record.status})" for version in (old, new))
    print(with_caveats(f"From {ends}, in {causes['model'][0]}.", old.record, new.record))
    for title, table in change_tables(causes, new.inputs.round.country, by).items():
        print_table(table, output, f"\n{title}", decimals=2)
