"""Errors that a user can fix. Each message names the cause and the fix, and is shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class KowhaiError(Exception):
    """The base of every error caused by input rather than by a fault in Kowhai."""


class ConfigError(KowhaiError):
    """A settings, country, model-description or judgment file is wrong."""


class DataError(KowhaiError):
    """A data file cannot be read, or data are missing or fail validation."""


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
