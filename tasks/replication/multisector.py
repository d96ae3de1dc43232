"""Table 1 of the paper on judgment: forecast errors, alone and given a track for the 90-day rate."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from kowhai.errors import DataError
from kowhai.models.bvar.estimate import estimate_bvar
from kowhai.models.bvar.settings import BvarSettings
from kowhai.models.statespace.filtering import smooth
from kowhai.models.statespace.system import StateSpace
from kowhai.tasks.config.country import Country
from kowhai.tasks.economy.pseudo import cut_back, pseudo_origin
from kowhai.tasks.pack.blocks import Table
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.replication.comparisons import caution, compared
from kowhai.tasks.replication.estimates import SEED, Estimator, Replicated
from kowhai.tasks.replication.exhibits import Exhibit, Verdict
from kowhai.tasks.replication.pairs import Pair, crossed
from kowhai.tasks.replication.paper import Paper

# By a forecast's first quarter, the path of the 90-day rate that it is given.
Tracks: TypeAlias = Mapping[pd.Period, "pd.Series[float]"]

RATE, HORIZON = "o_r", 8
# The paper does not say what its BVAR holds. These are the priors of the one that rounds use.
BVAR = BvarSettings(
    ("o_dtot", "o_dy", "o_pi", RATE, "o_ds"), lag_decay=3.0, own_lag={RATE: 1.0, "o_pi": 0.5}, draws=1
)


def exhibits(done: Replicated, estimator: Estimator) -> Iterator[Exhibit]:
    """Yield the four parts of Table 1."""
    assert done.paper.origins is not None
    origins, data = pd.period_range(*done.paper.origins), done.baseline.problem.data
    yield _accuracy(
        done, "unconditional", "with no track", {origin: pd.Series(dtype=float) for origin in origins}
    )
    yield _accuracy(
        done, "bvar", "given a BVAR's track", {origin: _bvar_track(data, origin) for origin in origins}
    )
    yield _given_the_market(done, estimator, origins)
    unpublished = "We do not hold the quarterly tracks that the Reserve Bank published in 2000-2004."
    yield Exhibit("Table 1", "Forecast errors, given the published track", Verdict.IMPOSSIBLE, unpublished)


def forecast_rmse(
    system: StateSpace, data: pd.DataFrame, tracks: Tracks, windows: Mapping[str, int]
) -> pd.DataFrame:
    """Return root mean squared errors by quarters ahead, each summed over its series' window.

    A forecast knows every series up to the quarter before it, and takes its track as data on the rate.
    """
    squares = []
    for origin, track in tracks.items():
        ahead = pd.period_range(origin, periods=HORIZON)
        known = pd.concat([data[data.index < origin], track.reindex(ahead).to_frame(RATE)])
        errors = data.reindex(ahead) - smooth(system, known).states.loc[ahead, data.columns]
        summed = {name: errors[name].rolling(window, min_periods=1).sum() for name, window in windows.items()}
        squares.append(np.square(pd.DataFrame(summed).to_numpy()))
    return pd.DataFrame(np.sqrt(np.mean(squares, axis=0)), range(1, HORIZON + 1), list(windows))


def _accuracy(done: Replicated, part: str, given: str, tracks: Tracks) -> Exhibit:
    paper, problem = done.paper, done.baseline.problem
    calibrated, estimated = (
        forecast_rmse(system, problem.data, tracks, paper.windows)
        for system in (problem.system({}), done.baseline.system)
    )
    pairs = _pairs(paper, part, calibrated)
    shows = f"Forecast errors, {given}"
    rows = estimated.T.rename(index=paper.labels, columns=_ahead).rename_axis("").reset_index()
    blocks = [
        crossed(
            shows, "", pairs, "They are root mean squared errors of the calibrated model, by quarters ahead."
        ),
        Table(
            "The same, with the model estimated on the whole sample", rows, caution(done.baseline), decimals=3
        ),
    ]
    ratio = np.median([pair.ours / np.ravel(pair.paper)[0] for pair in pairs])
    return compared(
        "Table 1", shows, pairs, blocks, paper.cause, f"Our median error is {ratio:.2f} times the paper's."
    )


def _given_the_market(done: Replicated, estimator: Estimator, origins: pd.PeriodIndex) -> Exhibit:
    country, given = estimator.workspace.country(done.paper.country), "given the market's track"
    try:
        tracks = {origin: _market_track(country, estimator.vintage, origin) for origin in origins}
    except DataError as reason:
        return Exhibit(
            "Table 1", f"Forecast errors, {given}", Verdict.IMPOSSIBLE, f"Not with these data. {reason}"
        )
    exhibit = _accuracy(done, "market", given, tracks)
    return replace(exhibit, finding=f"{exhibit.finding} Our track is of forward rates, from bills and bonds.")


def _pairs(paper: Paper, part: str, ours: pd.DataFrame) -> list[Pair]:
    return [
        Pair(paper.labels[name], error, ours[name][horizon], _ahead(horizon), least_decimals=3)
        for name, errors in paper.accuracy[part].items()
        for horizon, error in enumerate(errors, 1)
    ]


def _ahead(horizon: int) -> str:
    return f"{horizon} ahead"


def _bvar_track(data: pd.DataFrame, origin: pd.Period) -> "pd.Series[float]":
    known = data.loc[data.index < origin, list(BVAR.order)]
    system = estimate_bvar(known, BVAR, np.random.default_rng(SEED)).central()
    return smooth(system, known.reindex(pd.period_range(known.index[0], origin + HORIZON))).states[RATE]


def _market_track(country: Country, latest: Vintage, quarter: pd.Period) -> "pd.Series[float]":
    """The 90-day rate that prices imply on the quarter's first day."""
    origin = pseudo_origin(country, cut_back(country, latest, quarter.start_time.date()), stand_ins=False)
    if "market" in origin.tracks.missing:
        raise DataError(origin.tracks.missing["market"])
    return origin.tracks.paths["market"] + origin.economy.spread
