"""`[[meetings]]` gives the policy rate by meeting date, and becomes a path of quarterly means."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Self

import pandas as pd
from pydantic import Field, model_validator

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.part_quarter import PublishedMean
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.models.statespace.system import QuarterValues
from kowhai.notices import Code
from kowhai.tasks.config.parsing import Quarter
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.fields import Day, Number, Weights
from kowhai.tasks.judgment.kinds.base import IsOpen
from kowhai.tasks.judgment.kinds.steered import BY_POLICY_SHOCKS, Steered
from kowhai.tasks.judgment.wording import Wording, day, listed, number

STALE_DAYS = 14
ROUNDING = 0.005  # points
TRACK_ROUNDING = 0.055  # points; a bank may publish its track to one decimal


class Meetings(Steered):
    """Meetings say what the committee will decide on each date. By default, policy shocks explain it.

    Attributes:
        decisions: The policy rate after each meeting, in percent.
        until: The quarter to whose end the last rate holds.
    """

    kind = "meetings"
    named_by_kind = True

    decisions: Annotated[dict[Day, Number], Field(min_length=1)]
    until: Quarter | None = None
    shocks: Weights = Field(default=BY_POLICY_SHOCKS)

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
        """The path ends in `until`, or else in the quarter in which the last decision takes effect."""
        return self.until or pd.Period(_takes_effect(max(self.decisions)), freq="Q")

    def targets(self, context: RoundContext) -> QuarterValues:
        return quarterly_means(self.decisions, self._recorded(context), context.origin, self.last)

    def describe(self, words: Wording) -> str:
        (first, rate), *others = sorted(self.decisions.items())
        decisions = [f"{words.amount(POLICY_RATE, rate)} on {day(first)}"]
        decisions += [f"{number(rate)} on {day(meeting)}" for meeting, rate in others]
        return (
            f"The committee sets {words.name(POLICY_RATE)} at {listed(decisions)}, and holds it to the end "
            f"of {self.last}. {self._how(words)}"
        )

    def obstacle(self, context: RoundContext) -> str | None:
        if context.daily_rate is None or context.daily_rate.empty:
            return "this round has no daily policy rate"
        return None

    def remaining(self, origin: pd.Period, is_open: IsOpen) -> Self | None:
        return None if self.last < origin else super().remaining(origin, is_open)

    def add_to(self, builder: PlanBuilder) -> None:
        self._refuse_unlisted_changes(builder.context)
        super().add_to(builder)
        builder.by_meetings = True
        end = self._recorded(builder.context).index.max().date()
        warned = any(notice.code == Code.OLD_DAILY_RATE for notice in builder.notices)
        if (builder.context.as_of - end).days > STALE_DAYS and not warned:
            message = f"The daily policy rate ends on {end}, so '{self.id}' must list every change since."
            builder.warn(Code.OLD_DAILY_RATE, message, self.id)
        if overtaken := self._overtaken(self._recorded(builder.context).sort_index()):
            builder.warn(Code.DECISION_OVERTAKEN, overtaken, self.id)

    def _refuse_unlisted_changes(self, context: RoundContext) -> None:
        """Without recent daily data, only the bank's own track can show that a past decision is missing."""
        part, origin = context.recorded.get(POLICY_RATE), context.origin
        mean = self.targets(context).get(origin)
        if not isinstance(part, PublishedMean) or mean is None:
            return
        past = {day: rate for day, rate in self.decisions.items() if day < context.as_of}
        unchanged = quarterly_means(past, self._recorded(context), origin, origin)[origin]
        if min(abs(each - part.mean) for each in (mean, unchanged)) > TRACK_ROUNDING:
            raise JudgmentError(
                f"'{self.id}' makes the policy rate average {mean:.2f} in {origin}, but the bank's own track "
                f"has {part.mean:.2f}, and the daily rate does not cover that quarter. List every past "
                "decision that the daily rate lacks, or give that rate up to the round's day."
            )

    def _overtaken(self, recorded: "pd.Series[float]") -> str | None:
        """How the last recorded day differs from the decision that should then have been in force."""
        end, rate = recorded.index[-1].date(), float(recorded.iloc[-1])
        in_force = [each for each in self.decisions if _takes_effect(each).date() <= end]
        meeting = max(in_force, default=None)
        if meeting is None or abs(self.decisions[meeting] - rate) < ROUNDING:
            return None
        latest = max(each for each in self.decisions if each <= end)
        if abs(self.decisions[latest] - rate) < ROUNDING:  # some publishers record it on the day
            return None
        return (
            f"'{self.id}' sets the policy rate at {number(self.decisions[meeting])} on {day(meeting)}, but "
            f"the daily data have {number(rate)} on {day(end)}, and the forecast starts from that. "
            "Check the data, or update the judgment."
        )

    def _recorded(self, context: RoundContext) -> "pd.Series[float]":
        if context.daily_rate is None or context.daily_rate.dropna().empty:
            raise JudgmentError(
                f"'{self.id}' gives decisions by meeting, but this round has no daily policy rate to start "
                "from. Ingest it, or give quarterly means in a [[path]]."
            )
        return context.daily_rate.dropna()


def quarterly_means(
    decisions: Mapping[date, float], so_far: "pd.Series[float]", first: pd.Period, last: pd.Period
) -> QuarterValues:
    """Return the policy rate's mean over the weekdays of each quarter from `first` to `last`, in percent.

    Args:
        decisions: The rate after each meeting, which holds from the next weekday until the next change.
        so_far: The recorded rate by day. It overrides any decision up to its last day.
    """
    recorded = so_far.dropna().sort_index()
    starts = {_takes_effect(day): rate for day, rate in sorted(decisions.items())}
    effective = pd.Series(list(starts.values()), pd.DatetimeIndex(list(starts)), dtype=float)
    steps = pd.concat([recorded, effective[effective.index > recorded.index[-1]]])
    days = pd.date_range(first.start_time, last.end_time.normalize())
    daily = steps.reindex(days[days.day_of_week < 5], method="ffill").bfill()
    means = daily.groupby(pd.DatetimeIndex(daily.index).to_period("Q")).mean()
    return dict(zip(pd.PeriodIndex(means.index), map(float, means), strict=True))


def _takes_effect(meeting: date) -> pd.Timestamp:
    """A decision holds from the next weekday."""
    return pd.Timestamp(meeting) + pd.offsets.BDay()
