"""The workspace's settings.toml controls how rounds are estimated, forecast and checked."""

from pydantic import Field, NonNegativeInt

from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.tasks.config.checks import CheckLimits
from kowhai.tasks.config.parsing import TomlTable


class Settings(TomlTable):
    """These are the checked contents of settings.toml. Every key has a default.

    Each is described once, in tasks/templates/settings.toml, from which the manual takes its list.
    """

    seed: NonNegativeInt = 20140601
    cluster: str | None = Field(default=None, pattern=r"^(tcp|tls)://\S+:\d+$")  # a Dask scheduler
    sampling: Sampling = Sampling()
    # A backtest estimates each model at every origin, and needs only its mean and a few dozen draws.
    backtest: Sampling = Sampling(draws=400, chains=8, rhat=1.1, ess=50.0, limit=150_000)
    forecast: ForecastSettings = ForecastSettings()
    checks: CheckLimits = CheckLimits()
