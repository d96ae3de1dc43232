"""`[[nowcast]]` gives a reading of a variable that has not been released."""

from typing import Annotated

from pydantic import Field

from kowhai.models.forecasting.plan import NowcastTune
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.fields import ByQuarter, Number
from kowhai.tasks.judgment.kinds.base import Lines, OnVariable


class Nowcast(OnVariable):
    """A nowcast is read as data, so it also revises the output gap and the trends.

    Attributes:
        values: The reading for each quarter.
        sd: The standard deviation of each reading's error. At 0 the forecast meets it exactly.
    """

    kind = "nowcast"

    values: ByQuarter
    sd: Annotated[Number, Field(ge=0)] = 0.0

    def lines(self, context: RoundContext) -> Lines:
        return list(self.values.items())

    def add_to(self, builder: PlanBuilder) -> None:
        for quarter, value in self.values.items():
            builder.claim(self.key, f"nowcast {self.variable} in {quarter}")
            place = self.variable, quarter
            # Readings stay in the order of the judgments that give them, even where one overrides another.
            builder.nowcasts.pop(place, None)
            builder.nowcasts[place] = NowcastTune(self.id, *place, value, self.sd)
