"""Excel workbooks are opened here, within limits of size."""

import io
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from kowhai.errors import DataError

Cells: TypeAlias = list[object]  # one row or column: texts, numbers and dates
Grid: TypeAlias = list[Cells]  # by row

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xls
EXPANSION_LIMIT = 300_000_000
CELL_LIMIT = 10_000_000

_FILLED_CELL = re.compile(rb"<(?:\w+:)?c (?=[^>]*?\br=[\"']([A-Z]+)(\d+))([^>]*)(?<!/)>")
_FAR_CELL = re.compile(rb"r=[\"'](?:[A-Z]{3}|[A-Z]+\d{5})")
_STYLE = re.compile(rb"\bs=[\"'](\d+)")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
_MALFORMED = (EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError)


class Workbook:
    """A workbook is opened from the bytes of an .xlsx or .xls file. A damaged one raises a DataError."""

    def __init__(self, content: bytes) -> None:
        with _refusing_damage():
            zipped = content.startswith(SIGNATURES[0])
            content = _unpack(content) if zipped else content
            self._archive = zipfile.ZipFile(io.BytesIO(content)) if zipped else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = self._book.sheets_metadata
        self.names = tuple(sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet)

    def rows(self, name: str) -> Grid:
        """Return the sheet's cells from A1. One that Excel shows as 2.5% is 2.5, as in a CSV file."""
        with _refusing_damage():
            markup = _sheet_markup(self._archive, name) if self._archive else b""
            # Calamine allocates the whole rectangle, so one far-off cell would exhaust the memory.
            if _FAR_CELL.search(markup):
                cells = [(row, column) for row, column, _ in _filled_cells(markup)] or [(0, 0)]
                _check_extent(name, max(row for row, _ in cells), max(column for _, column in cells))
            sheet = self._book.get_sheet_by_name(name)
            _check_extent(name, *(sheet.end or (0, 0)))
            rows: Grid = [[*row] for row in sheet.to_python(skip_empty_area=False)]
            if self._archive:
                _scale_percentages(rows, markup, _percent_styles(self._archive))
        return rows


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in calamine's Rust arrives as a BaseException whose class cannot be imported.
        if not isinstance(error, _DAMAGE + _MALFORMED) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"the workbook is cut short, damaged or locked by a password ({error}). Get or save it again."
        ) from error


def _unpack(content: bytes) -> bytes:
    """The archive uncompressed, as calamine enforces no sizes and rejects some RBA files' zip headers."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        raise DataError("it is not an Excel workbook. Unzip it, or save the table as .xlsx or CSV.")
    if sum(member.file_size for member in archive.infolist()) > EXPANSION_LIMIT:
        raise DataError(
            f"it expands past the limit of {EXPANSION_LIMIT // 10**6} MB. Keep only the sheets you need."
        )
    unpacked = io.BytesIO()
    with zipfile.ZipFile(unpacked, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            with archive.open(name) as source, copy.open(name, "w") as target:
                shutil.copyfileobj(source, target)
    return unpacked.getvalue()


def _sheet_markup(archive: zipfile.ZipFile, name: str) -> bytes:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    links = {
        sheet.get("name"): link for sheet in sheets for key, link in sheet.items() if key.endswith("}id")
    }
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = {relation.get("Id"): relation.attrib["Target"] for relation in relations}[links[name]]
    return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _filled_cells(markup: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The row, column and attributes of each cell that holds something."""
    for cell in _FILLED_CELL.finditer(markup):
        column = 0
        for letter in cell[1]:
            column = 26 * column + letter - ord("A") + 1
        yield int(cell[2]) - 1, column - 1, cell[3]


def _check_extent(name: str, last_row: int, last_column: int) -> None:
    if (last_row + 1) * (last_column + 1) > CELL_LIMIT:
        raise DataError(
            f"sheet '{name}' reaches row {last_row + 1} and column {last_column + 1}, "
            f"past the limit of {CELL_LIMIT:,} cells. Delete the cells outside the table."
        )


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {"9", "10"} | {  # Excel's built-in percentages
        custom.get("numFmtId")
        for custom in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", custom.get("formatCode", ""))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {index for index, style in used if style.get("numFmtId") in formats}


def _scale_percentages(rows: Grid, markup: bytes, styles: set[int]) -> None:
    if not any(b's="%d"' % style in markup for style in styles):
        return
    for row, column, attributes in _filled_cells(markup):
        style = _STYLE.search(attributes)
        if style and int(style[1]) in styles and row < len(rows) and column < len(rows[row]):
            value = rows[row][column]
            if isinstance(value, float | int):
                rows[row][column] = float(f"{100 * value:.15g}")
