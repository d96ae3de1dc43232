"""The tables that hold releases, steps, versions and the audit chain. Result tables are in results.py.

Writers take turns and number rows themselves, so there are no sequences to carry between databases.
JSON is kept as text, because the audit chain hashes its exact bytes.

Users query the views, so these may change between releases:

- `releases` has each ingested file, and `release_dates` each day given to one. The last day applies.
- `series` and `observations` have each release's series and their values.
- `steps` has each finished piece of work, keyed by a hash of its inputs, with a digest of its results and
  details as JSON. An approval is a step too, and so are a version's stored answers. `step_arrays` has a
  step's arrays, such as posterior draws, in NumPy's .npy format.
- `versions` has each version of a round or backtest. Its JSON holds the steps by role, and the inputs.
  `version_steps` says which steps each uses, and `headlines` which forecast is its own.
- `audit` is the audit chain, and `audit_heads` says where it ended after each write.
- `schema_version` has the schema's number, and is the only table that is ever updated.

A step is stored whole or not at all, and so is a version. Results show in the views only once their version
is stored.
"""

from typing import Any

from sqlalchemy import (
    Boolean,
    Column,
    Date,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _number(name: str = "id") -> Column[int]:
    return Column(name, Integer, primary_key=True, autoincrement=False)


def _required(**types: Any) -> list[Column[Any]]:
    return [Column(name, kind, nullable=False) for name, kind in types.items()]


releases = Table(
    "releases",
    metadata,
    _number(),
    *_required(key=Text, name=Text, publisher=Text, format=Text, ingested_at=DateTime(timezone=True)),
    UniqueConstraint("key"),
)
release_dates = Table(
    "release_dates",
    metadata,
    _number(),
    Column("release_id", Integer, ForeignKey("releases.id"), nullable=False, index=True),
    *_required(published=Date, basis=Text),
)
series = Table(
    "series",
    metadata,
    _number(),
    Column("release_id", Integer, ForeignKey("releases.id"), nullable=False),
    *_required(name=Text, folded_name=Text, kind=Text, label=Text, unit=Text, frequency=Text),
    UniqueConstraint("release_id", "name", "kind"),
    Index(None, "folded_name"),
    Index(None, "name"),
)
observations = Table(
    "observations",
    metadata,
    Column("series_id", Integer, ForeignKey("series.id"), primary_key=True),
    Column("date", Date, primary_key=True),
    *_required(value=Double),
    sqlite_with_rowid=False,
)
steps = Table(
    "steps",
    metadata,
    _number(),
    *_required(
        key=Text, kind=Text, digest=Text, created_at=DateTime(timezone=True), tables=Text, details=Text
    ),
    UniqueConstraint("key"),
)
step_arrays = Table(
    "step_arrays",
    metadata,
    _number(),
    Column("step_id", Integer, ForeignKey("steps.id"), nullable=False),
    *_required(name=Text, content=LargeBinary),
    UniqueConstraint("step_id", "name"),
)
versions = Table(
    "versions",
    metadata,
    _number(),
    *_required(
        purpose=Text,
        name=Text,
        version=Integer,
        country=Text,
        as_of=Date,
        simulated=Boolean,
        created_at=DateTime(timezone=True),
        steps=Text,
        inputs=Text,
    ),
    UniqueConstraint("purpose", "name", "version"),
)
version_steps = Table(
    "version_steps",
    metadata,
    Column("version_id", Integer, ForeignKey("versions.id"), primary_key=True),
    Column("step_id", Integer, ForeignKey("steps.id"), primary_key=True, index=True),
    sqlite_with_rowid=False,
)
headlines = Table(
    "headlines",
    metadata,
    Column("version_id", Integer, ForeignKey("versions.id"), primary_key=True, autoincrement=False),
    *_required(model=Text, scenario=Text),
)
audit = Table(
    "audit",
    metadata,
    _number("entry"),
    *_required(
        recorded_at=DateTime(timezone=True),
        subject=Text,
        subject_id=Integer,
        digest=Text,
        action=Text,
        actor=Text,
        reason=Text,
        details=Text,
        previous=Text,
        hash=Text,
    ),
    Index(None, "subject", "subject_id", "action"),
)
# A chain cannot show that its own end was cut off, so each write also notes here where the chain then ended.
audit_heads = Table("audit_heads", metadata, _number("entry"), *_required(hash=Text))
