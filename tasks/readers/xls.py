"""A workbook in Excel's older format, .xls, is read here. Unlike calamine, xlrd gives its number formats."""

import io
from datetime import time

import xlrd

from kowhai.tasks.readers.formats import UNCOMPUTED, as_percentage, is_percentage

# xlwt stores empty text as each formula's result. Its files are known by this record of their author.
_WRITTEN_BY_XLWT = b"\x5c\x00\x70\x00None  "


class XlsBook:
    """The worksheets of an .xls file."""

    def __init__(self, content: bytes) -> None:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self._book, self.counts_from_1904 = book, bool(book.datemode)
        self.visible: dict[str, bool] = {sheet.name: not sheet.visibility for sheet in book.sheets()}
        codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
        self._percentages = {
            xf.xf_index for xf in book.xf_list if is_percentage(codes.get(xf.format_key, ""))
        }
        self._empty_text = UNCOMPUTED if _WRITTEN_BY_XLWT in content else ""

    def rows(self, name: str) -> list[list[object]]:
        """Return the sheet's cells from A1, in rows of uneven length."""
        sheet = self._book.sheet_by_name(name)
        return [[self._shown(cell) for cell in sheet.row(row)] for row in range(sheet.nrows)]

    def _shown(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return as_percentage(cell.value) if cell.xf_index in self._percentages else cell.value
        if cell.ctype == xlrd.XL_CELL_TEXT:
            return cell.value or self._empty_text
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.date() if moment.time() == time() else moment
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else ""
