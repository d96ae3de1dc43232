"""A pack's chart as the data and layout that Plotly draws."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from math import ceil, isfinite
from typing import Any, TypeAlias

import pandas as pd

from kowhai.tasks.pack.blocks import Chart, Style
from kowhai.tasks.pack.drawing import LEAST_RANGE, joined_to
from kowhai.tasks.pack.styles import BANDS, TARGET_BAND, THEN

Trace: TypeAlias = dict[str, Any]
Plot: TypeAlias = dict[str, Any]
POINT = 1.45  # pixels on the screen for a point of the pack's lines
MOST_YEARS = 7  # that an axis names


def plot_of(chart: Chart, styles: Mapping[str, Style]) -> Plot:
    """Return the chart with these styles. Its numbers are unrounded, and Plotly rounds them on hover."""
    rows = chart.numbers.index
    across = [escape(str(row)) for row in rows]  # Plotly reads tags in its text
    traces = [{"x": across, **trace} for trace in _traces(chart, styles, rows)]
    layout: dict[str, Any] = {
        "xaxis": _across(rows, across),
        "yaxis": {"zeroline": not chart.bars.empty, "hoverformat": ".6~g" if chart.any_scale else ".2f"},
        "shapes": list(_origin_line(chart, rows)),
    }
    if chart.bars.empty and not chart.any_scale:
        layout["yaxis"]["range"] = scale_of([trace["y"] for trace in traces])
    return {"data": traces, "layout": layout}


def scale_of(
    lines: Iterable[Sequence[float | None]], room: float = 0.06, least: float = LEAST_RANGE
) -> list[float]:
    """Return the ends of a scale that holds these lines, with this share of room above and below."""
    values = [value for values in lines for value in values if value is not None] or [0.0]
    low, high = min(values), max(values)
    margin = max(room * (high - low), (least - (high - low)) / 2)
    return [low - margin, high + margin]


def line(label: str, values: Sequence[float], style: Style, silent: Sequence[bool] = ()) -> Trace:
    """Return one line. Its `silent` points only join it to history, and show nothing on hover."""
    known = plain(values)
    dashes = ",".join(f"{dash * style.width * POINT:.1f}px" for dash in style.dashes) or "solid"
    return {
        "name": escape(label),
        "y": known,
        "mode": "markers" if len(known) - known.count(None) == 1 else "lines",
        "line": {"color": style.colour, "width": style.width * POINT, "dash": dashes},
        "connectgaps": True,
        "hoverinfo": ["skip" if each else "y+name" for each in silent] or "y+name",
    }


def shade(edges: Mapping[str, Sequence[float]], style: Style, shape: str = "linear") -> Iterator[Trace]:
    """Yield the lower edge of a band and its upper, which is filled down to it."""
    colour = f"{style.colour}{round(255 * style.opacity):02X}"
    for fill, (label, values) in zip(("none", "tonexty"), edges.items(), strict=True):
        drawn = {"mode": "lines", "line": {"width": 0, "shape": shape}, "fill": fill, "fillcolor": colour}
        yield {"name": escape(label), "y": plain(values), "hoverinfo": "y+name", **drawn}


def stacked(across: list[str], bars: Mapping[str, Sequence[float]], styles: Sequence[Style]) -> Plot:
    """Return bars by quarter, with a key of their own."""
    traces = [{"x": across, **_bar(*part, style)} for part, style in zip(bars.items(), styles, strict=False)]
    axes = {"xaxis": {"type": "category", "nticks": 7}, "yaxis": {"zeroline": True, "hoverformat": ".2f"}}
    return {"data": traces, "layout": {**axes, "showlegend": True}}


def _bar(label: str, values: Sequence[float], style: Style) -> Trace:
    return {"type": "bar", "name": escape(label), "y": plain(values), "marker": {"color": style.colour}}


def _traces(chart: Chart, styles: Mapping[str, Style], rows: pd.Index) -> Iterator[Trace]:
    past = chart.past.reindex(rows).mean(axis=1)
    if not chart.target.empty:
        edges = {str(label): values.tolist() for label, values in chart.target.reindex(rows).items()}
        yield from ({**edge, "hoverinfo": "skip"} for edge in shade(edges, styles[TARGET_BAND], "hvh"))
    for label, values in chart.bars.reindex(rows).items():
        yield _bar(str(label), values.tolist(), styles[str(label)])
    for inward, band in zip(range(chart.bands.shape[1] // 2), BANDS, strict=False):
        sides = chart.bands.iloc[:, [inward, -1 - inward]].reindex(rows)
        yield from shade(
            {str(label): joined_to(side, past).tolist() for label, side in sides.items()}, styles[band]
        )
    for label, values in chart.hairs.reindex(rows).items():
        yield line(str(label), values.tolist(), styles[chart.hairs_label])
    for label in map(str, chart.past):
        yield line(label, past.tolist(), styles[label])
    for label, values in chart.lines.reindex(rows).items():
        style = styles[str(label)]
        path = values if style == THEN else joined_to(values, past)
        yield line(str(label), path.tolist(), style, (values.isna() & path.notna()).tolist())


def _across(rows: pd.Index, labels: list[str]) -> dict[str, Any]:
    """Quarters are named by year, at each year's first."""
    if isinstance(rows, pd.DatetimeIndex):
        return {"type": "date", "hoverformat": "%e %B %Y"}
    axis: dict[str, Any] = {"type": "category", "categoryarray": labels, "range": [-0.5, len(rows) - 0.5]}
    if not isinstance(rows, pd.PeriodIndex) or len(rows) < 6:
        return axis
    firsts = [str(row) for row in rows if row.quarter == 1]
    named = firsts[:: ceil(len(firsts) / MOST_YEARS)]
    return {**axis, "tickvals": named, "ticktext": [quarter[:4] for quarter in named]}


def _origin_line(chart: Chart, rows: pd.Index) -> Iterator[dict[str, Any]]:
    if chart.origin is not None and chart.origin in rows[1:]:
        place, dotted = list(rows).index(chart.origin) - 0.5, {"color": "#999999", "width": 1, "dash": "dot"}
        yield {"type": "line", "x0": place, "x1": place, "yref": "paper", "y0": 0, "y1": 1, "line": dotted}


def plain(values: Sequence[float]) -> list[float | None]:
    """Return the values as JSON can hold them, with None for any that is missing."""
    return [float(value) if isfinite(value) else None for value in values]
