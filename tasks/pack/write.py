"""Writing a version's pack to a file. One that the workspace already holds is not drawn again."""

import re
from base64 import b64decode
from hashlib import sha256
from pathlib import Path

from kowhai.errors import ConfigError
from kowhai.files import whole_file
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.keys import ALL_CODE, step_key
from kowhai.warehouse.records import Version

_PACK_CODE = (*ALL_CODE, "tasks/pack", "tasks/review", "tasks/table", "warehouse")
_STAMP = b"<!--drawn "
_WORKBOOK = re.compile(rb'href="data:[^";]*;base64,([^"]*)"')


def write_pack(workspace: Workspace, version: Version, path: Path | None = None) -> Path:
    """By default to the workspace's packs folder. A path ending in .xlsx gets the numbers alone."""
    path = path or pack_path(workspace, version)
    if path.suffix.lower() not in (".html", ".htm", ".xlsx"):
        raise ConfigError(f"End the name {path} with .html for the pack, or .xlsx for its numbers.")
    html = _pack_of(workspace, version.name)
    content = b64decode(_WORKBOOK.findall(html)[0]) if path.suffix.lower() == ".xlsx" else html
    with whole_file(path) as draft:
        draft.write_bytes(content)
    return path


def pack_path(workspace: Workspace, version: Version) -> Path:
    """Return where the workspace keeps a version's pack."""
    return workspace.home / "packs" / f"{version.name}.html"


def _pack_of(workspace: Workspace, name: str) -> bytes:
    """A draft's pack ends with a stamp, which holds until it is edited or anything more is recorded."""
    head = workspace.warehouse.audit_head()  # read first, so that what is stored meanwhile voids the stamp
    version = workspace.warehouse.version(name)
    if version.status != "draft":
        return _drawn(workspace, version)
    key = step_key(name, head, workspace.settings.checks, code=_PACK_CODE)
    try:
        kept = pack_path(workspace, version).read_bytes()
    except OSError:
        kept = b""
    is_current = kept == _stamped(kept.rpartition(_STAMP)[0], key)
    return kept if is_current else _stamped(_drawn(workspace, version), key)


def _stamped(html: bytes, key: str) -> bytes:
    return html + _STAMP + sha256(key.encode() + html).hexdigest().encode() + b"-->"


def _drawn(workspace: Workspace, version: Version) -> bytes:
    from kowhai.tasks.pack.current import current_pack  # it loads the libraries that draw

    return current_pack(workspace, version)
