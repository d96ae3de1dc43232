"""The pool: the models' baselines and the market track, weighted by errors that were known at the origin."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kowhai.models.scoring import BANDS, has_spread
from kowhai.notices import Code, Notice, notice_rows
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.forecasters.forecaster import VALUES, Forecaster, Projection, Projections
from kowhai.tasks.scoring.targets import with_horizons
from kowhai.tasks.scoring.weights import CELL, least_squares

POOL = "pool"
_EQUAL = (
    "The pool uses equal weights: no stored forecast errors were known on this round's date. "
    "To learn weights, run a backtest that uses no release after that date."
)


@dataclass(frozen=True, eq=False)
class Pool(Forecaster):
    """A weighted mean of the earlier projections.

    Its bands keep the weighted mean distance of their bands from their central paths. A track has none.
    """

    errors: pd.DataFrame  # rows of origin, forecaster, variable, horizon and error
    variables: tuple[str, ...] | None = None  # those to pool; None for all

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        parts = [each.rows.assign(forecaster=name) for name, each in earlier.items() if len(each.rows)]
        if not parts:
            return Projection({})
        members = with_horizons(pd.concat(parts).assign(origin=str(origin.quarter)))
        if self.variables is not None:
            members = members[members["variable"].isin(self.variables)]
        members = members.reset_index(drop=True)
        weighed = least_squares(members, self.errors)
        weights = members[["forecaster", *CELL]].rename(columns={"forecaster": "model"}).join(weighed)
        equal = np.allclose(weights["weight"] * weights.groupby(CELL)["weight"].transform("size"), 1)
        notices = (
            [Notice(Code.EQUAL_WEIGHTS, "info", _EQUAL)] if equal and not weights["errors"].any() else []
        )
        pooled = _combine(members, weighed["weight"])
        return Projection({"forecasts": pooled, "pool_weights": weights, "notices": notice_rows(notices)})


def _combine(members: pd.DataFrame, weight: "pd.Series[float]") -> pd.DataFrame:
    cells = [members["variable"], members["period"]]
    central = (members["central"] * weight).groupby(cells, sort=False).sum()
    bands = members[list(BANDS)].astype(float)
    # Were all the weight on a track, the models would still have to give the bands.
    banded = (weight + 1e-12) * has_spread(bands.to_numpy())
    reach = bands.sub(members["central"], axis=0).mul(banded, axis=0).groupby(cells, sort=False).sum()
    reach = reach.div(banded.groupby(cells, sort=False).sum(), axis=0).fillna(0.0)
    return reach.add(central, axis=0).assign(central=central)[list(VALUES)].reset_index()
