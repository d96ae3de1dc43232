"""Country files and model descriptions are found here: the workspace's own first, then the library's."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from kowhai.errors import ConfigError, unknown_name
from kowhai.tasks.config.parsing import read_toml


def available(folders: Sequence[Path]) -> list[str]:
    """Return the names of the TOML files in these folders, sorted and without their extension."""
    return sorted({path.stem for folder in folders for path in folder.glob("*.toml")})


def read_described(
    kind: str, name: str, folders: Sequence[Path], visited: tuple[Path, ...] = ()
) -> tuple[dict[str, Any], Path]:
    """Return the content of `name`.toml laid over whatever it `extends`, and its path.

    `folders` are searched in order, and `kind`, such as 'country', is for messages. A file may extend its own
    name, to change a few values of the library's file. A model's `file` and `parameters` are looked for
    beside the description that names them, then in `folders`.
    """
    candidates = [folder / f"{name}.toml" for folder in folders] if name in available(folders) else []
    path = next((path for path in candidates if path.is_file() and path not in visited), None)
    if path is None:
        if candidates:
            raise ConfigError(f"{visited[-1]} extends '{name}', which leads back to itself.")
        raise ConfigError(f"{unknown_name(kind, name, available(folders))} Add yours to {folders[0]}.")
    content = read_toml(path)
    for key in (key for key in ("file", "parameters") if isinstance(content.get(key), str)):
        places = [folder / content[key] for folder in (path.parent, *folders)]
        content[key] = str(next((place for place in places if place.is_file()), places[0]))
    if "extends" not in content:
        return content, path
    base, _ = read_described(kind, str(content.pop("extends")), folders, (*visited, path))
    return overlay(base, content), path


def overlay(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes` laid over it. Tables merge key by key, and other values are replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = overlay(base[key], value) if both_tables else value
    return merged
