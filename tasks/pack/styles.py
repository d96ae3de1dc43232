"""How each series of a panel is drawn. The forecast alone is thick and blue, and no two others look alike."""

from collections.abc import Sequence
from itertools import cycle, product

from kowhai.tasks.pack.blocks import Chart, Style
from kowhai.tasks.pack.words import (
    ESTIMATED,
    FORECAST,
    HAIRS,
    HISTORY,
    LAST_ROUND,
    OTHER,
    RELEASED,
    RESPONSE,
    SCENARIOS,
    TOTAL,
    range_label,
)

BLUE, INK = "#00569C", "#222222"
BANDS = {"90% band": Style(BLUE, 0, opacity=0.13), "50% band": Style(BLUE, 0, opacity=0.22)}
TARGET_BAND = "Target band"
DASHED, DOTTED = (3.5, 1.8), (1.2, 1.4)
THICK, THEN = Style(BLUE, 2.4), Style("#CC79A7", 1.3, DASHED)  # a forecast, and one that it is set against
# The colours are from the colour-blind-safe sets of Okabe and Ito (2008), and of Paul Tol.
_FIXED = {
    FORECAST: THICK,
    RESPONSE: Style(BLUE, 1.6),
    HISTORY: Style(INK, 1.4),
    RELEASED: Style(INK, 1.4),
    ESTIMATED: Style(INK, 1.4, DOTTED),
    TOTAL: Style(INK, 1.4),
    LAST_ROUND: THEN,
    HAIRS: Style("#D55E00", 0.8),
    "Pool": Style(INK, dashes=DASHED),
    SCENARIOS["baseline"]: Style("#888888", dashes=DASHED),
    SCENARIOS["informed"]: Style("#999933"),
    SCENARIOS["market"]: Style("#E69F00"),
    SCENARIOS["bvar"]: Style("#009E73"),
    SCENARIOS["published"]: Style("#882255"),
    SCENARIOS["constant"]: Style("#888888", dashes=DOTTED),
}
_LINES = ("#D55E00", "#009E73", "#AA4499", "#E69F00", "#56B4E9", "#666666")
_BARS = ("#332288", "#DDCC77", "#44AA99", "#CC6677", "#88CCEE", "#882255", "#E69F00", "#117733")
BAR_STYLES = tuple(Style(colour, 0) for colour in _BARS)
_DASHES = ((), DASHED, DOTTED, (5, 1.5, 1.2, 1.5), (8, 2))


def styles_of(charts: Sequence[Chart]) -> dict[str, Style]:
    """Return the style of each entry in the key that these charts share, in the key's order."""
    lines = [str(label) for chart in charts for label in chart.past]
    lines += [str(label) for chart in charts for label in chart.lines]
    lines += [chart.hairs_label for chart in charts if not chart.hairs.empty]
    chosen = _FIXED | {label: style for chart in charts for label, style in chart.styles.items()}
    fixed = {chosen[label] for label in lines if label in chosen}
    every = (Style(colour, dashes=dashes) for dashes, colour in product(_DASHES, _LINES))
    free = cycle([style for style in every if style not in fixed])
    styles = {label: chosen.get(label) or next(free) for label in dict.fromkeys(lines)}
    for label in (label for chart in charts for label in chart.ranges):
        styles[range_label(label)] = Style(styles[label].colour, 0, opacity=0.16)

    bars = dict.fromkeys(str(label) for chart in charts for label in chart.bars)
    for label, style in zip(bars, cycle(BAR_STYLES)):
        styles[label] = Style("#CCCCCC", 0) if label == OTHER else style
    styles |= dict(list(BANDS.items())[: max(chart.bands.shape[1] for chart in charts) // 2])
    if any(not chart.target.empty for chart in charts):
        styles[TARGET_BAND] = Style("#5B8C3E", 0, opacity=0.14)
    return styles
