"""A paper's numbers paired with ours: how many agree, and the tables that set them side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np
import pandas as pd

from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.replication.exhibits import TOLERANCE, Interval, agrees

AT_FILE = "At the paper's estimates"
MISS = "✗"


@dataclass(frozen=True)
class Pair:
    """A pair is one of a paper's numbers, or a direction that it states, with our own number.

    Attributes:
        row, column: What it is of. A list has no columns.
        band: Our interval, if we have one.
        at_file: Our model's number at the model file's values, which are the paper's estimates.
        least_decimals: The paper prints at least so many, though its number may end in zeros.
    """

    row: str
    paper: float | Interval | Literal["rises", "falls"]
    ours: float
    column: str = ""
    band: tuple[float, float] | None = None
    at_file: float | None = None
    least_decimals: int = 2

    @property
    def decimals(self) -> int:
        """To how many places the paper gives its number."""
        numbers = () if isinstance(self.paper, str) else np.ravel(self.paper).tolist()
        exponents = [int(Decimal(str(number)).normalize().as_tuple().exponent) for number in numbers]
        return max([self.least_decimals, *(-exponent for exponent in exponents)])

    @property
    def agrees(self) -> bool:
        if isinstance(self.paper, str):
            return bool(self.ours > 0 if self.paper == "rises" else self.ours < 0)
        return agrees(self.ours, self.paper, self.decimals)

    @property
    def distance(self) -> float:
        """How far ours is from the paper's, as a multiple of how far it may be."""
        if isinstance(self.paper, str) or not np.isfinite(self.ours):
            return 0.0
        if isinstance(self.paper, tuple):
            centre, low, high = self.paper
            allowed = high - centre if self.ours > centre else centre - low
        else:
            centre, allowed = self.paper, TOLERANCE * abs(self.paper)
        return abs(self.ours - centre) / max(allowed, 10.0**-self.decimals / 2)

    @property
    def paper_text(self) -> str:
        if isinstance(self.paper, str):
            return self.paper
        return in_words(*np.ravel(self.paper), decimals=self.decimals)

    def text(self, value: float | None, *band: float) -> str:
        """Return one of our numbers to the paper's precision, or a little more where that is coarse."""
        if value is None:
            return ""
        if isinstance(self.paper, str):
            return f"{value:z.3g}"
        return in_words(value, *band, decimals=self.decimals + (self.least_decimals == 0))

    @property
    def our_text(self) -> str:
        return self.text(self.ours, *(self.band or ()))


def in_words(centre: float, *band: float, decimals: int = 2) -> str:
    """Return a number and any interval around it."""
    if not np.isfinite(centre):
        return "undefined"
    first, *rest = (f"{number:z.{decimals}f}" for number in (centre, *band))
    return f"{first} [{', '.join(rest)}]" if rest else first


def count(pairs: Sequence[Pair]) -> str:
    """Return how many agree, as in "3 of 4"."""
    return f"{sum(pair.agrees for pair in pairs)} of {len(pairs)}"


def tally(pairs: Sequence[Pair], noun: str = "numbers") -> str:
    """Return sentences on how many agree, and on the worst miss."""
    said = f"{noun[0].upper()}{noun[1:]} that agree: {count(pairs)}."
    misses = [pair for pair in pairs if not pair.agrees]
    if not misses:
        return said
    worst = max(misses, key=lambda pair: pair.distance)
    name = ", ".join(filter(None, [worst.row, worst.column]))
    ours = worst.text(worst.ours)
    if isinstance(worst.paper, str):
        return (
            f"{said} One miss is {name}: the paper says that it {worst.paper}, and it moves by {ours} here."
        )
    return f"{said} Furthest off is {name}: {ours} here, against {worst.paper_text}."


def listed(title: str, heading: str, pairs: Sequence[Pair], note: str = "") -> Table:
    """Return a table with a row for each pair. `heading` says what the rows are."""
    columns = {
        heading: [pair.row for pair in pairs],
        "Paper": [pair.paper_text for pair in pairs],
        "Here": [pair.our_text for pair in pairs],
        "Agrees": ["yes" if pair.agrees else f"{MISS} no" for pair in pairs],
    }
    if any(pair.at_file is not None for pair in pairs):
        columns[AT_FILE] = [pair.text(pair.at_file) for pair in pairs]
    return Table(title, pd.DataFrame(columns), note)


def crossed(title: str, heading: str, pairs: Sequence[Pair], note: str = "") -> Table:
    """Return a table of our numbers by row and column, with the paper's under each row."""
    rows: list[dict[str, str]] = []
    minor: list[int] = []
    for name in dict.fromkeys(pair.row for pair in pairs):
        own = [pair for pair in pairs if pair.row == name]
        ours = {pair.column: pair.our_text + ("" if pair.agrees else f" {MISS}") for pair in own}
        below = [{heading: "Paper"} | {pair.column: pair.paper_text for pair in own}]
        if any(pair.at_file is not None for pair in own):
            below.append({heading: AT_FILE} | {pair.column: pair.text(pair.at_file) for pair in own})
        minor += range(len(rows) + 1, len(rows) + 1 + len(below))
        rows += [{heading: name} | ours, *below]
    return Table(title, pd.DataFrame(rows), f"{MISS} marks a number that does not agree. {note}", minor=minor)
