"""Forecasters that need no estimation to speak of: no change, an AR(1), and the outside tracks."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.linalg import toeplitz

from kowhai.models.scoring import NORMAL_QUANTILES
from kowhai.models.statespace.measures import GROWTH, INFLATION, POLICY_RATE
from kowhai.tasks.economy.origin import Origin
from kowhai.tasks.economy.outcomes import INFLATION_EX_ONE_OFFS, outcomes_known, scored_rates
from kowhai.tasks.forecasters.forecaster import VALUES, Forecaster, Projection, Projections

FEWEST_PAIRS = 12


class NoChange(Forecaster):
    """The last annual rate of change, and the last daily fixing of a rate."""

    benchmark = True

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        economy, outcomes = origin.economy, outcomes_known(origin.economy)
        known = {name: outcomes[name].dropna() for name in (INFLATION, INFLATION_EX_ONE_OFFS, GROWTH)}
        known |= {name: economy.values(name).dropna() for name in scored_rates(economy)}
        last = {name: values.iloc[-1] for name, values in known.items() if len(values)} | dict(origin.fixings)
        return Projection.of(
            {name: pd.DataFrame({"central": value}, economy.quarters) for name, value in last.items()}
        )


class Autoregression(Forecaster):
    """An AR(1) in quarterly rates, free of seasonals and one-offs. It skips GDP's volatile quarters."""

    benchmark = True

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        economy = origin.economy
        sample = pd.period_range(economy.country.start, economy.quarters[-1])
        paths = {}
        for name in scored_rates(economy):
            paths[name] = _project(economy.values(name).reindex(sample), np.ones(len(sample), bool), 1)
        for name, series in ((INFLATION, "cpi"), (GROWTH, "gdp")):
            unseen = economy.unseen_growth(series).reindex(sample)
            growth = economy.log(series).diff().reindex(sample) - unseen
            usable = ~economy.volatile(sample) | (series == "cpi")
            annual = _project(growth, usable, 4).add(unseen.rolling(4).sum(), axis=0)
            paths[name] = 100 * (annual / 100).apply(np.expm1)
        return Projection.of(paths)


class Market(Forecaster):
    """The market track. Rounds report it among their tracks."""

    benchmark = pooled = True

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        return Projection.of(_track(origin, "market"))


class Published(Forecaster):
    """The central bank's own track, and its projections of other variables."""

    benchmark = True

    def forecast(self, origin: Origin, earlier: Projections) -> Projection:
        others = {name: each.path.to_frame("central") for name, each in origin.projections.items()}
        return Projection.of(_track(origin, "published") | others)


def _track(origin: Origin, name: str) -> dict[str, pd.DataFrame]:
    if name not in origin.tracks.paths:
        return {}
    path = origin.tracks.paths[name]
    return {
        rate: (path if rate == POLICY_RATE else path + origin.economy.spread).to_frame("central")
        for rate in scored_rates(origin.economy)
    }


def _project(values: "pd.Series[float]", usable: NDArray[np.bool_], window: int) -> pd.DataFrame:
    """The mean and normal quantiles of sums over `window` quarters, once the AR(1) extends the values."""
    calm = values.where(usable).to_numpy()
    pairs = np.isfinite(calm[1:] + calm[:-1])
    if pairs.sum() < FEWEST_PAIRS:
        return pd.DataFrame(np.nan, values.index, VALUES)
    now, before = calm[1:][pairs], calm[:-1][pairs]
    slope, constant = np.polyfit(before, now, 1)
    sd = np.std(now - constant - slope * before, ddof=2)
    path, last = values.to_numpy(copy=True), np.flatnonzero(values.notna())[-1]
    state = calm[last] if usable[last] else np.nanmean(calm)
    for ahead in range(last + 1, len(path)):
        path[ahead] = state = constant + slope * state
    responses = np.zeros((len(path), len(path) - last - 1))
    responses[last + 1 :] = np.tril(toeplitz(slope ** np.arange(responses.shape[1])))
    summed = pd.DataFrame(np.column_stack([path, responses])).rolling(window).sum().to_numpy()
    spread = sd * np.linalg.norm(summed[:, 1:], axis=1)
    return pd.DataFrame(summed[:, :1] + np.outer(spread, [0, *NORMAL_QUANTILES]), values.index, VALUES)
