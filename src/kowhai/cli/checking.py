"""Checking a stored version and reading its data on a second core, while the first loads the libraries."""

import multiprocessing
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from kowhai.cli.startup import load_for_brief_work

if TYPE_CHECKING:
    from kowhai.warehouse.store import Warehouse

PATIENCE = 0.2  # seconds that the command waits for it


class EarlyCheck:
    """Another process, which finds the parts of a version that match their digests, and reads its series.

    It reports no fault. The command checks whatever it has not found to be sound, and so meets the fault too.
    """

    def __init__(self, reference: str) -> None:
        self._receiver, sender = multiprocessing.Pipe(duplex=False)
        self._process = multiprocessing.Process(target=_check, args=(reference, sender), daemon=True)
        if "sqlalchemy" not in sys.modules:  # or little is left to load, and a connection could be forked
            self._process.start()
        sender.close()

    def hand_to(self, warehouse: "Warehouse") -> None:
        """Spare the warehouse from doing that work again, and end the process."""
        with self._receiver, suppress(EOFError, BrokenPipeError):
            if self._receiver.poll(PATIENCE):
                warehouse.sound, warehouse.series = self._receiver.recv()
        if self._process.is_alive():
            self._process.kill()


def _check(reference: str, sender: Connection) -> None:
    with suppress(Exception, KeyboardInterrupt):
        load_for_brief_work(with_numba=False)
        from kowhai.tasks.config.home import current_home, warehouse_url
        from kowhai.warehouse.database import Database
        from kowhai.warehouse.records import SeriesData
        from kowhai.warehouse.releases import read_series
        from kowhai.warehouse.steps import read_table
        from kowhai.warehouse.verify import Sound, version_problem
        from kowhai.warehouse.versions import as_version, find_round

        database, sound = Database(warehouse_url(current_home()), waits=False), Sound()
        if database.file and not database.file.exists():  # connecting would make one
            return
        with database.reading() as connection:
            version, series = as_version(find_round(connection, reference)), dict[int, SeriesData]()
            version_problem(connection, version, sound)
            for name in set(read_table(connection, version.steps.values(), "sources")["series_id"]):
                read_series(connection, name, series)
        sender.send((sound, series))
