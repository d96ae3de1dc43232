"""The forecasters that run beside a country's models. To add one, write its file and list it here.

This forecaster expects inflation to be on target:

    class OnTarget(Forecaster):
        def forecast(self, origin: Origin, earlier: Projections) -> Projection:
            economy = origin.economy
            path = pd.DataFrame({"central": economy.inflation_target}, index=economy.quarters)
            return Projection.of({"cpi_inflation_annual": path})

With the entry `"on-target": OnTarget()` below, every round reports it and every backtest scores it. Quarters
that are released, or beyond the forecast, are dropped. `earlier` holds the baselines of those that the class
`uses`, less any that failed or did not run.
"""

from kowhai.tasks.config.country import Country
from kowhai.tasks.forecasters.benchmarks import Autoregression, Market, NoChange, Published
from kowhai.tasks.forecasters.brought import Brought
from kowhai.tasks.forecasters.forecaster import Forecaster
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.forecasters.indicators.forecaster import Indicators

# They run in this order, after the models and before the pool. Rounds and backtests store these names.
FORECASTERS: dict[str, Forecaster] = {
    "no-change": NoChange(),
    "ar1": Autoregression(),
    "market": Market(),
    "published": Published(),
    INDICATORS: Indicators(),
}


def forecasters_of(country: Country) -> dict[str, Forecaster]:
    """Return those above, and then the forecasts that the country file brings in."""
    return FORECASTERS | {name: Brought(name) for name in country.forecasts}
