"""A faulty release is set aside here. It stays in the warehouse, where stored versions still read it."""

from pathlib import Path

from kowhai.errors import ConfigError, DataError, Remedy, unknown_name
from kowhai.tasks.readers.sheets import read_content
from kowhai.tasks.releases.dating import digests
from kowhai.warehouse.records import Release
from kowhai.warehouse.store import Warehouse

_SHORT_KEY = 8


def withdraw(warehouse: Warehouse, name: str, actor: str, reason: str) -> list[Release]:
    """Withdraw the releases of one stored file, and return them.

    `name` is the path of a file with the same content. If there is no such path, it is a stored file's name,
    or at least the first eight characters of its key.
    """
    if not reason.strip():
        raise ConfigError("A withdrawal needs a reason.", Remedy.GIVE_REASON)
    live, path = warehouse.live_releases(), Path(name)
    found = _by_content(live, path) if path.exists() or path.name != name else _by_name(live, name)
    warehouse.withdraw_releases([release.key for release in found], actor, reason)
    return found


def _by_content(live: list[Release], path: Path) -> list[Release]:
    try:
        keys = digests(read_content(path), path.name)
    except DataError as error:
        raise DataError(f"Cannot read {path}: {error}") from error
    if found := [release for release in live if release.key.startswith(keys)]:
        return found
    namesakes = [release for release in live if release.name == path.name]
    offer = f" To withdraw another file of that name, give its key:{_keys(namesakes)}" if namesakes else ""
    raise DataError(f"No stored release has the content of {path}, or it is already withdrawn.{offer}")


def _by_name(live: list[Release], name: str) -> list[Release]:
    by_key = len(name) >= _SHORT_KEY
    found = [release for release in live if release.name == name or (by_key and release.key.startswith(name))]
    if not found:
        raise DataError(unknown_name("stored file", name, {release.name for release in live}))
    count = len({release.key[:_SHORT_KEY] for release in found})
    if count > 1:
        raise DataError(
            f"{count} stored files are named {name}. Give the path or the key of one; "
            f"those of one day are in the order in which they were stored.{_keys(found)}"
        )
    return found


def _keys(releases: list[Release]) -> str:
    files = {release.key[:_SHORT_KEY]: release for release in releases}
    return "".join(f"\n  {key}  published {release.published}" for key, release in files.items())
