"""The shocks that the smoother finds in the data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from kowhai.models.statespace.filtering import smooth
from kowhai.tasks.model_report.sharing import (
    by_data,
    described,
    for_each,
    having,
    lacking_data,
    left_out,
    rows_by,
    shared_chart,
    union,
    values_used,
)
from kowhai.tasks.model_report.subject import Subject
from kowhai.tasks.pack.blocks import Block, Panel

UNSEEN = 1e-9  # in its standard deviations: a smoothed shock that never passes this is rounding


def shock_table(subject: Subject) -> pd.DataFrame:
    """Return rows of shock, period and value, for each shock and measurement error that has a variance.

    A value is the mean given all the data, in the shock's own units. Where the file sets the variance of
    the first period's state, that period has no shocks.
    """
    fitted = subject.on_data()
    shocks, sds = smooth(fitted.central, fitted.data).shocks, np.sqrt(np.diag(fitted.central.covariance))
    shocks = shocks.where(shocks.abs() > UNSEEN * sds, 0.0).loc[:, sds > 0]
    shocks = shocks if fitted.central.first_covariance is None else shocks.iloc[1:]
    table = shocks.rename_axis("period").melt(var_name="shock", ignore_index=False).reset_index()
    return table.assign(period=subject.dated(table["period"]))[["shock", "period", "value"]]


def shock_blocks(subjects: Sequence[Subject], shocks: Sequence[str] = ()) -> list[Block]:
    """Return a chart of each of these shocks, or of all that have a variance."""
    blocks = lacking_data(subjects, "the smoothed shocks")
    for which, group in by_data(subjects):
        tables, failed = for_each(group, "the smoothed shocks", shock_table)
        blocks += failed
        found = {
            subject: rows_by(table.rename(columns={"value": "central"}), ["shock"], "period")
            for subject, table in tables.items()
        }
        charts = [
            shared_chart(name, described(name, paths), paths, subjects, "Period")
            for name in union([shocks]) or [key[0] for key in union(found.values())]
            if (paths := having(found, (name,)))
        ]
        note = f"Each is the shock's mean given all the data, in its own units. {values_used(tables)}"
        if charts:
            blocks.append(Panel(f"Smoothed shocks{which}", charts, note, 3))
        elif tables:
            blocks.append(left_out(f"the smoothed shocks{which}", "None of those chosen has a variance."))
    return blocks
