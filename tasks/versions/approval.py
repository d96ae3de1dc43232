"""What an approval signs: one named version, the verdicts of its checks, and any waivers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from kowhai.errors import ConfigError, DataError, JudgmentError, Remedy, WarehouseError, unknown_name
from kowhai.files import whole_file
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.people import check_signature
from kowhai.tasks.versions.checks import CHECKS, NOT_APPLICABLE, PASSED, WAIVED, check_forecast
from kowhai.tasks.versions.notices import withdrawal_notices
from kowhai.tasks.versions.read import StoredVersion
from kowhai.warehouse.records import Event, Version
from kowhai.warehouse.standing import APPROVED
from kowhai.warehouse.store import Warehouse
from kowhai.warehouse.versions import require_approvable

Failures = dict[str, list[str]]  # the messages of each check that fails


@dataclass(frozen=True, eq=False)
class Approval:
    """An approval that may be stored: its rows of `checks`, and its entries for the audit chain."""

    checks: pd.DataFrame
    events: tuple[Event, ...]


def version_to_sign(warehouse: Warehouse, reference: str) -> Version:
    """Return the version that is meant. A round's name alone will do only while it has just one."""
    version = warehouse.version(reference)
    if "@" not in reference and version.version > 1 and not version.pseudo:  # which nobody can sign
        message = (
            f"{version.round} has {version.version} versions, so say which one. The latest is {version.name}."
        )
        raise WarehouseError(message, Remedy.NAME_VERSION, [version.name])
    return version


def weigh_approval(
    workspace: Workspace,
    version: StoredVersion,
    approver: str,
    reason: str,
    waivers: Mapping[str, str],
    shown: Failures | None = None,
) -> Approval:
    """Return the approval of a version, or raise the error that stands in its way.

    Args:
        reason: Why it is approved, which may be empty.
        waivers: A reason for each check that may fail. A waiver covers only the figures shown.
        shown: The failures that the approver was shown. By default they are those of the last refusal.
    """
    require_approvable(version.record)
    check_signature(approver, reason)
    for name, why in waivers.items():
        if name not in CHECKS:
            raise ConfigError(unknown_name("check", name, CHECKS))
        if not why.strip():
            raise ConfigError(f"Waiving {name} needs a reason.", Remedy.GIVE_REASON)
    refuse_withdrawn_data(version)
    limits = workspace.settings.checks
    checks = check_forecast(version, limits, approver)
    failed = failures_in(checks)
    _refuse_unwaived(
        version.name, failed, waivers, shown, workspace.home / "refusals" / f"{version.name}.json"
    )

    verdicts = checks.groupby("name", sort=False)["verdict"].agg(set)
    details = {
        "passed": [name for name, each in verdicts.items() if name not in failed and PASSED in each],
        "waived": list(failed),
        "not_applicable": [name for name, each in verdicts.items() if each == {NOT_APPLICABLE}],
        "limits": limits.model_dump(),
        "compared_with": version.quarter_before and version.quarter_before.name,
    }
    waived = [
        Event(WAIVED, approver, waivers[name], {"check": name, "failures": failed[name]}) for name in failed
    ]
    signed = checks.assign(
        verdict=checks["verdict"].where(checks["passed"], WAIVED),
        waiver=checks["name"].map(dict(waivers)).mask(checks["passed"]),
    )
    return Approval(signed, (*waived, Event(APPROVED, approver, reason, details)))


def failures_in(checks: pd.DataFrame) -> Failures:
    """Return the messages of each check that has a failing row."""
    failing = checks[~checks["passed"]].groupby("name", sort=False)
    return {str(name): list(rows["message"]) for name, rows in failing}


def refuse_withdrawn_data(version: StoredVersion) -> None:
    """Raise DataError if the version read a file that has since been withdrawn. No waiver covers that."""
    if withdrawn := withdrawal_notices(version):
        lines = "".join(f"\n  - {notice.message}" for notice in withdrawn)
        message = f"{version.name} cannot be approved, as it rests on withdrawn data:{lines}"
        raise DataError(message, Remedy.RUN_AGAIN, [version.record.round])


def _refuse_unwaived(
    name: str, failed: Failures, waivers: Mapping[str, str], shown: Failures | None, last_refusal: Path
) -> None:
    """A version's figures never change, but those of the quarter before can, and so can the limits."""
    if shown is None:
        shown = dict(json.loads(last_refusal.read_bytes())) if last_refusal.exists() else failed
    moved = [check for check in failed if check in waivers and shown.get(check) != failed[check]]
    if not moved and failed.keys() <= waivers.keys():
        return
    with whole_file(last_refusal) as draft:
        draft.write_bytes(json.dumps(failed).encode())
    lines = "".join(f"\n  - {check}: {message}" for check in failed for message in failed[check])
    since = f"\nThe figures of {', '.join(moved)} are not those last shown, so look at them again." * bool(
        moved
    )
    message = f"{name} is not approved, as it fails these checks:{lines}{since}"
    raise JudgmentError(message, Remedy.WAIVE, [name, *failed])
