"""The place of each step in a version. Versions store these spellings, so none may change."""

from enum import StrEnum, auto
from typing import NamedTuple, Self

from kowhai.warehouse.records import Version


class Part(StrEnum):
    """What a step holds."""

    DATA = auto()  # the released history, its sources and its checks
    FILES = auto()  # notices of the data files and the models' files
    ESTIMATE = auto()  # a model's posterior
    MODEL = auto()  # a model's observables, variables, history and assumptions
    TRACKS = auto()
    FORECAST = auto()  # one forecaster in one scenario
    SENSITIVITY = auto()
    ANALYSIS = auto()
    ERRORS = auto()  # the past errors that the pool learns from
    POOL = auto()
    COMPARISON = auto()  # of the models' marginal likelihoods
    FAILURES = auto()  # notices of forecasters that were left out
    CAUTIONS = auto()  # notices of judgments and scenarios that were left out
    JUDGMENTS = auto()


class Role(NamedTuple):
    """A part, with the model and scenario that it belongs to. It is stored as forecast/nzsim/market."""

    part: str
    model: str = ""
    scenario: str = ""

    def __str__(self) -> str:
        return "/".join(filter(None, self))

    @classmethod
    def steps_of(cls, version: Version) -> dict[Self, str]:
        """The key of each of the version's steps."""
        return {cls(*role.split("/", 2)): key for role, key in version.steps.items()}
