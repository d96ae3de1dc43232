"""Finding a workbook's edits: the cells that differ from the stored version that it was made from.

Only a forecast may be edited. A changed figure is refused if it is released, an estimate of the past, an
assumption, a year's or last round's. So is a likely slip of scale, such as 0.025 or 250% for a figure near
2.5, and so are copies of a cell that differ. A cleared cell is never zero.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from kowhai.errors import DataError, unknown_name
from kowhai.tasks.readers.numbers import is_number
from kowhai.tasks.table.cells import Cell, Contents
from kowhai.tasks.table.figures import ForecastTable
from kowhai.tasks.table.layout import OF_LAST_ROUND, VARIABLE
from kowhai.warehouse.forecast_table import ESTIMATE, FORECAST, RELEASED

MOST_SHOWN = 8  # faults in one error
ANY_RATE = 0.2  # a percentage that stores more than this may be a rate that was formatted by mistake
_OF_A_YEAR, _OF_LAST_ROUND, _ASSUMED = "year", "last round", "assumed"
_FIXED = {
    RELEASED: "is already released",
    ESTIMATE: "is the model's reading of the past, which takes a [[nowcast]] in a judgment file",
    _ASSUMED: "is set by an [[assumption]] in a judgment file",
    _OF_A_YEAR: "follows from its quarters, which are the ones to edit",
    _OF_LAST_ROUND: "is on record",
}


class Edit(NamedTuple):
    """A forecast's cell with a new `value`, or with None if it was cleared."""

    variable: str
    quarter: pd.Period
    value: float | None
    place: str

    def __str__(self) -> str:
        return f"{self.place} ({self.variable} in {self.quarter})"


class _Figure(NamedTuple):
    """What a cell was written with."""

    value: float
    basis: str
    in_percent: bool
    decimals: int


def find_edits(contents: Contents, table: ForecastTable, last: ForecastTable | None) -> list[Edit]:
    """Return the edits, or raise a DataError that lists the cells that cannot be taken as they are.

    Args:
        table: The table that the workbook was written from, and `last` that of the last round that it shows.
    """
    written = dict(_figures(table, "")) | (dict(_figures(last, OF_LAST_ROUND)) if last else {})
    names = {name for name, _ in written}
    edits, faults = [], list(_lost_names(contents, table))
    for (name, period), cells in contents.figures.items():
        if (figure := written.get((name, period))) is None:
            faults += [_stray(cell, name, period, names) for cell in cells if is_number(cell.shown)]
            continue
        values = {}
        for cell in cells:
            try:
                values[_value(cell, figure)] = cell.place
            except DataError as fault:
                faults.append(f"{cell.place} ({name} in {period}) {fault}")
        if len(values) > 1:
            faults.append(f"{' and '.join(values.values())} give {name} in {period} differently. Keep one.")
        elif figure.basis == FORECAST:
            changed = {value: place for value, place in values.items() if value != figure.value}
            edits += [Edit(name, pd.Period(period, "Q"), *each) for each in changed.items()]
    if faults:
        more = [f"and {len(faults) - MOST_SHOWN} more"] if len(faults) > MOST_SHOWN else []
        raise DataError("".join(f"\n  - {line}" for line in [*faults[:MOST_SHOWN], *more]))
    return sorted(edits, key=lambda edit: (edit.variable, edit.quarter))


def is_same(one: float, other: float) -> bool:
    """Return whether two figures agree in the digits that every spreadsheet keeps."""
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-12)


def _figures(table: ForecastTable, suffix: str) -> Iterator[tuple[tuple[str, str], _Figure]]:
    for annual in False, True:
        rows = table.rows(annual)[["variable", "period", "value", "basis", "unit"]]
        for variable, period, value, basis, unit in rows.to_numpy():
            kind = _OF_LAST_ROUND if suffix else _OF_A_YEAR if annual else basis
            kind = _ASSUMED if kind == FORECAST and variable in table.assumptions else kind
            yield (
                (variable + suffix, period),
                _Figure(value, kind, "percent" in unit, table.decimals[variable]),
            )


def _value(cell: Cell, figure: _Figure) -> float | None:
    """The cell's figure, which is exactly the written one if it has not been edited."""
    if cell.is_empty:
        return None if figure.basis == FORECAST else figure.value
    if isinstance(cell.stored, float) and is_same(cell.stored, figure.value):
        return figure.value
    value = cell.number()
    if is_same(value, figure.value):
        return figure.value
    if figure.basis == FORECAST:
        _refuse_doubtful_scale(cell, value, figure)
        return value
    shown = f"{figure.value:.{figure.decimals}f}"
    if not is_same(value, float(shown)):
        raise DataError(
            f"is now {value:g}, but that figure {_FIXED[figure.basis]}. Put back {shown}, or clear it."
        )
    return figure.value


def _refuse_doubtful_scale(cell: Cell, value: float, figure: _Figure) -> None:
    def is_nearer(other: float) -> bool:
        return abs(other - figure.value) < abs(value - figure.value)

    was = f"where it was {figure.value:.{figure.decimals}f}"
    if cell.is_percentage and not figure.in_percent:
        raise DataError(f"is a percentage, {was}. Type the level, or edit the row of its rate of change.")
    if cell.is_percentage and abs(value / 100) > ANY_RATE and is_nearer(value / 100):
        raise DataError(
            f"shows {value:g}%, {was}. Format it as a plain number, and type the rate in percent."
        )
    if (
        figure.in_percent
        and not cell.is_percentage
        and abs(figure.value) > ANY_RATE
        and is_nearer(100 * value)
    ):
        raise DataError(
            f"is {value:g}, {was}. It is in percent: type {100 * value:g}, or {value:g}% if you mean that."
        )


def _stray(cell: Cell, name: str, period: str, names: set[str]) -> str:
    if name in names:
        return f"{cell.place} gives {name} in {period}, which the table does not cover. Clear it."
    unknown = unknown_name(
        "variable", name, sorted(each for each in names if not each.endswith(OF_LAST_ROUND))
    )
    return f"{cell.place}: {unknown} In a row of your own workings, leave '{VARIABLE}' empty."


def _lost_names(contents: Contents, table: ForecastTable) -> Iterator[str]:
    """Figures whose row or column has lost its name would be passed over, or taken for another's."""
    rows = table.rows()
    labels = dict(zip(rows["variable"], rows["label"], strict=True))
    read = {(name, period) for name, period in contents.figures if "Q" in period}
    names, quarters = {name for name, _ in read}, {period for _, period in read}
    for place, label in contents.nameless:
        for name in (name for name in labels if labels[name] == label and name not in names):
            yield f"{place} has lost its name. Put {name} back under '{VARIABLE}'."
    if missing := sorted(set(rows["period"]) - quarters):
        for place in contents.headless:
            yield f"{place} is no quarter, and no column is {missing[0]}. Put that heading back."
    for name, label in labels.items():
        for other in (contents.labels.get(name, set()) - {label}) & set(labels.values()):
            yield f"The row of {name} is labelled '{other}'. Sort whole rows, and not one column."
