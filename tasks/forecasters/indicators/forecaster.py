"""The forecaster `indicators`: nowcasts from timely data, joined to surveys or the bank's last figures."""

import numpy as np
import pandas as pd

from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.transforms import growth_names
from kowhai.tasks.forecasters.benchmarks import Market
from kowhai.tasks.forecasters.forecaster import Forecaster, Projection, Projections
from kowhai.tasks.forecasters.indicators.carry_over import carried_over
from kowhai.tasks.forecasters.indicators.evidence import Evidence, Path
from kowhai.tasks.forecasters.indicators.growth import growth_path
from kowhai.tasks.forecasters.indicators.inflation import inflation_path


class Indicators(Forecaster):
    """Inflation and growth from each one's first unreleased quarter, and the market track for the rate."""

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        settings = origin.economy.country.indicators
        paths = Market().forecast(origin, earlier).paths | carried_over(origin)
        if settings is None:
            return Projection.of(paths)
        evidence = Evidence(origin, settings)
        for series, path in ("cpi", inflation_path(evidence)), ("gdp", growth_path(evidence)):
            paths |= _published(series, path, evidence)
        return Projection.of(paths, evidence.notices())


def _published(series: str, path: Path, evidence: Evidence) -> dict[str, pd.DataFrame]:
    """The path as annual and quarterly rates in percent, with its seasonals and one-offs put back."""
    economy = evidence.economy
    changes = economy.log(series).diff().fillna(path + economy.unseen_growth(series))
    return {
        name: (100 * (changes.rolling(window).sum() / 100).apply(np.expm1))[path.index].to_frame("central")
        for name, _, _, window in growth_names(series, economy.country.series[series])
    }
