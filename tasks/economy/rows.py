"""Tables by quarter as the warehouse's rows, and back."""

import numpy as np
import pandas as pd


def long_form(wide: pd.DataFrame, name: str) -> pd.DataFrame:
    """Rows of period, `name` and value, without the missing ones."""
    values = wide.to_numpy(dtype=float).T
    column, row = np.nonzero(~np.isnan(values))
    periods, names = wide.index.astype(str), wide.columns.astype(str)
    return pd.DataFrame({"period": periods[row], name: names[column], "value": values[column, row]})


def with_quarters(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with any `period` column as quarters in place of text."""
    return rows.assign(period=pd.PeriodIndex(rows["period"], freq="Q")) if "period" in rows else rows


def wide_form(rows: pd.DataFrame, columns: str, values: str = "value") -> pd.DataFrame:
    """A row for each quarter, and a column for each name in `columns`, in the order of `rows`."""
    wide = rows.pivot(index="period", columns=columns, values=values)[list(dict.fromkeys(rows[columns]))]
    return wide.set_axis(pd.PeriodIndex(wide.index, freq="Q")).rename_axis(columns=None)
