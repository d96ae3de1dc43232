"""Quarters are read here as users write them in commands and settings."""

import re

import pandas as pd

from kowhai.errors import ConfigError

_QUARTER = re.compile(r"\s*([12]\d{3})\s*[-_:]?\s*Q([1-4])\s*", re.IGNORECASE)


def parse_quarter(given: object) -> pd.Period:
    """Return the calendar quarter written like 2025Q4 or 2025-q4, or raise a ConfigError."""
    if isinstance(given, pd.Period) and given.freqstr == "Q-DEC":
        return given
    match = _QUARTER.fullmatch(str(given))
    if match is None:
        raise ConfigError(f"'{given}' is not a quarter. Write it like 2025Q4.")
    return pd.Period(f"{match[1]}Q{match[2]}", freq="Q")
