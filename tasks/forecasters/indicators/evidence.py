"""What the near-term forecast has to go on at an origin, and the record of what it used and lacked."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.statespace.system import Array
from kowhai.notices import Code, Notice
from kowhai.tasks.config.indicators import IndicatorSettings
from kowhai.tasks.economy.derived import derived
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.tracks import QUARTERS

Path: TypeAlias = "pd.Series[float]"  # by quarter
FEWEST = 20  # quarters from which a regression or a mean is taken


class Evidence:
    """An origin's indicators. It keeps note of each one that is asked for."""

    def __init__(self, origin: Origin, settings: IndicatorSettings) -> None:
        self.origin, self.economy, self.settings = origin, origin.economy, settings
        self._used: dict[str, str] = {}
        self._lacked: dict[str, str] = {}

    def changes(self, series: str) -> Path:
        """Return a level's quarterly growth in the sample, without its seasonals and one-offs."""
        return _changes(self.economy, series)

    def unreleased(self, series: str) -> pd.PeriodIndex:
        """Return the quarters to forecast: from the first that is not released, to three years ahead."""
        known = self.changes(series).dropna()
        if len(known) < FEWEST:
            raise DataError(f"There are {len(known)} quarters of {series}, and it needs {FEWEST}.")
        return pd.period_range(known.index[-1] + 1, self.origin.quarter + QUARTERS - 1)

    def values(self, name: str, since: pd.Period) -> "pd.Series[float] | None":
        """Return an indicator by day, month or quarter, or None unless it reaches the period `since`."""
        values = self.origin.timely[name]
        if values.empty:
            self.lack(name, "no data")
        elif values.index[-1].end_time < since.start_time:
            self.lack(name, f"ends in {values.index[-1]}")
        else:
            self.use(name, f"to {values.index[-1]}")
            return values
        return None

    def use(self, name: str, how: str) -> None:
        self._used[name] = how

    def lack(self, name: str, why: str) -> None:
        self._used.pop(name, None)
        self._lacked[name] = why

    def notices(self) -> Iterator[Notice]:
        """Yield a remark on what was used, and a warning of what was lacking."""
        lacked = {name: why for name, why in self._lacked.items() if name not in self._used}
        if self._used:
            yield Notice(Code.INDICATORS_USED, "info", f"The near-term forecast uses {_listed(self._used)}.")
        if lacked:
            message = f"The near-term forecast does without {_listed(lacked)}."
            yield Notice(Code.INDICATORS_LACKING, "warning", message)


def coefficients(outcomes: Path, predictors: pd.DataFrame) -> "pd.Series[float]":
    """Return the least-squares coefficient of each predictor, and of a `constant`."""
    return pd.Series(_least_squares(outcomes, predictors), [*predictors, "constant"])


def fitted_value(outcomes: Path, predictors: pd.DataFrame, at: pd.Period) -> float:
    """Return the least-squares prediction for the quarter `at`, from a constant and the predictors."""
    present = np.append(predictors.to_numpy()[predictors.index.get_loc(at)], 1.0)
    return float(present @ _least_squares(outcomes, predictors))


def _least_squares(outcomes: Path, predictors: pd.DataFrame) -> Array:
    """The constant's coefficient comes last. The two have the same quarters."""
    table = np.column_stack([predictors.to_numpy(), np.ones(len(predictors)), outcomes.to_numpy()])
    known = table[~np.isnan(table).any(axis=1)]
    return np.asarray(np.linalg.lstsq(known[:, :-1], known[:, -1])[0], dtype=float)


@derived
def _changes(economy: Economy, series: str) -> Path:
    changes = economy.log(series).diff() - economy.unseen_growth(series)
    return changes.where((changes.index >= economy.country.start) & (changes.index < economy.origin))


def _listed(remarks: dict[str, str]) -> str:
    return ", ".join(f"{name} ({remark})" for name, remark in remarks.items())
