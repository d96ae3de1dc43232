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
    slots, places = np.nonzero(used)
    read = [system.variables[place] for place in places]
    quarters = pd.period_range(data.index[0], max(data.index[-1], frame.quarters[slots.max()]))
    names = pd.Index(dict.fromkeys([*data.columns, *read]))
    given = data.reindex(index=quarters, columns=names).to_numpy(dtype=float, copy=True)
    given[quarters.get_indexer(frame.quarters[slots]), names.get_indexer(pd.Index(read))] = means[used]
    return smooth(system, pd.DataFrame(given, quarters, names)).states.iloc[: len(data)]
