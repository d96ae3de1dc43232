"""A round's context, and judgments written as a user would write them."""

from datetime import date

import pandas as pd

from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.file import parse_judgments

DAILY = pd.Series(2.5, pd.bdate_range("2025-01-01", "2025-11-25")).mask(lambda s: s.index < "2025-10-09", 3.0)
QUARTERS = pd.period_range("2025Q4", periods=12, freq="Q")
TRACKS = {
    "constant": pd.Series(2.25, QUARTERS),
    "market": pd.Series([2.4 + 0.1 * step for step in range(12)], QUARTERS),
}
NOVEMBER = RoundContext(date(2025, 11, 26), TRACKS, DAILY)


def written(text):
    return parse_judgments(f'author = "desk"\nreason = "A view."\n{text}', "views.toml")
