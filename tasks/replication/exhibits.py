"""One table or figure of a paper beside ours, and the one rule that gives its verdict."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeAlias

from kowhai.tasks.pack.blocks import Block

Interval: TypeAlias = tuple[float, float, float]  # centre, low, high

TOLERANCE = 0.1  # of a number that the paper gives no interval for
ENOUGH = 0.9  # of an exhibit's numbers must agree
RULE = (
    "One of our numbers agrees if it lies in the paper's interval, once rounded alike. Where the paper "
    "gives none, it must be "
    f"within {TOLERANCE:.0%} of the paper's number or round to it, and where the paper gives only a "
    f"direction it must have that sign. A table is reproduced if at least {ENOUGH:.0%} of its numbers agree, "
    "and otherwise differs. We hold only the captions of the papers' charts, so a chart is drawn but not "
    "compared, unless what the paper's text says of it fails the same test: then it differs. The same "
    "goes for an exercise that the paper reports without numbers. Diagnostics of chains and the level of a "
    "log marginal likelihood are shown but not scored, since this test says little about them."
)


class Verdict(StrEnum):
    """A verdict says how one of a paper's tables or figures compares with ours."""

    REPRODUCED = "reproduced"
    DIFFERS = "differs"
    DRAWN = "drawn but not compared"
    IMPOSSIBLE = "impossible"


@dataclass(frozen=True, eq=False)
class Exhibit:
    """An exhibit is one table or figure of a paper, or one exercise of its text, as we repeat it.

    Attributes:
        label: The paper's own, such as "Table 2" or "Section 4.5".
        shows: What it shows, in our words.
        verdict: From `table_verdict` or `chart_verdict`, unless it is impossible.
        finding: A computed sentence: how much agrees and how far off the rest is, or what is unpublished.
        blocks: Our tables and charts, with the paper's numbers beside ours.
        cause: The likely reason for a miss. It is shown only if the verdict is that it differs.
    """

    label: str
    shows: str
    verdict: Verdict
    finding: str
    blocks: Sequence[Block] = ()
    cause: str = ""

    @property
    def explanation(self) -> str:
        """The finding, and the likely cause if there is a miss to explain."""
        if self.verdict is Verdict.DIFFERS and self.cause:
            return f"{self.finding} Likely cause: {self.cause}"
        return self.finding


def agrees(ours: float, paper: float | Interval, decimals: int | None = None) -> bool:
    """Return whether our number agrees with the paper's, which is printed to `decimals` places."""
    rounded = ours if decimals is None else round(ours, decimals)
    if isinstance(paper, tuple):
        return bool(paper[1] <= rounded <= paper[2])
    return bool(abs(ours - paper) <= TOLERANCE * abs(paper) or rounded == paper)


def table_verdict(agreements: Iterable[bool]) -> Verdict:
    """Return a table's verdict, given whether each of its numbers agrees."""
    each = list(agreements)
    return Verdict.REPRODUCED if sum(each) / len(each) >= ENOUGH else Verdict.DIFFERS


def chart_verdict(agreements: Iterable[bool] = ()) -> Verdict:
    """Return a chart's verdict, given whether each thing that the paper's text says of it holds."""
    each = list(agreements)
    return Verdict.DIFFERS if each and table_verdict(each) is Verdict.DIFFERS else Verdict.DRAWN
