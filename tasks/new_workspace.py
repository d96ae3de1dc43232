"""Writing a commented workspace for the user to edit."""

import json
from pathlib import Path

from kowhai.files import make_folder, whole_file
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.config.lookup import available
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.judgment.file import EXAMPLES

TEMPLATES = Path(__file__).parent / "templates"


def write_workspace(workspace: Workspace) -> dict[Path, bool]:
    """Each file, and whether it was written. One that exists is never touched."""
    texts = {
        "settings.toml": (TEMPLATES / "settings.toml").read_text(encoding="utf-8"),
        "calendar.csv": (TEMPLATES / "calendar.csv").read_text(encoding="utf-8"),
        **_country_files(workspace),
        **{
            f"examples/{path.name}": path.read_text(encoding="utf-8")
            for path in sorted(EXAMPLES.glob("*.toml"))
        },
    }
    for folder in ("inbox", "models", "countries", "examples"):
        make_folder(workspace.home / folder)
    written = {workspace.home / name: not (workspace.home / name).exists() for name in texts}
    for (path, new), text in zip(written.items(), texts.values(), strict=True):
        if new:
            with whole_file(path) as draft:
                draft.write_text(text, encoding="utf-8")
    return written


def _country_files(workspace: Workspace) -> dict[str, str]:
    template, files = (TEMPLATES / "country.toml").read_text(encoding="utf-8"), {}
    for country in map(workspace.country, available([LIBRARY / "countries"])):
        if not country.simulated:
            lists = {"models": json.dumps(country.models), "schedule": json.dumps(country.schedule)}
            values = {**dict(country), **dict(country.assumptions), **lists}
            files[f"countries/{country.code}.toml"] = template.format_map(values)
    return files
