"""Approving a version, which freezes its pack, and revoking an approval."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.progress import Progress, silent
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.people import check_signature
from kowhai.tasks.pack.render import render_pack
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.pack.write import pack_path, write_pack
from kowhai.tasks.review.answers import store_answers
from kowhai.tasks.versions.approval import Failures, refuse_withdrawn_data, weigh_approval
from kowhai.tasks.versions.read import StoredVersion, open_version
from kowhai.warehouse.records import AuditEntry, Event, Result, Version
from kowhai.warehouse.standing import REVOKED


def approve(
    workspace: Workspace,
    version: Version,
    approver: str,
    reason: str = "",
    waivers: Mapping[str, str] = {},
    shown: Failures | None = None,
) -> pd.DataFrame:
    """Sign a version, which supersedes any other of its round, and return its checks.

    The verdicts and the pack are stored with the approval. `waivers` gives a reason for each check that may
    fail, and `shown` the failures that the approver saw, if not those of the last refusal.
    """
    warehouse = workspace.warehouse
    source = PackSource(warehouse, warehouse.version(version.name))
    approval = weigh_approval(workspace, source, approver, reason, waivers, shown)
    entries = [AuditEntry(**vars(event), recorded_at=datetime.now(UTC)) for event in approval.events]
    pack = render_pack(source, approval.checks, entries)
    files = {part: np.frombuffer(content, np.uint8) for part, content in pack._asdict().items()}
    refuse_withdrawn_data(StoredVersion(warehouse, version))  # again, as the pack takes a while
    warehouse.add_approval(version, Result({"checks": approval.checks}, arrays=files), approval.events)
    return approval.checks


def follow_approval(
    workspace: Workspace,
    version: Version,
    approver: str,
    before: Iterable[Version],
    progress: Progress = silent,
) -> list[str]:
    """Write the packs of a new status and store the version's answers. Return why any is left out."""
    try:
        for path in rewrite_changed_packs(workspace, before):
            progress(f"Wrote {path}")
    finally:
        faults = store_answers(open_version(workspace.warehouse, version.name), approver)[1]
    return faults


def revoke(workspace: Workspace, version: Version, actor: str, reason: str) -> None:
    """End a version's approval. No earlier one takes its place."""
    check_signature(actor, reason, needs_reason=True)
    workspace.warehouse.add_revocation(version, Event(REVOKED, actor, reason))


def rewrite_changed_packs(workspace: Workspace, before: Iterable[Version]) -> list[Path]:
    """Write the pack of each version whose status is no longer what it was `before`."""
    then = {version.name: version.status for version in before}
    changed = [each for each in workspace.warehouse.versions() if then.get(each.name, "draft") != each.status]
    return [write_pack(workspace, version) for version in changed]


def rewrite_packs_that_read(workspace: Workspace, releases: Iterable[str]) -> list[Path]:
    """Write again the workspace's pack of each version that read a release with one of these keys."""
    keys, versions = set(releases), workspace.warehouse.versions()
    written = [each for each in versions if pack_path(workspace, each).exists()]
    return [write_pack(workspace, each) for each in written if keys & each.inputs["releases"].keys()]
