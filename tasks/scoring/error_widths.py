"""How far the headline has missed at each horizon, which is how wide its bands are made."""

from importlib.resources import files

import numpy as np
import pandas as pd

from kowhai.models.forecasting.plan import ByVariable
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES
from kowhai.tasks.config.schedule import usual_day
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.outcomes import outcomes_known
from kowhai.tasks.economy.splice import ragged_edge
from kowhai.tasks.scoring.targets import HEADLINE, look_up

COVERAGE = 0.9
FEWEST_ERRORS = 12
_SERIES = {INFLATION: "cpi", GROWTH: "gdp"}


def shipped_errors(economy: Economy) -> pd.DataFrame:
    """Return the rows of the country's `error_record` whose outcomes this economy has released."""
    rows = pd.DataFrame({"origin": [], "variable": [], "horizon": [], "error": []})
    if name := economy.country.error_record:
        with files("kowhai.models.library").joinpath(f"errors/{name}.csv").open("rb") as file:
            rows = (
                pd.read_csv(file)
                .melt(["origin", "variable"], var_name="horizon", value_name="error")
                .dropna()
            )
    rows = rows.astype({"origin": str, "variable": str, "horizon": int})
    periods = pd.Series(
        (pd.PeriodIndex(rows["origin"], freq="Q") + rows["horizon"].to_numpy()).astype(str), rows.index
    )
    released = np.isfinite(look_up(outcomes_known(economy), periods, rows["variable"]))
    return rows.assign(forecaster=HEADLINE, period=periods)[released]


def error_widths(errors: pd.DataFrame, economy: Economy) -> ByVariable:
    """Return, by variable and quarter, the size that the next error is within nine times in ten.

    Of n absolute errors, that is the quantile at 0.9 (n + 1) / n. `errors` has a row for each forecaster,
    origin, variable and horizon.
    """
    own = errors[(errors["forecaster"] == HEADLINE) & errors["variable"].isin(KEY_VARIABLES)]
    widths: dict[str, dict[pd.Period, float]] = {}
    for variable, rows in own.groupby("variable"):
        start = economy.origin - _quarters_behind(str(variable), economy)
        for horizon in np.unique(rows["horizon"]):
            sizes = rows.loc[rows["horizon"] == horizon, "error"].abs()
            if len(sizes) >= FEWEST_ERRORS:
                level = COVERAGE * (len(sizes) + 1) / len(sizes)
                widths.setdefault(str(variable), {})[start + int(horizon)] = float(sizes.quantile(level))
    return widths


def _quarters_behind(variable: str, economy: Economy) -> int:
    """How many fewer quarters are released than on the usual day of a round, for which the errors are."""
    if variable not in _SERIES:
        return 0
    series, country = _SERIES[variable], economy.country
    usual = ragged_edge(country.series[series].release_lag, usual_day(country.schedule, economy.origin))
    released = economy.values(series).loc[: economy.origin - 1].dropna()
    return int(usual.ordinal - released.index[-1].ordinal)
