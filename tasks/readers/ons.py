"""This reader takes the ONS's time series, which list years, quarters and months one after another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import (
    ColumnBlock,
    check_named,
    find_blocks,
    known_on,
    latest_day,
    read_figures,
)
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import dated_series, named_frequency
from kowhai.tasks.readers.sheets import Document, text
from kowhai.warehouse.records import SeriesData

_LABELS = ("source dataset id", "preunit", "unit", "release date", "next release", "important notes")


def read_ons(document: Document) -> list[Reading]:
    """Return the file as one release, or nothing if it is of another kind.

    The four-character CDID names the quarterly series. Its months are <CDID>.M and its years <CDID>.A.
    """
    blocks = [block for sheet in document.sheets() for block in find_blocks(sheet, "cdid")]
    blocks = [block for block in blocks if block.row("title", "release date") is not None]
    if not blocks:
        return []
    found = [series for block in blocks for series in _series(block)]
    days = (block.cell(block.row("release date"), column) for block in blocks for column in block.names)
    published = latest_day(filter(None, days), "day first")
    return [Reading("ONS", "ONS time series", known_on(published, found), "ons", published)]


def _series(block: ColumnBlock) -> Iterator[SeriesData]:
    check_named(block)
    start = 1 + max(block.header, *(block.row(label) or 0 for label in _LABELS))
    names, described = block.names, [block.row(label) for label in ("title", "preunit", "unit")]
    for column, row_dates, values in read_figures(block, names, start):
        title, before, unit = (text(block.cell(row, column)) for row in described)
        heading = Heading(names[column], title, f"{before} {unit}".strip())
        # The ONS has no daily series, but a spreadsheet turns '2024 OCT' into the first of the month.
        days = np.flatnonzero(
            (row_dates.spans == "D") & (row_dates.days != row_dates.days.astype("datetime64[M]"))
        )
        for position in days:
            raise DataError(
                f"{row_dates.place(position)} is a day, not a year, quarter or month. Get it again."
            )
        spans = np.where(row_dates.spans == "D", "M", row_dates.spans)
        for frequency in filter(None, map(named_frequency, np.unique(spans))):
            own = heading if frequency == "Q" else replace(heading, id=f"{heading.id}.{frequency}")
            yield dated_series(own, row_dates.take(spans == frequency), values[spans == frequency], frequency)
