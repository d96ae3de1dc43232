"""`[[start_from]]` builds one scenario on another."""

from kowhai.tasks.judgment.builder import PlanBuilder
from kowhai.tasks.judgment.kinds.base import Needs, OnName


class StartFrom(OnName):
    """A start makes its scenario begin at the forecast of the scenario called `name`, and add to it."""

    kind = "start_from"
    named_by_kind = True

    def needs(self) -> Needs:
        return []

    def add_to(self, builder: PlanBuilder) -> None:
        """Add nothing, as the plan is given its start before any judgment adds to it."""
