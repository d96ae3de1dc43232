"""A model's data are read here, as a table of numbers by column name. Dates are optional."""

from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.columns import find_columns
from kowhai.tasks.readers.databanks import as_plain_tables
from kowhai.tasks.readers.layout import Layout, check_headings, find_layout
from kowhai.tasks.readers.numbers import is_missing, is_number, read_numbers
from kowhai.tasks.readers.periods import Periods, name_periods, read_dates, to_periods
from kowhai.tasks.readers.reading import is_footer
from kowhai.tasks.readers.sentinels import check_no_sentinel
from kowhai.tasks.readers.sheets import Document, Sheet, open_document, read_content
from kowhai.tasks.readers.spacing import find_spacing
from kowhai.tasks.readers.table_rows import check_lengths, find_rows
from kowhai.tasks.readers.table_series import group_rows
from kowhai.tasks.readers.tables import separate_tables

NO_NUMBERS = "it holds no numbers under a row of headings. Put each column's name above it."


def read_frame(path: Path, choose: Callable[[Document], Iterable[Sheet]] = Document.sheets) -> pd.DataFrame:
    """Return the first table in the CSV file or workbook at `path`, with NaN where a value is missing.

    Quarterly, monthly or annual rows are put in order on a PeriodIndex with no period skipped. Daily rows are
    put in order and numbered, and undated rows are numbered as they stand.
    `choose` gives the sheets to search.
    """
    try:
        sheets = choose(as_plain_tables(open_document(read_content(path), path.name)))
        layout = next(filter(None, (find_layout(sheet, dates_required=False) for sheet in sheets)), None)
        if layout is None:
            raise DataError(NO_NUMBERS)
        first, *others = map(_frame, separate_tables(layout))
        return _side_by_side([first, *others]) if others else first
    except DataError as error:
        raise DataError(f"Cannot read {path}: {error}") from error


def check_names(names: "pd.Index[str]") -> None:
    """Raise a DataError if two columns have one name."""
    if not names.is_unique:
        raise DataError(f"two columns are named '{names[names.duplicated()][0]}'. Remove one.")


def _side_by_side(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len({frame.index.dtype for frame in frames}) > 1 or not isinstance(frames[0].index, pd.PeriodIndex):
        raise DataError("its tables are daily or differ in frequency. Give them one column of dates.")
    joined = pd.concat(frames, axis=1)
    check_names(joined.columns)
    return joined.reindex(pd.period_range(joined.index.min(), joined.index.max()))


def _frame(layout: Layout) -> pd.DataFrame:
    columns = layout.value_columns()
    check_headings(layout, columns)
    names = pd.Index([layout.name(column) for column in columns])
    check_names(names)
    if layout.dates is None:
        rows = _undated_rows(layout, columns)
        return pd.DataFrame(_values(layout, rows, columns), columns=names)
    rows = find_rows(layout).data
    _refuse_panel(layout, rows)
    periods = _periods(layout, rows)
    if not periods.ends.is_unique:
        repeated = name_periods(periods.ends[periods.ends.duplicated()], periods.frequency)[0]
        raise DataError(f"it has two rows for {repeated}. Remove the duplicate.")
    frame = pd.DataFrame(_values(layout, rows, columns), periods.ends, names).sort_index()
    if periods.frequency == "D":
        return frame.reset_index(drop=True)
    frame = frame.to_period("Y" if periods.frequency == "A" else periods.frequency)
    return frame.reindex(pd.period_range(frame.index[0], frame.index[-1]))


def _values(layout: Layout, rows: list[int], columns: list[int]) -> Array:
    check_lengths(layout, rows, columns)
    values = read_numbers(layout.sheet, rows, columns, habit="")
    for column, series in zip(columns, values.T, strict=True):
        check_no_sentinel(layout.sheet, rows, column, series)
    return values


def _refuse_panel(layout: Layout, rows: list[int]) -> None:
    groups = group_rows(layout, rows, find_columns(layout, rows))
    if len(groups) > 1:
        first, second = list(groups)[:2]
        raise DataError(
            f"{layout.sheet.place(rows[groups[second][0]], layout.dates or 0)}: it has rows for both "
            f"{'.'.join(first)} and {'.'.join(second)}. Keep one, or give each its own columns."
        )


def _periods(layout: Layout, rows: list[int]) -> Periods:
    assert layout.dates is not None
    stamps = read_dates(layout.sheet, rows, layout.dates)
    spacing = find_spacing(stamps)
    if len(rows) > 1 and spacing.regular and not spacing.plain:
        raise DataError(
            f"{layout.sheet.place(rows[0], layout.dates)}: its dates do not show their frequency. "
            "Write them like 2025Q3 or 2025, or remove them if each row is one of the model's periods."
        )
    return to_periods(stamps)


def _undated_rows(layout: Layout, columns: list[int]) -> list[int]:
    """Units, blank lines and footers are skipped. A row of empty cells or NA is a period with no data."""
    sheet = layout.sheet
    rows = [row for row in range(layout.start, len(sheet.rows)) if not _is_blank_line(sheet, row)]
    cells = {row: [sheet.rows[row][column] for column in columns] for row in rows}
    numbered = [row for row in rows if any(map(is_number, cells[row])) and not is_footer(sheet.rows[row][0])]
    if not numbered:
        raise DataError("it has headings but no numbers under them.")
    for row in range(numbered[0], numbered[-1]) if sheet.width == 1 else ():
        if _is_blank_line(sheet, row):
            raise DataError(
                f"line {row + 1} is blank. Write NA if it is a period with no data, or else delete it."
            )
    unobserved = [row for row in rows if all(is_missing(cell) and cell != "-" for cell in cells[row])]
    return [row for row in rows if row <= numbered[-1] and (row >= numbered[0] or row in unobserved)]


def _is_blank_line(sheet: Sheet, row: int) -> bool:
    """Whether this line of a text file holds not even a delimiter."""
    return bool(sheet.lengths) and sheet.lengths[row] < min(2, sheet.width) and not any(sheet.rows[row])
