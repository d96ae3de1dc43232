"""These readers take FRED, FRED-QD and the GVAR database, which supply data on foreign economies."""

from kowhai.tasks.readers.reading import Heading, Reading, read_columns
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import SeriesData


def read_fred(document: Document) -> list[Reading]:
    """Return a FRED or FRED-QD file as one release, or nothing if the file is of another kind.

    Older FRED files are headed DATE, and are read as plain tables.
    """
    sheet = document.first_sheet
    if corner := sheet.find("sasdate"):
        codes = [
            i for i, row in enumerate(sheet.rows[:40]) if fold(row[corner[1]]) in ("factors", "transform")
        ]
        found = read_columns(
            sheet, max([corner[0], *codes]), corner[1], _headings(sheet, *corner, "fredqd."), "month first"
        )
        quarterly = all(series.frequency == "Q" for series in found)
        return [Reading("FRED", "FRED-QD", found, "fredqd")] if quarterly else []
    corner = sheet.find("observation date")
    if corner is None or any(fold(cell) in ("value", "published") for cell in sheet.rows[corner[0]]):
        return []
    return [Reading("FRED", "FRED", read_columns(sheet, *corner, _headings(sheet, *corner, "")), "fred")]


def read_gvar(document: Document) -> list[Reading]:
    """Return the GVAR workbook as one release, or nothing if the file is of another kind.

    Each country has a sheet, and its series are named gvar.<sheet>.<column>.
    """
    found: list[SeriesData] = []
    for sheet in document.sheets():
        corner = sheet.find("date")
        if sheet.name and corner and {"y", "dp", "ys", "dps"} <= set(map(fold, sheet.rows[corner[0]])):
            found += read_columns(sheet, *corner, _headings(sheet, *corner, f"gvar.{text(sheet.name)}."))
    return [Reading("GVAR", "GVAR database", tuple(found), "gvar")] if found else []


def _headings(sheet: Sheet, header: int, dates: int, prefix: str) -> dict[int, Heading]:
    names = {column: text(cell) for column, cell in enumerate(sheet.rows[header]) if column != dates}
    return {column: Heading(prefix + name) for column, name in names.items() if name}
