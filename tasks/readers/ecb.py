"""This reader takes the ECB Data Portal's downloads that have a column for each series."""

import re

from kowhai.tasks.readers.blocks import check_named, find_blocks, known_on, read_figures
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.sheets import Document
from kowhai.tasks.readers.timelines import dated_series, find_frequency, named_frequency

_HEADING = re.compile(r"(?P<label>.*) \((?P<key>[A-Z\d_]+\.(?P<frequency>[A-Z])\.[\w.]+)\)(?P<change>.*)")


def read_ecb_portal(document: Document) -> list[Reading]:
    """Return the file as one release, or nothing if it is of another kind.

    A series is named ECB.<key>, as in the ECB's keyed tables, and then any words that follow the key.
    """
    found = []
    for block in (block for sheet in document.sheets() for block in find_blocks(sheet, "date")):
        keys = {column: key for column, name in block.names.items() if (key := _HEADING.fullmatch(name))}
        if not keys:
            continue
        check_named(block)
        for column, timeline, values in read_figures(block, keys):
            key = keys[column]
            heading = Heading(f"ECB.{key['key']}{key['change']}", key["label"])
            stated = None if key["change"] else named_frequency(key["frequency"])
            frequency = stated or find_frequency(heading.id, timeline, document.frequencies.of(heading.id))
            found.append(mark_listed_price(dated_series(heading, timeline, values, frequency)))
    return [Reading("ECB", "ECB Data Portal", known_on(None, found), "sdmx")]
