"""What a paper reports: its sample, estimates, variance shares, moments and responses."""

from typing import Literal

import pandas as pd

from kowhai.errors import ConfigError, unknown_name
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.config.parsing import Quarter, TomlTable, read_toml, validate

PAPERS = ("nzsim", "liu2006", "multisector", "nimark2009", "jn2011")

Interval = tuple[float, float, float]  # centre, low, high


class Response(TomlTable):
    shock: str
    size: float
    variable: str
    when: Literal["impact", "peak"]
    paper: float | Literal["rises", "falls"]
    scale: float = 1.0


class ReportedMoment(TomlTable):
    data: Interval
    model: Interval


class Variant(TomlTable):
    defines: dict[str, int | str]
    paper: float  # log marginal likelihood


class Accuracy(TomlTable):
    window: int
    paper: tuple[float, ...]  # root mean squared errors, by quarters ahead


class Paper(TomlTable):
    name: str
    title: str
    country: str
    sample: tuple[Quarter, Quarter]
    presample: int = 0
    centre: Literal["mean", "median", "mode"]
    probability: float  # of its intervals
    notes: str
    posterior: dict[str, Interval] = {}
    log_marginal_likelihood: float | None = None
    variants: dict[str, Variant] = {}
    moments: dict[str, ReportedMoment] = {}  # standard deviations
    error_shares: dict[str, float] = {}  # a measurement error's variance over its series'
    groups: dict[str, tuple[str, ...]] = {}
    shares: dict[str, dict[str, Interval]] = {}  # by variable, then group
    responses: tuple[Response, ...] = ()
    origins: tuple[Quarter, Quarter] | None = None  # the first quarters of the first and last forecasts
    accuracy: dict[str, Accuracy] = {}

    @property
    def quarters(self) -> pd.PeriodIndex:
        return pd.period_range(*self.sample)


def read_paper(name: str) -> Paper:
    if name not in PAPERS:
        raise ConfigError(unknown_name("paper", name, PAPERS))
    path = LIBRARY / "papers" / f"{name}.toml"
    return validate(Paper, {**read_toml(path), "name": name}, str(path))
