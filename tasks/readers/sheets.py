"""A text file or a workbook is opened here as named grids of cells, so that readers treat both alike."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path

from kowhai.errors import DataError
from kowhai.tasks.readers.frequencies import UNKNOWN, Frequencies
from kowhai.tasks.readers.workbooks import CELL_LIMIT, SIGNATURES, Grid, Workbook
from kowhai.text import decode

SIZE_LIMIT = 100_000_000
_DELIMITERS = "\t;|,"
_FIGURES = re.compile(r"[-+]?\d[\d.,/QMqm-]*|[A-Za-z]{3}[- ]\d+")
_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet is a grid of cells in rows of equal length. Text is stripped, and an empty cell is ''."""

    name: str
    rows: Grid
    delimiter: str = ""  # none in a workbook
    transposed: bool = False
    blank_lines: frozenset[int] = frozenset()  # rows of a text file that hold not even a delimiter

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def place(self, row: int, column: int) -> str:
        """Return a cell's position as its owner would look for it, counting from 1."""
        if self.transposed:
            row, column = column, row
        prefix = "line" if self.delimiter else f"sheet '{self.name}', row"
        return f"{prefix} {row + 1}, column {column + 1}"

    def find(self, *labels: str) -> tuple[int, int] | None:
        """Return the row and column of the first cell near the top that holds one of these folded labels."""
        for index, row in enumerate(self.rows[:40]):
            for column, cell in enumerate(row):
                if isinstance(cell, str) and cell and fold(cell) in labels:
                    return index, column
        return None

    def transpose(self) -> "Sheet":
        return Sheet(self.name, [list(cells) for cells in zip(*self.rows, strict=True)], self.delimiter, True)


@dataclass(frozen=True, eq=False)
class Document:
    """A document is a file's sheets, each read when first asked for. A text file has one."""

    name: str
    sheet_names: tuple[str, ...]
    load: Callable[[str], Sheet]
    frequencies: Frequencies = UNKNOWN

    @property
    def first_sheet(self) -> Sheet:
        """The first sheet, which is empty if a workbook holds only charts."""
        return next(self.sheets(), Sheet("", []))

    def sheet(self, name: str) -> Sheet | None:
        """Return the sheet of this name, in any case, or None."""
        return next((self.load(found) for found in self.sheet_names if fold(found) == fold(name)), None)

    def sheets(self) -> Iterator[Sheet]:
        return map(self.load, self.sheet_names)


