"""A faulty release is set aside here. The warehouse deletes nothing, so it is dated far in the future."""

from datetime import date
from pathlib import PurePath

from kowhai.errors import DataError, unknown_name
from kowhai.warehouse.records import Release
from kowhai.warehouse.store import Warehouse

WITHDRAWN = date(2199, 12, 31)
_SHORT_KEY = 8


def withdraw(warehouse: Warehouse, name: str) -> list[Release]:
    """Withdraw the releases of one stored file, and return them.

    `name` is the file's name, or at least the first eight characters of its key.
    """
    live = [release for release in warehouse.releases() if release.published != WITHDRAWN]
    by_key = len(name) >= _SHORT_KEY
    found = [one for one in live if one.name == PurePath(name).name or (by_key and one.key.startswith(name))]
    if not found:
        raise DataError(unknown_name("stored file", name, {release.name for release in live}))
    files = {release.key[:_SHORT_KEY]: release for release in found}
    if len(files) > 1:
        lines = "".join(f"\n  {key}  published {release.published}" for key, release in files.items())
        raise DataError(
            f"{len(files)} stored files are named {name}. Give the key of one; "
            f"those of one day are in the order in which they were stored.{lines}"
        )
    for release in found:
        warehouse.redate_release(release.key, WITHDRAWN, "user")
    return found
