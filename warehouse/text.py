"""The stored form of text and times. It is frozen, as the digests are taken of it."""

import re
from datetime import UTC, date, datetime

# PostgreSQL refuses NUL, and no database takes the lone surrogates of an undecodable file name.
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def storable(text: str) -> str:
    return text if text.isprintable() else _UNSTORABLE.sub("\ufffd", text)


def in_utc(moment: datetime) -> datetime:
    """SQLite returns a time without its zone, which is always UTC."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def stored_text(value: date) -> str:
    """A date or time as SQLite holds it."""
    return f"{in_utc(value):%Y-%m-%d %H:%M:%S.%f}" if isinstance(value, datetime) else value.isoformat()