def read_content(path: Path) -> bytes:
    """Return the bytes of a regular file, or raise a DataError if it is unreadable or over `SIZE_LIMIT`."""
    try:
        if path.exists() and not path.is_file():
            raise DataError("it is not a regular file. Name a CSV file or an Excel workbook.")
        if path.stat().st_size > SIZE_LIMIT:
            raise DataError(
                f"it is over the limit of {SIZE_LIMIT // 10**6} MB. Keep only the series you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"{error.strerror}. Check the path and its permissions.") from error


def open_document(content: bytes, name: str) -> Document:
    """Open a file by its content, whatever its extension says."""
    if not content.startswith(SIGNATURES):
        sheet = _text_sheet(decode(content))
        return Document(name, ("",), lambda _: sheet)
    workbook = Workbook(content)
    return Document(name, workbook.names, cache(lambda title: Sheet(title, _tidy(workbook.rows(title)))))


def text(cell: object) -> str:
    """Return a cell as a name, with single spaces and no '.0' after a whole number."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


def fold(cell: object) -> str:
    """Return a heading without the differences of case, spacing and punctuation that mean nothing."""
    return " ".join(text(cell).casefold().replace("_", " ").rstrip(":").split())


def _text_sheet(content: str) -> Sheet:
    _refuse_other_text(content)
    declared = re.match(r'"?sep=(.)"?\n', content, re.IGNORECASE)
    if declared:
        content = content[declared.end() - 1 :]
    content = content.rstrip("\x1a")
    delimiter = declared[1] if declared else _delimiter(content[:100_000])
    if content.count(delimiter) + content.count("\n") > CELL_LIMIT:
        raise DataError(f"it holds over {CELL_LIMIT:,} cells. Keep only the series you need.")
    rows = _split(content, delimiter)
    if not content.endswith("\n") and _ends_early(rows):
        raise DataError(
            f"line {len(rows)} stops part-way, so the file looks cut short. "
            "Get it again or, if it is complete, end it with a line break."
        )
    bare = min(2, max(map(len, rows)))
    blank = frozenset(index for index, row in enumerate(rows) if len(row) < bare and not any(row))
    return Sheet("", _tidy(rows), delimiter, blank_lines=blank)


def _refuse_other_text(content: str) -> None:
    start = content[:2000].strip()
    if not content.strip():
        raise DataError("it is empty. Get or save it again.")
    if start.startswith("<"):
        raise DataError("it is a web page or XML, not a table. Save the CSV file or workbook itself.")
    if "\x00" in start or start.startswith(("%PDF", "{", "[")):
        raise DataError("it is neither a CSV file nor an Excel workbook. Save the table as one of those.")


def _delimiter(sample: str) -> str:
    """The delimiter that leaves the most text in cells that look like numbers or dates.

    Counting cells a row, as CSV sniffers do, is misled by decimal commas and by commas in titles and notes.
    """

    def score(delimiter: str) -> tuple[int, bool]:
        lines = islice(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True), 300)
        cells = [cell.strip() for row in lines if len(row) > 1 for cell in row]
        return sum(len(cell) for cell in cells if _FIGURES.fullmatch(cell)), bool(cells)

    return max([mark for mark in _DELIMITERS if mark in sample] or [","], key=score)


def _split(content: str, delimiter: str) -> Grid:
    # The marker stays a row of its own unless a quotation mark was left open.
    reader = csv.reader(
        io.StringIO(content.removesuffix("\n") + "\nend"), delimiter=delimiter, skipinitialspace=True
    )
    try:
        rows: Grid = [[*row] for row in reader]
    except csv.Error as error:
        raise DataError(f"line {reader.line_num} is not CSV ({error}). Check its quotation marks.") from error
    if rows.pop() != ["end"]:
        raise DataError(
            f"a quotation mark opened on line {len(rows) + 1} is never closed. "
            "Close it or, if the file is cut short, get it again."
        )
    return rows


def _ends_early(rows: Grid) -> bool:
    """Whether a last line of figures is shorter than each of the lines before it."""
    last, before = rows[-1], [len(row) for row in rows[-6:-1] if row]
    figures = any(_FIGURES.fullmatch(str(cell)) for cell in last)
    return figures and bool(before) and (len(last) < min(before) or _last_figure_is_cut(rows))


def _last_figure_is_cut(rows: Grid) -> bool:
    """Whether the last figure has fewer decimals, or far fewer digits, than all of the dozen above it."""
    ends = [re.fullmatch(r"-?(\d+)(?:[.,](\d*))?", str(row[-1])) for row in rows[-13:] if row]
    sizes = [(len(end[1]), len(end[2] or "")) for end in ends if end]
    if len(sizes) < 13:
        return False
    (digits, decimals), above = sizes[-1], sizes[:-1]
    fixed = len({size[1] for size in above}) == 1
    return (fixed and decimals < above[0][1]) or (
        not decimals and digits < min(size[0] for size in above) - 1
    )


def _tidy(rows: Grid) -> Grid:
    width = max(map(len, rows), default=0)
    if width * len(rows) > CELL_LIMIT:
        raise DataError(f"it spans over {CELL_LIMIT:,} cells. Keep only the series you need.")
    return [
        [cell.strip(_BLANKS) if isinstance(cell, str) else cell for cell in row] + [""] * (width - len(row))
        for row in rows
    ]
