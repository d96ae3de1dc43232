"""What a pack is made of. A block's own numbers feed its picture, its hover text and the workbook."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd

from kowhai.tasks.pack.words import BANDS, FORECAST, HAIRS, HISTORY, OTHER

HISTORY_SHOWN = 12  # quarters
MOST_STACKED = 7


class Style(NamedTuple):
    """A style is a line's colour, width in points and dashes in widths, or a shade if it has no width."""

    colour: str
    width: float = 1.1
    dashes: tuple[float, ...] = ()
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Chart:
    """Each frame has a column for each labelled series, and periods, horizons or names as its rows.

    Rows that are floats are evenly spaced points of a continuous scale, and show no values on hover.
    """

    title: str
    unit: str
    lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    bars: pd.DataFrame = field(default_factory=pd.DataFrame)  # stacked
    bands: pd.DataFrame = field(default_factory=pd.DataFrame)  # quantiles from low to high, in pairs
    past: pd.DataFrame = field(default_factory=pd.DataFrame)  # one series, which the lines carry on from
    hairs: pd.DataFrame = field(default_factory=pd.DataFrame)  # earlier forecasts, all drawn alike
    target: pd.DataFrame = field(default_factory=pd.DataFrame)  # the band's lower edge, and its upper
    origin: pd.Period | None = None  # where the forecast starts
    axis: str = ""  # what the rows are, if not quarters
    # By the label of a line, its own band: the 5th percentile and then the 95th.
    ranges: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    styles: Mapping[str, Style] = field(default_factory=dict)  # by label, for lines that must keep one look
    reach: Sequence[float] = ()  # values that its scale must include, so that it can match its neighbours'
    # Whether its numbers may be of any size, and not points read to two decimals. Its lines break at gaps.
    any_scale: bool = False
    hairs_label: str = HAIRS  # what the key calls them

    @property
    def numbers(self) -> pd.DataFrame:
        """All its series side by side, with no quarter skipped."""
        ranges = [
            edges.set_axis([f"{label}, 5%", f"{label}, 95%"], axis=1) for label, edges in self.ranges.items()
        ]
        frames = [self.past, self.lines, self.hairs, self.bars, self.bands, *ranges]
        joined = pd.concat([frame for frame in frames if not frame.empty], axis=1, sort=False)
        if isinstance(joined.index, pd.PeriodIndex):
            joined = joined.reindex(pd.period_range(joined.index.min(), joined.index.max()))
        return joined if self.target.empty else joined.join(self.target)


@dataclass(frozen=True, eq=False)
class Panel:
    """A panel is charts that share a title and a key."""

    title: str
    charts: Sequence[Chart]
    note: str = ""
    across: int | None = None  # how many stand side by side, from 1 to 4

    @property
    def columns(self) -> int:
        """How many charts stand side by side. By default up to three share a row, and more pair off."""
        return self.across or (2 if len(self.charts) > 3 else len(self.charts))


@dataclass(frozen=True, eq=False)
class Table:
    """A table's columns may be pairs, of a heading that spans several and each one's own.

    Attributes:
        decimals: For all its numbers, or by the column's own heading.
        marks: What follows each number, such as the star of a released one, for some of the columns.
        minor: The positions of rows that are only for comparison with the one above.
        row_decimals: By position, for rows whose numbers are large.
        has_total: Whether the last row is the sum of the others.
    """

    title: str
    rows: pd.DataFrame
    note: str = ""
    decimals: int | Mapping[str, int] = 2
    marks: pd.DataFrame = field(default_factory=pd.DataFrame)
    minor: Collection[int] = ()
    row_decimals: Mapping[int, int] = field(default_factory=dict)
    has_total: bool = False


class JudgmentEntry(NamedTuple):
    """An entry is one judgment in words."""

    scenario: str
    judgment: str
    says: str
    author: str
    reason: str
    standing: str  # when it was given, and whether it applies
    effect: str


@dataclass(frozen=True)
class Entries:
    """A list of judgments, each headed by its own name or by its scenario's."""

    title: str
    entries: Sequence[JudgmentEntry]
    by_scenario: bool = False
    note: str = ""


@dataclass(frozen=True)
class Text:
    """A paragraph that is computed from the record."""

    text: str
    style: Literal["plain", "lead", "alert", "note"] = "plain"


@dataclass(frozen=True)
class StaffText:
    """Paragraphs that a person wrote."""

    author: str
    paragraphs: Sequence[str]


Block: TypeAlias = Panel | Table | Entries | Text | StaffText


class Section(NamedTuple):
    """The committee's sections are numbered, and those of the annex lettered."""

    number: str
    title: str
    blocks: list[Block]


def fan_chart(
    title: str, unit: str, forecast: pd.DataFrame, history: "pd.Series[float]", label: str = HISTORY
) -> Chart:
    """Return a central path and its bands, after the history that goes by `label`."""
    return Chart(
        title,
        unit,
        forecast["central"].to_frame(FORECAST),
        bands=forecast[list(BANDS)].rename(columns=BANDS),
        past=history[history.index < forecast.index[0]].to_frame(label),
    )


def largest(parts: Sequence[pd.DataFrame]) -> list[pd.DataFrame]:
    """Return each frame with the columns that matter most over all of them, and the rest as one."""
    sizes = pd.concat(parts).abs().sum()
    visible = sizes[sizes > 1e-9]
    most = visible.nlargest(MOST_STACKED + (len(visible) == MOST_STACKED + 1)).index
    kept = [name for name in sizes.index if name in most]
    shown = [frame.reindex(columns=kept, fill_value=0.0) for frame in parts]
    if len(visible) == len(kept):
        return shown
    rests = [frame.drop(columns=kept, errors="ignore").sum(axis=1) for frame in parts]
    return [frame.assign(**{OTHER: rest}) for frame, rest in zip(shown, rests, strict=True)]
