"""What a pack is made of. A block's own numbers feed its picture, its hover text and the workbook."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from kowhai.tasks.pack.words import BANDS, FORECAST, HISTORY

HISTORY_SHOWN = 12  # quarters


@dataclass(frozen=True, eq=False)
class Chart:
    """Each frame has a column for each labelled series, and quarters, horizons or names as its rows."""

    title: str
    unit: str
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    bars: pd.DataFrame = field(default_factory=pd.DataFrame)  # stacked
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)  # quantiles from low to high, in pairs
    target: tuple[float, float] | None = None
    origin: pd.Period | None = None  # where the forecast starts
    axis: str = ""  # what the rows are, if not quarters
    wide: bool = False

    @property
    def numbers(self) -> pd.DataFrame:
        frames = [frame for frame in (self.lines, self.bars, self.bands) if not frame.empty]
        joined = pd.concat(frames, axis=1, sort=False)
        return joined.sort_index() if isinstance(joined.index, pd.PeriodIndex) else joined


@dataclass(frozen=True, eq=False)
class Table:
    title: str
    rows: pd.DataFrame
    note: str = ""
    decimals: int | Mapping[str, int] = 2


@dataclass(frozen=True)
class Text:
    text: str
    alert: bool = False


Block: TypeAlias = Chart | Table | Text
Sections: TypeAlias = dict[str, list[Block]]  # by title


def fan_chart(title: str, unit: str, forecast: pd.DataFrame, history: "pd.Series[float]") -> Chart:
    past = history[history.index < forecast.index[0]]
    lines = pd.DataFrame({HISTORY: past, FORECAST: continuing(past, forecast["central"])})
    bands = pd.DataFrame({label: continuing(past, forecast[band]) for band, label in BANDS.items()})
    return Chart(title, unit, lines, bands=bands)


def continuing(past: "pd.Series[float]", path: "pd.Series[float]") -> "pd.Series[float]":
    """The path from the quarter before it, so that its line joins that of history."""
    joint = past[past.index == path.index[0] - 1]
    return pd.concat([joint, path]) if len(joint) else path
