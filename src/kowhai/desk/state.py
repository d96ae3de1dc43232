"""What the desk keeps between requests. The warehouse is the record, so none of it matters once it stops."""

from functools import lru_cache
from threading import Lock
from typing import Annotated

from fastapi import Depends, Request

from kowhai.desk.bench import Bench
from kowhai.desk.runs import Runs
from kowhai.desk.tabs import the_changes
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.pack.blocks import Block
from kowhai.tasks.pack.source import PackSource
from kowhai.warehouse.records import Version

MOST_BENCHES = 6  # each holds a version's solved models, of some tens of megabytes
MOST_CHANGES = 32


class Desk:
    """A desk serves one workspace.

    Attributes:
        drawing: To be held while a pack is made, as Matplotlib's settings are shared by all threads.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.home, self.warehouse = workspace.home, workspace.warehouse
        self.runs, self.drawing = Runs(workspace.home), Lock()
        self._opening, self._benches = Lock(), lru_cache(MOST_BENCHES)(self._open_bench)
        self._changes = lru_cache(MOST_CHANGES)(self._explain)

    def workspace(self) -> Workspace:
        """Return the workspace with its settings as they are now, and with nothing taken as verified."""
        return Workspace(self.home, create=False)

    def source(self, reference: str, against: str = "") -> PackSource:
        """Return a version as it stands now, set against another or else against last round's forecast."""
        other = self.warehouse.version(against) if against else None
        return PackSource(self.warehouse, self.warehouse.version(reference), other)

    def bench(self, reference: str) -> Bench:
        """Return a version ready for judgment to be tried on it."""
        name = self.warehouse.version(reference).name
        with self._opening:
            return self._benches(name)

    def changes(self, reference: str, against: str) -> list[Block]:
        """Return why a version differs from another, or from last round's. It is slow, and so is kept."""
        source = self.source(reference, against)
        other = source.last_round and (source.last_round.name, source.last_round.record.status)
        return self._changes(source.name, against, other)

    def versions(self, country: str | None = None) -> list[Version]:
        """Return the stored versions, the latest round's latest first."""
        return self.warehouse.versions(country, with_pseudo=True)[::-1]

    def _explain(self, name: str, against: str, _other: object) -> list[Block]:
        return list(the_changes(self.source(name, against)))

    def _open_bench(self, name: str) -> Bench:
        return Bench(self.source(name))


def _desk_of(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk


TheDesk = Annotated[Desk, Depends(_desk_of)]
