"""A parameter file is read here. It has a column for each value, and a row for each set of them."""

from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.frames import NO_NUMBERS, check_names
from kowhai.tasks.readers.layout import Layout, check_headings, find_layout
from kowhai.tasks.readers.numbers import read_numbers
from kowhai.tasks.readers.sheets import Sheet, open_document, read_content
from kowhai.tasks.readers.table_rows import check_lengths

DRAW_LABELS = ("chain", "draw")  # the columns that number an estimate's draws


def read_value_sets(path: Path) -> pd.DataFrame:
    """Return a row for each set of values. Every cell under a heading must be a finite number.

    A table of data may have columns of remarks and rows of units. Here, passing over either would leave the
    model's own value in force.
    """
    try:
        return _table(_layout(list(open_document(read_content(path), path.name).sheets())))
    except DataError as error:
        raise DataError(f"Cannot read {path}: {error}") from error


def read_values(path: Path, *, several: bool = False) -> dict[str, float]:
    """Return the file's one set of values or, if it may have `several`, its first."""
    table = read_value_sets(path)
    if len(table) > 1 and not several:
        raise DataError(f"{path} has {len(table)} rows of values, and only one can be used here.")
    if set(DRAW_LABELS) <= set(table.columns):
        table = table.drop(columns=list(DRAW_LABELS))
    return {str(name): float(value) for name, value in table.iloc[0].items()}


def _layout(sheets: list[Sheet]) -> Layout:
    """Where words outnumber the figures, the first row that holds anything is taken for the headings."""
    for sheet in sheets:
        if layout := find_layout(sheet, dates_required=False):
            return layout
    for sheet in sheets:
        if len(filled := _filled_rows(sheet, 0)) > 1:
            return Layout(sheet, filled[0], filled[1], None)
    raise DataError(NO_NUMBERS)


def _table(layout: Layout) -> pd.DataFrame:
    sheet = layout.sheet
    check_headings(layout, layout.value_columns())
    columns = [column for column in range(sheet.width) if layout.name(column)]
    names = pd.Index([layout.name(column) for column in columns])
    check_names(names)
    filled = _filled_rows(sheet, (layout.header or 0) + 1)
    if not (filled and columns):
        raise DataError(NO_NUMBERS)
    rows = [row for row in range(filled[0], filled[-1] + 1) if not sheet.lengths or sheet.lengths[row]]
    check_lengths(layout, rows, columns)
    values = read_numbers(sheet, rows, columns, habit="")
    for i, j in np.argwhere(np.isnan(values)):
        raise DataError(f"{sheet.place(rows[i], columns[j])} has no number for '{names[j]}'. Fill it in.")
    return pd.DataFrame(values, columns=names)


def _filled_rows(sheet: Sheet, first: int) -> list[int]:
    return [row for row in range(first, len(sheet.rows)) if any(cell != "" for cell in sheet.rows[row])]
