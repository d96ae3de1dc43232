"""A version's pack as it now stands. An approved one is as it was signed, with a line on anything since."""

from base64 import b64encode
from collections.abc import Iterator
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from markupsafe import Markup

from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.render import SINCE, Pack, render_pack
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.versions.checks import PASSED, WAIVED, check_forecast
from kowhai.tasks.versions.notices import withdrawal_notices
from kowhai.warehouse.approvals import approval_key
from kowhai.warehouse.records import AuditEntry, Version
from kowhai.warehouse.standing import APPROVED, REVOKED
from kowhai.warehouse.versions import CLOSED

# It strikes out the badge, and corrects the foot of each printed page.
_CLOSED_STYLE = Markup(
    "<style>.status {{ text-decoration: line-through; color: #555; }}"
    ' @page {{ @bottom-left {{ content: "{}"; }} }}</style>'
)


def current_pack(workspace: Workspace, version: Version) -> bytes:
    """Return the pack's HTML, which holds its workbook."""
    source = PackSource(workspace.warehouse, version)
    pack = _as_made(workspace, source)
    workbook = _with_status(pack.workbook, version)
    return _with_news(pack.html.replace(b64encode(pack.workbook), b64encode(workbook)), source)


def _as_made(workspace: Workspace, source: PackSource) -> Pack:
    if source.record.status == "draft":
        return render_pack(source, check_forecast(source, workspace.settings.checks))
    entries = [each for each in source.warehouse.events(source.record) if each.action in (WAIVED, APPROVED)]
    if "step" not in entries[-1].details:
        return render_pack(source, _verdicts_in(entries), entries)
    stored = source.warehouse.load_step(approval_key(source.name), tables=False).arrays
    return Pack(*(stored[part].tobytes() for part in Pack._fields))


def _verdicts_in(entries: list[AuditEntry]) -> pd.DataFrame:
    """The checks of an approval by release 0.1.0, which stored no pack, as the audit chain has them."""
    *waivers, approval = entries
    passed = [(name, True, PASSED, "") for name in approval.details["passed"]]
    waived = [
        (each.details["check"], False, WAIVED, text) for each in waivers for text in each.details["failures"]
    ]
    return pd.DataFrame(passed + waived, columns=["name", "passed", "verdict", "message"]).assign(
        stage="forecast"
    )


def _with_news(html: bytes, source: PackSource) -> bytes:
    version = source.record
    lines = [*_ending(source), *(notice.message for notice in withdrawal_notices(source))]
    news = Markup().join(Markup('<p class="alert">{}</p>').format(line) for line in lines)
    if version.status in CLOSED:
        news += _CLOSED_STYLE.format(
            f"{version.name}, {version.status}{', SIMULATED DATA' * version.simulated}"
        )
    return html.replace(SINCE, news.encode(), 1)


def _ending(source: PackSource) -> Iterator[str]:
    """How the version's approval ended, if it has."""
    version = source.record
    if version.status not in CLOSED:
        return
    events = source.warehouse.country_events(version.country, "carried")
    if version.status == REVOKED:
        entry = next(entry for entry in events[version.name] if entry.action == REVOKED)
        yield f"This approval was revoked by {entry.actor} on {source.local_day(entry)}: {entry.reason}"
        return
    signed = sorted(
        (entry.entry, name, entry)
        for name, entries in events.items()
        for entry in entries
        if entry.action == APPROVED and name.partition("@")[0] == version.round
    )
    _, later, entry = signed[[name for _, name, _ in signed].index(version.name) + 1]
    yield f"This version was superseded by {later}, approved by {entry.actor} on {source.local_day(entry)}."


def _with_status(workbook: bytes, version: Version) -> bytes:
    """The workbook with the status in its heading brought up to date, and every other cell untouched."""
    if version.status not in CLOSED:
        return workbook
    then, now = (f"{version.name} ({status})".encode() for status in (APPROVED, version.status))
    content = BytesIO()
    with ZipFile(BytesIO(workbook)) as old, ZipFile(content, "w", ZIP_DEFLATED) as new:
        for member in old.infolist():
            new.writestr(member, old.read(member).replace(then, now))
    return content.getvalue()
