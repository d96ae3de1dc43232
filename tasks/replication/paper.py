"""What a paper reports: its sample, estimates, variance shares, moments and responses."""

from typing import Literal

import pandas as pd

from kowhai.errors import ConfigError, unknown_name
from kowhai.models.library.catalogue import LIBRARY
from kowhai.tasks.config.parsing import Quarter, TomlTable, read_toml, validate
from kowhai.tasks.replication.exhibits import Interval

PAPERS = ("nzsim", "liu2006", "multisector", "nimark2009", "jn2011")


class StatedResponse(TomlTable):
    """A stated response is what a paper's text says of one response: its size, or only its direction."""

    variable: str
    when: Literal["impact", "peak"]
    paper: float | Literal["rises", "falls"]
    scale: float = 1.0  # 4 where the paper annualises a quarterly rate

    @property
    def point(self) -> str:
        """The point of our response that it is set against.

        A bare direction is set against the largest move, since almost any path has some trough below zero.
        """
        if self.when == "impact":
            return "impact"
        if isinstance(self.paper, str):
            return "largest move"
        return "trough" if self.paper < 0 else "peak"


class ResponseFigure(TomlTable):
    """One of a paper's charts of the responses to a shock."""

    label: str
    shows: str
    shock: str
    size: float  # of the shock or, if `moves` is given, of its effect on that variable on impact
    moves: str | None = None
    variables: tuple[str, ...]
    says: tuple[StatedResponse, ...]
    beside: str | None = None  # a variant whose response the paper draws too
    inferred: str = ""  # sentences on how our reading departs from the paper's text, if it does


class ReportedMoment(TomlTable):
    """A standard deviation, in the paper's data and in its model."""

    data: Interval
    model: Interval


class Variant(TomlTable):
    """A variant is the paper's estimate made again with other settings of the model file, or other data."""

    defines: dict[str, int | str] = {}
    data: str | None = None  # the name of a change to the paper's observables
    sampled: bool = False  # if not, only its mode is found
    posterior: dict[str, Interval | float] = {}
    log_marginal_likelihood: float | None = None


class Paper(TomlTable):
    """A paper's sample and published figures, from its file in the library."""

    name: str
    title: str
    country: str
    sample: tuple[Quarter, Quarter]
    presample: int = 0
    defines: dict[str, int | str] = {}
    centre: Literal["mean", "median", "mode"]
    probability: float  # of its intervals
    notes: str
    inferred: str  # sentences that name where our model and priors depart from what the paper prints
    amended: str = ""  # a sentence on any variance in the model file that is not the paper's estimate
    cause: str  # the likely one, of whatever differs
    labels: dict[str, str]  # of variables
    posterior: dict[str, Interval] = {}
    log_marginal_likelihood: float | None = None
    variants: dict[str, Variant] = {}
    modes: dict[str, tuple[float, ...]] = {}  # by parameter: the baseline's, and then each variant's
    chains: dict[str, tuple[float, ...]] = {}  # diagnostics, by parameter
    shrink_factor: float | None = None
    moments: dict[str, ReportedMoment] = {}
    error_shares: dict[str, float] = {}  # a measurement error's variance over its series'
    groups: dict[str, tuple[str, ...]] = {}
    shares: dict[str, dict[str, Interval]] = {}  # by variable, then group
    var_shares: dict[str, float] = {}  # of foreign shocks in a VAR, by series
    responses: tuple[ResponseFigure, ...] = ()
    origins: tuple[Quarter, Quarter] | None = None  # the first quarters of the first and last forecasts
    windows: dict[str, int] = {}
    accuracy: dict[str, dict[str, tuple[float, ...]]] = {}  # by track, series and quarters ahead

    @property
    def quarters(self) -> pd.PeriodIndex:
        return pd.period_range(*self.sample)


def read_paper(name: str) -> Paper:
    """Return the paper of the library model with this name."""
    if name not in PAPERS:
        raise ConfigError(unknown_name("paper", name, PAPERS))
    path = LIBRARY / "papers" / f"{name}.toml"
    return validate(Paper, {**read_toml(path), "name": name}, str(path))
