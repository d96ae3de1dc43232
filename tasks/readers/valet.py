"""This reader takes the CSV files of the Bank of Canada's Valet service, which come in named sections."""

from dataclasses import replace

from kowhai.errors import DataError
from kowhai.tasks.readers.blocks import ColumnBlock, check_named, known_on, read_block
from kowhai.tasks.readers.prices import mark_listed_price
from kowhai.tasks.readers.reading import Heading, Reading
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text

_SECTIONS = (
    "TERMS AND CONDITIONS",
    "NAME",
    "DESCRIPTION",
    "LINK",
    "SERIES",
    "OBSERVATIONS",
    "REVISIONS",
    "ERRORS",
)


def read_valet(document: Document) -> list[Reading]:
    """Return the section of observations as one release, or nothing if the file is of another kind."""
    sheet = document.first_sheet
    sections = _sections(sheet) if sheet.find("terms and conditions", "series") else {}
    if "SERIES" not in sections or not sections.get("OBSERVATIONS"):
        return []
    header, last = sections["OBSERVATIONS"][0], sections["OBSERVATIONS"][-1]
    if fold(sheet.rows[header][0]) != "date":
        raise DataError(
            f"{sheet.place(header, 0)}: its rows are listed by '{text(sheet.rows[header][0])}' and not by "
            "date, so it holds no time series."
        )
    block = ColumnBlock(replace(sheet, rows=sheet.rows[: last + 1]), header, 0, range(1, sheet.width))
    check_named(block)
    labels = {text(sheet.rows[row][0]): text(sheet.rows[row][1]) for row in sections["SERIES"]}
    headings = {column: Heading(name, labels.get(name, "")) for column, name in block.names.items()}
    found = map(mark_listed_price, read_block(block, headings, document.frequencies))
    return [Reading("Bank of Canada", "Valet", known_on(None, found), "valet")]


def _sections(sheet: Sheet) -> dict[str, list[int]]:
    """The filled rows under each section's title."""
    sections: dict[str, list[int]] = {}
    rows: list[int] = []
    for row, cells in enumerate(sheet.rows):
        if cells[0] in _SECTIONS and not any(cells[1:]):
            rows = sections.setdefault(text(cells[0]), [])
        elif any(cell != "" for cell in cells):
            rows.append(row)
    return sections
