"""A file's kind is told here from its content, by offering it to each reader in turn."""

from dataclasses import replace

from kowhai.errors import DataError, FileSetAside, UnknownFile
from kowhai.tasks.readers.alfred import read_alfred
from kowhai.tasks.readers.australia import read_forecasts, read_futures
from kowhai.tasks.readers.databanks import read_databank
from kowhai.tasks.readers.ecb import read_ecb_portal
from kowhai.tasks.readers.fred import read_fred, read_fred_database
from kowhai.tasks.readers.frequencies import UNKNOWN, Frequencies
from kowhai.tasks.readers.gvar import read_gvar
from kowhai.tasks.readers.haver import read_haver
from kowhai.tasks.readers.keyed import read_keyed
from kowhai.tasks.readers.labelled import read_labelled
from kowhai.tasks.readers.ons import read_ons
from kowhai.tasks.readers.pink_sheet import read_pink_sheet
from kowhai.tasks.readers.plain import read_plain
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.readers.sheets import Document, open_document
from kowhai.tasks.readers.statcan import read_statcan
from kowhai.tasks.readers.statements import read_statement
from kowhai.tasks.readers.statsnz import read_infoshare, read_release_csv
from kowhai.tasks.readers.terminals import read_datastream, read_terminal
from kowhai.tasks.readers.valet import read_valet


def read_releases(content: bytes, name: str, frequencies: Frequencies = UNKNOWN) -> list[Reading]:
    """Return the releases in a file, of which there is usually one.

    `content` is the file's bytes. Its `name` serves only as the ID of a lone series that has no heading. A
    DataError's message continues 'Cannot read FILE: '.
    """
    document = replace(open_document(content, name), frequencies=frequencies)
    # Each reader returns nothing for a file that is not its kind, and raises for a faulty one that is.
    for reader in (
        read_databank,
        read_statement,
        read_labelled,
        read_release_csv,
        read_infoshare,
        read_keyed,
        read_ecb_portal,
        read_alfred,
        read_fred,
        read_fred_database,
        read_ons,
        read_valet,
        read_statcan,
        read_haver,
        read_terminal,
        read_datastream,
        read_pink_sheet,
        read_gvar,
        read_futures,
        read_forecasts,
    ):
        if readings := _filled(reader(document)):
            return readings
    contents = document.sheet("Contents")
    if contents and any("Published by Stats NZ" in row for row in contents.rows):
        raise FileSetAside("Stats NZ's presentation tables are not read. Use the release's CSV file instead.")
    try:
        return _read_own_table(document)
    except DataError as error:
        raise UnknownFile(str(error), error.remedy) from error


def _filled(readings: list[Reading]) -> list[Reading]:
    return [reading for reading in readings if reading.series]


def _read_own_table(document: Document) -> list[Reading]:
    if readings := _filled(read_plain(document)):
        return readings
    raise DataError(
        "it is no known release, and holds no table of dates and numbers. "
        "A plain table needs a column of dates, like 2025Q3, and a named column for each series."
    )
