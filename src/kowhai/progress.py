"""Progress: lines of text for the user while work goes on."""

from collections.abc import Callable
from typing import Self, TypeAlias

Progress: TypeAlias = Callable[[str], None]


def silent(line: str) -> None:
    """A `Progress` that shows nothing."""


class Headway(str):
    """A line of progress that also says how far a long step has come, so that a bar can show it.

    Attributes:
        share: Of the work, from 0 to 1. It may be an estimate, and may fall.
        work: The name of a step within a job, such as one model's sampling. It is empty for all the jobs.
    """

    share: float
    work: str

    def __new__(cls, line: str, share: float = 0.0, work: str = "") -> Self:
        headway = super().__new__(cls, line)
        headway.share, headway.work = share, work
        return headway


def about(name: str, progress: Progress) -> Progress:
    """Return a `Progress` that puts this name before each line."""

    def named(line: str) -> None:
        text = f"{name}: {line}"
        progress(Headway(text, line.share, f"{name} {line.work}") if isinstance(line, Headway) else text)

    return named
