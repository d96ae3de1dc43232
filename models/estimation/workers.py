"""Spreading jobs on a target over threads or machines.

How work is cut into jobs never depends on the number of workers, and each job carries its own random
generator, so the results do not depend on it either.
"""

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from kowhai.models.estimation.target import Target
from kowhai.models.statespace.system import Array

Result = TypeVar("Result")
# Like Executor.map. The function, the jobs and the results can all be pickled.
Map = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
BATCH = 256


@dataclass
class Workers:
    """Workers run jobs on one target, and count the likelihood evaluations that the jobs make."""

    target: Target
    spread: Map = map
    evaluations: int = 0

    def call(self, jobs: Iterable[Callable[[Target], Result]]) -> list[Result]:
        """Return each job's result, in order. A job is a function of the target alone."""
        done = list(self.spread(partial(_counted, self.target), list(jobs)))
        self.evaluations += sum(count for _, count in done)
        return [result for result, _ in done]

    def evaluate(self, z: Array) -> Array:
        batches = np.split(z, range(BATCH, len(z), BATCH))
        return np.concatenate(self.call(partial(Target.__call__, z=batch) for batch in batches))


def _counted(target: Target, job: Callable[[Target], Result]) -> tuple[Result, int]:
    own = copy(target)
    own.evaluations = 0
    return job(own), own.evaluations
