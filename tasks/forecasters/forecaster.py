"""The interface of anything that forecasts, and the form of its answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import pandas as pd

from kowhai.models.scoring import BANDS
from kowhai.notices import Notice, notice_rows
from kowhai.tasks.economy.origin import Origin
from kowhai.warehouse.records import Tables

VALUES = ("central", *BANDS)
_NO_ROWS = pd.DataFrame(columns=["variable", "period", *VALUES]).astype(dict.fromkeys(VALUES, float))


@dataclass(frozen=True, eq=False)
class Projection:
    """One forecaster's view from one origin, as rows of the table `forecasts` and of any that support it."""

    tables: Tables

    @classmethod
    def of(cls, paths: Mapping[str, pd.DataFrame], notices: Iterable[Notice] = ()) -> Self:
        """A projection of these variables, in their published names and units.

        Each path has a row for each quarter, a column `central`, and perhaps p05, p25, p50, p75 and p95.
        """
        parts = [
            path.reindex(columns=VALUES).assign(variable=variable, period=path.index.astype(str))
            for variable, path in paths.items()
        ]
        rows = pd.concat([_NO_ROWS, *parts], ignore_index=True).dropna(subset="central")
        return cls({"forecasts": rows, "notices": notice_rows(notices)})

    @property
    def rows(self) -> pd.DataFrame:
        """A row for each variable and quarter."""
        return self.tables.get("forecasts", _NO_ROWS)

    @property
    def paths(self) -> dict[str, pd.DataFrame]:
        """The paths, in the form that `of` takes."""
        return {
            str(variable): rows[list(VALUES)].set_axis(pd.PeriodIndex(rows["period"], freq="Q"))
            for variable, rows in self.rows.groupby("variable", sort=False)
        }


Projections: TypeAlias = Mapping[str, Projection]  # by forecaster


class Forecaster(Protocol):
    """Anything that forecasts from an origin. Subclass it to take these defaults."""

    uses: tuple[str, ...] = ()  # the models, or forecasters listed before it, whose projections it reads
    benchmark: bool = False  # a yardstick for backtests, which rounds do not report
    pooled: bool = False  # a member of the pool

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        """Its view, given the projections of `uses`. A KowhaiError leaves it out, with that reason."""
        ...
