"""Codes for a missing value, such as -999, are told here from true values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.tasks.readers.sheets import Sheet

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 12) for part in range(5)]
_CODES = np.sort([*_NINES, *(-code for code in _NINES), -888, -8888, -88888, -777, -7777, -77777])
_SURE = -999  # at or below this, a code needs no other values to show it up


def check_no_sentinel(
    sheet: Sheet, rows: Sequence[int] | NDArray[np.intp], column: int, values: Array
) -> None:
    """Raise a DataError if one of a series' `values`, in these `rows`, is such a code and unlike the rest."""
    suspects = np.flatnonzero(_CODES.take(np.searchsorted(_CODES, values), mode="clip") == values)
    if not suspects.size:
        return
    others = np.delete(values, suspects)
    others = others[~np.isnan(others)]
    codes = [code for code in np.unique(values[suspects]) if _stands_out(code, others)]
    for position in np.flatnonzero(np.isin(values, codes)).tolist():
        raise DataError(
            f"{sheet.place(int(rows[position]), column)}: {values[position]:.15g} looks like a code for a "
            "missing value. Leave the cell empty if it is."
        )


def _stands_out(code: float, others: Array) -> bool:
    if not others.size:
        return code <= _SURE
    low, high = others.min(), others.max()
    if code < 0 < low and (code <= _SURE or others.size >= 8):
        return True
    far = max(low - code, code - high) > 3 * (high - low)
    sizes = np.abs(others)
    return bool(far and (code < 0 < low or abs(code) > 5 * sizes.max() or 5 * abs(code) < sizes.min()))
