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
    ANSWERS,
    Status,
    bare_word,
    is_status,
    mark_status,
    mentions_forecast,
    names_forecast,
    read_statuses,
    status_of,
)
from kowhai.tasks.readers.table_rows import DataRows


def value_statuses(
    layout: Layout, rows: DataRows, columns: Columns, marks: Sequence[str]
) -> NDArray[np.int8]:
    """Return the `Status` that its row's cells, section and date give each value, as (rows, columns)."""
    used = set(marks)
    by_mark = {mark: mark_status(mark, used, rows.notes) for mark in used}
    sources = [[by_mark[mark] for mark in marks], _by_section(rows)]
    sources += [_by_answer(layout, rows.data, column) for column in columns.switches]
    sources += [_by_remark(layout, rows.data, column) for column in (*columns.keys, *columns.remarks)]
    of_rows = np.max([np.array(source, dtype=np.int8) for source in sources], axis=0)
    statuses: NDArray[np.int8] = np.repeat(of_rows[:, None], len(columns.values), axis=1)
    for column in columns.statuses:
        owners = _owners(layout, columns, column)
        stated = np.array(_by_column(layout, rows.data, column), dtype=np.int8)
        statuses[:, owners] = np.maximum(statuses[:, owners], stated[:, None])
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


def _owners(layout: Layout, columns: Columns, status: int) -> list[int]:
    """Which columns of values a column of statuses speaks of. 'GDP status' speaks of GDP alone."""
    owner = fold(layout.name(status)).rpartition(" ")[0]
    named = [i for i, column in enumerate(columns.values) if owner and fold(layout.name(column)) == owner]
    paired = len(columns.statuses) > 1 and all(column - 1 in columns.values for column in columns.statuses)
    return named or ([columns.values.index(status - 1)] if paired else list(range(len(columns.values))))


def _by_section(rows: DataRows) -> NDArray[np.int8]:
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
    found = read_statuses(cells)
    contrasted = heading != "obs status" and any(status_of(cell) == Status.ACTUAL for cell in found)
    for cell, meaning in found.items():
        if heading == "obs status" and bare_word(cell) == "p":  # SDMX's code for provisional
            meaning = Status.UNMARKED
        elif not is_status(cell) and (heading == "status" or contrasted) and len(found) > 1:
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
    meanings = {cell: ANSWERS[fold(cell)] for cell in set(cells)}
    return [meanings[cell] for cell in cells]


def _by_remark(layout: Layout, rows: Sequence[int], column: int) -> list[Status]:
    cells = layout.sheet.cells(rows, column)
    meanings = {cell: Status.FORECAST if names_forecast(cell) else Status.UNMARKED for cell in set(cells)}
    doubtful = {cell for cell, status in meanings.items() if not status and mentions_forecast(cell)}
    if doubtful and len(meanings) > 1:
        row, cell = next(pair for pair in zip(rows, cells, strict=True) if pair[1] in doubtful)
        raise DataError(
            f"{layout.sheet.place(row, column)}: '{text(cell)[:40]}' could mean that this is a forecast. "
            "Write just 'forecast' if it is, and leave that word out if not."
        )
    return [meanings[cell] for cell in cells]
