"""How far the headline has missed at each horizon, which is how wide its bands are made."""

from importlib.resources import files

import numpy as np
import pandas as pd

from kowhai.models.forecasting.plan import ByVariable
from kowhai.models.statespace.measures import GROWTH, INFLATION, KEY_VARIABLES, POLICY_RATE
from kowhai.models.statespace.system import QuarterValues
from kowhai.tasks.config.schedule import usual_day
from kowhai.tasks.economy.economy import Economy
from kowhai.tasks.economy.outcomes import outcomes_known
from kowhai.tasks.economy.splice import ragged_edge
from kowhai.tasks.scoring.targets import HEADLINE, look_up

COVERAGE = 0.9
FEWEST_ERRORS = 12
BARE = f"{HEADLINE} without indicators"  # in the shipped record
_SERIES = {INFLATION: "cpi", GROWTH: "gdp"}


def shipped_errors(economy: Economy) -> pd.DataFrame:
    """Return the rows of the country's `error_record` whose outcomes this economy has released."""
    rows = pd.DataFrame(columns=["forecaster", "origin", "variable", "horizon", "error"])
    if name := economy.country.error_record:
        with files("kowhai.models.library").joinpath(f"errors/{name}.csv").open("rb") as file:
            wide = pd.read_csv(file)
        rows = wide.melt(
            ["forecaster", "origin", "variable"], var_name="horizon", value_name="error"
        ).dropna()
    rows = rows.astype({"forecaster": str, "origin": str, "variable": str, "horizon": int, "error": float})
    periods = pd.Series(
        (pd.PeriodIndex(rows["origin"], freq="Q") + rows["horizon"].to_numpy()).astype(str), rows.index
    )
    released = np.isfinite(look_up(outcomes_known(economy), periods, rows["variable"]))
    return rows.assign(period=periods)[released]


def error_widths(errors: pd.DataFrame, economy: Economy, priced: bool = True) -> ByVariable:
    """Return, by variable and quarter, the size that the next error is within nine times in ten.

    Where indicators are lacking, it is that share of the way to any greater size of errors made without them.
    The rate's indicator is the market track, and `priced` says whether there is one.
    `errors` has a row for each forecaster, origin, variable and horizon.
    """
    widths, bare = (_widths(errors[errors["forecaster"] == name], economy) for name in (HEADLINE, BARE))
    for variable in widths.keys() & bare.keys():
        own = widths[variable]
        share = float(not priced) if variable == POLICY_RATE else _share_lacking(variable, economy)
        for quarter in own.keys() & bare[variable].keys():
            own[quarter] += share * max(bare[variable][quarter] - own[quarter], 0.0)
    return widths


def _widths(errors: pd.DataFrame, economy: Economy) -> dict[str, QuarterValues]:
    """Of n absolute errors, the quantile at 0.9 (n + 1) / n."""
    widths: dict[str, QuarterValues] = {}
    for variable, rows in errors[errors["variable"].isin(KEY_VARIABLES)].groupby("variable"):
        start = economy.origin - _quarters_behind(str(variable), economy)
        own: QuarterValues = {}
        horizons, all_sizes = rows["horizon"].to_numpy(), rows["error"].abs().to_numpy()
        for horizon in np.unique(horizons):
            sizes = all_sizes[horizons == horizon]
            if len(sizes) >= FEWEST_ERRORS:
                level = COVERAGE * (len(sizes) + 1) / len(sizes)
                own[start + int(horizon)] = float(np.quantile(sizes, level))
        if own:
            widths[str(variable)] = _smoothed(own)
    return widths


def _smoothed(widths: QuarterValues) -> QuarterValues:
    """Each width with half its weight shared by its two neighbours, as a quantile of few errors is rough."""
    return {
        at: (widths[at - 1] + 2 * width + widths[at + 1]) / 4 if {at - 1, at + 1} <= widths.keys() else width
        for at, width in widths.items()
    }


def _share_lacking(variable: str, economy: Economy) -> float:
    """The share of the variable's indicators whose data stop over a quarter short of their ragged edge."""
    settings, recipes = economy.country.indicators, economy.country.series
    if settings is None:
        return 1.0
    names = settings.of_inflation if variable == INFLATION else settings.of_growth
    edges = {name: ragged_edge(recipes[name].release_lag, economy.as_of) for name in names}
    lacking = [economy.values(name).loc[edge - 1 :].isna().all() for name, edge in edges.items()]
    return float(np.mean(lacking)) if lacking else 1.0


def _quarters_behind(variable: str, economy: Economy) -> int:
    """How many fewer quarters are released than on the usual day of a round, for which the errors are."""
    if variable not in _SERIES:
        return 0
    series, country = _SERIES[variable], economy.country
    usual = ragged_edge(country.series[series].release_lag, usual_day(country.schedule, economy.origin))
    released = economy.values(series).loc[: economy.origin - 1].dropna()
    return int(usual.ordinal - released.index[-1].ordinal)
