"""Excel workbooks are opened here, in either format, and a damaged one is refused."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias
from xml.etree import ElementTree

from python_calamine import CalamineError
from xlrd import XLRDError
from xlrd.compdoc import CompDocError

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import Number1904
from kowhai.tasks.readers.xls import XlsBook
from kowhai.tasks.readers.xlsx import XlsxBook

Cells: TypeAlias = list[object]  # one row or column: texts, numbers and dates
Grid: TypeAlias = list[Cells]  # by row

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx, xls

_DAMAGE = (CalamineError, XLRDError, CompDocError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError)
_MALFORMED = (
    *(ArithmeticError, AssertionError, EOFError, LookupError),
    *(OSError, RuntimeError, ValueError, struct.error),
)


class Workbook:
    """A workbook is opened from the bytes of an .xlsx or .xls file. A damaged one raises a DataError."""

    def __init__(self, content: bytes) -> None:
        with _refusing_damage():
            self._book = XlsxBook(content) if content.startswith(SIGNATURES[0]) else XlsBook(content)
        self.names = tuple(name for name, visible in self._book.visible.items() if visible)
        self.hidden = tuple(name for name, visible in self._book.visible.items() if not visible)

    def rows(self, name: str) -> Grid:
        """Return the sheet's cells from A1. One that Excel shows as 2.5% is 2.5, as in a CSV file."""
        with _refusing_damage():
            rows = self._book.rows(name)
        if self._book.counts_from_1904:
            return [[Number1904(cell) if isinstance(cell, float) else cell for cell in row] for row in rows]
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
