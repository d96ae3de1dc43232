"""Stored series are listed and shown here, as users look them up."""

from collections.abc import Hashable
from datetime import date

import pandas as pd

from kowhai.errors import DataError, Remedy, unknown_name
from kowhai.tasks.readers.periods import name_periods
from kowhai.tasks.readers.sheets import fold
from kowhai.tasks.releases.vintage import Vintage, overlaid
from kowhai.warehouse.records import StoredSeries
from kowhai.warehouse.store import Warehouse


def list_series(warehouse: Warehouse, as_of: date | None = None) -> pd.DataFrame:
    """Return one row for each series ID and kind: all that is stored, or what was known on `as_of`."""
    vintage, listed = _vintage(warehouse, as_of), warehouse.list_series()
    rows = []
    for row in listed.to_dict("records"):
        if row["published"] > vintage.as_of or (row["kind"] == "market" and row["last"] >= vintage.as_of):
            known = _known(vintage, row["id"], row["kind"] == "projection")
            known = [stored for stored in known if stored.data.kind == row["kind"]]
            if not known:
                continue
            row |= _summary(known)
        first, last = name_periods(pd.DatetimeIndex([row["first"], row["last"]]), row["frequency"])
        rows.append({**row, "first": first, "last": last})
    return pd.DataFrame(rows, columns=listed.columns)


def series_values(
    warehouse: Warehouse, name: str, as_of: date | None = None, projection: bool = False
) -> pd.DataFrame:
    """Return one row for each period of a series, with its value and the release that gave it.

    `name` is an ID or a label. Each value is from the newest release known on `as_of` that has one.
    `projection` asks for the newest forecast in place of history.
    """
    name = _resolve(warehouse, name)
    stored = [found for found in warehouse.read_series(name) if not found.release.withdrawn]
    if not stored:
        raise DataError(f"Every release of {name} has been withdrawn.")
    projection = projection or all(found.data.kind == "projection" for found in stored)
    known = _known(_vintage(warehouse, as_of), name, projection)
    if not known:
        wanted = [found for found in stored if (found.data.kind == "projection") == projection]
        raise DataError(_why_unknown(wanted[0], as_of) if wanted else f"{name} has no projection.")
    alike = [stored for stored in known if stored.data.frequency == known[0].data.frequency]
    return overlaid([_rows(stored) for stored in alike]).reset_index(drop=True)


def _vintage(warehouse: Warehouse, as_of: date | None) -> Vintage:
    return Vintage(warehouse, as_of) if as_of else Vintage.of_everything(warehouse)


def _known(vintage: Vintage, name: str, projection: bool) -> list[StoredSeries]:
    return [*filter(None, [vintage.projection(name)])] if projection else vintage.editions(name)


def _summary(known: list[StoredSeries]) -> dict[Hashable, object]:
    newest, dates = known[0], [stored.data.values.index for stored in known]
    return {
        **{field: getattr(newest.data, field) for field in ("label", "unit", "frequency")},
        "publisher": newest.release.publisher,
        "first": min(index[0] for index in dates),
        "last": max(index[-1] for index in dates),
        "published": newest.release.published,
    }


def _rows(stored: StoredSeries) -> pd.DataFrame:
    values, release = stored.data.values, stored.release
    periods = name_periods(pd.DatetimeIndex(values.index), stored.data.frequency)
    source = {"file": release.name, "published": release.published, "basis": release.basis}
    return pd.DataFrame({"period": periods, "value": values, "kind": stored.data.kind, **source})


def _resolve(warehouse: Warehouse, name: str) -> str:
    """An ID in any case, or else a label, or an ID without its prefix, that only one series has."""
    if warehouse.read_series(name.strip()):
        return name.strip()
    listed = warehouse.list_series()
    labels = dict(zip(listed["id"], listed["label"], strict=True))
    matches = [
        found for found, label in labels.items() if fold(name) in (fold(label), fold(found.partition(".")[2]))
    ]
    if len(matches) > 1:
        raise DataError(f"'{name}' could be any of {', '.join(matches[:12])}. Give the ID.")
    if not matches:
        raise DataError(unknown_name("series", name, labels), Remedy.LIST_SERIES)
    return str(matches[0])


def _why_unknown(first: StoredSeries, as_of: date | None) -> str:
    name, release = first.data.id, first.release
    if first.data.kind == "market":
        return f"{name} has no prices dated before {as_of}."
    fix = (
        " If that is wrong, ingest it again with its publication day." if release.basis == "estimated" else ""
    )
    return (
        f"{name} was not known on {as_of}: its first release, {release.name}, "
        f"is dated {release.published} ({release.basis}).{fix}"
    )
