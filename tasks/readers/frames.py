"""A model's data or parameters are read here, as a table of numbers by column name. Dates are optional."""

from pathlib import Path

import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.layout import Layout, check_headings, find_layout
from kowhai.tasks.readers.numbers import is_missing, is_number, read_numbers
from kowhai.tasks.readers.periods import name_periods, read_dates, to_periods
from kowhai.tasks.readers.reading import dated_rows, is_footer
from kowhai.tasks.readers.sheets import open_document, read_content
from kowhai.tasks.readers.tables import separate_tables


def read_frame(path: Path) -> pd.DataFrame:
    """Return the first table in the CSV file or workbook at `path`, with NaN where a value is missing.

    Quarterly, monthly or annual rows are put in order on a PeriodIndex with no period skipped. Daily rows are
    put in order and numbered, and undated rows are numbered as they stand.
    """
    try:
        sheets = open_document(read_content(path), path.name).sheets()
        layout = next(filter(None, (find_layout(sheet, dates_required=False) for sheet in sheets)), None)
        if layout is None:
            raise DataError("it holds no numbers under a row of headings. Put each column's name above it.")
        first, *others = map(_frame, separate_tables(layout))
        return _side_by_side([first, *others]) if others else first
    except DataError as error:
        raise DataError(f"Cannot read {path}: {error}") from error


def _side_by_side(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len({frame.index.dtype for frame in frames}) > 1 or not isinstance(frames[0].index, pd.PeriodIndex):
        raise DataError("its tables are daily or differ in frequency. Give them one column of dates.")
    joined = pd.concat(frames, axis=1)
    _check_names(joined.columns)
    return joined.reindex(pd.period_range(joined.index.min(), joined.index.max()))


def _check_names(names: "pd.Index[str]") -> None:
    if not names.is_unique:
        raise DataError(f"two columns are named '{names[names.duplicated()][0]}'. Remove one.")


def _frame(layout: Layout) -> pd.DataFrame:
    sheet, columns = layout.sheet, layout.value_columns()
    check_headings(layout, columns)
    names = pd.Index([layout.name(column) for column in columns])
    _check_names(names)
    if layout.dates is None:
        return pd.DataFrame(read_numbers(sheet, _undated_rows(layout, columns), columns), columns=names)
    rows = dated_rows(sheet, layout.start - 1, layout.dates, columns)
    periods = to_periods(read_dates(sheet, rows, layout.dates))
    if not periods.ends.is_unique:
        repeated = name_periods(periods.ends[periods.ends.duplicated()], periods.frequency)[0]
        raise DataError(f"it has two rows for {repeated}. Remove the duplicate.")
    frame = pd.DataFrame(read_numbers(sheet, rows, columns), periods.ends, names).sort_index()
    if periods.frequency == "D":
        return frame.reset_index(drop=True)
    frame = frame.to_period("Y" if periods.frequency == "A" else periods.frequency)
    return frame.reindex(pd.period_range(frame.index[0], frame.index[-1]))


def _undated_rows(layout: Layout, columns: list[int]) -> list[int]:
    """Units, blank lines and footers are skipped. A row of empty cells or NA is a period with no data."""
    sheet = layout.sheet
    rows = [row for row in range(layout.start, len(sheet.rows)) if row not in sheet.blank_lines]
    cells = {row: [sheet.rows[row][column] for column in columns] for row in rows}
    numbered = [row for row in rows if any(map(is_number, cells[row])) and not is_footer(sheet.rows[row][0])]
    if not numbered:
        raise DataError("it has headings but no numbers under them.")
    unobserved = [row for row in rows if all(is_missing(cell) and cell != "-" for cell in cells[row])]
    return [row for row in rows if row <= numbered[-1] and (row >= numbered[0] or row in unobserved)]
