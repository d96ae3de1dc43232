"""The warehouse, as the rest of Kowhai sees it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any

import pandas as pd

from kowhai.warehouse import audit, releases, steps, versions
from kowhai.warehouse.database import Database
from kowhai.warehouse.migrate import ensure_schema
from kowhai.warehouse.query import run_query
from kowhai.warehouse.records import (
    AuditEntry,
    Backtest,
    DateBasis,
    Event,
    Release,
    SeriesData,
    Step,
    StoredSeries,
    Verification,
    Version,
)
from kowhai.warehouse.verify import verify
from kowhai.warehouse.versions import Candidate


class Warehouse:
    """Created or migrated when opened. Each method is one transaction, safe across threads and processes."""

    def __init__(self, url: str) -> None:
        self.database = Database(url)
        ensure_schema(self.database)

    def __repr__(self) -> str:
        return f"Warehouse({self.database.address!r})"

    def add_release(self, release: Release, series: Sequence[SeriesData]) -> bool:
        """False, with nothing changed, if a release with this key is already stored."""
        with self.database.writing() as connection:
            return releases.add_release(connection, release, series)

    def redate_release(self, key: str, published: date, basis: DateBasis) -> None:
        """Record a new publication date. The newest one recorded applies."""
        with self.database.writing() as connection:
            releases.redate_release(connection, key, published, basis)

    def releases(self) -> list[Release]:
        """Oldest first."""
        with self.database.reading() as connection:
            return releases.list_releases(connection)

    def list_series(self) -> pd.DataFrame:
        """One row for each ID and kind, described as in its newest release."""
        with self.database.reading() as connection:
            return releases.list_series(connection)

    def read_series(self, id: str) -> list[StoredSeries]:
        """Every vintage and kind of the ID in any letter case: oldest first, then in the order stored."""
        with self.database.reading() as connection:
            return releases.read_series(connection, id)

    def has_step(self, key: str) -> bool:
        with self.database.reading() as connection:
            return steps.has_step(connection, key)

    def save_step(self, step: Step) -> None:
        """A step whose key is already stored is left as it is."""
        with self.database.writing() as connection:
            steps.save_step(connection, step)

    def load_step(self, key: str, tables: bool = True) -> Step:
        with self.database.reading() as connection:
            return steps.load_step(connection, key, tables)

    def add_version(
        self,
        round: str,
        country: str,
        as_of: date,
        simulated: bool,
        inputs: Mapping[str, Any],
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
        """NAME@NUMBER, or NAME for the latest."""
        with self.database.reading() as connection:
            return versions.as_version(versions.find_round(connection, reference))

    def versions(self, country: str | None = None) -> list[Version]:
        """By the round's date, then by version."""
        with self.database.reading() as connection:
            return list(map(versions.as_version, versions.list_versions(connection, "round", country)))

    def add_events(self, version: Version, events: Sequence[Event]) -> None:
        with self.database.writing() as connection:
            versions.add_events(connection, version, events)

    def events(self, version: Version) -> list[AuditEntry]:
        with self.database.reading() as connection:
            return audit.entries(connection, "version", versions.find_round(connection, version.name).id)

    def add_backtest(
        self,
        name: str,
        country: str,
        inputs: Mapping[str, Any],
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

    def rows_of(self, keys: Iterable[str], name: str) -> pd.DataFrame:
        """A result table's rows in the steps with these keys."""
        with self.database.reading() as connection:
            return steps.read_table(connection, keys, name)

    def query(self, sql: str, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """One SELECT statement, with parameters written as :name."""
        return run_query(self.database, sql, params or {})

    def verify(self, pinned: str | None = None) -> Verification:
        """`pinned` is a head noted earlier, which must still be in the chain."""
        with self.database.reading() as connection:
            return verify(connection, pinned)
