"""This reader takes the GVAR database, which supplies data on foreign economies."""

from kowhai.tasks.readers.reading import Heading, Reading, read_columns
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import SeriesData


def read_gvar(document: Document) -> list[Reading]:
    """Return the GVAR workbook as one release, or nothing if the file is of another kind.

    Each country has a sheet, and its series are named gvar.<sheet>.<column>.
    """
    found: list[SeriesData] = []
    for sheet in document.sheets():
        corner = sheet.find("date")
        if sheet.name and corner and {"y", "dp", "ys", "dps"} <= set(map(fold, sheet.rows[corner[0]])):
            found += read_columns(sheet, *corner, _headings(sheet, *corner))
    return [Reading("GVAR", "GVAR database", tuple(found), "gvar")] if found else []


def _headings(sheet: Sheet, header: int, dates: int) -> dict[int, Heading]:
    names = {column: text(cell) for column, cell in enumerate(sheet.rows[header]) if column != dates}
    return {column: Heading(f"gvar.{text(sheet.name)}.{name}") for column, name in names.items() if name}
