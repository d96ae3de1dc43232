"""What judgments need to know of the round they are applied to."""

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
    as_of: date
    tracks: Mapping[str, "pd.Series[float]"] = field(default_factory=dict)  # policy rates, by quarter
    daily_rate: "pd.Series[float] | None" = None  # the policy rate so far, by day

    @property
    def origin(self) -> pd.Period:
        return pd.Period(self.as_of, freq="Q")

    @property
    def built_in(self) -> list[str]:
        """The scenarios that this round has without any judgment."""
        return [BASELINE, *track_scenarios(tuple(self.tracks))]


def track_scenarios(tracks: tuple[str, ...]) -> list[str]:
    return [track + suffix for track in tracks for suffix in ("", BY_POLICY)]
