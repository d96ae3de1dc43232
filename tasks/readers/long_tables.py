"""A long table has one row for each series and period, and is split into its series here."""

from collections.abc import Callable, Sequence

from kowhai.errors import DataError
from kowhai.tasks.readers.numbers import read_numbers
from kowhai.tasks.readers.periods import read_dates, to_periods
from kowhai.tasks.readers.reading import Heading, SeriesSet, build_series, distinct
from kowhai.tasks.readers.sheets import Sheet, text
from kowhai.tasks.readers.workbooks import Cells
from kowhai.warehouse.records import Frequency


def read_long(
    sheet: Sheet,
    rows: Sequence[int],
    ids: int,
    dates: int,
    values: int,
    heading: Callable[[Cells], Heading],
    frequency: Frequency | None = None,
) -> SeriesSet:
    """Return the series in these `rows` of a long table.

    `ids`, `dates` and `values` are column numbers. `heading` describes a series, given the cells of its first
    row. Each series' frequency is inferred from its dates unless `frequency` is given.
    """
    stamps = read_dates(sheet, rows, dates)
    numbers = read_numbers(sheet, rows, [values])[:, 0]
    members: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        name = text(sheet.rows[row][ids]).casefold()
        if not name:
            raise DataError(f"{sheet.place(row, ids)} names no series. Give every row its series ID.")
        members.setdefault(name, []).append(position)
    # One date alone shows no spacing, so such a series takes the frequency of the table.
    lone = any(len(positions) == 1 for positions in members.values())
    longest = max(members.values(), key=len)
    usual = frequency or (to_periods([stamps[i] for i in longest]).frequency if lone else None)
    return distinct(
        build_series(
            heading(sheet.rows[rows[positions[0]]]),
            to_periods([stamps[i] for i in positions], usual if len(positions) == 1 else frequency),
            numbers[positions],
        )
        for positions in members.values()
    )
