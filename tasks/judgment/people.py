"""The names and reasons with which people sign what they do."""

import unicodedata

from kowhai.errors import ConfigError, Remedy

KOWHAI = "kowhai"  # the author of what no person did
LONGEST_NAME, LONGEST_REASON = 200, 10_000  # characters


def same_person(one: str, other: str) -> bool:
    """Return whether two names are the same but for case and spacing."""
    return _folded(one) == _folded(other)


def check_signature(name: str, reason: str, needs_reason: bool = False) -> None:
    """Raise ConfigError for a name or reason that is missing or too long."""
    if not name.strip():
        raise ConfigError("The name is empty. Say who is doing this.")
    if needs_reason and not reason.strip():
        raise ConfigError("This needs a reason.", Remedy.GIVE_REASON)
    for what, text, limit in ("name", name, LONGEST_NAME), ("reason or note", reason, LONGEST_REASON):
        if len(text) > limit:
            raise ConfigError(f"The {what} has {len(text):,} characters, and the limit is {limit:,}.")


def _folded(name: str) -> list[str]:
    return unicodedata.normalize("NFKC", name).casefold().split()
