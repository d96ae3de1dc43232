"""The words and colours of a pack. A series has one colour wherever it appears."""

from collections.abc import Sequence
from itertools import cycle, islice

HISTORY, FORECAST, LAST_ROUND, TOTAL, RESPONSE = "History", "Forecast", "Last round", "Total", "Response"
BANDS = {
    "p05": "5th percentile",
    "p25": "25th percentile",
    "p75": "75th percentile",
    "p95": "95th percentile",
}
_SCENARIOS = {
    "baseline": "Model alone",
    "informed": "Informed",
    "judgment": "With judgment",
    "market": "Market track",
    "bvar": "BVAR track",
    "published": "Published track",
    "constant": "Constant rate",
}
# The colour-blind-safe sets of Okabe and Ito (2008) for fixed meanings, and of Paul Tol for the rest.
_FIXED = {
    HISTORY: "#222222",
    TOTAL: "#222222",
    "Pool": "#222222",
    FORECAST: "#0072B2",
    RESPONSE: "#0072B2",
    "With judgment": "#0072B2",
    "Model alone": "#56B4E9",
    "Informed": "#999933",
    LAST_ROUND: "#CC79A7",
    "Market track": "#E69F00",
    "BVAR track": "#009E73",
    "BVAR": "#009E73",
    "Published track": "#D55E00",
    "Constant rate": "#888888",
    "Other": "#CCCCCC",
}
_OTHERS = ("#332288", "#DDCC77", "#44AA99", "#CC6677", "#88CCEE", "#882255", "#999933", "#AA4499", "#117733")
_MODELS = ("#56B4E9", "#332288", "#DDCC77", "#882255", "#AA4499")  # none is near the BVAR's green
DASHED = (LAST_ROUND, "Pool", "Constant rate")


def in_words(name: str) -> str:
    spaced = name.replace("_", " ").replace("-", " ")
    return spaced[:1].upper() + spaced[1:]


def in_sentence(label: str) -> str:
    """The label without its opening capital, unless it has others, as a name or an abbreviation does."""
    return label.lower() if label[1:].islower() else label


def scenario_label(scenario: str) -> str:
    track = scenario.removesuffix("-policy")
    if track in _SCENARIOS:
        return _SCENARIOS[track] + (", policy only" if track != scenario else "")
    return f"Scenario: {scenario}"


class Palette:
    """Gives a label its colour when first asked, avoiding those already used beside it."""

    def __init__(self, models: Sequence[str] = ()) -> None:
        """The first model is the round's own, which is elsewhere called the model alone."""
        self._colours = dict(zip(models, _MODELS, strict=False)) | _FIXED
        self._next = cycle(_OTHERS)

    def colours(self, labels: list[str]) -> dict[str, str]:
        for label in labels:
            if label not in self._colours:
                taken = {self._colours.get(other) for other in labels}
                # If every colour is taken, the last one tried is used again.
                for colour in islice(self._next, len(_OTHERS)):
                    self._colours[label] = colour
                    if colour not in taken:
                        break
        return {label: self._colours[label] for label in labels}
