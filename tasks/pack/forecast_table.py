"""The forecast table as the pack lays it out: quarters, then calendar years, with last round's under each."""

from collections.abc import Sequence

import pandas as pd

from kowhai.tasks.judgment.wording import capitalised
from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.pack.source import PackSource
from kowhai.tasks.table.figures import MARKS, legend
from kowhai.warehouse.forecast_table import FORECAST, QUARTERS, YEARS, table_rows

SPANS = {QUARTERS: "Quarters", YEARS: "Calendar years"}
QUARTERS_BACK, QUARTERS_AHEAD = 2, 8


def forecast_table(
    source: PackSource, title: str, variables: Sequence[str], scenario: str | None = None
) -> Table:
    """Return these variables in a scenario of the headline's model, by default the headline."""
    figures = _figures(source, scenario)
    figures = figures[figures["variable"].isin(variables)]
    periods = sorted(set(zip(figures["span"], figures["period"], strict=True)), key=_in_order)
    columns = pd.MultiIndex.from_tuples(periods)
    names, values, marks, minor, decimals = list[str](), [], [], [], dict[int, int]()
    for variable in variables:
        own = figures[figures["variable"] == variable].set_index(["span", "period"]).reindex(columns)
        first = len(names)
        names.append(_name(source, variable))
        values.append(own["value"].to_numpy())
        marks.append(own["basis"].map(MARKS).fillna("").to_list())
        if own["then"].notna().any():
            minor.append(len(names))
            names.append(capitalised(source.then))
            values.append(own["then"].to_numpy())
            marks.append([""] * len(columns))
        largest = own["value"].abs().max()
        decimals |= dict.fromkeys(
            range(first, len(names)), 0 if largest >= 1000 else 1 if largest >= 100 else 2
        )
    rows = pd.DataFrame(values, columns=columns, dtype=float)
    rows.insert(0, ("", "Variable"), names)
    note = _note(source, figures)
    return Table(
        title, rows, note, marks=pd.DataFrame(marks, columns=columns), minor=minor, row_decimals=decimals
    )


def _figures(source: PackSource, scenario: str | None) -> pd.DataFrame:
    """The rows of the periods shown. `then` is the figure of the round that the pack compares with."""
    rows = table_rows(source.warehouse, source.record, scenario) if scenario else source.table_rows
    keys = ["variable", "period", "unit"]
    first, last = source.origin - QUARTERS_BACK, source.origin + QUARTERS_AHEAD - 1
    shown = [*pd.period_range(first, last).astype(str), *map(str, range(first.year, source.end.year + 1))]
    rows = rows[rows["period"].isin(shown)]
    rows = rows.assign(span=rows["frequency"].map(SPANS))
    if source.last_round is None:
        return rows.assign(then=float("nan"))
    return rows.join(source.last_round.table_rows.set_index(keys)["value"].rename("then"), on=keys)


def _in_order(column: tuple[str, str]) -> tuple[bool, str]:
    return column[0] == SPANS[YEARS], column[1]


def _name(source: PackSource, variable: str) -> str:
    unit = source.unit(variable)
    is_plain = unit in ("", "percent") or unit.startswith("percent on ")
    return source.label(variable) + ("" if is_plain else f", {unit.removesuffix(', per person')}")


def _note(source: PackSource, figures: pd.DataFrame) -> str:
    marked = legend(figures) if (figures["basis"] != FORECAST).any() else ""
    units = set(figures["unit"])
    years = [
        *["annual growth and inflation compare its mean level with the year before's"]
        * ("percent, year on year" in units),
        *["quarterly rates are compounded over its four quarters"] * ("percent, Q4 on Q4" in units),
    ]
    means = f"A year is the mean of its quarters{', but ' * bool(years)}{', and '.join(years)}."
    last = source.last_round
    which = "The other forecast" if last and last.name in source.then else "Last round"
    beside = f"{which} is {last.name}, with its past as it then stood." if last else ""
    return " ".join(filter(None, ["Percent unless stated.", marked, means, beside]))
