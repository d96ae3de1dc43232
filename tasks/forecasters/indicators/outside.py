"""Other people's views of the years ahead, as quarterly paths: a survey's, or the central bank's last."""

from datetime import date

import numpy as np
import pandas as pd

from kowhai.tasks.config.indicators import Survey
from kowhai.tasks.economy.splice import ragged_edge
from kowhai.tasks.forecasters.indicators.evidence import Evidence, Path

OLDEST_SURVEY = 2  # quarters before the origin


def surveyed_path(evidence: Evidence, survey: Survey | None, quarters: pd.PeriodIndex) -> "Path | None":
    """Return a quarter of the one-year expectation for a year after the origin, and then of the two-year."""
    origin = evidence.origin.quarter
    answers = [evidence.values(name, origin - OLDEST_SURVEY) for name in survey or ()]
    rates = [25 * np.log1p(each.iloc[-1] / 100) for each in answers if each is not None]
    if not rates:
        return None
    return pd.Series(np.where(quarters <= origin + 4, rates[0], rates[-1]), quarters)


def published_path(evidence: Evidence, series: str, variable: str, revised: bool) -> "Path | None":
    """Return the smoothest path that meets the bank's last published annual rates.

    A rate that covers released quarters counts only if the bank saw them as they are now: so not where the
    series is `revised`, or has had a new quarter since.
    """
    economy, quarters = evidence.economy, evidence.unreleased(series)
    name = f"the published {variable}"
    if variable not in evidence.origin.projections:
        if variable in economy.country.tracks.projections:
            evidence.lack(name, "none is recent")
        return None
    day = evidence.origin.projections[variable].published
    seen_then = ragged_edge(economy.country.series[series].release_lag, day) >= quarters[0] - 1
    figures = _as_published(evidence, variable).reindex(quarters[0 if seen_then and not revised else 3 :])
    unseen = economy.unseen_growth(series)
    given = economy.log(series).diff().where(unseen.index < quarters[0], unseen)
    sums = (100 * (figures / 100).apply(np.log1p) - given.rolling(4).sum()).dropna()
    if sums.empty:
        evidence.lack(name, "it ends too soon")
        return None
    evidence.use(name, f"of {day}")
    return smoothest_path(quarters, sums)


def smoothest_path(quarters: pd.PeriodIndex, sums: Path) -> Path:
    """Return the path x that has the least sum of squared changes, among those with these annual sums.

        minimise |D x|^2 subject to A x = sums

    D takes first differences. A row of A adds up those of a year's four quarters that are in the path.
    """
    ages = pd.PeriodIndex(sums.index).asi8[:, None] - quarters.asi8
    adding = ((ages >= 0) & (ages < 4)).astype(float)
    changes = np.diff(np.eye(len(quarters)), axis=0)
    system = np.block([[changes.T @ changes, adding.T], [adding, np.zeros((len(sums), len(sums)))]])
    solution = np.linalg.solve(system, np.concatenate([np.zeros(len(quarters)), sums]))
    return pd.Series(solution[: len(quarters)], quarters)


def _as_published(evidence: Evidence, variable: str) -> Path:
    settings, projected = evidence.settings, evidence.origin.projections[variable]
    path = projected.path[pd.PeriodIndex(projected.path.index).quarter.isin(settings.published_quarters)]
    rounded = projected.published < (settings.quarter_points_before or date.min)
    return (4 * path).round() / 4 if rounded else path
