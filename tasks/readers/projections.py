"""The rows of a user's table that are marked as forecasts are found here."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import DataError
from kowhai.tasks.readers.columns import Columns, filled_down
from kowhai.tasks.readers.layout import Layout
from kowhai.tasks.readers.sheets import fold, text
from kowhai.tasks.readers.statuses import (
    Status,
    bare_word,
    is_status,
    mark_status,
    names_forecast,
    read_statuses,
    status_of,
)
from kowhai.tasks.readers.table_rows import Rows

_ANSWERS = {
    **dict.fromkeys(("1", "true", "yes", "y", "x"), Status.FORECAST),
    **dict.fromkeys(("0", "false", "no", "n", ""), Status.ACTUAL),
}


def row_statuses(layout: Layout, rows: Rows, columns: Columns, marks: Sequence[str]) -> NDArray[np.int8]:
    """Return the `Status` of each row of data, from its cells, its section and the mark on its date."""
    used = set(marks)
    by_mark = {mark: mark_status(mark, used, rows.notes) for mark in used}
    sources = [[by_mark[mark] for mark in marks], _by_section(rows)]
    sources += [_by_column(layout, rows.data, column) for column in columns.statuses]
    sources += [_by_answer(layout, rows.data, column) for column in columns.switches]
    sources += [_by_remark(layout, rows.data, column) for column in (*columns.keys, *columns.remarks)]
    statuses: NDArray[np.int8] = np.max([np.array(source, dtype=np.int8) for source in sources], axis=0)
    return statuses


def projected(statuses: NDArray[np.int8], ends: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """Return which of a series' values are projections: forecasts, and estimates that no outturn follows."""
    ahead: NDArray[np.bool_] = statuses >= Status.ESTIMATE
    if ahead.all() or not ahead.any():
        return ahead
    found: NDArray[np.bool_] = (statuses == Status.FORECAST) | (ahead & (ends >= ends[~ahead].max()))
    return found


def first_in_doubt(statuses: NDArray[np.int8], ends: pd.DatetimeIndex) -> int | None:
    """Return the position of a series' first unmarked value that is dated after a forecast, if any."""
    forecasts = statuses == Status.FORECAST
    if not forecasts.any():
        return None
    doubtful = np.flatnonzero((statuses == Status.UNMARKED) & (ends > ends[forecasts].min()))
    return int(doubtful[0]) if doubtful.size else None


def _by_section(rows: Rows) -> NDArray[np.int8]:
    statuses = np.zeros(len(rows.data), dtype=np.int8)
    for row, status in rows.sections.items():
        statuses[np.searchsorted(rows.data, row) :] = status
    return statuses


def _by_column(layout: Layout, rows: Sequence[int], column: int) -> list[Status]:
    cells = layout.sheet.cells(rows, column)
    written = [cell for cell in cells if cell != ""]
    if len(written) == len(set(written)) and status_of(cells[0]) == Status.ACTUAL:
        cells = filled_down(cells)
    heading = fold(layout.name(column))
    meanings: dict[object, Status] = {}
    for cell, meaning in read_statuses(cells).items():
        if heading == "obs status" and bare_word(cell) == "p":  # SDMX's code for provisional
            meaning = Status.UNMARKED
        elif heading == "status" and not is_status(cell) and len(set(cells)) > 1:
            meaning = "an outturn or a forecast"
        if isinstance(meaning, str):
            raise DataError(
                f"{layout.sheet.place(rows[cells.index(cell)], column)}: '{text(cell)[:40]}' could mean "
                f"{meaning}. Write 'actual', 'provisional' or 'forecast'."
            )
        meanings[cell] = meaning
    return [meanings[cell] for cell in cells]


def _by_answer(layout: Layout, rows: Sequence[int], column: int) -> list[Status]:
    cells = layout.sheet.cells(rows, column)
    meanings = {cell: _ANSWERS[fold(cell)] for cell in set(cells)}
    return [meanings[cell] for cell in cells]


def _by_remark(layout: Layout, rows: Sequence[int], column: int) -> list[Status]:
    cells = layout.sheet.cells(rows, column)
    forecasts = set(filter(names_forecast, set(cells)))
    return [Status.FORECAST if cell in forecasts else Status.UNMARKED for cell in cells]
