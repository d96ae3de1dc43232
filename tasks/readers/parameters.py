"""A parameter file is read here. It has a column for each value, and a row for each set of them."""

from pathlib import Path

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.tasks.readers.frames import read_frame

DRAW_LABELS = ("chain", "draw")  # the columns that number an estimate's draws


def check_filled(table: pd.DataFrame, path: Path) -> None:
    """Raise DataError for the first cell that holds no number."""
    for row, column in np.argwhere(~np.isfinite(table.to_numpy())):
        raise DataError(f"{path} has no number for '{table.columns[column]}' in row {row + 1}. Fill it in.")


def read_values(path: Path, *, several: bool = False) -> dict[str, float]:
    """Return the file's one set of values or, if it may have `several`, its first."""
    table = read_frame(path)
    if len(table) > 1 and not several:
        raise DataError(f"{path} has {len(table)} rows of values, and only one can be used here.")
    if set(DRAW_LABELS) <= set(table.columns):
        table = table.drop(columns=list(DRAW_LABELS))
    check_filled(table, path)
    return {str(name): float(value) for name, value in table.iloc[0].items()}
