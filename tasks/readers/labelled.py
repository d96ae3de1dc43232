"""This reader takes RBNZ, RBA and ABS tables, which have a 'Series ID' row under labels."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from kowhai.errors import DataError
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.numbers import is_number, read_numbers
from kowhai.tasks.readers.periods import read_dates
from kowhai.tasks.readers.reading import Heading, Reading, SeriesSet, distinct, read_columns
from kowhai.tasks.readers.sheets import Document, Sheet, fold, text
from kowhai.warehouse.records import SeriesData

_RANGE = re.compile(r"(-?\d+[.,]\d+) to (-?\d+[.,]\d+)", re.IGNORECASE)
_CATALOGUE = re.compile(r"(\d{4}\.0[.\d]*) ")


@dataclass(frozen=True, eq=False)
class _Block:
    sheet: Sheet
    header: int
    dates: int

    def row(self, *labels: str) -> int | None:
        return next((i for i in range(self.header) if fold(self.sheet.rows[i][self.dates]) in labels), None)

    def cell(self, row: int | None, column: int) -> str:
        return "" if row is None else text(self.sheet.rows[row][column])

    @property
    def columns(self) -> list[int]:
        return [j for j in range(self.sheet.width) if j != self.dates and self.cell(self.header, j)]


def read_labelled(document: Document) -> list[Reading]:
    """Return the file as one release, or nothing if it is of another kind. The labels show its publisher."""
    blocks = list(_blocks(document))
    if not blocks:
        return []
    if blocks[0].row("series type") is not None:
        return [_abs(document, blocks)]
    return [_rba(blocks) if blocks[0].row("title") is not None else _rbnz(document, blocks)]


def _blocks(document: Document) -> Iterator[_Block]:
    for sheet in document.sheets():
        corner = sheet.find("series id", "mnemonic")
        if corner is None:
            continue
        block = _Block(sheet, *corner)
        # A long table and a list of definitions have a 'Series ID' too, but no labels over it.
        if block.row("unit", "units", "title", "notes") is not None:
            yield block


def _rbnz(document: Document, blocks: list[_Block]) -> Reading:
    found: list[SeriesData] = []
    for block in blocks:
        rows = block.sheet.rows
        titles = [i for i in range(block.header) if rows[i][block.dates] == "" and any(rows[i])][-2:]
        found += _series(block, titles, block.row("unit", "units"))
    description = document.sheet("Table Description")
    corner = description.find("published date") if description else None
    published = _latest_day(description, corner[0]) if description and corner else None
    return Reading("RBNZ", "RBNZ table", distinct(found), "rbnz", published)


def _rba(blocks: list[_Block]) -> Reading:
    found: list[SeriesData] = []
    days = []
    for block in blocks:
        block = replace(block, sheet=_with_mid_points(block.sheet))
        found += _series(block, [block.row("title")], block.row("unit", "units"))
        if (row := block.row("publication date", "last updated")) is not None:
            days.append(_latest_day(block.sheet, row))
    return Reading("RBA", "RBA table", distinct(found), "rba", max(filter(None, days), default=None))


def _abs(document: Document, blocks: list[_Block]) -> Reading:
    found: list[SeriesData] = []
    for block in blocks:
        unit = block.row("unit")
        series = _series(block, [unit - 1 if unit else None, block.row("series type")], unit)
        _check_end(block, series)
        found += series
    index = document.sheet("Index")
    titles = (_CATALOGUE.match(text(cell)) for row in (index.rows[:12] if index else ()) for cell in row)
    listing = next((f"abs-{title[1]}" for title in titles if title), "abs")
    return Reading("ABS", "ABS time series", distinct(found), listing)


def _series(block: _Block, titles: Sequence[int | None], unit: int | None) -> SeriesSet:
    headings = {
        column: Heading(
            block.cell(block.header, column),
            ", ".join(filter(None, (block.cell(row, column).rstrip(" ;") for row in titles))),
            block.cell(unit, column),
        )
        for column in block.columns
    }
    if block.sheet.delimiter:
        _check_overflow(block)
    return read_columns(block.sheet, block.header, block.dates, headings, "day first")


def _check_overflow(block: _Block) -> None:
    last = max([*block.columns, block.dates])
    for row in range(block.header + 1, len(block.sheet.rows)):
        if any(cell != "" and is_number(cell) for cell in block.sheet.rows[row][last + 1 :]):
            raise DataError(
                f"line {row + 1} has more values than there are series IDs. Quote numbers that hold a comma."
            )


def _check_end(block: _Block, series: SeriesSet) -> None:
    row = block.row("series end")
    stated = _latest_day(block.sheet, row) if row is not None else None
    last = max((found.values.index[-1].date() for found in series), default=None)
    if stated and last and last < stated and block.sheet.delimiter:
        raise DataError(f"its data end on {last}, before its 'Series End' of {stated}. Get it again.")


def _latest_day(sheet: Sheet, row: int) -> date | None:
    across = replace(sheet, rows=sheet.rows[: row + 1]).transpose()
    dated = [column for column in range(sheet.width) if read_stamps(sheet.rows[row][column])]
    # A doubtful day takes its later reading, so that no round sees the file too soon.
    stamps = [
        stamp for order in ("day first", "month first") for stamp in read_dates(across, dated, row, order)
    ]
    return max((stamp.day for stamp in stamps if stamp.span == "D"), default=None)


def _with_mid_points(sheet: Sheet) -> Sheet:
    """The cash rate targets of 1990 were ranges, such as '17.00 to 17.50'."""

    def mid_point(cell: object) -> object:
        ends = _RANGE.fullmatch(cell) if isinstance(cell, str) and " " in cell else None
        return float(read_numbers(Sheet("", [[*ends.groups()]]), [0], [0, 1]).mean()) if ends else cell

    return replace(sheet, rows=[[mid_point(cell) for cell in row] for row in sheet.rows])
