"""`[[parameter]]` and `[[assumption]]` change the model itself, without estimating it again."""

from math import inf
from typing import Self

from pydantic import model_validator

from kowhai.notices import Code
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.fields import Number
from kowhai.tasks.judgment.kinds.base import Lines, OnName

# These are wide, and only catch basis points given for percentage points.
ASSUMPTION_LIMITS = {
    "neutral_rate": (-5, 40),
    "trend_growth": (-10, 15),
    "inflation_target": (-5, 30),
    "population_growth": (-10, 10),
    "bill_spread": (-4, 4),
}


class Setting(OnName):
    """A setting gives one `value`, which holds for the whole forecast."""

    value: Number

    def lines(self, context: RoundContext) -> Lines:
        return [(None, self.value)]


class Parameter(Setting):
    """A parameter replaces one of the model's own in every posterior draw, in the model file's units.

    A shock's name stands for its standard deviation.
    """

    kind = "parameter"
    no_effect_hint = "In a round, set long-run means with [[assumption]]."

    def add_to(self, builder: PlanBuilder) -> None:
        builder.claim(self.key, f"set the parameter {self.name}")
        builder.parameters[self.name] = self.value


class Assumption(Setting):
    """An assumption sets a long-run value such as the neutral rate, in percent or percentage points."""

    kind = "assumption"

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        lowest, highest = ASSUMPTION_LIMITS.get(self.name, (-inf, inf))
        if not lowest <= self.value <= highest:
            raise ValueError(
                f"{self.name} is in percent, from {lowest} to {highest}, and cannot be {self.value:g}."
            )
        return self

    def add_to(self, builder: PlanBuilder) -> None:
        builder.claim(self.key, f"set the assumption {self.name}")
        builder.assumptions[self.name] = self.value
        if self.name == "bill_spread" and "market" in builder.tracks:
            builder.warn(
                Code.OTHER_SPREAD,
                f"The market track was made with the default bill spread, not that of '{self.id}', so the "
                "bill rate here is not the one that the market prices.",
                self.id,
            )
