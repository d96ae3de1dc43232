"""These readers take FRED's CSV files and workbooks, and its databases FRED-MD and FRED-QD."""

from dataclasses import replace
from itertools import chain

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import (
    ColumnBlock,
    apart_at_dates,
    check_named,
    find_blocks,
    known_on,
    latest_day,
    read_block,
)
from kowhai.tasks.readers.prices import is_daily_price, is_weekly, mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import named_frequency
from kowhai.tasks.readers.sheets import Document, fold, text
from kowhai.warehouse.records import Frequency, SeriesData

_DATABASES = {"M": ("FRED-MD", "fredmd"), "Q": ("FRED-QD", "fredqd")}
_UPDATED = "Data Updated:"


def read_fred(document: Document) -> list[Reading]:
    """Return all the tables of a FRED download as one release, or nothing if the file is of another kind.

    Older CSV files are headed DATE, and are read as plain tables.
    """
    blocks = [block for sheet in document.sheets() for block in find_blocks(sheet, "observation date")]
    if not blocks or {"value", "published"} & set(map(fold, blocks[0].sheet.rows[blocks[0].header])):
        return []
    notes = _notes(document)
    found: list[SeriesData] = []
    for block in chain.from_iterable(map(apart_at_dates, blocks)):
        check_named(block)
        headings = {column: Heading(name, notes.get(name, [""])[0]) for column, name in block.names.items()}
        found += read_block(block, headings, document.frequencies, stated_frequency(block))
    published = latest_day(_updated(notes.get(series.id, [])) for series in found)
    series = known_on(published, (mark_listed_price(_apart_from_daily(one)) for one in found))
    return [Reading("FRED", "FRED", series, "fred", published)]


def read_fred_database(document: Document) -> list[Reading]:
    """Return FRED-MD or FRED-QD as one release, or nothing if the file is of another kind."""
    blocks = find_blocks(document.first_sheet, "sasdate")
    if not blocks:
        return []
    block = blocks[0]
    check_named(block)
    last_code = max(block.header, block.row("factors") or 0, block.row("transform") or 0)
    headings = {column: Heading(name) for column, name in block.names.items()}
    found = read_block(block, headings, document.frequencies, start=last_code + 1, order="month first")
    frequencies = {series.frequency for series in found}
    if frequencies not in ({"M"}, {"Q"}):
        raise DataError(
            "its series are neither all monthly, as in FRED-MD, nor all quarterly, as in FRED-QD."
        )
    name, listing = _DATABASES[frequencies.pop()]
    named = [replace(one, id=f"{listing}.{one.id}", label=f"{listing}.{one.id}") for one in found]
    return [Reading("FRED", name, known_on(None, named), listing)]


def stated_frequency(block: ColumnBlock) -> Frequency | None:
    """Return the frequency that a FRED or ALFRED workbook gives above a table or in its sheet's name."""
    above = fold(block.cell(block.header - 1, block.dates)) if block.header else ""
    return named_frequency(above.removeprefix("frequency: ")) or named_frequency(block.sheet.name)


def _notes(document: Document) -> dict[str, list[str]]:
    """A workbook opens with a line for each series: its ID, its description and when it was updated."""
    sheet = document.first_sheet
    corner = sheet.find("observation date")
    lines = sheet.rows[: corner[0] if corner else 200]
    return {text(row[0]): [*map(text, row[1:3])] for row in lines if len(row) > 1}


def _updated(note: list[str]) -> str:
    return next((cell.removeprefix(_UPDATED).strip() for cell in note if cell.startswith(_UPDATED)), "")


def _apart_from_daily(series: SeriesData) -> SeriesData:
    """FRED heads the weekly means of a daily price with the daily ID."""
    return replace(series, id=f"{series.id}.W") if is_daily_price(series.id) and is_weekly(series) else series
