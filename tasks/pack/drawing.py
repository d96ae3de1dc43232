"""Drawing a chart as a Matplotlib figure, and as SVG with values on hover."""

import io
import re
from html import escape
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kowhai.tasks.pack.blocks import Chart
from kowhai.tasks.pack.words import DASHED, FORECAST, Palette

_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "font.family": "sans-serif",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#888888",
    "axes.axisbelow": True,
    "ytick.left": False,
}
MOST_TICKS = 6


def draw(chart: Chart, palette: Palette | None = None) -> Figure:
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(7.4 if chart.wide else 3.7, 2.9), layout="constrained")
        axes, rows = figure.subplots(), chart.numbers.index
        colours = (palette or Palette()).colours([*map(str, chart.bars), *map(str, chart.lines)])
        _draw_background(axes, chart, rows)
        _draw_bars(axes, chart.bars.reindex(rows), colours)
        _draw_bands(axes, chart.bands.reindex(rows), Palette().colours([FORECAST])[FORECAST])
        for label, values in chart.lines.reindex(rows).items():
            known, name = values.notna().to_numpy(), str(label)
            style = {"linestyle": "--" if name in DASHED else "-", "marker": "o" if known.sum() == 1 else ""}
            axes.plot(np.flatnonzero(known), values[known], color=colours[name], label=name, lw=1.7, **style)  # type: ignore[arg-type]
        _label(figure, axes, chart, rows)
    return figure


def as_svg(chart: Chart, palette: Palette, salt: str) -> str:
    """`salt` keeps the ids of one page's charts apart. Hovering over a row's strip shows its values."""
    figure, numbers = draw(chart, palette), chart.numbers
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": salt}):
        figure.savefig(
            buffer := io.StringIO(),
            format="svg",
            metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")),
        )
    box, (width, height) = figure.axes[0].get_position(), figure.get_size_inches() * 72
    step = box.width * width / len(numbers)
    strips = [
        f'<rect class="hover" x="{box.x0 * width + position * step:.2f}" y="{(1 - box.y1) * height:.2f}" '
        f'width="{step:.2f}" height="{box.height * height:.2f}">'
        f"<title>{escape(_hover(row, values))}</title></rect>"
        for position, (row, values) in enumerate(numbers.iterrows())
    ]
    svg = buffer.getvalue()
    body = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<defs>") : svg.rindex("</svg>")])
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    label = escape(f"{chart.title}, {chart.unit}")
    opening = f'<svg viewBox="0 0 {width:g} {height:g}" role="img" aria-label="{label}">'
    return "".join([opening, body, *strips, "</svg>"])


def _hover(row: object, values: "pd.Series[float]") -> str:
    return "\n".join([str(row), *(f"{label}: {value:z.2f}" for label, value in values.dropna().items())])


def _draw_background(axes: Axes, chart: Chart, rows: pd.Index) -> None:
    axes.grid(axis="y", color="#E6E6E6", linewidth=0.7)
    if chart.target:
        axes.axhspan(*chart.target, color="#DDDDDD", alpha=0.5, linewidth=0, label="Target band")
    if chart.origin is not None and chart.origin in rows[1:]:
        axes.axvline(list(rows).index(chart.origin) - 0.5, color="#AAAAAA", linewidth=0.7, linestyle=":")
    if not chart.bars.empty or chart.axis:
        axes.axhline(0, color="#888888", linewidth=0.7)


def _draw_bars(axes: Axes, bars: pd.DataFrame, colours: dict[str, str]) -> None:
    above, below = np.zeros(len(bars)), np.zeros(len(bars))
    for label, column in bars.fillna(0.0).items():
        values = column.to_numpy()
        bottom = np.where(values >= 0, above, below)
        drawn = axes.bar(range(len(bars)), values, 0.8, bottom, color=colours[str(label)], label=str(label))
        for bar in drawn:
            bar.sticky_edges.y.clear()
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)


def _draw_bands(axes: Axes, bands: pd.DataFrame, colour: str) -> None:
    for inward, label in zip(range(bands.shape[1] // 2), ("90% band", "50% band"), strict=False):
        low, high = bands.iloc[:, inward], bands.iloc[:, -1 - inward]
        shade = 0.13 + 0.1 * inward
        axes.fill_between(range(len(bands)), low, high, color=colour, alpha=shade, linewidth=0, label=label)


def _label(figure: Figure, axes: Axes, chart: Chart, rows: pd.Index) -> None:
    ticks = _ticks(rows, MOST_TICKS * (2 if chart.wide else 1))
    axes.set_xticks(ticks, [str(rows[tick]).replace(", ", ",\n") for tick in ticks])
    axes.set_xlim(-0.5, len(rows) - 0.5)
    axes.set_xlabel(chart.axis)
    axes.set_title(" \n ", fontsize=8)  # makes room for the two lines below
    figure.text(0.01, 0.985, chart.title, fontsize=9.5, fontweight="bold", va="top")
    figure.text(0.01, 0.932, chart.unit, fontsize=8, color="#555555", va="top")
    entries = axes.get_legend_handles_labels()[1]
    columns = max(1, int((100 if chart.wide else 56) / (max(map(len, entries)) + 4)))
    style = {
        "frameon": False,
        "fontsize": 7.5,
        "handlelength": 1.4,
        "columnspacing": 1.0,
        "labelspacing": 0.3,
    }
    figure.legend(loc="outside lower center", ncols=columns, **style)


def _ticks(rows: pd.Index, most: int) -> list[int]:
    """Quarters are marked at the starts of years where there is room for no more."""
    if not isinstance(rows, pd.PeriodIndex) and not pd.api.types.is_numeric_dtype(rows):
        return list(range(len(rows)))
    step = next(step for step in (1, 2, 4, 8, 20, 40, len(rows)) if len(rows) <= most * step)
    numbers = rows.asi8 if isinstance(rows, pd.PeriodIndex) else rows.to_numpy()
    return np.flatnonzero(numbers % step == 0).tolist()
