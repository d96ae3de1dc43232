"""Commands that run and show rounds."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kowhai.cli.output import Format, FormatOption, notify, print_table
from kowhai.cli.startup import loading_for_long_work

if TYPE_CHECKING:
    import pandas as pd

    from kowhai.tasks.versions.read import StoredVersion
    from kowhai.warehouse.records import Version

app = typer.Typer()
RoundArgument = Annotated[
    str, typer.Argument(metavar="ROUND", help="NAME@VERSION, NAME@approved, or NAME for the latest version.")
]
NoteOption = Annotated[str, typer.Option(metavar="TEXT", help="A few words to store with the new version.")]
PseudoOption = Annotated[
    bool, typer.Option("--pseudo", help="Use the latest data, cut back to what was out on a past --as-of.")
]
ByOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who does this. By default, your login name.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why you do this. It is recorded.")]
CountryOption = Annotated[str, typer.Option(metavar="CODE", help="nz, au, demo, or a country of your own.")]
DataOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="PATH", help="A release file or folder to store first. Repeatable."),
]
DayOption = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        metavar="DATE",
        help="Use only what was published by this day. By default, today.",
    ),
]
ModelOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The model to read. By default, the headline's.")
]
ScenarioOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The scenario to read. By default, the headline's.")
]


@app.command()
def init() -> None:
    """Write settings and example judgments for you to edit.

    \b
    Example: kowhai init
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.new_workspace import write_workspace

    for path, new in write_workspace(Workspace.current(create=True)).items():
        print(f"{'Wrote' if new else 'Kept '} {path}")


@app.command()
def run(
    country: Annotated[
        str | None, typer.Option(metavar="CODE", help="nz, au, demo, or a country of your own.")
    ] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Use the simulated economy.")] = False,
    data: DataOption = None,
    as_of: DayOption = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A DSGE model to run. Repeatable. The first gives the headline."),
    ] = None,
    judgment: Annotated[Path | None, typer.Option(metavar="FILE", help="A judgment file to apply.")] = None,
    keep_parameters: Annotated[
        bool, typer.Option("--keep-parameters", help="Take in late data without estimating again.")
    ] = False,
    pseudo: PseudoOption = False,
    note: NoteOption = "",
    output: FormatOption = "table",
) -> None:
    """Run a round and store it as a new version.

    \b
    Example: kowhai run --country nz --data releases --as-of 2025-11-26
    """
    from kowhai.errors import ConfigError
    from kowhai.flows.hosting.runtime import connected, start_prefect
    from kowhai.tasks.config.home import current_home

    if demo == (country is not None):
        raise ConfigError("Give either --country, as in --country nz, or --demo for a simulated economy.")
    server = start_prefect(current_home(create=True))  # it gets ready while the libraries load
    with loading_for_long_work():
        from kowhai.tasks.config.workspace import Workspace

        workspace = Workspace.current(create=True)
        described = workspace.country(country or "demo")
        warehouse, _ = workspace.warehouse, workspace.settings  # faults in either show at once
        from kowhai.flows.round import forecast_round
        from kowhai.tasks.demo import DEMO_DATE
        from kowhai.tasks.pack.write import pack_path
        from kowhai.tasks.rounds.opening import RoundRequest
        from kowhai.tasks.versions.read import open_version

    day = as_of.date() if as_of else DEMO_DATE if demo else None
    files, models = tuple(data or ()), tuple(model or ())
    request = RoundRequest(described.code, day, files, models, judgment, keep_parameters, note, pseudo)
    with connected(server):
        version = open_version(warehouse, forecast_round(workspace, request))
    print_summary(version, output)
    if output == "table":
        _print_ending(version, pack_path(workspace, version.record))


def _print_ending(version: "StoredVersion", pack: Path) -> None:
    """The headline, and what to do next."""
    from kowhai.tasks.versions.summary import headline_table, with_caveats

    record = version.record
    title = with_caveats(f"The headline forecast of {version.name} ({record.status}).", record)
    print_table(headline_table(version), "table", f"\n{title}", decimals=2)
    print(f"\nRead the pack:  {pack}")
    print(f"Add judgment:   kowhai tune {record.round} FILE, or kowhai desk")
    if record.status == "draft" and not record.pseudo:
        print(f"Sign it off:    kowhai approve {version.name}")


@app.command()
def rounds(output: FormatOption = "table") -> None:
    """List the stored rounds and their versions.

    \b
    Example: kowhai rounds
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.versions.summary import list_versions

    print_table(list_versions(Workspace.current().warehouse), output)


@app.command()
def show(
    round: RoundArgument,
    variable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show this variable with its bands. Repeatable.")
    ] = None,
    model: ModelOption = None,
    scenario: ScenarioOption = None,
    output: FormatOption = "table",
) -> None:
    """Show a round's summary, or one forecast with its bands.

    \b
    Example: kowhai show nz-2025-11-26 --variable policy_rate --scenario market
    """
    from kowhai.models.statespace.measures import KEY_VARIABLES
    from kowhai.tasks.versions.notices import forecast_notices

    version = stored_version(round)
    if variable or model or scenario:
        rows = version.forecast_rows(model, scenario, variable or ())
        print_rows(rows[rows["variable"].isin(variable or KEY_VARIABLES)], version.record, output)
        notify(*forecast_notices(version, *rows[["model", "scenario"]].iloc[0]))
    else:
        print_summary(version, output)


def stored_version(reference: str) -> "StoredVersion":
    """The version that a ROUND argument names, in the current workspace."""
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.versions.read import open_version

    return open_version(Workspace.current().warehouse, reference)


def print_summary(version: "StoredVersion", output: Format) -> None:
    """As CSV or JSON it is the key variables' rows of every forecast, and the rest goes to standard error."""
    from kowhai.tasks.versions.summary import summarise

    summary = summarise(version)
    if output != "table":
        notify(*summary.heading, *summary.notices)
        print_rows(version.key_forecasts, version.record, output)
        return
    print("\n".join(summary.heading))
    for title, table in summary.tables.items():
        print_table(table, output, f"\n{title}", decimals=3 if "jase" in table else 2)
    print("".join(f"\n{notice}" for notice in summary.notices))


def print_rows(rows: "pd.DataFrame", version: "Version", output: Format, **more: str) -> None:
    """Each row says which version it is from, its status, any `more`, and whether it is a real forecast."""
    from kowhai.tasks.versions.summary import with_caveats

    if output == "table":
        print_table(rows, output, with_caveats(f"{version.name} ({version.status})", version))
    else:
        named = rows.assign(round=version.round, version=version.version, simulated=version.simulated)
        print_table(named.assign(status=version.status, **more, pseudo=version.pseudo), output)
