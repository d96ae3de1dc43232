"""The interface of anything that forecasts, and the form of its answer."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, Self, TypeAlias

import pandas as pd

from kowhai.models.forecasting.fan import BANDS
from kowhai.notices import Notice, notice_rows
from kowhai.tasks.economy.origin import Origin
from kowhai.warehouse.records import Tables

VALUES = ("central", *BANDS)
_TYPES = {"variable": str, "period": str, **dict.fromkeys(VALUES, float)}
_NO_ROWS = pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)


@dataclass(frozen=True, eq=False)
class Projection:
    """One forecaster's view from one origin, as rows of the table `forecasts` and of any that support it."""

    tables: Tables

    @classmethod
    def of(cls, paths: Mapping[str, pd.DataFrame], notices: Iterable[Notice] = ()) -> Self:
        """A projection of these variables, in their published names and units.

        Each path has a row for each quarter, a column `central`, and perhaps p05, p25, p50, p75 and p95.
        """
        rows = pd.concat([_NO_ROWS, *paths.values()], ignore_index=True)[_NO_ROWS.columns].assign(
            variable=[variable for variable, path in paths.items() for _ in path.index],
            period=[str(quarter) for path in paths.values() for quarter in path.index],
        )
        return cls(
            {"forecasts": rows.astype(_TYPES).dropna(subset="central"), "notices": notice_rows(notices)}
        )

    @property
    def rows(self) -> pd.DataFrame:
        """A row for each variable and quarter."""
        return self.tables.get("forecasts", _NO_ROWS)

    @property
    def paths(self) -> dict[str, pd.DataFrame]:
        """The paths, in the form that `of` takes."""
        values = self.rows[list(VALUES)].set_axis(pd.PeriodIndex(self.rows["period"], freq="Q"))
        by_variable = values.groupby(self.rows["variable"].to_numpy(), sort=False)
        return {str(name): path for name, path in by_variable}


Projections: TypeAlias = Mapping[str, Projection]  # by forecaster


class Forecaster(Protocol):
    """Anything that forecasts from an origin. Subclass it to take these defaults."""

    uses: tuple[str, ...] = ()  # the models, or forecasters listed before it, whose projections it reads
    benchmark: bool = False  # a yardstick for backtests, which rounds do not report
    pooled: bool = False  # a member of the pool

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        """Its view, given the projections of `uses`. A KowhaiError leaves it out, with that reason."""
        ...
