"""Drawing a chart as a Matplotlib figure, and as SVG with values on hover."""

import io
import re
from collections.abc import Iterable, Mapping
from html import escape
from math import ceil, isnan
from textwrap import fill
from typing import Any, TypeAlias

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from kowhai.tasks.pack.blocks import Chart, Panel, Style
from kowhai.tasks.pack.styles import BANDS, TARGET_BAND, THEN, styles_of
from kowhai.tasks.pack.words import FORECAST, range_label

_STYLE: dict[Any, Any] = {
    "font.size": 7,
    "font.family": "sans-serif",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.edgecolor": "#888888",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "ytick.left": False,
    "ytick.major.pad": 0,
}
# A chart's width and height in points on the printed page, by how many stand side by side.
SIZES = {1: (516, 112), 2: (252, 118), 3: (164, 104), 4: (120, 84)}
MARGINS = 26, 14, 2, 4  # left, bottom, right and top, in points
WIDER = 6  # what the left margin gains for numbers of any size
LABEL_WIDTH = 26  # what a year needs on the axis, in points
MOST_COUNTED = 25  # rows that are numbered in fours. More take round numbers
MOST_HOVERED = 400  # rows. Any more are too narrow to point at
DIGIT_WIDTH = 4.5  # in points
LEAST_RANGE = 0.1  # so that rounding is not drawn as a movement

UsedAxes: TypeAlias = dict[tuple[int, bool, bool], tuple[Figure, Axes]]


