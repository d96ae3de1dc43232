"""The library's models as rounds run them, and data simulated from any of them."""

import numpy as np
import pandas as pd

from kowhai.models.statespace.treatments import Treatments, treat

FOR_ROUNDS = [
    ("nzsim", {"FORECAST": 1}),
    ("liu2006", {"FORECAST": 1}),
    ("nimark2009", {"FORECAST": 1, "THEORY": 1}),
    ("jn2011", {"FORECAST": 1}),
]


def with_growth_stated(model, values):
    """The model's text as Dynare needs it, with its growth path at these values written out."""
    if not model.growth:
        return model.text
    system = model.solve(values)
    levels = "".join(f"{name} = {float(system.initial_mean[i])!r};" for i, name in enumerate(model.declared))
    slopes = "".join(f"{name} ({float(system.slope[system.position(name)])!r});" for name in model.observed)
    stated = f"steady_state_model; {levels} end;\n"
    text = model.text.replace("steady(nocheck);", "")
    return f"{text}\n{stated}observation_trends; {slopes} end;\n"


def simulate(model, quarters=12):
    system, rng = treat(model.solve(), Treatments()), np.random.default_rng(0)
    shocks = np.sqrt(np.diag(system.covariance)) * rng.standard_normal((quarters, len(system.shocks)))
    state = system.initial_mean
    rows = [state := system.intercept + system.transition @ state + system.impact @ e for e in shocks]
    return pd.DataFrame(rows, columns=system.variables)[list(model.observed)]
