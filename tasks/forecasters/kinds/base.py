"""What a round needs of any kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar

from kowhai.models.estimation.posterior import SampledEstimate
from kowhai.models.estimation.settings import Sampling
from kowhai.models.statespace.system import NamedValues, Names, StateSpace
from kowhai.notices import Notices
from kowhai.progress import Progress, silent
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.warehouse.records import Result

if TYPE_CHECKING:
    from kowhai.models.estimation.problem import Problem
    from kowhai.models.estimation.workers import Map

E = TypeVar("E", bound=SampledEstimate)
# The system at a numbered draw, or at the posterior mean for None; and the number of draws.
Systems: TypeAlias = tuple[Callable[[int | None], StateSpace], int]


@dataclass(frozen=True)
class Aids:
    """What helps an estimation along without changing its result."""

    progress: Progress = silent
    checkpoint: Path | None = None  # a folder for the work so far, which a job narrows to the file of its key
    remote: "Map | None" = None  # runs the chains in place of this machine's threads


NO_AIDS = Aids()


class ModelKind(ABC, Generic[E]):
    """A model with its description. Once estimated, it gives a state-space system for each draw."""

    # It takes seconds and ignores [sampling], so it is estimated from nothing at every origin.
    quick = False
    notices: Notices = ()  # from reading its file
    parameters: Names = ()  # those that a judgment may set
    derived: Mapping[str, Names] = {}  # as in DsgeModel
    labels: Mapping[str, str] = {}  # of parameters

    def __init__(self, name: str, spec: ModelSpec, text: str | None) -> None:
        """`text` is the model's file, self-contained, if it has one."""
        self.name, self.spec, self.text = name, spec, text

    @abstractmethod
    def estimate(self, prepared: Prepared, sampling: Sampling, seed: int, start: E | None, aids: Aids) -> E:
        """Sample the posterior, from an earlier one if `start` is given."""

    @abstractmethod
    def restore(self, stored: Result) -> E:
        """The estimate that was stored as this result."""

    @abstractmethod
    def systems(self, prepared: Prepared, estimate: E, parameters: NamedValues) -> Systems:
        """Its state-space form, with treatments, and with `parameters` in place of the estimate's."""

    def own_shocks(self, system: StateSpace) -> Names:
        """The system's shocks, without those that treatments added."""
        return system.shocks

    def problem(self, prepared: Prepared) -> "Problem | None":
        """Its likelihood, if its parameters can be checked for identification."""
        return None