def draw(chart: Chart) -> Figure:
    """Return the chart as a figure that has its own title and key."""
    with matplotlib.rc_context({**_STYLE, "font.size": 9}):
        figure = Figure(figsize=(6, 3.6), layout="constrained")
        axes = figure.subplots()
        _plot(axes, chart, styles_of([chart]), 300)
        axes.set_title(chart.title, loc="left", fontweight="bold")
        axes.set_ylabel(chart.unit)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw_panel(panel: Panel) -> Figure:
    """Return the panel as one figure, with its title, key and note."""
    styles, across = styles_of(panel.charts), panel.columns
    down, width = ceil(len(panel.charts) / across), 10
    note = fill(panel.note, 150)
    with matplotlib.rc_context({**_STYLE, "font.size": 8}):
        figure = Figure(figsize=(width, 1.2 + 2 * down + 0.15 * note.count("\n")), layout="constrained")
        for place, chart in enumerate(panel.charts, 1):
            axes = figure.add_subplot(down, across, place)
            _plot(axes, chart, styles, 50 * width / across)
            axes.set_title(fill(chart.title, 120 // across), loc="left", fontweight="bold")
            axes.set_xlabel(chart.unit)
        drawn = {each.get_label(): each for axes in figure.axes for each in (*axes.lines, *axes.collections)}
        key = figure.legend(
            [drawn[label] for label in styles], styles, loc="outside lower center", ncols=4, frameon=False
        )
        key.set_title(note)
        figure.suptitle(fill(panel.title, 110), x=0.01, ha="left", fontweight="bold", fontsize=11)
    return figure


def as_svg(chart: Chart, styles: Mapping[str, Style], across: int, salt: str, used: UsedAxes) -> str:
    """Return the chart's axes alone. Hovering over a row's strip shows its values.

    Args:
        across: How many charts share the width of the page.
        salt: It keeps the ids of one page's charts apart.
        used: The axes of the page's earlier charts. Making them is half the work, so they serve again.
    """
    (width, height), (left, bottom, right, top) = SIZES[across], MARGINS
    left += WIDER * chart.any_scale
    inner_width, inner_height = width - left - right, height - bottom - top
    numbers = chart.numbers
    kind = across, chart.any_scale, isinstance(numbers.index, pd.PeriodIndex)
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": salt}):
        if kind not in used:
            figure = Figure(figsize=(width / 72, height / 72))
            place = left / width, bottom / height, inner_width / width, inner_height / height
            used[kind] = figure, figure.add_axes(place)
        figure, axes = used[kind]
        _empty(axes)
        _plot(axes, chart, styles, inner_width)
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(buffer := io.StringIO(), format="svg", metadata=blank)
    step = inner_width / len(numbers)
    strips = [
        f'<rect class="hover" x="{left + position * step:.2f}" y="{top}" width="{step:.2f}" '
        f'height="{inner_height}"><title>{escape(_hover(row, numbers.columns, values, chart))}</title></rect>'
        for position, (row, values) in enumerate(zip(numbers.index, numbers.to_numpy(float), strict=True))
        if len(numbers) <= MOST_HOVERED and not pd.api.types.is_float_dtype(numbers.index)
    ]
    label = escape(f"{chart.title}, {chart.unit}")
    opening = f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{label}">'
    return "".join([opening, _body(buffer.getvalue()), *strips, "</svg>"])


def _empty(axes: Axes) -> None:
    """Take away what was drawn and forget its range, but keep the ticks."""
    for artist in (*axes.lines, *axes.collections):
        artist.remove()
    axes.relim()
    axes.set_ylim(0, 1, auto=True)
    for axis in axes.xaxis, axes.yaxis:
        axis.set_label_coords(0, 0)  # or else every tick is measured, to place a label that is blank


def _body(svg: str) -> str:
    """What Matplotlib drew, without the ids, styles and digits that a page of many charts can spare."""
    body = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<defs>") : svg.rindex("</svg>")])
    body = re.sub(r"<style.*?</style>", "", body, flags=re.DOTALL)
    body = re.sub(r' font-family: [^;"]*;| transform="rotate\(-0 [^"]*"', "", body)  # pack.css names the font
    return re.sub(r"\s*(<[^>]*>)", lambda tag: re.sub(r"(\.\d\d)\d+|\n", r"\1", tag[1]), body)


def _hover(row: object, labels: pd.Index, values: Iterable[float], chart: Chart) -> str:
    form = "z.4g" if chart.any_scale else "z.2f"
    known = [(label, value) for label, value in zip(labels, values, strict=True) if not isnan(value)]
    return "\n".join([str(row), *(f"{label}: {value:{form}}" for label, value in known)])


def _plot(axes: Axes, chart: Chart, styles: Mapping[str, Style], width: float) -> None:
    rows = chart.numbers.index
    past = chart.past.reindex(rows).mean(axis=1)
    axes.grid(axis="y", color="#E6E6E6", linewidth=0.6)
    if chart.origin is not None and chart.origin in rows[1:]:
        axes.axvline(list(rows).index(chart.origin) - 0.5, color="#999999", linewidth=0.6, linestyle=":")
    if not chart.bars.empty or chart.axis:
        axes.axhline(0, color="#888888", linewidth=0.6)
    if not chart.target.empty:
        low, high = np.repeat(chart.target.reindex(rows).to_numpy().T, 2, axis=1)
        edges = np.repeat(np.arange(len(rows) + 1) - 0.5, 2)[1:-1]
        axes.fill_between(edges, low, high, **_shade(TARGET_BAND, styles))
    _draw_bars(axes, chart.bars.reindex(rows), styles)
    for inward, label in zip(range(chart.bands.shape[1] // 2), BANDS, strict=False):
        low, high = (
            joined_to(chart.bands.iloc[:, side].reindex(rows), past) for side in (inward, -1 - inward)
        )
        axes.fill_between(range(len(rows)), low, high, **_shade(label, styles))
    for label, band in chart.ranges.items():
        low, high = band.reindex(rows).to_numpy().T
        axes.fill_between(range(len(rows)), low, high, **_shade(range_label(label), styles))
    for name in chart.hairs:
        _draw_line(axes, chart.hairs[name].reindex(rows), chart.hairs_label, styles)
    for name in chart.past:
        _draw_line(axes, past, str(name), styles)
    for name, values in chart.lines.reindex(rows).items():
        path = values if styles[str(name)] == THEN else joined_to(values, past)
        _draw_line(axes, path, str(name), styles, shows_gaps=chart.any_scale)
    if chart.reach:
        axes.update_datalim([(0, value) for value in chart.reach])
    _label_values(axes, chart.any_scale)
    _label_rows(axes, rows, width)


def joined_to(path: "pd.Series[float]", past: "pd.Series[float]") -> "pd.Series[float]":
    """The path from the quarter before it, so that its line joins that of history."""
    if past.isna().all():
        return path
    just_before = path.isna() & path.shift(-1).notna() & path.ffill().isna()
    return path.mask(just_before, past)


def _shade(label: str, styles: Mapping[str, Style]) -> dict[str, Any]:
    return {"facecolor": styles[label].colour, "alpha": styles[label].opacity, "linewidth": 0, "label": label}


def _draw_line(
    axes: Axes, values: "pd.Series[float]", label: str, styles: Mapping[str, Style], shows_gaps: bool = False
) -> None:
    """A value with none drawn beside it is a dot."""
    style = styles[label]
    places = np.flatnonzero(values.notna() | shows_gaps)
    shown = values.to_numpy(float)[places]
    missing = np.isnan(np.pad(shown, 1, constant_values=np.nan))
    is_alone = ~missing[1:-1] & missing[:-2] & missing[2:]
    axes.plot(
        places,
        shown,
        color=style.colour,
        linewidth=style.width,
        linestyle=(0, style.dashes) if style.dashes else "-",
        marker="o" if is_alone.any() else "",
        markevery=is_alone.tolist(),
        markersize=2.5,
        zorder=3 if label == FORECAST else 2,
        label=label,
    )


def _draw_bars(axes: Axes, bars: pd.DataFrame, styles: Mapping[str, Style]) -> None:
    above, below = np.zeros(len(bars)), np.zeros(len(bars))
    sides = np.arange(len(bars))[:, None] + np.array([-0.4, -0.4, 0.4, 0.4])
    for label, column in bars.fillna(0.0).items():
        values = column.to_numpy()
        feet = np.where(values >= 0, above, below)
        heights = feet[:, None] + values[:, None] * np.array([0, 1, 1, 0])
        axes.add_collection(PolyCollection(list(np.dstack([sides, heights])), **_shade(str(label), styles)))
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    axes.autoscale_view()


def _label_values(axes: Axes, any_scale: bool) -> None:
    if any_scale:
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], min_n_ticks=3))
        axes.yaxis.set_major_formatter(lambda value, _: _figure(value, np.ptp(axes.get_ylim())))
        return
    low, high = axes.get_ylim()
    if (lacking := LEAST_RANGE - (high - low)) > 0:
        axes.set_ylim(low - lacking / 2, high + lacking / 2)
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))


