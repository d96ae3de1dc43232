"""What goes into the warehouse and comes out of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Literal, TypeAlias

import pandas as pd
from numpy.typing import NDArray

from kowhai.errors import WarehouseError

Json: TypeAlias = Mapping[str, Any]  # stored as JSON, so it holds only plain values
Tables: TypeAlias = Mapping[str, pd.DataFrame]  # rows for the result tables, by table
Frequency: TypeAlias = Literal["D", "M", "Q", "A"]
# history is known from its release's publication; a market price from the day after its own date;
# a projection is known from publication and never passes for history.
SeriesKind: TypeAlias = Literal["history", "market", "projection"]
DateBasis: TypeAlias = Literal["file", "calendar", "user", "estimated"]
Status: TypeAlias = Literal["draft", "approved", "superseded", "revoked"]
OWN_PUBLISHER = "user"  # stands as the publisher of a plain table
PSEUDO = "pseudo-"  # starts the name of a pseudo round, so that it never shares one with a real round


def round_name(country: str, as_of: date, pseudo: bool) -> str:
    """Return a name like nz-2025-11-26, or pseudo-nz-2003-12-04."""
    return f"{PSEUDO * pseudo}{country}-{as_of}"


@dataclass(frozen=True, eq=False)
class SeriesData:
    """One series of one release. Within a release, (id, kind) is unique."""

    id: str  # the publisher's ID or, lacking one, the label
    label: str
    unit: str
    frequency: Frequency
    kind: SeriesKind
    # Finite values on a sorted DatetimeIndex of each period's last day. Missing values are left out.
    values: "pd.Series[float]"


@dataclass(frozen=True)
class Release:
    """One file from a publisher."""

    key: str  # a hash of the content, and of the name where series IDs come from it
    name: str  # the file's name, without its folder
    publisher: str
    format: str
    published: date
    basis: DateBasis  # where `published` came from
    withdrawn: bool = False

    @property
    def is_own_table(self) -> bool:
        """Whether it is a user's own table, which may hold as little as they like."""
        return self.publisher == OWN_PUBLISHER


@dataclass(frozen=True, eq=False)
class StoredSeries:
    release: Release
    data: SeriesData


@dataclass(frozen=True, eq=False)
class Result:
    """What one step holds: rows of tables and, for a posterior, JSON and arrays."""

    tables: Tables = field(default_factory=dict)
    details: Json = field(default_factory=dict)
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict)


@dataclass(frozen=True)
class Version:
    round: str
    version: int
    country: str
    as_of: date
    simulated: bool
    status: Status
    created_at: datetime
    inputs: Json  # all that is needed to compute it again
    steps: Mapping[str, str]  # step keys by role, such as "estimate/nzsim"
    of_record: bool = False  # whether it is its quarter's forecast
    note: str = ""  # what its maker said of it

    @property
    def name(self) -> str:
        return f"{self.round}@{self.version}"

    @property
    def pseudo(self) -> bool:
        """Whether its round was made afterwards, on later data cut to the ragged edge."""
        return self.round == round_name(self.country, self.as_of, pseudo=True)


@dataclass(frozen=True)
class Event:
    """An entry for the audit chain."""

    action: str  # such as created, applied, withdrawn or approved
    actor: str
    reason: str = ""
    details: Json = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class AuditEntry(Event):
    """An event as the audit chain holds it."""

    entry: int = 0  # its place in the chain
    recorded_at: datetime


@dataclass(frozen=True)
class Backtest:
    """A named set of steps that is not a round. Storing the name again with other inputs adds a version."""

    name: str
    version: int
    country: str
    simulated: bool
    created_at: datetime
    inputs: Json
    steps: Mapping[str, str]


@dataclass(frozen=True)
class Verification:
    entries: int
    head: str  # the last entry's hash, which stands for the whole chain
    problem: str | None  # the first one found
    unguarded: tuple[str, ...]  # tables whose append-only triggers are gone or switched off


class StaleVersion(WarehouseError):
    """Another version of the round was stored meanwhile, so the work must be redone on that one."""
