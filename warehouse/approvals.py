"""An approval's own step, which holds its verdicts and its pack, and the entries that make and end it."""

import json
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection, select

from kowhai.errors import WarehouseError
from kowhai.warehouse.records import Event, Result, Version
from kowhai.warehouse.schema import audit, steps, versions
from kowhai.warehouse.standing import APPROVED
from kowhai.warehouse.steps import has_step, save_step
from kowhai.warehouse.versions import add_events, find_round

KIND = "approval"
# The step is not among the version's own, which never change. Views find it by this key.
KEY_IN_SQL = f"'{KIND}/' || v.name || '@' || CAST(v.version AS TEXT)"


def approval_key(name: str) -> str:
    """Return the key of the step that holds the approval of the version NAME@NUMBER."""
    return f"{KIND}/{name}"


def add_approval(connection: Connection, version: Version, result: Result, events: Sequence[Event]) -> None:
    """Store what was signed, and the events, whose last is the approval. That one takes the step's digest."""
    key = approval_key(version.name)
    save_step(connection, key, KIND, result)
    digest = connection.scalar(select(steps.c.digest).where(steps.c.key == key))
    *waivers, approval = events
    add_events(
        connection, version, [*waivers, replace(approval, details={**approval.details, "step": digest})]
    )


def add_revocation(connection: Connection, version: Version, event: Event) -> None:
    """End a version's approval."""
    status = find_round(connection, version.name).status
    if status in ("draft", "revoked"):
        state = "has not been approved" if status == "draft" else "is already revoked"
        raise WarehouseError(f"{version.name} {state}, so it has no approval to revoke.")
    add_events(connection, version, [event])


def approval_steps(connection: Connection, name: str) -> dict[str, str]:
    """Return the key of the version's approval under its role, if one is stored."""
    return {KIND: approval_key(name)} if has_step(connection, approval_key(name)) else {}


def altered_approvals(connection: Connection) -> list[str]:
    """Return each version whose approval's step is not the one whose digest the chain holds."""
    entries = (
        select(versions.c.name, versions.c.version, audit.c.details)
        .join(audit, audit.c.subject_id == versions.c.id)
        .where(audit.c.subject == "version", audit.c.action == APPROVED)
    )
    signed = {
        approval_key(f"{name}@{number}"): json.loads(details).get("step")
        for name, number, details in connection.execute(entries)
    }
    kept = select(steps.c.key, steps.c.digest).where(steps.c.key.startswith(approval_key("")))
    stored = {key: digest for key, digest in connection.execute(kept)}
    return [key.partition("/")[2] for key in sorted(signed | stored) if signed.get(key) != stored.get(key)]
