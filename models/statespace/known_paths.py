"""Shocks whose whole path everyone learns as the forecast starts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from kowhai.errors import ModelError
from kowhai.models.statespace.system import StateSpace


def with_known_paths(
    system: StateSpace, paths: Mapping[str, Mapping[int, float]], last: pd.Period
) -> StateSpace:
    """Return the system with these values of shocks, by name and by the number of quarters after `last`.

    Each quarter's intercept gains push(t) = impact e(t) + forward push(t+1).
    """
    if system.forward is None:
        raise ModelError("Nothing can be anticipated under discretion, so a varexo_det cannot have a path.")
    pushes, push = {}, np.zeros(len(system.variables))
    for ahead in range(max(max(path) for path in paths.values()), 0, -1):
        shocks = np.array([paths.get(name, {}).get(ahead, 0.0) for name in system.shocks])
        pushes[last + ahead] = push = system.impact @ shocks + system.forward @ push
    return replace(system, pushes=pushes)
