"""The labels of a pack's series, and the forms of its figures."""

from kowhai.tasks.judgment.context import BASELINE, BY_POLICY, INFORMED, JUDGMENT
from kowhai.tasks.judgment.wording import quoted

HAIRS = "Earlier forecasts"
HISTORY, RELEASED, ESTIMATED = "History", "Released", "Model's estimate"
FORECAST, LAST_ROUND, TOTAL, RESPONSE, OTHER = "Forecast", "Last round", "Total", "Response", "Other"
BANDS = {
    "p05": "5th percentile",
    "p25": "25th percentile",
    "p75": "75th percentile",
    "p95": "95th percentile",
}
TARGET_EDGES = "Bottom of target band", "Top of target band"
SCENARIOS = {
    BASELINE: "Model alone",
    INFORMED: "With near-term forecasts",
    JUDGMENT: "With judgment",
    "market": "Market track",
    "bvar": "BVAR track",
    "published": "Published track",
    "constant": "Constant rate",
}
# The parts of a path that no model names.
PARTS = {
    "steady_state": "Trends and one-offs",
    "initial_state": "Start of the sample",
    "measurement": "Noise in the data",
    "policy": "Monetary policy",
    "history_reread": "The past, read again",
    "soft_tunes": "Ranges and probabilities",
}


def scenario_label(scenario: str) -> str:
    """Return the label of one of Kowhai's scenarios or tracks, or a user's own name in quotes."""
    track = scenario.removesuffix(BY_POLICY)
    if track in SCENARIOS:
        return SCENARIOS[track] + (", policy only" if track != scenario else "")
    return quoted(scenario)


def range_label(line: str) -> str:
    """Return what the key calls the band around this line."""
    return f"{line}, 90% band"


def signed(change: float) -> str:
    """Return a change to two decimals, with its sign unless it rounds to nothing."""
    return f"{change:+.2f}" if round(change, 2) else "0.00"
