import pandas as pd
import pytest

from kowhai.models.forecasting.fan import BANDS


@pytest.fixture
def paths():
    """A fan's paths for one measure, as quarters by paths in published units."""

    def of(fan, variable):
        frame = fan.frame
        published = frame.fitted.measures[variable].publish(fan.values[frame.rows(variable)])
        return pd.DataFrame(published, frame.reported)

    return of


@pytest.fixture
def bands():
    """A fan's quantiles for one measure, as quarters by bands."""

    def of(fan, variable):
        chosen = fan.quantiles[:, fan.frame.names.index(variable)]
        return pd.DataFrame(chosen.T, fan.frame.reported, list(BANDS))

    return of
