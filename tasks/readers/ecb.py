"""This reader takes the ECB Data Portal's downloads that have a column for each series."""

import re
from collections.abc import Iterator

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import ColumnBlock, check_named, find_blocks, known_on, read_figures
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import dated_series, find_frequency, named_frequency
from kowhai.tasks.readers.sheets import Document, fold
from kowhai.warehouse.records import SeriesData

_HEADING = re.compile(r"(?P<label>.*?) ?\((?P<key>[A-Z\d_]+\.(?P<frequency>[A-Z])\.[\w.]+)\)(?P<change>.*)")


def read_ecb_portal(document: Document) -> list[Reading]:
    """Return the file as one release, or nothing if it is of another kind.

    A series is named ECB.<key>, as in the ECB's keyed tables, and then any words that follow the key.
    """
    blocks = [block for sheet in document.sheets() for block in find_blocks(sheet, "date")]
    keyed = [block for block in blocks if any(map(_HEADING.fullmatch, block.names.values()))]
    found = [mark_listed_price(series) for block in keyed for series in _series(block, document)]
    return [Reading("ECB", "ECB Data Portal", known_on(None, found), "sdmx")]


def _series(block: ColumnBlock, document: Document) -> Iterator[SeriesData]:
    check_named(block)
    names = {column: name for column, name in block.names.items() if fold(name) != "time period"}
    for column, row_dates, values in read_figures(block, names):
        key = _HEADING.fullmatch(names[column])
        if key is None:
            raise DataError(
                f"{block.sheet.place(block.header, column)} has no series key, unlike the headings beside "
                "it. Give that column a file of its own."
            )
        heading = Heading(f"ECB.{key['key']}{key['change']}", key["label"])
        stated = None if key["change"] else named_frequency(key["frequency"])
        frequency = stated or find_frequency(heading.id, row_dates, document.frequencies.of(heading.id))
        yield dated_series(heading, row_dates, values, frequency)
