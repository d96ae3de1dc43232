"""History read again in the light of nowcasts."""

import numpy as np
import pandas as pd

from kowhai.models.forecasting.information import Information
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.system import Array


def smooth_given(information: Information, latent: Array) -> pd.DataFrame:
    """Return the model's variables in each quarter of the data, given the data and the nowcasts.

    A nowcast bears on the past only through the states that it is made of, and means are linear. So the
    smoother gives the answer when those states are observed exactly, at their means given the nowcasts.

    Args:
        information: The data and nowcasts, at one draw.
        latent: The mean of its z.
    """
    stack, frame = information.stack, information.stack.frame
    system, data = frame.fitted.central, frame.fitted.data
    means = (stack.expected + stack.latent_states(latent[None, None, len(information.nowcasts) :])[:, 0])[0]
    used = frame.select_rows(information.rows).any(axis=0)
    read = pd.DataFrame(np.where(used, means, np.nan), frame.quarters, system.variables)
    read = read.dropna(how="all").dropna(axis=1, how="all")
    given = read.combine_first(data)
    quarters = pd.period_range(data.index[0], given.index[-1])
    return smooth(system, given.reindex(quarters)).states.loc[data.index]
