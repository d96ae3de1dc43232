"""The parts of a plan are gathered here, as each judgment of a scenario adds its own."""

from collections import defaultdict
from collections.abc import Collection
from typing import TypeAlias

import pandas as pd

from kowhai.errors import JudgmentError
from kowhai.models.forecasting.plan import Floor, MomentTune, NowcastTune, RangeTune, SetShock, Tune
from kowhai.models.statespace.fitted import Fitted, ShockSets
from kowhai.notices import Code, Notice
from kowhai.tasks.judgment.context import RoundContext

JudgmentKey: TypeAlias = tuple[str, str]  # a judgment's scenario and id


class PlanBuilder:
    """A builder collects what the judgments of one scenario ask of one model.

    Judgments add to it in order, those of an inherited scenario first, so a later entry overrides an earlier.

    A judgment may read:
        fitted: The model, before any assumption or parameter is changed.
        shock_sets: The shocks that each name in a judgment stands for.
        context: The round.
        tracks: The tracks that the scenario starts from or that its judgments follow.

    A judgment may add to:
        assumptions, parameters: Values by name, with which the model is built again.
        nowcasts: Readings, by variable and quarter.
        floor: The lower bound on the policy rate.
        soft: Ranges, probabilities and moments.
        tunes, shocks: Hard tunes and given shocks, by the scenario of the judgment that gives them.
        relative: The scenario and id of each tune whose values are changes from the forecast before it.
    """

    def __init__(
        self,
        fitted: Fitted,
        shock_sets: ShockSets,
        context: RoundContext,
        tracks: Collection[str | None],
    ) -> None:
        self.fitted = fitted
        self.shock_sets = shock_sets
        self.context = context
        self.tracks = tracks
        self.assumptions: dict[str, float] = {}
        self.parameters: dict[str, float] = {}
        self.nowcasts: dict[tuple[str, pd.Period], NowcastTune] = {}
        self.floor: Floor | None = None
        self.soft: list[RangeTune | MomentTune] = []
        self.tunes: dict[str, list[Tune]] = defaultdict(list)
        self.shocks: dict[str, list[SetShock]] = defaultdict(list)
        self.relative: set[JudgmentKey] = set()
        self.notices: list[Notice] = []
        self._claims: dict[tuple[str, str], str] = {}

    def claim(self, key: JudgmentKey, action: str) -> None:
        """Refuse a judgment if another of its scenario has already done the same thing.

        Args:
            key: The judgment's scenario and id.
            action: What it does, in words that follow "both", like "set the parameter phi_pi".
        """
        scenario, name = key
        if earlier := self._claims.get((scenario, action)):
            raise JudgmentError(
                f"'{earlier}' and '{name}' both {action}. Withdraw one, or reuse its id to change it."
            )
        self._claims[scenario, action] = name

    def warn(self, code: Code, message: str, subject: str) -> None:
        """Add a warning about `subject`, which is a judgment's id or a scenario's name."""
        self.notices.append(Notice(code, "warning", message, subject))
