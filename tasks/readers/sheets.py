"""A text file or a workbook is opened here as named grids of cells, so that readers treat both alike."""

import csv
import gc
import io
import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import chain, islice
from pathlib import Path

from kowhai.errors import DataError
from kowhai.tasks.readers.extent import CELL_LIMIT, square_up
from kowhai.tasks.readers.frequencies import UNKNOWN, Frequencies
from kowhai.tasks.readers.workbooks import SIGNATURES, Cells, Grid, Workbook
from kowhai.text import decode

SIZE_LIMIT = 100_000_000
_DELIMITERS = "\t;|,"
_FIGURES = re.compile(r"[-+]?\d[\d.,/QMqm-]*|[A-Za-z]{3}[- ]\d+")
_FRED_ANSWER = re.compile(r'\s*\{\s*"realtime_start"')
_BLANKS = " \t\n\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet is a grid of cells in rows of equal length. Text is stripped, and an empty cell is ''."""

    name: str
    rows: Grid
    delimiter: str = ""  # none in a workbook
    transposed: bool = False
    lengths: Sequence[int] = ()  # how many cells each line of a text file was written with
    origin: Callable[[int, int], tuple[int, int]] | None = None  # where a rearranged cell came from

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def cells(self, rows: Sequence[int], column: int) -> Cells:
        """Return the cells of one column in these rows."""
        grid = self.rows
        return [grid[row][column] for row in rows]

    def place(self, row: int, column: int) -> str:
        """Return a cell's position as its owner would look for it, counting from 1."""
        if self.origin:
            row, column = self.origin(row, column)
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
        turned = [list(cells) for cells in zip(*self.rows, strict=True)]
        return replace(self, rows=turned, transposed=not self.transposed)


@dataclass(frozen=True, eq=False)
class Document:
    """A document is a file's sheets, each read when first asked for. A text file has one."""

    name: str
    sheet_names: tuple[str, ...]
    load: Callable[[str], Sheet]
    frequencies: Frequencies = UNKNOWN
    hidden: tuple[str, ...] = ()  # the names of hidden sheets, which are not read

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
        written = decode(content)
        sheet = _fred_sheet(written) if _FRED_ANSWER.match(written) else _text_sheet(written)
        return Document(name, ("",), lambda _: sheet)
    workbook = Workbook(content)
    load = cache(partial(_workbook_sheet, workbook))
    return Document(name, workbook.names, load, hidden=workbook.hidden)


def text(cell: object) -> str:
    """Return a cell as a name, with single spaces and no '.0' after a whole number."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(unicodedata.normalize("NFC", str(cell)).split())


@lru_cache(maxsize=20_000, typed=True)
def fold(cell: object) -> str:
    """Return a heading without the differences of case, spacing and punctuation that mean nothing."""
    return " ".join(text(cell).casefold().replace("_", " ").rstrip(":").split())


def short_line(sheet: Sheet, line: int, needed: int) -> DataError:
    """Return the refusal of a line of a text file that has fewer cells than are `needed`."""
    return DataError(
        f"line {line + 1} has {sheet.lengths[line]} cells where the table has {needed}, so its values may "
        "stand under the wrong headings. Leave an empty cell for each missing value."
    )


def uncomputed(sheet: Sheet, row: int, column: int) -> DataError:
    """Return the refusal of a cell whose formula has no result."""
    return DataError(
        f"{sheet.place(row, column)} holds a formula whose result was never stored. "
        "Open the workbook in a spreadsheet program, recalculate it and save it."
    )


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them for some takes longer than making them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_uncollected()
def _workbook_sheet(workbook: Workbook, name: str) -> Sheet:
    rows = workbook.rows(name)
    for row in rows:  # in place, since a copy would double the memory
        row[:] = [cell.strip(_BLANKS) if isinstance(cell, str) else cell for cell in row]
    square_up(name, rows)
    return Sheet(name, rows)


@_uncollected()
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
    lengths = [len(row) for row in rows]
    square_up("", rows)
    return Sheet("", rows, delimiter, lengths=lengths)


def _fred_sheet(content: str) -> Sheet:
    """The observations in an answer of FRED's API, as the table that ALFRED gives as CSV."""
    headings = ["realtime_start", "realtime_end", "date", "value"]
    try:
        answer = json.loads(content)
        rows: Grid = [[str(each[name]) for name in headings] for each in answer["observations"]]
        whole, units = answer["count"] == len(rows), answer["units"]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise DataError("it is cut short, or is not FRED's list of observations. Get it again.") from None
    if not whole or units != "lin":
        raise DataError(
            "it holds only some of FRED's observations, or their changes. Ask for all the levels."
        )
    return Sheet("", [[*headings], *rows], ",", lengths=[len(headings)] * (len(rows) + 1))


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
    lines = io.TextIOWrapper(io.BytesIO(content.encode()), "utf-8")  # a StringIO takes four times the memory
    reader = csv.reader(chain(lines, ["end"]), delimiter=delimiter, skipinitialspace=True)
    padded = any(blank in content for blank in set(_BLANKS + '"') - {delimiter, "\n"})
    try:
        rows: Grid = [[cell.strip(_BLANKS) for cell in row] if padded else [*row] for row in reader]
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
    """Whether the last figure lacks the decimals of a dozen above it, or is a stump of those above it."""
    *above, last = (re.fullmatch(r"-?(\d+)(?:[.,](\d*))?", str(row[-1])) for row in rows[-13:] if row)
    figures = [figure for figure in above if figure]
    if last is None or not figures:
        return False
    places = {len(figure[2] or "") for figure in figures}
    if last[2] == "" or (len(figures) == 12 and len(places) == 1 and len(last[2] or "") < min(places)):
        return True
    return last[2] is None and 5 * float(last[1]) < min(float(figure[1]) for figure in figures)
