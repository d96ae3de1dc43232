"""Commands that bring data in and show them."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from kowhai.cli.output import FormatOption, notify, print_table
from kowhai.cli.rounds import ByOption, DayOption, ReasonOption
from kowhai.errors import DataError, ServiceError

app = typer.Typer()
_DAY = ["%Y-%m-%d"]
_FREQUENCIES: dict[str, Literal["D", "M", "Q", "A"]] = {
    "daily": "D",
    "monthly": "M",
    "quarterly": "Q",
    "annual": "A",
}


@app.command()
def ingest(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH...", help="Release files, or folders of them.")
    ],
    published: Annotated[
        datetime | None,
        typer.Option(
            formats=_DAY, metavar="DATE", help="The day of publication, for files that do not hold it."
        ),
    ] = None,
    frequency: Annotated[
        Literal["daily", "monthly", "quarterly", "annual"] | None,
        typer.Option(case_sensitive=False, help="The frequency, for dates that do not show it."),
    ] = None,
    output: FormatOption = "table",
) -> None:
    """Store files as releases.

    Example: kowhai ingest mpsnov25-data.xlsx --published 2025-11-26
    """
    import pandas as pd

    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.ingest import ingest as ingest_files

    day, code = published.date() if published else None, _FREQUENCIES[frequency] if frequency else None
    done = ingest_files(Workspace.current(create=True), paths, day, notify, code)
    groups = {"stored": done.stored, "redated": done.redated, "unchanged": done.unchanged}
    rows = [
        (release.name, release.format, release.published, release.basis, status)
        for status, releases in groups.items()
        for release in releases
    ]
    if not rows:
        raise DataError(f"No release could be read from {', '.join(map(str, paths))}.")
    print_table(pd.DataFrame(rows, columns=["file", "format", "published", "basis", "status"]), output)


@app.command()
def withdraw(
    name: Annotated[
        str,
        typer.Argument(metavar="FILE", help="The file, or a stored file's name, or the start of its key."),
    ],
    reason: ReasonOption = "",
    by: ByOption = None,
) -> None:
    """Set a faulty release aside, so that no new round sees it.

    Example: kowhai withdraw hm5.xlsx --reason "Two columns are swapped"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.withdrawal import withdraw as withdraw_file
    from kowhai.warehouse.audit import login_name

    workspace = Workspace.current()
    withdrawn = withdraw_file(workspace.warehouse, name, by or login_name(), reason)
    for release in withdrawn:
        print(f"Withdrew {release.name}, published {release.published}.")
    from kowhai.tasks.pack.signing import rewrite_packs_that_read

    notify(
        *(f"Wrote {path}" for path in rewrite_packs_that_read(workspace, [each.key for each in withdrawn]))
    )


@app.command()
def series(
    name: Annotated[str | None, typer.Argument(metavar="[ID]", help="The series' ID or its label.")] = None,
    as_of: DayOption = None,
    projection: Annotated[bool, typer.Option("--projection", help="Show the published projection.")] = False,
    output: FormatOption = "table",
) -> None:
    """List the stored series, or print one.

    Example: kowhai series GDP06.Q.QT0.rs --as-of 2025-11-26
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.lookup import list_series, series_values

    warehouse, day = Workspace.current().warehouse, as_of.date() if as_of else None
    if name is not None:
        print_table(series_values(warehouse, name, day, projection), output)
        return
    listed = list_series(warehouse, day)
    print_table(listed[listed["kind"] == "projection"] if projection else listed, output)


@app.command()
def download(
    country: Annotated[
        str | None, typer.Option(metavar="CODE", help="Get only this country's files.")
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Show the addresses, and get nothing.")] = False,
    output: FormatOption = "table",
) -> None:
    """Download and store the publishers' latest releases.

    Example: kowhai download --country nz
    """
    import pandas as pd

    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.releases.download import download as download_files
    from kowhai.tasks.releases.download import listed_files

    if only_list:
        files = listed_files(Workspace.current(), country)
        print_table(pd.DataFrame(files, columns=["site", "file", "address"]), output)
        return
    done = download_files(Workspace.current(create=True), country, notify)
    print_table(pd.DataFrame(map(vars, done), columns=["site", "file", "status"]), output)
    if failures := [one.detail for one in done if one.failed]:
        raise ServiceError("\n".join([f"{len(failures)} of {len(done)} files failed.", *failures]))