def _figure(value: float, span: float) -> str:
    """A tick's number, without the error of rounding that is far below the `span` of its axis."""
    return f"{round(value, 6 - int(np.log10(span))):zg}".replace("-", "\N{MINUS SIGN}")


def _label_rows(axes: Axes, rows: pd.Index, width: float) -> None:
    is_counted = pd.api.types.is_numeric_dtype(rows)
    if isinstance(rows, pd.PeriodIndex):
        _label_years(axes, rows, width)
    elif pd.api.types.is_float_dtype(rows) or (is_counted and len(rows) > MOST_COUNTED):
        _label_scale(axes, rows, width)
    else:
        ticks = range(0, len(rows), 4 if is_counted else 1)
        axes.set_xticks(ticks, [str(rows[tick]) for tick in ticks])
    axes.set_xlim(-0.5, len(rows) - 0.5)


def _label_scale(axes: Axes, rows: pd.Index, width: float) -> None:
    """Round numbers are marked, as many as have room."""
    first, last = rows[0], rows[-1]
    for most in 8, 5, 3, 2:
        locator = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=2)
        values = [value for value in locator.tick_values(first, last) if first <= value <= last]
        labels = [_figure(value, last - first) for value in values]
        room = width * np.diff(values).min(initial=last - first) / (last - first)
        if room >= DIGIT_WIDTH * (max(map(len, labels), default=0) + 1.5):
            break
    axes.set_xticks(np.interp(values, rows, range(len(rows))), labels)


def _label_years(axes: Axes, rows: pd.PeriodIndex, width: float) -> None:
    """Each year is named between the ticks that mark its ends, if there is room."""
    places = pd.Series(range(len(rows))).groupby(rows.year.to_numpy())
    per_row, in_year = width / len(rows), max(places.size().max(), 4 * rows.freqstr.startswith("Q"))
    every = ceil(LABEL_WIDTH / (in_year * per_row))
    is_wide = (places.size() == in_year) | (places.size() * per_row >= 0.7 * LABEL_WIDTH)
    middles = places.mean()[is_wide].iloc[::every]
    axes.set_xticks(middles, [str(year) for year in middles.index])
    axes.tick_params(axis="x", length=0, pad=4)
    axes.set_xticks(np.flatnonzero(rows.year != rows.shift(-1).year) - 0.5, minor=True)
    axes.tick_params(axis="x", which="minor", length=3, color="#888888")
