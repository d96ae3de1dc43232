"""`[[start_from]]` builds one scenario on another."""

from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.kinds.base import Needs, OnName


class StartFrom(OnName):
    """A start makes its scenario take on all the judgments of the scenario called `name`.

    The scenario's own paths and shocks are then the least change from that forecast.
    """

    kind = "start_from"
    named_by_kind = True

    def needs(self) -> Needs:
        return []

    def add_to(self, builder: PlanBuilder) -> None:
        """Add nothing, as `lineage` has already brought in the other scenario's judgments."""
