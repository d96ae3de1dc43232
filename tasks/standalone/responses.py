"""A model's impulse responses as a table."""

import pandas as pd

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.statespace.responses import impulse_responses


def response_table(model: DsgeModel, periods: int) -> pd.DataFrame:
    """shock, variable, horizon, value, at the model file's own parameters."""
    responses = impulse_responses(model.solve(), periods)[:, : len(model.declared)]
    keys = pd.MultiIndex.from_product(
        [list(model.shocks), list(model.declared), range(periods)], names=["shock", "variable", "horizon"]
    )
    return pd.DataFrame({"value": responses.ravel()}, keys).reset_index()
