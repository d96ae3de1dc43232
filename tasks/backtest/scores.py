"""From forecasts and outcomes to errors, scores and pairwise comparisons."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from kowhai.models.scoring import BANDS, crps, diebold_mariano, probability_transform
from kowhai.models.statespace.measures import GROWTH, INFLATION
from kowhai.tasks.config.country import KEY_SERIES, Country
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.outcomes import (
    INFLATION_EX_ONE_OFFS,
    QUARTERLY_CONSUMPTION,
    outcomes_known,
    scored_rates,
)
from kowhai.tasks.economy.pseudo import release_days
from kowhai.tasks.economy.splice import ragged_edge
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.scoring.targets import CONSUMPTION, look_up, match_outcomes, model_of

ALL = "all"  # the sample that keeps the pandemic
_SERIES = {INFLATION: "cpi", INFLATION_EX_ONE_OFFS: "cpi", GROWTH: "gdp", CONSUMPTION: "consumption"}
_CELL = ["forecaster", "variable", "horizon"]


def score_forecasts(forecasts: pd.DataFrame, origins: Sequence[Origin], latest: Vintage) -> pd.DataFrame:
    """A row for each forecast with an outcome, against both first releases and the latest data."""
    country = origins[0].economy.country
    economy = build_economy(country, latest)
    first, late = _first_releases(economy, latest)
    pseudo = forecasts["origin"].isin([str(origin.quarter) for origin in origins if origin.revised_to])
    quantiles = forecasts[list(BANDS)].to_numpy(dtype=float)
    quantiles = np.where(np.isnan(quantiles), forecasts[["central"]].to_numpy(), quantiles)
    variables = forecasts["variable"].replace(CONSUMPTION, QUARTERLY_CONSUMPTION)
    parts = []
    for against, outcomes in (("latest", outcomes_known(economy)), ("first", first)):
        outcome = match_outcomes(forecasts, outcomes)
        scored = forecasts[["origin", "forecaster", "variable", "period", "horizon"]].assign(
            against=against,
            outcome=outcome,
            error=forecasts["central"] - outcome,
            crps=crps(quantiles, outcome),
            pit=probability_transform(quantiles, outcome),
            pseudo=pseudo,
            late=(against == "first") & (look_up(late, forecasts["period"], variables) == 1),
        )
        parts.append(scored[~np.isnan(outcome)])
    return pd.concat(parts, ignore_index=True)


def samples(errors: pd.DataFrame, against: str, country: Country) -> dict[str, pd.DataFrame]:
    """The errors against `first` or `latest` data, by sample: without the pandemic's targets, then all."""
    errors, (first, last) = errors[errors["against"] == against], country.pandemic
    usual = errors[~errors["period"].between(str(first), str(last))]
    return {f"ex-{first.year}-{last.year % 100:02}": usual, ALL: errors}


def summarise(errors: pd.DataFrame) -> pd.DataFrame:
    """Scores by forecaster, variable and horizon. Coverage and transforms count forecasts with bands."""
    gap = (errors["pit"] - 0.5).abs()
    rows = errors.assign(
        loss=errors["error"] ** 2,
        within_50=(gap <= 0.25).where(gap.notna()).astype(float),
        within_90=(gap <= 0.45).where(gap.notna()).astype(float),
    )
    scores = rows.groupby(_CELL).agg(
        n=("error", "size"),
        rmse=("loss", "mean"),
        bias=("error", "mean"),
        crps=("crps", "mean"),
        n_bands=("pit", "count"),
        coverage_50=("within_50", "mean"),
        coverage_90=("within_90", "mean"),
        pit_mean=("pit", "mean"),
        pit_sd=("pit", "std"),
        n_pseudo=("pseudo", "sum"),
        n_late=("late", "sum"),
    )
    return scores.assign(rmse=np.sqrt(scores["rmse"])).reset_index()


def compare(errors: pd.DataFrame, lags: Mapping[str, int]) -> pd.DataFrame:
    """Each ordered pair of forecasters on the origins that they share. `lags` comes from `release_lags`."""
    rows = []
    errors = errors.assign(at=pd.PeriodIndex(errors["origin"], freq="Q").asi8)
    for (variable, horizon), cell in errors.groupby(["variable", "horizon"]):
        wide = cell.pivot(index="at", columns="forecaster", values="error")
        wide = wide.reindex(range(wide.index.min(), wide.index.max() + 1))
        steps = max(int(str(horizon)) + lags.get(str(variable), 1), 1)
        for (name, own), (rival, theirs) in permutations(zip(wide, wide.to_numpy().T, strict=True), 2):
            shared = ~np.isnan(own + theirs)
            if n := int(shared.sum()):
                sizes = (np.sqrt(side[shared] @ side[shared] / n) for side in (own, theirs))
                rows.append((name, rival, variable, horizon, n, *sizes, *diebold_mariano(own, theirs, steps)))
    columns = ["forecaster", "rival", "variable", "horizon", "n", "rmse", "rival_rmse", "dm", "p_value"]
    table = pd.DataFrame(rows, columns=columns)
    table.insert(7, "ratio", table["rmse"] / table["rival_rmse"].where(table["rival_rmse"] > 0))
    return table


def release_lags(origin: Origin) -> dict[str, int]:
    """How many quarters before an origin each variable's data end. A rate's end one before."""
    series, as_of = origin.economy.country.series, origin.economy.as_of
    return {
        variable: origin.quarter.ordinal - ragged_edge(series[name].release_lag, as_of).ordinal
        for variable, name in _SERIES.items()
        if name in series
    }


def conditioning_table(errors: pd.DataFrame, rate: str, models: Sequence[str]) -> pd.DataFrame:
    """Table 1 of Beneš, Binning, Lees and McCaw: RMSEs by horizon, unconditional and on each track.

    Tracks cover different origins, so each row also has the unconditional model's RMSE on the same ones.
    """
    errors = errors[errors["variable"].isin([rate, CONSUMPTION, INFLATION]) & (errors["horizon"] > 0)]
    errors = errors.assign(model=model_of(errors["forecaster"]))
    baselines = errors[errors["forecaster"].isin(models)]
    both = errors.merge(baselines, on=["model", "origin", "variable", "horizon"], suffixes=("", "_baseline"))
    squares = both.assign(rmse=both["error"] ** 2, unconditional=both["error_baseline"] ** 2).groupby(_CELL)
    table = squares[["rmse", "unconditional"]].mean() ** 0.5
    table.insert(0, "n", squares.size())
    return table.reset_index()


def _first_releases(economy: Economy, latest: Vintage) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each outcome in the earliest release held, and whether that release came too late to be its first."""
    outcomes = outcomes_known(economy)
    rates = list(scored_rates(economy))
    first, late = outcomes[rates], pd.DataFrame(index=outcomes.index)
    country = _only(economy.country, {*KEY_SERIES, *rates, "consumption"})
    for day in release_days(country, latest):
        released = outcomes_known(build_economy(country, latest.at(day))).drop(columns=rates)
        superseded = released.bfill().shift(-1).notna().astype(float).where(released.notna())
        first, late = first.combine_first(released), late.combine_first(superseded)
    return first, late


def _only(country: Country, names: set[str]) -> Country:
    return country.model_copy(update={"series": {n: r for n, r in country.series.items() if n in names}})
