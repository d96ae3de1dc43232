"""A block is a column of dates with the columns of values beside it, as most publishers lay series out."""

from bisect import bisect
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.dates import read_stamps
from kowhai.tasks.readers.frequencies import Frequencies
from kowhai.tasks.readers.numbers import holds_figures, is_missing, is_number, read_numbers
from kowhai.tasks.readers.reading import Heading, SeriesSet, distinct, split_projection
from kowhai.tasks.readers.row_dates import RowDates, dated_series, find_frequency, read_row_dates
from kowhai.tasks.readers.sheets import Sheet, fold, text
from kowhai.warehouse.records import Frequency, SeriesData

_MULTIPLIERS = {"0": "", "units": "", "3": "thousands", "6": "millions", "9": "billions", "12": "trillions"}


@dataclass(frozen=True, eq=False)
class ColumnBlock:
    """A block is one table of a sheet, which may have others beside it."""

    sheet: Sheet
    header: int  # the row of headings
    dates: int  # the column of dates
    columns: Sequence[int]  # those up to the next block

    @property
    def names(self) -> dict[int, str]:
        """The headings, by column."""
        return {column: name for column in self.columns if (name := text(self.cell(self.header, column)))}

    def cell(self, row: int | None, column: int) -> object:
        return "" if row is None else self.sheet.rows[row][column]

    def row(self, *labels: str) -> int | None:
        """Return the first row near the top that has one of these folded labels in the column of dates."""
        top = enumerate(self.sheet.rows[: self.header + 40])
        return next((row for row, cells in top if fold(cells[self.dates]) in labels), None)


def find_blocks(sheet: Sheet, *labels: str) -> list[ColumnBlock]:
    """Return the blocks side by side whose column of dates is headed by one of these folded labels."""
    corner = sheet.find(*labels)
    if corner is None:
        return []
    starts = [column for column, cell in enumerate(sheet.rows[corner[0]]) if fold(cell) in labels]
    first, *others = split_blocks(sheet, corner[0], starts)
    left = [column for column in range(first.dates) if first.cell(first.header, column) != ""]
    return [replace(first, columns=[*left, *first.columns]), *others]


def apart_at_dates(block: ColumnBlock) -> list[ColumnBlock]:
    """Return the block as several if it has more columns of dates, so that no value takes another's date."""
    top = block.sheet.rows[block.header + 1 : block.header + 6]
    dated = [
        column
        for column in block.columns
        if any(read_stamps(cells[column]) and not is_number(cells[column]) for cells in top)
    ]
    starts = sorted([block.dates, *dated])
    owners = {
        column: starts[max(bisect(starts, column) - 1, 0)] for column in block.columns if column not in dated
    }
    return [
        replace(block, dates=dates, columns=[column for column, owner in owners.items() if owner == dates])
        for dates in starts
    ]


def split_blocks(sheet: Sheet, header: int, starts: Sequence[int]) -> list[ColumnBlock]:
    """Return one block for each column of dates in `starts`."""
    ends = [*starts[1:], sheet.width]
    return [
        ColumnBlock(sheet, header, dates, range(dates + 1, end))
        for dates, end in zip(starts, ends, strict=False)
    ]


def read_figures(
    block: ColumnBlock, columns: Iterable[int], start: int | None = None, order: str = ""
) -> Iterator[tuple[int, RowDates, Array]]:
    """Yield each of the `columns` that holds figures, with the dates and the values that it has.

    The data begin in row `start`, or else under the headings. `order` is as in `read_row_dates`.
    """
    sheet, columns = block.sheet, list(columns)
    below = range(block.header + 1 if start is None else start, len(sheet.rows))
    figures = [column for column in columns if holds_figures(sheet.rows[row][column] for row in below)]
    rows = [row for row in below if not all(is_missing(sheet.rows[row][column]) for column in figures)]
    while rows and not holds_figures(sheet.rows[rows[-1]][column] for column in figures):
        if read_stamps(sheet.rows[rows[-1]][block.dates]):
            break
        rows.pop()  # words under the table are notes
    if not rows:
        return
    row_dates = read_row_dates(sheet, rows, block.dates, order)
    for column, values in zip(figures, read_numbers(sheet, rows, figures).T, strict=True):
        known = ~np.isnan(values)
        if known.any():
            yield column, row_dates.take(known), values[known]


def read_block(
    block: ColumnBlock,
    headings: Mapping[int, Heading],
    frequencies: Frequencies,
    stated: Frequency | None = None,
    start: int | None = None,
    order: str = "",
) -> list[SeriesData]:
    """Return the history in each column of `headings`, at the frequency that its own dates show.

    Where they show none, the one `stated` in the file applies, and then `frequencies`.
    """
    found = []
    for column, row_dates, values in read_figures(block, headings, start, order):
        name = headings[column].id
        frequency = find_frequency(name, row_dates, stated or frequencies.of(name))
        found.append(dated_series(headings[column], row_dates, values, frequency))
    return found


def refuse_unnamed(sheet: Sheet, rows: Iterable[int], columns: Sequence[int]) -> None:
    """Raise a DataError if there is a number in these `columns`, which have no heading."""
    for row in rows if columns else ():
        for column in columns:
            if sheet.rows[row][column] != "" and is_number(sheet.rows[row][column]):
                raise DataError(
                    f"{sheet.place(row, column)} holds a value under no heading. Get the file again."
                )


def check_named(block: ColumnBlock) -> None:
    """Raise a DataError if a number has no heading, as when cells have shifted, or has doubtful dates."""
    sheet, names = block.sheet, block.names
    rows = range(block.header + 1, len(sheet.rows))
    refuse_unnamed(sheet, rows, [column for column in block.columns if column not in names])
    alone = max([block.dates, *block.columns]) == sheet.width - 1
    for column in (column for column in names if column < block.dates and not alone):
        if holds_figures(sheet.rows[row][column] for row in rows):
            raise DataError(
                f"{sheet.place(block.header, column)} has no dates on its left, though the sheet has several "
                "tables. Put each table's dates before its values."
            )


def latest_day(cells: Iterable[object], order: str = "") -> date | None:
    """Return the latest of the days in these cells, or None unless all are days.

    A day that could be either of two is read in the publisher's `order`, or else as the later.
    """
    days = []
    for cell in cells:
        stamps = [stamp for stamp in read_stamps(cell) if stamp.span == "D"]
        if not stamps:
            return None
        days += [stamp.day for stamp in stamps if stamp.style == order] or [stamp.day for stamp in stamps]
    return max(days, default=None)


def known_on(published: date | None, found: Iterable[SeriesData]) -> SeriesSet:
    """Return the series of one release. History for a period that ends after its day is a projection."""
    parts: list[SeriesData] = []
    for series in found:
        late = published and series.kind == "history" and series.values.index[-1].date() > published
        parts += split_projection(series, published) if published and late else [series]
    return distinct(parts)


def scaled_unit(unit: str, multiplier: str) -> str:
    """Return a unit with its multiplier, which is a power of ten or a word such as 'Millions'."""
    unlisted = f"x 10^{multiplier}" if multiplier.lstrip("-").isdigit() else multiplier.casefold()
    return f"{unit} {_MULTIPLIERS.get(multiplier.casefold(), unlisted)}".strip()
