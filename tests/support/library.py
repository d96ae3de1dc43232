"""The library's models as rounds run them, and data simulated from any of them."""

import numpy as np
import pandas as pd

from kowhai.models.statespace.treatments import Treatments, treat

FOR_ROUNDS = [
    ("liu2006", {"FORECAST": 1}),
    ("nimark2009", {"FORECAST": 1, "THEORY": 1}),
    ("jn2011", {"FORECAST": 1}),
]


def simulate(model, quarters=12):
    system, rng = treat(model.solve(), Treatments()), np.random.default_rng(0)
    shocks = np.sqrt(np.diag(system.covariance)) * rng.standard_normal((quarters, len(system.shocks)))
    state = system.initial_mean
    rows = [state := system.intercept + system.transition @ state + system.impact @ e for e in shocks]
    return pd.DataFrame(rows, columns=system.variables)[list(model.observed)]
