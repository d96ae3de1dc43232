"""Near-term inflation: the mean of a glide from the nowcast to the target, and of an outside view.

Each unreleased quarter up to the origin's is regressed on underlying inflation, fuel and each monthly price.
The glide then takes underlying inflation's distance from the target, and shrinks it by PERSISTENCE a quarter.
What fuel still adds in the next quarter is put on top of both paths, unless the outside view is the bank's
published one. With no outside view, the second path goes on as the first does.
"""

import numpy as np
import pandas as pd

from kowhai.models.statespace.measures import INFLATION
from kowhai.tasks.forecasters.indicators.evidence import FEWEST, Evidence, Path, coefficients, fitted_value
from kowhai.tasks.forecasters.indicators.outside import published_path, surveyed_path
from kowhai.tasks.forecasters.indicators.signals import fuel, price_gap

PERSISTENCE = 0.85  # of underlying inflation's distance from the target, each quarter


def inflation_path(evidence: Evidence) -> Path:
    """Return inflation in each quarter that is not released."""
    quarters = evidence.unreleased("cpi")
    core = _core(evidence, quarters[0] - 1)
    due = quarters[quarters <= evidence.origin.quarter]
    predictors = {each: _predictors(evidence, core.shift(ahead), each) for ahead, each in enumerate(due, 1)}
    inflation = evidence.changes("cpi")
    nowcasts = pd.Series([fitted_value(inflation, predictors[each], each) for each in due], due)
    to_come = _fuel_to_come(evidence, predictors[due[-1]]).reindex(quarters, fill_value=0.0)
    target = 25 * np.log1p(evidence.economy.inflation_target / 100)
    distance = core.dropna().iloc[-1] - target
    glide = pd.Series(target + distance * PERSISTENCE ** np.arange(1, len(quarters) + 1), quarters)
    own = nowcasts.combine_first(glide + to_come)
    if (surveyed := surveyed_path(evidence, evidence.settings.inflation_survey, quarters)) is not None:
        return (own + nowcasts.combine_first(surveyed + to_come)) / 2
    published = published_path(evidence, "cpi", INFLATION, revised=False)
    return own if published is None else (own + published) / 2


def _core(evidence: Evidence, last: pd.Period) -> Path:
    """Underlying inflation to the CPI's last quarter. Without its measure, it is the CPI's over a year."""
    name, window = evidence.settings.core, evidence.settings.core_quarters
    core = evidence.changes(name).rolling(window).mean()
    core = core.where(core.index <= last)
    if core.last_valid_index() == last and core.count() >= FEWEST:
        evidence.use(name, f"to {last}")
        return core
    evidence.lack(name, f"no run of quarters to {last}")
    return evidence.changes("cpi").rolling(4, min_periods=1).mean()


def _fuel_to_come(evidence: Evidence, predictors: pd.DataFrame) -> Path:
    """What oil at its last price adds to inflation next quarter, by the nowcast's coefficient."""
    oil, following = evidence.settings.oil, evidence.origin.quarter + 1
    if oil is None or oil not in predictors or (growth := fuel(evidence, following)) is None:
        return pd.Series({following: 0.0})
    return coefficients(evidence.changes("cpi"), predictors)[oil] * growth[following:following]


def _predictors(evidence: Evidence, core: Path, quarter: pd.Period) -> pd.DataFrame:
    """Core inflation, and each other predictor that has a history and a present value."""
    inflation, settings = evidence.changes("cpi"), evidence.settings
    others = {name: price_gap(evidence, name, quarter) for name in settings.prices}
    others |= {settings.oil: fuel(evidence, quarter)} if settings.oil else {}
    predictors = pd.DataFrame({"core inflation": core})
    for name, values in others.items():
        if values is None:
            continue
        with_it = predictors.assign(**{name: values})
        if values[values.index == quarter].isna().all():
            evidence.lack(name, "a recent figure is missing")
        elif len(with_it[inflation.notna()].dropna()) < FEWEST:
            evidence.lack(name, "too short a history")
        else:
            predictors = with_it
    return predictors
