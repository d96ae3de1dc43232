"""`[[optimal_policy]]` sets the policy rate so as to minimise a loss, in place of the model's rule.

    loss = sum over t of discount^t [sum of weight (variable - aim)^2 + smoothing (change in the rate)^2]

The sum starts in the round's quarter and runs for `LONG` quarters. Annual inflation aims at the mean of its
four quarters' targets, and any other variable at its long-run value in the scenario, so a level is refused.
Rates of growth enter as 100 times the change in the logarithm. Where days are recorded, the first change in
the rate is from the last fixing to the rate for the days to come. Otherwise it is from last quarter's mean.

A scenario that starts from an optimal one keeps the announced policy, and answers its own shocks by the rule.
The bank knows of the scenario's later surprises when it plans, and people do not. What they expect meanwhile
follows the model's rule, so the optimal path then depends a little on that rule.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, field_validator, model_validator

from kowhai.models.forecasting.long_run import LONG
from kowhai.models.forecasting.plan import Objective, Regime
from kowhai.models.statespace.measures import INFLATION, POLICY_RATE
from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.fields import Number
from kowhai.tasks.judgment.kinds.base import Judgment, Needs
from kowhai.tasks.judgment.kinds.setting import TARGET
from kowhai.tasks.judgment.wording import Wording, listed, number

Weight = Annotated[Number, Field(ge=0, le=1e6)]


class OptimalPolicy(Judgment):
    """Optimal policy is the path for the rate with the least loss, given all else in its scenario.

    Attributes:
        weights: By variable, on its squared distance from the inflation target or from its long-run value.
        smoothing: The weight on squared changes in the policy rate.
        discount: What each quarter counts for, against the one before.
        regime: Whether the bank binds itself today, or chooses afresh in each quarter.
    """

    kind = "optimal_policy"
    named_by_kind = True
    needs_expectations = True

    weights: dict[str, Weight]
    smoothing: Weight = 0.0
    discount: Annotated[Number, Field(ge=0.5, le=1)] = 0.99
    regime: Regime = "commitment"

    @field_validator("weights", mode="before")
    @classmethod
    def _require_table(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            return given
        raise ValueError(
            "Give each variable its weight, like { cpi_inflation_annual = 1, output_gap = 0.5 }."
        )

    @field_validator("regime", mode="before")
    @classmethod
    def _ignore_case(cls, given: Any) -> Any:
        return str(given).strip().lower()

    @model_validator(mode="after")
    def _require_a_weight(self) -> Self:
        if not any(self.weights.values()):
            raise ValueError("weights must give at least one variable a weight above zero.")
        return self

    @property
    def subject(self) -> str:
        return POLICY_RATE

    @property
    def chooses_policy(self) -> bool:
        return True

    def quarters_set(self, context: RoundContext) -> list[pd.Period]:
        return list(pd.period_range(context.origin, periods=LONG))

    def describe(self, words: Wording) -> str:
        regime = "commitment from today" if self.regime == "commitment" else self.regime
        weights = [f"{number(weight)} on {words.name(name)}" for name, weight in sorted(self.weights.items())]
        smoothing = f"{number(self.smoothing)} on changes in {words.name(POLICY_RATE)}"
        return (
            f"Optimal policy under {regime}, with weights of {listed([*weights, smoothing])}. "
            f"Each quarter counts for {number(self.discount)} of the one before."
        )

    def needs(self) -> Needs:
        variables = [("variable", name) for name in (*self.weights, POLICY_RATE)]
        # Policy cannot bring inflation to a target that the model's long run knows nothing of.
        anchor = [("assumption", TARGET)] if self.weights.get(INFLATION) else []
        return [*variables, *anchor, ("shock or group", "policy")]

    def add_to(self, builder: PlanBuilder) -> None:
        builder.claim(self.id, "set an optimal policy")
        # A stored judgment's keys come back sorted, and its results must not depend on that.
        weights, recorded = dict(sorted(self.weights.items())), builder.context.recorded.get(POLICY_RATE)
        builder.objective = Objective(
            self.id, weights, self.smoothing, self.discount, self.regime, recorded=recorded
        )
