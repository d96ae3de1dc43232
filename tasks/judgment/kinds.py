"""The kinds of judgment. Each is a table of a judgment file, and its fields are that table's keys."""

from collections.abc import Callable, Iterable, Mapping
from datetime import date
from math import inf
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeAlias

import pandas as pd
from pydantic import Field, field_validator, model_validator

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.plan import FanRule, followed_part
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.config.parsing import Quarter, TomlTable, validate
from kowhai.tasks.judgment import fields
from kowhai.tasks.judgment.context import BASELINE, JUDGMENT, TRACKS, RoundContext, track_scenarios
from kowhai.tasks.judgment.fields import ByQuarter, Number
from kowhai.tasks.judgment.meetings import quarterly_means

# Whether a variable's value in a quarter is still open to judgment.
IsOpen: TypeAlias = Callable[[str, pd.Period], bool]


ASSUMPTION_LIMITS = {
    "neutral_rate": (-5, 40),
    "trend_growth": (-10, 15),
    "inflation_target": (-5, 30),
    "population_growth": (-10, 10),
    "bill_spread": (-4, 4),
}


class GivenValue(NamedTuple):
    """One number that a judgment gives."""

    quarter: pd.Period | None
    value: float | None


class Signed(TomlTable):
    author: str
    reason: str

    @model_validator(mode="before")
    @classmethod
    def _require_signature(cls, given: Any) -> Any:
        for key, what in (("author", "whose judgment this is"), ("reason", "why")):
            if isinstance(given, Mapping) and not str(given.get(key) or "").strip():
                raise ValueError(f'It has no {key}. Add {key} = "..." to say {what}.')
        return given


class Judgment(Signed):
    kind: ClassVar[str]

    id: fields.Name
    scenario: fields.Name = JUDGMENT
    expires: fields.Expiry | None = None  # it is live up to and including this day or quarter
    models: fields.Names = ()  # empty for every model

    @field_validator("scenario")
    @classmethod
    def _refuse_reserved(cls, name: str) -> str:
        if name.lower() in (BASELINE, *track_scenarios(TRACKS)):
            raise ValueError(f"Kowhai builds the scenario '{name}' itself. Choose another name.")
        return JUDGMENT if name.lower() == JUDGMENT else name

    @property
    def key(self) -> tuple[str, str]:
        return self.scenario, self.id

    @property
    def subject(self) -> str:
        """The variable, shock, parameter, assumption or scenario that it is about."""
        raise NotImplementedError

    def lines(self, context: RoundContext) -> list[GivenValue]:
        raise NotImplementedError

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        """The judgment without the quarters that have passed, or None if nothing is left."""
        return self

    def expired(self, as_of: date) -> bool:
        last = self.expires.end_time.date() if isinstance(self.expires, pd.Period) else self.expires
        return last is not None and last < as_of

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.model_dump(mode="json", exclude_none=True)}

    def _keeping(self, field: str, keep: Callable[[pd.Period], bool]) -> Self | None:
        given = getattr(self, field)
        left = tuple(filter(keep, given))
        kept = {quarter: given[quarter] for quarter in left} if isinstance(given, dict) else left
        return self.model_copy(update={field: kept}) if left else None


class Steered(Judgment):
    """A hard tune, with the choice of the shocks that meet it."""

    shocks: fields.Weights = Field(default={"all": 1.0})
    timing: fields.Timings = fields.SURPRISE
    shocks_from: Quarter | None = None
    shocks_until: Quarter | None = None
    fan: FanRule | None = None

    @model_validator(mode="after")
    def _check_shocks(self) -> Self:
        if not any(self.shocks.values()):
            raise ValueError("shocks must allow at least one shock.")
        if self.shocks_from and self.shocks_until and self.shocks_from > self.shocks_until:
            raise ValueError("shocks_from is after shocks_until.")
        return self

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        passed = self.shocks_until is not None and self.shocks_until < origin
        return self.model_copy(update={"shocks_until": None}) if passed else self


class Path(Steered):
    kind = "path"

    variable: str
    values: ByQuarter | None = None
    changes: ByQuarter | None = None  # added to the forecast without this scenario's paths and shocks
    track: str | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if sum(given is not None for given in (self.values, self.changes, self.track)) != 1:
            raise ValueError("Give exactly one of values, changes and track.")
        if self.track is not None and self.variable != POLICY_RATE:
            raise ValueError(f'A track is a path for the policy rate. Use variable = "{POLICY_RATE}".')
        return self

    @property
    def subject(self) -> str:
        return self.variable

    def lines(self, context: RoundContext) -> list[GivenValue]:
        if self.track is not None and self.track in context.tracks:
            return _lines(followed_part(context.tracks[self.track], context.origin).items())
        return _lines((self.values or self.changes or {}).items())

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        left = super().remaining(origin, is_open)
        if left is None or self.track is not None:
            return left
        return left._keeping("values" if self.values else "changes", lambda q: is_open(self.variable, q))


