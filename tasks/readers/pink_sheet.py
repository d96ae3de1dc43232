"""This reader takes the World Bank's workbooks of commodity prices, known as the Pink Sheet."""

from kowhai.tasks.readers.blocks import ColumnBlock, known_on, latest_day, read_block
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text

_TITLE = "world bank commodity price data (the pink sheet)"
_CODES = {"CRUDE_BRENT", "iENERGY"}  # one of which shows a row to be that of the codes
_UPDATED = "updated on "


def read_pink_sheet(document: Document) -> list[Reading]:
    """Return the monthly prices and indices as one release, or nothing if the file is of another kind.

    Series are named by their row of codes, such as CRUDE_BRENT.
    """
    sheets = [sheet for sheet in document.sheets() if fold(sheet.name).startswith("monthly")]
    blocks = [_block(sheet) for sheet in sheets if sheet.find(_TITLE)]
    if not all(_CODES.intersection(block.names.values()) for block in blocks):
        return []
    found = [
        series
        for block in blocks
        for series in read_block(block, {j: _heading(block, j) for j in block.names}, document.frequencies)
    ]
    notes = [fold(cells[0]) for block in blocks for cells in block.sheet.rows[: block.header]]
    published = latest_day(note.removeprefix(_UPDATED) for note in notes if note.startswith(_UPDATED))
    return [Reading("World Bank", "Pink Sheet", known_on(published, found), "pinksheet", published)]


def _block(sheet: Sheet) -> ColumnBlock:
    start = next((row for row, cells in enumerate(sheet.rows[:40]) if read_stamps(cells[0])), 1)
    return ColumnBlock(sheet, start - 1, 0, range(1, sheet.width))


def _heading(block: ColumnBlock, column: int) -> Heading:
    above = [cell for row in range(block.header) if (cell := text(block.cell(row, column)))]
    label = " ".join(cell.rstrip(" *") for cell in above if not cell.startswith("("))
    unit = next((cell.strip("()") for cell in above if cell.startswith("(")), "")
    return Heading(text(block.cell(block.header, column)), label, unit)
