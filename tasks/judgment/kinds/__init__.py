"""The kinds of judgment are registered here. Each is a table of a judgment file, like `[[path]]`.

To add a kind, subclass `Judgment` in a file of this folder and list the class in `_REGISTERED`.

`lower_bound` is a short example. The class's fields are the keys of its table, and also make its form at the
desk. It gives `kind`, which is the table's name; `subject`; `add_to`, which puts it in the forecast's plan;
`describe`, which says it in words for the pack; and `lines`, if it has numbers to list.
"""

from collections.abc import Mapping

from kowhai.tasks.config.restoring import rebuild
from kowhai.tasks.judgment.kinds.base import Judgment
from kowhai.tasks.judgment.kinds.event import NamedEvent
from kowhai.tasks.judgment.kinds.lower_bound import LowerBound
from kowhai.tasks.judgment.kinds.meetings import Meetings
from kowhai.tasks.judgment.kinds.nowcast import Nowcast
from kowhai.tasks.judgment.kinds.optimal_policy import OptimalPolicy
from kowhai.tasks.judgment.kinds.path import Path
from kowhai.tasks.judgment.kinds.setting import Assumption, Parameter
from kowhai.tasks.judgment.kinds.shock import Shock
from kowhai.tasks.judgment.kinds.soft import Moment, Probability, Range
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.warehouse.records import Json

__all__ = ["KINDS", "Judgment", "restore"]

_REGISTERED = (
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
    OptimalPolicy,
    NamedEvent,
)
KINDS: Mapping[str, type[Judgment]] = {shape.kind: shape for shape in _REGISTERED}


def restore(stored: Json) -> Judgment:
    """Return the judgment whose `to_json()` gave `stored`. The rules for new files do not apply to it."""
    judgment: Judgment = rebuild(KINDS[stored["kind"]], stored)
    return judgment
