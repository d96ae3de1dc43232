"""This reader takes a user's own table from a CSV file or a workbook.

A wide table has a column for each series, and a long one has a row for each series and period.

Every filled cell is read as a value, a heading, a date or a note, or the file is refused with the line and
the cause. A lone column headed 'value', or not headed, takes its ID from the file's name. So does a table
with a row for each year and a column for each quarter or month. Tables may stand side by side, each with its
dates on its left, but not one under another. Hidden sheets are not read.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from pathlib import PurePath

from kowhai.errors import DataError
from kowhai.tasks.readers.columns import ID_NAMES
from kowhai.tasks.readers.headings import VALUE_NAMES
from kowhai.tasks.readers.layout import Layout, check_no_table, find_layout
from kowhai.tasks.readers.reading import Reading, SeriesSet, distinct, split_projections
from kowhai.tasks.readers.sheets import Document
from kowhai.tasks.readers.statuses import names_forecast
from kowhai.tasks.readers.table_series import Piece, read_table
from kowhai.tasks.readers.tables import separate_tables
from kowhai.warehouse.records import OWN_PUBLISHER, SeriesData

LISTING = "table"
_SHEET_NAMES = ("", "sheet", "data", "part", "page", "to", "s", "year")  # apart from their digits


def read_plain(document: Document) -> list[Reading]:
    """Return the file as one release, or as one for each day in its `published` column, oldest first.

    Values marked as forecasts, and periods that end after a release's day, are its projections.
    """
    layouts = _layouts(document)
    stem = re.sub(r" \(\d+\)$", "", PurePath(document.name).stem)  # a browser numbers repeated downloads
    found: dict[date | None, list[Piece]] = {}
    for layout in layouts:
        name = stem if len(layouts) == 1 else layout.sheet.name
        for table in [layout] if _is_long(layout) else separate_tables(layout):
            for piece in read_table(table, name, document.frequencies):
                found.setdefault(piece.published, []).append(piece)
    named = len(layouts) == 1 and any(piece.named for pieces in found.values() for piece in pieces)
    readings, history = [], dict[str, SeriesData]()
    for published in sorted(found, key=lambda day: day or date.max):
        parts = split_projections(_joined(found[published]), published or date.max)
        series = tuple(_with_earlier(part, history) if part.kind == "history" else part for part in parts)
        readings.append(Reading(OWN_PUBLISHER, "plain table", series, LISTING, published, named=named))
    return readings


def _layouts(document: Document) -> list[Layout]:
    found = {sheet: find_layout(sheet) for sheet in document.sheets()}
    for sheet, layout in found.items():
        if layout is None:
            check_no_table(sheet)
    if document.hidden and not any(found.values()):
        raise DataError(
            "its visible sheets hold no table of dates and numbers, and hidden ones, such as "
            f"'{document.hidden[0]}', are not read. Unhide the sheet that holds the data."
        )
    return [layout for layout in found.values() if layout]


def _is_long(layout: Layout) -> bool:
    ids = layout.column(*ID_NAMES)
    others = [column for column in layout.value_columns() if column != ids]
    return ids not in (None, layout.dates) and (layout.column(*VALUE_NAMES) is not None or len(others) == 1)


def _joined(pieces: Iterable[Piece]) -> SeriesSet:
    """Several columns or sheets may give one ID, if something shows that they are one series."""
    by_id: dict[str, list[Piece]] = {}
    for piece in pieces:
        by_id.setdefault(piece.series.id.casefold(), []).append(piece)
    joined: list[SeriesData] = []
    for same in by_id.values():
        if len({piece.sheet for piece in same}) > 1:
            same = [_as_projection(piece) if names_forecast(piece.sheet) else piece for piece in same]
        for index, piece in enumerate(same):
            earlier = [one for one in same[:index] if one.series.kind == piece.series.kind]
            if earlier and not any(_continues(one, piece) for one in earlier):
                raise DataError(
                    f"{piece.place}: {piece.series.id} also stands at {earlier[0].place}, with other dates. "
                    "Give each its own name or, if they are one series, put them in one column."
                )
        joined += _agreed(same)
    return tuple(joined)


def _agreed(pieces: list[Piece]) -> SeriesSet:
    try:
        return distinct(piece.series for piece in pieces)
    except DataError as error:
        raise DataError(f"{pieces[-1].place}: {error}") from error


def _as_projection(piece: Piece) -> Piece:
    return replace(piece, series=replace(piece.series, kind="projection"))


def _continues(first: Piece, second: Piece) -> bool:
    """Whether they share a period, on which they must agree, or lie on sheets such as '2024' and '2025'."""
    if first.series.values.index.isin(second.series.values.index).any():
        return True
    names = [re.sub(r"[\W\d_]+", "", piece.sheet.casefold()) for piece in (first, second)]
    return first.sheet != second.sheet and names[0] == names[1] and names[0] in _SHEET_NAMES


def _with_earlier(series: SeriesData, history: dict[str, SeriesData]) -> SeriesData:
    """A day's rows add to, or revise, what the file says was published before."""
    earlier = history.get(series.id.casefold())
    if earlier and earlier.frequency == series.frequency:
        series = replace(series, values=series.values.combine_first(earlier.values))
    history[series.id.casefold()] = series
    return series
