"""Drawing points at which the model has a solution and the data have a likelihood."""

from collections.abc import Callable

import numpy as np

from kowhai.errors import EstimationError
from kowhai.models.estimation.moves import Points, join
from kowhai.models.estimation.workers import Workers
from kowhai.models.statespace.system import Array

Draw = Callable[[int, np.random.Generator], Array]
MOST_TRIES = 20_000


class Unsolvable(EstimationError):
    """Too little of the prior gives the data a likelihood."""


def solvable_draws(
    workers: Workers, draw: Draw, count: int, rng: np.random.Generator
) -> tuple[Points, float]:
    """Draw until `count` points have a likelihood. Return them, and the share of draws that had one."""
    found: list[Points] = []
    tried = have = 0
    while have < count:
        if tried >= MOST_TRIES + 1000 * have:
            raise Unsolvable(f"Only {have} of {tried} draws from the prior give the data a likelihood.")
        z = draw(min((count - have) * (tried + 1) // (have + 1), max(count, MOST_TRIES // 4)), rng)
        values = workers.evaluate(z)
        found.append(Points(z, values)[np.isfinite(values)])
        tried, have = tried + len(z), have + len(found[-1].z)
    return join(found)[:count], have / tried
