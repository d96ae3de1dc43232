"""Errors that a user can fix. Each message names the cause and the fix, and is shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import Enum, auto


class Remedy(Enum):
    """What would put an error right. Messages name no option: each front says how it is done there."""

    ADD_DATA = auto()
    CORRECT_DATA = auto()
    CORRECT_OR_ACCEPT = auto()  # its names are a series, a quarter and a round
    RUN_AGAIN = auto()  # its name is a round
    RUN_ANEW = auto()  # the same
    GIVE_DAY = auto()
    GIVE_PUBLICATION_DAY = auto()
    OMIT_PUBLICATION_DAY = auto()
    GIVE_FREQUENCY = auto()
    LIST_SERIES = auto()
    ESTIMATE = auto()
    TUNE_LATEST = auto()
    NEW_WORKBOOK = auto()  # its name is a round
    TUNE_WORKBOOK = auto()
    NAME_VERSION = auto()  # its name is the round's latest version
    REVERT = auto()  # its name is a version
    WAIVE = auto()  # its names are a version and then its checks
    GIVE_REASON = auto()
    VERIFY = auto()
    START = auto()


class KowhaiError(Exception):
    """The base of every error caused by input rather than by a fault in Kowhai.

    `names` are what the `remedy` applies to, such as the checks that would have to be waived.
    """

    def __init__(self, message: str, remedy: Remedy | None = None, names: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.remedy, self.names = remedy, tuple(names)


class ConfigError(KowhaiError):
    """A settings, country, model-description or judgment file is wrong."""


class DataError(KowhaiError):
    """A data file cannot be read, or data are missing or fail validation."""


class UnknownFile(DataError):
    """A file is no release of a known publisher, and cannot be read as a plain table either."""


class FileSetAside(DataError):
    """A file is left unread on purpose: it was withdrawn, or only presents what is also released as data."""


class StaleDataError(DataError):
    """The data are sound, but a release that should be out is missing."""


class ModelError(KowhaiError):
    """A model file is wrong or uses something unsupported."""


class SolutionError(ModelError):
    """At these parameters the model has no steady state, no stable solution, or many."""


class EstimationError(KowhaiError):
    """A model cannot be estimated on these data."""


class JudgmentError(KowhaiError):
    """A judgment is contradictory, unreachable or unsafe."""


class WarehouseError(KowhaiError):
    """The warehouse cannot be reached, read or written, or does not hold what was asked for."""


class WarehouseUnavailable(WarehouseError):
    """The connection to the warehouse was refused or lost, so trying again may succeed."""


class ServiceError(KowhaiError):
    """A server, cluster or download site cannot be used."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest name or the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    near = get_close_matches(name.casefold(), by_folded, n=1)
    if near:
        return f"Unknown {kind} '{name}'. Did you mean '{by_folded[near[0]]}'?"
    choices = sorted(by_folded.values())
    listed = ", ".join(choices[:20]) + (", ..." if len(choices) > 20 else "")
    return f"Unknown {kind} '{name}'. " + (f"Choose from: {listed}." if choices else "There are none.")
