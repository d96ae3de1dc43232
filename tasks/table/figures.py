"""A version's forecast table, and the lines that say what it shows."""

from functools import cached_property

import pandas as pd

from kowhai.tasks.versions.read import StoredVersion, open_version
from kowhai.tasks.versions.summary import caveats
from kowhai.warehouse.forecast_table import ESTIMATE, PART_RELEASED, QUARTERS, RELEASED, YEARS, table_rows

MARKS = {RELEASED: "*", PART_RELEASED: "+", ESTIMATE: "e"}  # a forecast has none
MEANINGS = {RELEASED: RELEASED, PART_RELEASED: PART_RELEASED, ESTIMATE: "the model's estimate of the past"}
LAST_ROUND = "last round"
LARGE = 10_000  # a variable that reaches this is shown without decimals


class ForecastTable:
    """Every variable of the headline's model in one scenario, which by default is the headline."""

    def __init__(self, version: StoredVersion, scenario: str | None = None) -> None:
        self.version, self.model = version, version.headline.model
        self.scenario: str = version.forecast_rows(None, scenario)["scenario"].iloc[0]
        self._rows = table_rows(version.warehouse, version.record, self.scenario)
        round, number = self._rows[["last_round", "last_version"]].iloc[0]
        self.last = None if pd.isna(round) else open_version(version.warehouse, f"{round}@{number}")

    def rows(self, annual: bool = False) -> pd.DataFrame:
        """Return a row for each variable and quarter or, if `annual`, for each variable and calendar year."""
        rows = self._rows[self._rows["frequency"] == (YEARS if annual else QUARTERS)]
        flags = {"simulated": bool, "headline": bool, "pseudo": bool}
        return rows.drop(columns=["frequency", "position"]).astype(flags).reset_index(drop=True)

    def heading(self) -> list[str]:
        """Return lines that name the version, its status, the forecast shown and the one beside it."""
        record, country, last = self.version.record, self.version.inputs.round.country, self.last
        verb = "is" if self.scenario == self.version.headline.scenario else "is not"
        return [
            f"{record.name} ({record.status}): {country.name}, data as of {record.as_of}",
            f"{self.model}, scenario {self.scenario}. This {verb} the round's forecast.",
            f"Last round is the forecast of {last.name} ({last.record.status})."
            if last
            else "There is no last round to compare with.",
            *caveats(record),
        ]

    def remarks(self, annual: bool) -> list[str]:
        """Return a line on any year that the forecast does not cover whole."""
        end = self.rows()["period"].max()
        cut_short = annual and not end.endswith("Q4")
        return [f"{end[:4]} is left out, as the forecast ends in {end}."] if cut_short else []

    @cached_property
    def assumptions(self) -> set[str]:
        """The names that a judgment sets as assumptions, and not by quarter, such as the neutral rate."""
        return set(self.version.rows("assumptions", model=self.model)["name"])

    @cached_property
    def decimals(self) -> dict[str, int]:
        """How many decimals each variable is shown with."""
        largest = self._rows["value"].abs().groupby(self._rows["variable"]).max()
        return {str(name): 0 if size >= LARGE else 2 for name, size in largest.items()}


def as_text(table: ForecastTable, annual: bool) -> list[str]:
    """Return the table's lines for a terminal: a variable's marked figures, and last round's under them."""
    rows = table.rows(annual)
    periods = sorted(set(rows["period"]))
    grid = [["variable", *(f"{period} " for period in periods), "unit"]]
    for (variable, unit), own in rows.groupby(["variable", "unit"], sort=False):
        by_period, decimals = own.set_index("period").reindex(periods), table.decimals[str(variable)]
        marks = by_period["basis"].map(MARKS).fillna(" ")
        now, then = (
            [f"{value:z.{decimals}f}" if pd.notna(value) else "" for value in by_period[column]]
            for column in ("value", "last_round_value")
        )
        grid.append([str(variable), *map("".join, zip(now, marks, strict=True)), str(unit)])
        if any(then):
            grid.append([f"  {LAST_ROUND}", *(f"{figure} " for figure in then), ""])
    return [*table.heading(), "", *_aligned(grid), "", legend(rows), *table.remarks(annual)]


def legend(rows: pd.DataFrame) -> str:
    """Return what the marks on these rows mean."""
    marks = [f"{MARKS[basis]} {MEANINGS[basis]}; " for basis in MARKS if basis in set(rows["basis"])]
    return "".join([*marks, "the rest are forecasts."])


def _aligned(grid: list[list[str]]) -> list[str]:
    """The columns are a space apart, as there are many."""
    first, *widths, _ = (max(map(len, column)) for column in zip(*grid, strict=True))
    return [
        " ".join([name.ljust(first), *map(str.rjust, figures, widths), unit]).rstrip()
        for name, *figures, unit in grid
    ]
