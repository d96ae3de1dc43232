"""This is what judgments may know of their round, with the names of the scenarios that Kowhai builds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

BASELINE = "baseline"
JUDGMENT = "judgment"
TRACKS = ("market", "bvar", "published", "constant")
BY_POLICY = "-policy"


@dataclass(frozen=True, eq=False)
class RoundContext:
    """A context holds the facts of a round that are the same for every model.

    Attributes:
        as_of: The round's date.
        tracks: Outside paths for the policy rate by name, each in percent by quarter.
        daily_rate: The policy rate so far, in percent by day, if the round has it.
    """

    as_of: date
    tracks: Mapping[str, "pd.Series[float]"] = field(default_factory=dict)
    daily_rate: "pd.Series[float] | None" = None

    @property
    def origin(self) -> pd.Period:
        """The origin is the round's own quarter, where the forecast starts."""
        return pd.Period(self.as_of, freq="Q")

    @property
    def built_in(self) -> list[str]:
        """These are the scenarios that the round has without any judgment."""
        return [BASELINE, *track_scenarios(tuple(self.tracks))]


def track_scenarios(tracks: tuple[str, ...]) -> list[str]:
    """Return two scenario names for each track: one meets it by all shocks, and one by policy alone."""
    return [track + suffix for track in tracks for suffix in ("", BY_POLICY)]
