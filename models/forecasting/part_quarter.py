"""A market price in the round's own quarter, of which some days are recorded and the rest are to come."""

from dataclasses import dataclass

# A mean that was typed to a few digits may miss by this share of the leeway.
_ROUNDING = 0.005
# The strictness for a path that was drawn up before the latest days were recorded.
OLDER = 4.0


@dataclass(frozen=True)
class PartQuarter:
    """A PartQuarter says which means a quarter can still have, given its recorded days.

    Attributes:
        mean: The quarter's mean if the last price holds to its end.
        last: The last recorded price.
        left: The share of the quarter that is still to be recorded.
        leeway: The largest move in the price that is believable within the quarter.
    """

    mean: float
    last: float
    left: float
    leeway: float

    def mean_at(self, price: float) -> float:
        """Return the quarter's mean if the days to come have this price."""
        return self.mean + self.left * (price - self.last)

    def nearest(self, mean: float, following: float | None, strictness: float = 1.0) -> float:
        """Return `mean` if the days to come can bring it about, or else the nearest mean that they can.

        Their price may lie anywhere between the last one, `mean` and the `following` quarter's, or beyond
        them by the leeway divided by `strictness`.
        """
        prices = [self.last, mean, mean if following is None else following]
        beyond, rounding = self.leeway / strictness, self.leeway * _ROUNDING
        lowest, highest = self.mean_at(min(prices) - beyond), self.mean_at(max(prices) + beyond)
        return mean if lowest - rounding <= mean <= highest + rounding else min(max(mean, lowest), highest)


@dataclass(frozen=True)
class PublishedMean(PartQuarter):
    """A quarter whose mean is that of the bank's own track. No day is recorded, so `last` is the mean too."""
