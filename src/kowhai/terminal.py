"""Showing progress on standard error: one bar on a terminal, and a line now and then in a log."""

import os
import sys
from dataclasses import dataclass
from threading import RLock
from time import monotonic
from typing import TYPE_CHECKING

from kowhai.progress import Headway

if TYPE_CHECKING:
    import rich.progress

SECONDS_BETWEEN_LINES = 10  # of one step, in a log
FEWEST_REPORTS = 8  # that show a step's pace. The first are slow, and a round's few jobs are unlike


@dataclass(frozen=True)
class _Step:
    """A long step's first and latest reports, each with its time, and the furthest share in any of them."""

    first: Headway
    began: float
    latest: Headway
    reported: float
    share: float
    reports: int = 1

    @property
    def seconds_left(self) -> float | None:
        """At its pace so far. It is None until that is known."""
        gained = self.share - self.first.share
        if gained <= 0 or self.reports < FEWEST_REPORTS:
            return None
        return (self.reported - self.began) * (1 - self.share) / gained

    @property
    def time_left(self) -> str:
        if (seconds := self.seconds_left) is None:
            return ""
        amount = f"{seconds / 60:.0f} min" if seconds > 100 else f"{max(seconds, 1):.0f} s"
        return f"about {amount} left"


class Display:
    """A Display shows lines as they come. Of the long steps under way, its bar follows the last to end."""

    def __init__(self) -> None:
        self._lock = RLock()
        self._steps: dict[str, _Step] = {}
        self._logged: dict[str, float] = {}
        self._bar: rich.progress.Progress | None = None

    def show(self, line: str) -> None:
        """Show a line of progress, or of any other kind. Several threads may call this at once."""
        with self._lock:
            if not isinstance(line, Headway):
                print(line, file=sys.stderr, flush=True)
                return
            step = self._follow(line)
            if self._bar or _can_draw():
                self._draw()
            elif line.share < 1:
                self._log(step)

    def close(self) -> None:
        """Take the bar away, as when the work has failed."""
        with self._lock:
            self._steps.clear()
            self._logged.clear()
            self._draw()

    def _follow(self, line: Headway) -> _Step:
        now, before = monotonic(), self._steps.get(line.work)
        step = _Step(line, now, line, now, line.share)
        if before:
            step = _Step(
                before.first, before.began, line, now, max(before.share, line.share), before.reports + 1
            )
        self._steps[line.work] = step
        if line.share >= 1:
            # When all the jobs have ended, so has any step that failed within one.
            for work in [line.work] if line.work else list(self._steps):
                del self._steps[work]
                self._logged.pop(work, None)
        return step

    def _log(self, step: _Step) -> None:
        line, last = step.latest, self._logged.get(step.latest.work)
        if not line.work:
            print(line, file=sys.stderr, flush=True)
        elif last is None or step.reported - last >= SECONDS_BETWEEN_LINES:
            print(*filter(None, [line, step.time_left]), sep="; ", file=sys.stderr, flush=True)
            self._logged[line.work] = step.reported

    def _draw(self) -> None:
        if not self._steps:
            if self._bar:
                self._bar.stop()
            self._bar = None
            return
        self._bar = self._bar or _new_bar()
        step = max(
            self._steps.values(),
            key=lambda each: (each.seconds_left or 0, bool(each.latest.work), each.reported),
        )
        self._bar.update(
            self._bar.task_ids[0], description=step.latest, completed=step.share, left=step.time_left
        )
        self._bar.refresh()


def _can_draw() -> bool:
    """A terminal that cannot redraw a line, such as an editor's shell, would show nothing of a bar."""
    return sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


def _new_bar() -> "rich.progress.Progress":
    """While it runs, whatever else is printed to standard error appears above it."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(20), TextColumn("{task.fields[left]}"), TextColumn("{task.description}", markup=False)
    console = Console(file=sys.stderr, soft_wrap=True)
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, auto_refresh=False)
    bar.add_task("", total=1, left="")
    bar.start()
    return bar


DISPLAY = Display()