class Meetings(Steered):
    kind = "meetings"

    decisions: Annotated[dict[fields.Day, Number], Field(min_length=1)]
    until: Quarter | None = None  # the last rate holds to the end of this quarter
    shocks: fields.Weights = Field(default={"policy": 1.0})

    @model_validator(mode="after")
    def _check_until(self) -> Self:
        if self.last < pd.Period(max(self.decisions), freq="Q"):
            raise ValueError(f"until is {self.until}, before the meeting of {max(self.decisions)}.")
        return self

    @property
    def subject(self) -> str:
        return POLICY_RATE

    @property
    def last(self) -> pd.Period:
        return self.until or pd.Period(pd.Timestamp(max(self.decisions)) + pd.offsets.BDay(), freq="Q")

    def lines(self, context: RoundContext) -> list[GivenValue]:
        if context.daily_rate is None or context.daily_rate.dropna().empty:
            raise JudgmentError(
                f"'{self.id}' gives decisions by meeting, but this round has no daily policy rate to start "
                "from. Ingest it, or give quarterly means in a [[path]]."
            )
        return _lines(quarterly_means(self.decisions, context.daily_rate, context.origin, self.last).items())

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        return None if self.last < origin else super().remaining(origin, is_open)


class OnVariable(Judgment):
    variable: str

    @property
    def subject(self) -> str:
        return self.variable


class Nowcast(OnVariable):
    kind = "nowcast"

    values: ByQuarter
    sd: Annotated[Number, Field(ge=0)] = 0.0

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return _lines(self.values.items())

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        return self._keeping("values", lambda quarter: is_open(self.variable, quarter))


class Soft(OnVariable):
    quarters: fields.Quarters

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        return self._keeping("quarters", lambda quarter: is_open(self.variable, quarter))


class Range(Soft):
    kind = "range"

    above: Number | None = None
    below: Number | None = None

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("Give above, below or both.")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"Nothing is both above {self.above:g} and below {self.below:g}.")
        return self

    def lines(self, context: RoundContext) -> list[GivenValue]:
        limits = [limit for limit in (self.above, self.below) if limit is not None]
        return [GivenValue(quarter, limit) for quarter in self.quarters for limit in limits]


class Probability(Range):
    kind = "probability"

    probability: Number

    @field_validator("probability")
    @classmethod
    def _check_probability(cls, given: float) -> float:
        if not 0 < given < 1:
            raise ValueError("It must lie between 0 and 1, like 0.9. For a certainty, use [[range]].")
        return given

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return [GivenValue(quarter, self.probability) for quarter in self.quarters]


class Moment(Soft):
    kind = "moment"

    mean: Number | None = None
    sd: Annotated[Number, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _check_moments(self) -> Self:
        if self.mean is None and self.sd is None:
            raise ValueError("Give mean, sd or both.")
        return self

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return [GivenValue(quarter, self.sd if self.mean is None else self.mean) for quarter in self.quarters]


class Setting(Judgment):
    name: str
    value: Number

    @property
    def subject(self) -> str:
        return self.name

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return [GivenValue(None, self.value)]


class Parameter(Setting):
    kind = "parameter"


class Assumption(Setting):
    kind = "assumption"

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        """Wide limits, which catch basis points given for percentage points."""
        lowest, highest = ASSUMPTION_LIMITS.get(self.name, (-inf, inf))
        if not lowest <= self.value <= highest:
            raise ValueError(
                f"{self.name} is in percent, from {lowest} to {highest}, and cannot be {self.value:g}."
            )
        return self


class Shock(Judgment):
    kind = "shock"

    name: str
    values: ByQuarter
    units: Literal["sd", "model"] = "sd"
    timing: fields.Timing = fields.SURPRISE

    @property
    def subject(self) -> str:
        return self.name

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return _lines(self.values.items())

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        return self._keeping("values", lambda quarter: quarter >= origin)


class LowerBound(Judgment):
    kind = "lower_bound"

    value: Number

    @property
    def subject(self) -> str:
        return POLICY_RATE

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return [GivenValue(None, self.value)]


class StartFrom(Judgment):
    kind = "start_from"

    name: str

    @property
    def subject(self) -> str:
        return self.name

    def lines(self, context: RoundContext) -> list[GivenValue]:
        return []


_ALL = (
    Path,
    Meetings,
    Nowcast,
    Range,
    Probability,
    Moment,
    Shock,
    Parameter,
    Assumption,
    LowerBound,
    StartFrom,
)
KINDS: Mapping[str, type[Judgment]] = {shape.kind: shape for shape in _ALL}


def restore(stored: Mapping[str, Any]) -> Judgment:
    """The inverse of Judgment.to_json."""
    content = {key: value for key, value in stored.items() if key != "kind"}
    return validate(KINDS[stored["kind"]], content, "A stored judgment")


def _lines(pairs: Iterable[tuple[Any, float]]) -> list[GivenValue]:
    return [GivenValue(quarter, float(value)) for quarter, value in pairs]
