"""This reader takes the CSV databanks of IRIS, as the MATLAB toolbox and IrisPie write them.

It cuts a databank into plain tables, one for each frequency, which are then read as any other.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.numbers import is_missing, is_number
from kowhai.tasks.readers.plain import read_plain
from kowhai.tasks.readers.reading import Reading
from kowhai.tasks.readers.sheets import Document, Sheet, text

# IrisPie heads each column of dates with one of these. Those with no frequency here hold no dated series.
_MARKS = {"__quarterly__": "Q", "__monthly__": "M", "__yearly__": "Y", "__daily__": "D"}
_UNDATED = ("__nan__", "__unknown__", "__eof__")
_UNSTORED = ("__half-yearly__", "__halfyearly__", "__half_yearly__", "__weekly__", "__integer__")
_HEADING = re.compile(r".*->|comments?|class\[size\]")  # the first cell of a row above the toolbox's data
_SEARCHED_ROWS = 40
_SERIES = re.compile(r"(?:t?series)\[\d+-by-(?P<columns>.*)\]")


@dataclass(frozen=True)
class _DatedBlock:
    sheet: Sheet
    labels: dict[str, str]


def read_databank(document: Document) -> list[Reading]:
    """Return the databank as one release, or nothing if the file is of another kind."""
    tables = _tables(document.first_sheet)
    if not tables:
        return []
    labels = {name: label for table in tables for name, label in table.labels.items()}
    readings = [read_plain(_holding(document, [table])) for table in tables]
    found = [series for listed in readings for reading in listed for series in reading.series]
    series = tuple(replace(each, label=labels.get(each.id) or each.label) for each in found)
    first = next((listed[0] for listed in readings if listed), None)
    return [replace(first, format="IRIS databank", series=series)] if first else []


def as_plain_tables(document: Document) -> Document:
    """Return a databank with a sheet for each frequency, the quarterly first, and any other file as it is."""
    tables = _tables(document.first_sheet)
    return (
        _holding(document, sorted(tables, key=lambda table: table.sheet.name != "Q")) if tables else document
    )


def _holding(document: Document, tables: list[_DatedBlock]) -> Document:
    sheets = {str(number): table.sheet for number, table in enumerate(tables)}
    return replace(document, sheet_names=tuple(sheets), load=sheets.__getitem__)


def _tables(sheet: Sheet) -> list[_DatedBlock]:
    """Titles, or the blank that a `sep=` line leaves, may stand above the row of names."""
    if not (sheet.delimiter and sheet.width):
        return []
    for top, (cells, below) in enumerate(pairwise(sheet.rows[:_SEARCHED_ROWS])):
        corner = _plain(cells[0])
        if corner in (*_MARKS, *_UNDATED, *_UNSTORED):
            return _of_irispie(_from_row(sheet, top))
        is_typed = not corner and any(cells) and _HEADING.fullmatch(_plain(below[0]))
        if corner == "variables ->" or (is_typed and _plain(below[0]) != "variables ->"):
            return [_of_toolbox(_from_row(sheet, top))]
        if sum(cell != "" for cell in cells) > 1 and any(map(is_number, below[1:])):
            break  # another kind of table has begun
    return []


def _from_row(sheet: Sheet, top: int) -> Sheet:
    return replace(
        sheet, rows=sheet.rows[top:], lengths=sheet.lengths[top:], origin=lambda i, j: (i + top, j)
    )


def _of_toolbox(sheet: Sheet) -> _DatedBlock:
    """Rows of comments and classes may follow the names. Entries that are not series have no dates."""
    start = next(
        (i for i, row in enumerate(sheet.rows) if i and not _HEADING.fullmatch(_plain(row[0]))),
        len(sheet.rows),
    )
    above = {
        _plain(sheet.rows[row][0]).removesuffix("->").strip().removesuffix("s"): row
        for row in range(1, start)
    }
    columns = list(range(1, sheet.width))
    if classes := above.get("class[size]"):
        kinds = {column: _SERIES.fullmatch(_plain(sheet.rows[classes][column])) for column in columns}
        for column in (column for column, kind in kinds.items() if kind and kind["columns"] != "1"):
            raise _several(sheet, column, column)
        columns = [column for column, kind in kinds.items() if kind]
    return _table(sheet, 0, columns, start, above.get("comment"), "")


def _of_irispie(sheet: Sheet) -> list[_DatedBlock]:
    """Blocks of different frequencies stand side by side. A row with no date may describe the series."""
    marks = [
        column
        for column, cell in enumerate(sheet.rows[0])
        if _plain(cell) in (*_MARKS, *_UNDATED, *_UNSTORED)
    ]
    described = 1 if all(sheet.rows[1][column] == "" for column in marks) else None
    tables = []
    for dates, end in zip(marks, [*marks[1:], sheet.width], strict=True):
        mark = _plain(sheet.rows[0][dates])
        if mark in _UNSTORED:
            raise DataError(
                f"{sheet.place(0, dates)}: {mark.strip('_')} series cannot be stored. Leave them out."
            )
        if mark in _MARKS:
            for column in (column for column in range(dates + 1, end) if sheet.rows[0][column] == "*"):
                raise _several(sheet, column, column - 1)
            start = 2 if described else 1
            tables.append(_table(sheet, dates, list(range(dates + 1, end)), start, described, _MARKS[mark]))
    return tables


def _table(
    sheet: Sheet, dates: int, columns: list[int], start: int, labels: int | None, frequency: str
) -> _DatedBlock:
    below = range(start, len(sheet.rows))
    for column in (column for column in columns if sheet.rows[0][column] == ""):
        if not all(is_missing(sheet.rows[row][column]) for row in below):
            raise DataError(f"{sheet.place(0, column)}: its figures have no name. Name each column.")
    kept = [dates, *(column for column in columns if sheet.rows[0][column] != "")]
    rows = [0, *(row for row in below if not all(is_missing(sheet.rows[row][column]) for column in kept))]
    grid = [[sheet.rows[row][column] for column in kept] for row in rows]
    for cells in grid:
        cells[0] = _date(text(cells[0]), frequency)
    grid[0][0] = "date"
    lengths = [sum(column < sheet.lengths[row] for column in kept) for row in rows] if sheet.lengths else ()
    origin = sheet.origin
    assert origin, "the sheet was cut at its row of names"
    plain = Sheet(
        frequency, grid, sheet.delimiter, lengths=lengths, origin=lambda i, j: origin(rows[i], kept[j])
    )
    named = {text(sheet.rows[0][j]): text(sheet.rows[labels][j]) for j in kept[1:]} if labels else {}
    return _DatedBlock(plain, named)


def _date(written: str, frequency: str) -> str:
    """IRIS writes a year as 2025Y, and may write any period as one of its days."""
    if frequency in ("Q", "M", "Y") and re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])-\d\d", written):
        return str(pd.Period(written[:7], freq="M").asfreq(frequency))
    return re.sub(r"^(\d{4})Y$", r"\1", written)


def _several(sheet: Sheet, column: int, named: int) -> DataError:
    return DataError(
        f"{sheet.place(0, column)}: {text(sheet.rows[0][named])} has several columns, one for each variant. "
        "Save the one to use."
    )


def _plain(cell: object) -> str:
    return text(cell).casefold()
