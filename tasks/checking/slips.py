"""IDs and names that look mistyped. A series that is not required would otherwise go without its data."""

import tomllib
from collections.abc import Collection, Iterable, Iterator
from os.path import commonprefix

from kowhai.errors import ConfigError, DataError
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.config.country import SeriesRecipe
from kowhai.tasks.economy.economy import Economy
from kowhai.warehouse.store import Warehouse


def refuse_slips(economy: Economy, warehouse: Warehouse) -> None:
    """Raise a DataError if a series has no data, and its ID is like a stored one that nothing reads."""
    if lines := "".join(f"\n  - {line}" for line in _slips(economy, warehouse)):
        raise DataError(
            f"These series have no data, and their IDs look mistyped:{lines}\n"
            "Correct the ID in the country file or in the table. If the stored series is another one, give "
            "the data of the one that is meant."
        )


def refuse_misnamed(lacking: Iterable[str], unread: Collection[str]) -> None:
    """Raise a ConfigError if a series that a model lacks is named like one that it does not read."""
    for name in lacking:
        for near in (each for each in unread if _one_slip_apart(name.casefold(), each.casefold())):
            raise ConfigError(
                f"The model reads a series '{name}'. The country file has none, but has '{near}'. Correct "
                "that name or, if it is another series, give it a name that is less alike."
            )


def _slips(economy: Economy, warehouse: Warehouse) -> Iterator[str]:
    country = economy.country
    empty = [name for name in country.series if economy.values(name).isna().all()]
    stored = set(warehouse.frequencies()) if empty else set()
    unread = stored - {id.casefold() for id in country.ids}
    for name in empty:
        # A source that names its file has a common word for its ID.
        ids = [each.id for rank in country.series[name].sources for each in rank if each.file == "*"]
        for id in (id for id in ids if id and id.casefold() not in stored):
            for near in sorted(each for each in unread if _one_slip_apart(id.casefold(), each)):
                if file := _file_with_a_slip(id, near, warehouse):
                    yield f"{name} reads '{id}', but {file} has '{near}', which nothing reads."
                    break


def _one_slip_apart(one: str, other: str) -> bool:
    """Whether a character added, dropped, changed or swapped with the next makes one into the other."""
    same = len(commonprefix([one, other]))
    one, other = one[same:], other[same:]
    swapped = one[:2][::-1] + one[2:]
    return one[1:] in (other, other[1:]) or other in (other[:1] + one, swapped)


def _file_with_a_slip(id: str, near: str, warehouse: Warehouse) -> str | None:
    """The library's IDs and publishers' own are spelt rightly, however alike they are."""
    releases = [each.release for each in warehouse.read_series(near) if not each.release.withdrawn]
    typed = [release for release in releases if release.is_own_table or id not in _library_ids()]
    return typed[-1].name if typed else None


def _library_ids() -> set[str]:
    files = (LIBRARY / "countries").glob("*.toml")
    tables = [each for path in files for each in tomllib.loads(path.read_text("utf-8"))["series"].values()]
    return {id for table in tables for id in SeriesRecipe.model_validate(table).ids}
