"""This reader takes the sheets that Haver's DLX fills: codes like GDP@USNA over rows like .DESC."""

import re
from dataclasses import replace

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import (
    ColumnBlock,
    known_on,
    latest_day,
    read_block,
    scaled_unit,
    split_blocks,
)
from kowhai.tasks.readers.prices import mark_quoted_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.row_dates import named_frequency
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import SeriesData

_RANGE = re.compile(r"\d{4,8}[a-z]? +(\d{4,8}[a-z]?|[*!][a-z]\w*)( .*)?", re.IGNORECASE)  # 19801 *Q
_FIELD = re.compile(r"\.[A-Z][A-Z_\d]+", re.IGNORECASE)
_PRICE = re.compile(
    r"yield|(?<!effective )exchange rate|(interest|policy|funds|bank|cash|swap) rate", re.IGNORECASE
)
_DIGITS = {4: "A", 5: "Q", 6: "M", 8: "D"}  # in a period's number: 2024, 20241, 202401, 20240131


def read_haver(document: Document) -> list[Reading]:
    """Return the sheets of Haver's series as one release, or nothing if the file is of another kind.

    Its day is that of the latest change to any series, where all have a .DTLM row.
    """
    blocks = [block for sheet in document.sheets() for block in _blocks(sheet)]
    if not blocks:
        return []
    found = [series for block in blocks for series in _series(block, document)]
    changed = (block.cell(block.row(".dtlm"), column) for block in blocks for column in _codes(block))
    published = latest_day(changed)
    return [Reading("Haver", "Haver", known_on(published, found), "haver", published)]


def _blocks(sheet: Sheet) -> list[ColumnBlock]:
    for header, cells in enumerate(sheet.rows[: min(40, len(sheet.rows) - 1)]):
        if not any(map(_is_code, cells)):
            continue
        below = sheet.rows[header + 1]
        starts = [
            column
            for column, cell in enumerate(cells)
            if _RANGE.fullmatch(text(cell)) or (_FIELD.fullmatch(text(below[column])) and not _is_code(cell))
        ]
        if starts:
            return split_blocks(sheet, header, starts)
    return []


def _is_code(cell: object) -> bool:
    return isinstance(cell, str) and re.search(r"\w@\w+(?![\w.])", cell) is not None


def _codes(block: ColumnBlock) -> dict[int, str]:
    return {column: name for column, name in block.names.items() if _is_code(name)}


def _series(block: ColumnBlock, document: Document) -> list[SeriesData]:
    top = range(block.header + 1, min(block.header + 40, len(block.sheet.rows)))
    fields = [row for row in top if _FIELD.fullmatch(text(block.cell(row, block.dates)))]
    headings = {column: _heading(block, column, code) for column, code in _codes(block).items()}
    letter = _frequency_letter(text(block.cell(block.header, block.dates)))
    days = [column for column, name in block.names.items() if fold(name).startswith(".excel")]
    if letter == "W" and not days:
        raise DataError(
            f"{block.sheet.place(block.header, block.dates)}: its weeks have numbers but no dates. "
            "Export it with the column .excel_last."
        )
    dated = replace(block, dates=days[-1]) if days else block
    start = max([block.header, *fields]) + 1
    found = read_block(dated, headings, document.frequencies, named_frequency(letter), start)
    return [mark_quoted_price(series) if _PRICE.search(series.label) else series for series in found]


def _heading(block: ColumnBlock, column: int, code: str) -> Heading:
    label, magnitude = (text(block.cell(block.row(field), column)) for field in (".desc", ".mag"))
    unit = re.search(r"\(([^()]*)\)$", label)
    return Heading(code.upper(), label, scaled_unit(unit[1] if unit else "", magnitude))


def _frequency_letter(periods: str) -> str:
    if letter := re.search(r"[*!\d]([DWMQAY])", periods.upper()):
        return letter[1]
    return _DIGITS.get(len(periods.partition(" ")[0]), "")
