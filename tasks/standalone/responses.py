"""A model's impulse responses as a table."""

import pandas as pd

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.statespace.responses import impulse_responses


def response_table(model: DsgeModel, periods: int) -> pd.DataFrame:
    """shock, variable, horizon, value, at the model file's own parameters."""
    shocks = stochastic_shocks(model)
    responses = impulse_responses(model.solve(), periods)[: len(shocks), : len(model.declared)]
    keys = pd.MultiIndex.from_product(
        [shocks, list(model.declared), range(periods)], names=["shock", "variable", "horizon"]
    )
    return pd.DataFrame({"value": responses.ravel()}, keys).reset_index()


def stochastic_shocks(model: DsgeModel) -> list[str]:
    """The model's shocks without the varexo_det, which come last."""
    return [shock for shock in model.shocks if shock not in model.data_options.paths]
