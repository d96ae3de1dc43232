"""Where the workspace and its warehouse are. Finding them loads no numerical library."""

import os
from pathlib import Path

from kowhai.files import make_own_folder
from kowhai.warehouse.database import file_url


def current_home(create: bool = False) -> Path:
    """Return the folder that KOWHAI_HOME names, or else .kowhai in the working directory."""
    home = Path(os.environ.get("KOWHAI_HOME") or ".kowhai").expanduser().resolve()
    if create:
        make_own_folder(home)
    return home


def warehouse_url(home: Path) -> str:
    """Return KOWHAI_WAREHOUSE, or else the address of the SQLite file in this folder."""
    return os.environ.get("KOWHAI_WAREHOUSE") or file_url(home / "warehouse.db")
