"""A forecast that is made from some of an old version's inputs and some of a new one's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import pandas as pd

from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.forecasters.model import EstimatedModel
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.context import JUDGMENT, RoundContext
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import lineage
from kowhai.tasks.judgment.scenario import central_path
from kowhai.tasks.rounds.stored import StoredRound

Judgments: TypeAlias = tuple[Judgment, ...]


@dataclass(frozen=True, eq=False)
class Stage:
    """One model's inputs at one point on the way from the old forecast to the new.

    Attributes:
        context: The tracks and near-term forecasts that the forecast builds on.
        dated: The round that gives the settings, and `estimated` the one that gives the model and posterior.
    """

    model: str
    economy: Economy
    context: RoundContext
    dated: StoredRound
    estimated: StoredRound
    judgments: Judgments
    # Stages that are made from one another share this, as many differ only in judgments.
    _fitted: dict[tuple[object, ...], EstimatedModel] = field(default_factory=dict, repr=False)

    @property
    def start(self) -> str:
        """This is the scenario with no judgment that its forecast builds on, such as `informed`."""
        return lineage([each for each in self.judgments if each.is_for(self.model)], JUDGMENT)[0]

    def path(self, scenario: str = JUDGMENT) -> pd.DataFrame:
        """Return the central forecast, as quarters by variables."""
        key = self.economy, self.dated, self.estimated
        if key not in self._fitted:
            stored, inputs = self.estimated.model(self.model), self.dated.inputs
            prepared = prepare(self.economy, stored.prepared.model)
            self._fitted.clear()
            self._fitted[key] = EstimatedModel(prepared, stored.posterior, inputs.forecast, inputs.seed)
        mixed = self._fitted[key]
        # Release 0.1.0 passed over a judgment that a model lacked the names for.
        taken = [judgment for judgment in self.judgments if not mixed.lacks(judgment)]
        return central_path(mixed, scenario, taken, self.context)


class Replacement(NamedTuple):
    """One part of a cause: its name, the forecast that it leads to, and any other columns of its rows."""

    name: str
    path: Callable[[], pd.DataFrame]
    facts: Mapping[str, object] = {}
