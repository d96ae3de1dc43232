"""Rounds that are started at the desk. Each runs in a process of its own, and one at a time."""

import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock, Thread

from pydantic import BaseModel

from kowhai.errors import ServiceError
from kowhai.tasks.rounds.opening import RoundRequest


class Order(BaseModel):
    """An order is all that a round's process is told."""

    home: Path
    person: str
    request: RoundRequest


class Ending(BaseModel):
    """An ending is the name of the version that a run stored, or why it stored none."""

    version: str = ""
    error: str = ""


@dataclass
class DeskRun:
    """A run has the lines of its progress so far, and in the end its `ending`."""

    order: Order
    process: "subprocess.Popen[str]"
    lines: list[str] = field(default_factory=list)
    ending: Ending | None = None


class Runs:
    """The desk's `latest` run, which everyone at the desk sees."""

    def __init__(self, home: Path) -> None:
        self._home, self._starting = home, Lock()
        self.latest: DeskRun | None = None

    @property
    def running(self) -> DeskRun | None:
        """The run that has not ended, if there is one."""
        return self.latest if self.latest and self.latest.ending is None else None

    def start(self, request: RoundRequest, person: str) -> None:
        """Start a round in this person's name, or raise a ServiceError if another is running."""
        with self._starting:
            if self.running:
                raise ServiceError(
                    f"{self.running.order.person}'s round is still running. Wait for it to end."
                )
            command = [sys.executable, "-P", "-X", "utf8", "-m", "kowhai.desk.running"]
            pipes = subprocess.PIPE
            process = subprocess.Popen(
                command, stdin=pipes, stdout=pipes, stderr=pipes, encoding="utf-8", errors="replace"
            )
            self.latest = DeskRun(Order(home=self._home, person=person, request=request), process)
            Thread(target=_follow, args=[self.latest], daemon=True).start()

    def stop(self) -> None:
        """End any run. Running it again takes up its finished steps."""
        if run := self.running:
            run.process.terminate()
            run.process.wait()


def _follow(run: DeskRun) -> None:
    with run.process as process:
        assert process.stdin and process.stdout and process.stderr
        with process.stdin:
            process.stdin.write(run.order.model_dump_json())
        for line in process.stderr:
            run.lines.append(line.rstrip())
        said = process.stdout.read().splitlines()
    stopped = Ending(error="The run stopped before it was done. Its last lines are below.")
    run.ending = Ending.model_validate_json(said[-1]) if said and not process.returncode else stopped
