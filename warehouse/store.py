"""The warehouse, as the rest of Kowhai sees it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from sqlalchemy import Connection

from kowhai.errors import Remedy, WarehouseError
from kowhai.warehouse import answers, approvals, audit, releases, steps, versions
from kowhai.warehouse.database import Database
from kowhai.warehouse.migrate import ensure_schema
from kowhai.warehouse.query import run_query
from kowhai.warehouse.records import (
    Backtest,
    Event,
    Json,
    SeriesData,
    StoredSeries,
    Version,
    round_name,
)
from kowhai.warehouse.verify import Sound, verify, version_problem
from kowhai.warehouse.versions import Candidate

P = ParamSpec("P")
R = TypeVar("R")


def _transaction(
    work: Callable[Concatenate[Connection, P], R], writes: bool = False
) -> Callable[Concatenate["Warehouse", P], R]:
    """Make a method of a function whose first argument is a connection. Each call is one transaction."""

    @wraps(work)
    def method(self: "Warehouse", /, *args: P.args, **kwargs: P.kwargs) -> R:
        with self.database.writing() if writes else self.database.reading() as connection:
            return work(connection, *args, **kwargs)

    return method


class Warehouse:
    """Each method is one transaction, safe across threads and processes.

    It is migrated when opened. If there is none at `url`, one is made or, without `create`, that is an error.
    """

    def __init__(self, url: str, create: bool = True) -> None:
        self.database = Database(url)
        self.sound = Sound()
        self.series: dict[int, SeriesData] = {}  # those read so far, by number
        ensure_schema(self.database, create)

    def __repr__(self) -> str:
        return f"Warehouse({self.database.address!r})"

    add_release = _transaction(releases.add_release, writes=True)
    redate_release = _transaction(releases.redate_release, writes=True)
    withdraw_releases = _transaction(releases.withdraw_releases, writes=True)
    add_release_events = _transaction(releases.add_release_events, writes=True)
    release_events = _transaction(releases.list_release_events)
    live_releases = _transaction(releases.list_live_releases)
    list_series = _transaction(releases.list_series)
    frequencies = _transaction(releases.list_frequencies)
    read_release = _transaction(releases.read_release)
    releases = _transaction(releases.list_releases)

    has_step = _transaction(steps.has_step)
    save_step = _transaction(steps.save_step, writes=True)
    load_step = _transaction(steps.load_step)
    rows_of = _transaction(steps.read_table)

    add_events = _transaction(versions.add_events, writes=True)
    events = _transaction(versions.list_events)
    country_events = _transaction(versions.list_country_events)
    add_approval = _transaction(approvals.add_approval, writes=True)
    add_revocation = _transaction(approvals.add_revocation, writes=True)
    add_answers = _transaction(answers.add_answers, writes=True)
    audit_head = _transaction(audit.head)
    verify = _transaction(verify)

    def read_series(self, name: str) -> list[StoredSeries]:
        """Every vintage and kind of the ID in any letter case: oldest first, then in the order stored."""
        with self.database.reading() as connection:
            return releases.read_series(connection, name, self.series)

    def add_version(
        self,
        round: str,
        country: str,
        as_of: date,
        simulated: bool,
        inputs: Json,
        steps: Mapping[str, str],
        events: Sequence[Event],
        parent: int | None = None,
    ) -> Version:
        """Store the next version, or return the latest if it has the same inputs and steps.

        `parent` is the number of the version that this one builds on, or 0 for none. If that is no longer the
        latest, StaleVersion is raised.
        """
        new = Candidate("round", round, country, as_of, simulated, inputs, steps)
        with self.database.writing() as connection:
            return versions.as_version(versions.add_version(connection, new, events, parent))

    def version(self, reference: str) -> Version:
        """NAME@NUMBER, NAME@approved, or NAME for the latest. One that has been altered is refused."""
        with self.database.reading() as connection:
            found = versions.as_version(versions.find_round(connection, reference))
        self.require_intact(found)
        return found

    def require_intact(self, version: Version | Backtest) -> None:
        """Raise an error unless the version's inputs, results and audit entries match their digests."""
        with self.database.reading() as connection:
            problem = version_problem(connection, version, self.sound)
        if problem:
            raise WarehouseError(f"{version.name} is not as it was stored: {problem}.", Remedy.VERIFY)

    def versions(self, country: str | None = None, with_pseudo: bool = False) -> list[Version]:
        """Those of real rounds, and of pseudo rounds if asked. By the round's date, then by version."""
        with self.database.reading() as connection:
            found = map(versions.as_version, versions.list_versions(connection, "round", country))
            return [version for version in found if with_pseudo or not version.pseudo]

    def related(self, country: str, as_of: date, pseudo: bool) -> list[Version]:
        """The versions that a round may build on or be compared with. A pseudo round has only its own."""
        found, name = self.versions(country, pseudo), round_name(country, as_of, pseudo)
        return [version for version in found if not pseudo or version.round == name]

    def add_backtest(
        self,
        name: str,
        country: str,
        inputs: Json,
        steps: Mapping[str, str],
        simulated: bool = False,
    ) -> Backtest:
        new = Candidate("backtest", name, country, datetime.now(UTC).date(), simulated, inputs, steps)
        with self.database.writing() as connection:
            return versions.as_backtest(versions.add_version(connection, new, (), None))

    def backtests(self, country: str | None = None) -> list[Backtest]:
        """In the order stored."""
        with self.database.reading() as connection:
            return list(map(versions.as_backtest, versions.list_versions(connection, "backtest", country)))

    def table(self, version: Version | Backtest, name: str) -> pd.DataFrame:
        """A result table's rows, in the order of the version's steps."""
        return self.rows_of(version.steps.values(), name)

    def query(self, sql: str, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """One SELECT statement, with parameters written as :name."""
        parts = list(run_query(self.database, sql, params or {}))
        return pd.DataFrame([row for part in parts for row in part.rows], columns=parts[0].names)
