"""Commands that sign a version off, and that end an approval."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from kowhai.cli.output import notify
from kowhai.cli.rounds import ByOption, ReasonOption, print_summary
from kowhai.errors import KowhaiError, Remedy

if TYPE_CHECKING:
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.warehouse.records import Version

app = typer.Typer()
VersionArgument = Annotated[str, typer.Argument(metavar="NAME@VERSION", help="One version of a round.")]


@app.command()
def approve(
    round: VersionArgument,
    by: ByOption = None,
    waive: Annotated[
        list[str] | None,
        typer.Option(metavar="CHECK", help="Let this check fail. It needs a --reason. Repeatable."),
    ] = None,
    reason: ReasonOption = "",
) -> None:
    """Check a version's forecast, sign it off and freeze its pack.

    \b
    Example: kowhai approve nz-2025-11-26@2 --by "Chief economist"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.pack import signing
    from kowhai.tasks.versions.summary import with_caveats
    from kowhai.warehouse.audit import login_name

    workspace, approver = Workspace.current(), login_name() if by is None else by
    version, before = _confirmed(workspace, round, "Approve"), workspace.warehouse.versions()
    checks = signing.approve(workspace, version, approver, reason, dict.fromkeys(waive or (), reason))
    for name, rows in checks.groupby("name", sort=False):
        verdict = "waived" if not rows["passed"].all() else rows["verdict"].max().replace("_", " ")
        notify(f"{name}: {verdict}", *(f"  {message}" for message in rows.loc[~rows["passed"], "message"]))
    print(with_caveats(f"{version.name} is approved by {approver}.", version))
    for earlier in before:
        if earlier.round == version.round and earlier.status == "approved":
            print(f"It supersedes {earlier.name}.")
    notify(*signing.follow_approval(workspace, version, approver, before, notify))


@app.command()
def revoke(
    round: VersionArgument,
    reason: ReasonOption = "",
    by: ByOption = None,
) -> None:
    """End a version's approval.

    No earlier one takes its place.

    \b
    Example: kowhai revoke nz-2025-11-26@2 --reason "It rests on a faulty file"
    """
    from kowhai.tasks.config.workspace import Workspace
    from kowhai.tasks.pack import signing
    from kowhai.warehouse.audit import login_name

    workspace, actor = Workspace.current(), login_name() if by is None else by
    version, before = _confirmed(workspace, round, "Revoke"), workspace.warehouse.versions()
    signing.revoke(workspace, version, actor, reason)
    print(f"The approval of {version.name} is revoked by {actor}.")
    notify(*(f"Wrote {path}" for path in signing.rewrite_changed_packs(workspace, before)))


def _confirmed(workspace: "Workspace", reference: str, verb: str) -> "Version":
    """The version that is named, or the latest if a person at a terminal has seen it and agrees."""
    from kowhai.tasks.versions.approval import version_to_sign
    from kowhai.tasks.versions.read import open_version

    try:
        return version_to_sign(workspace.warehouse, reference)
    except KowhaiError as error:
        if error.remedy != Remedy.NAME_VERSION or not (sys.stdin.isatty() and sys.stdout.isatty()):
            raise
        latest = open_version(workspace.warehouse, error.names[0])
    print_summary(latest, "table")
    typer.confirm(f"{verb} {latest.name}?", abort=True)
    return latest.record
