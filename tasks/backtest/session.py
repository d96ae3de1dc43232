"""A backtest being run: its origins, the jobs that are still to do, and the steps that finish it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from itertools import groupby

import pandas as pd

from kowhai.errors import ConfigError, DataError, KowhaiError
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.tasks.backtest import scores
from kowhai.tasks.backtest.origins import Origin, find_origin
from kowhai.tasks.backtest.recursive import Job
from kowhai.tasks.config.workspace import Workspace
from kowhai.tasks.economy.tracks import Rates
from kowhai.tasks.forecasters.benchmarks import simple_forecasts
from kowhai.tasks.forecasters.prepare import LoadedModel, Prepared, load_described, prepare
from kowhai.tasks.keys import step_key
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.tasks.rounds.opening import beside_the_bvar
from kowhai.tasks.scoring.pool import MARKET, POOL, combine, errors_at
from kowhai.tasks.scoring.targets import COLUMNS, VALUES
from kowhai.tasks.scoring.weights import RULE
from kowhai.warehouse.records import Backtest, Step


@dataclass(frozen=True)
class Request:
    country: str
    first: pd.Period
    last: pd.Period
    as_of: date  # the "latest data" are those known on this day
    models: tuple[str, ...] = ()  # DSGE models; by default the country's
    pseudo: bool = False  # cut the latest data even where there is a true vintage
    refit: int = 1  # quarters between estimations of a DSGE model

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise ConfigError(f"The first origin, {self.first}, is after the last, {self.last}.")
        if self.refit < 1:
            raise ConfigError(f"Models are estimated every 1 or more quarters, not every {self.refit}.")


class Session:
    def __init__(self, workspace: Workspace, request: Request) -> None:
        self.workspace, self.request = workspace, request
        self.country = workspace.country(request.country)
        self.name = f"{self.country.code}-{request.first}-{request.last}"
        self.bvar = load_described(BVAR, workspace.model_spec(self.country.bvar))
        names = beside_the_bvar(self.country, request.models)
        self.models = [load_described(name, workspace.model_spec(name)) for name in names]
        self.origins: list[Origin] = []
        self.steps: dict[str, str] = {}
        self._latest = Vintage(workspace.warehouse, request.as_of)
        self._notices: list[tuple[str, str | None, str]] = []

    def find_origins(self, progress: Callable[[str], None]) -> None:
        request = self.request
        for quarter in pd.period_range(request.first, request.last):
            if quarter.quarter == 1 or quarter == request.first:
                progress(f"Reading the data as they stood in {quarter.year}")
            try:
                self.origins.append(find_origin(self.country, self._latest, quarter, request.pseudo))
            except DataError as error:
                self._notices.append((str(quarter), None, f"Left out: {error}"))
        if not self.origins:
            raise DataError(
                f"No origin from {request.first} to {request.last} can be run. {self._notices[0][0]}: "
                f"{self._notices[0][2].removeprefix('Left out: ')} Name release files with --data, or "
                "choose other origins."
            )
        for origin in self.origins:
            missing = {name: why for name, why in origin.tracks.missing.items() if name != "constant"}
            self._notices += [
                (str(origin.quarter), name, f"Left out: {why}") for name, why in missing.items()
            ]

    def jobs(self, described: LoadedModel) -> dict[str, tuple[str, Job]]:
        """The keys and jobs of this model that no earlier run has finished, by role.

        No estimate is shared between kinds of data, so revised data cannot reach a true vintage.
        """
        refit = 1 if described.model is None else self.request.refit
        settings, pending = self.workspace.settings, {}

        def stretch(pair: tuple[Origin, Prepared]) -> tuple[int, str]:
            return pair[0].quarter.ordinal // refit, pair[0].data

        for _, batch in groupby(self._prepared(described), stretch):
            origins = tuple((prepared, self._tracks(origin, described)) for origin, prepared in batch)
            job = Job(origins, settings.backtest, settings.seed)
            role = f"{described.name}/{origins[0][0].economy.origin}"
            self.steps[role] = key = job.key
            if not self.workspace.warehouse.has_step(key):
                pending[role] = key, job
        return pending

    def finish(self) -> Backtest:
        """Add the simple forecasters and the pool, score everything, and store the backtest."""
        warehouse, settings = self.workspace.warehouse, self.workspace.settings
        tables, lags = self._final_tables(), scores.release_lags(self.origins[-1])
        key = step_key("backtest-scores", tables, lags)
        if not warehouse.has_step(key):
            scored = _score_tables(tables["backtest_errors"], lags)
            warehouse.save_step(Step(key, "backtest", tables=tables | scored))
        inputs = {
            "models": [one.name for one in self.models],
            "as_of": str(self.request.as_of),
            "pseudo": self.request.pseudo,
            "rule": RULE,
            "refit": self.request.refit,
            "seed": settings.seed,
            "sampling": asdict(replace(settings.backtest, workers=None)),
            "lags": lags,
        }
        steps = {**self.steps, "scores": key}
        return warehouse.add_backtest(self.name, self.country.code, inputs, steps, self.country.simulated)

    def _final_tables(self) -> dict[str, pd.DataFrame]:
        modelled = [self._forecasts(role) for role in self.steps]
        simple = pd.concat(map(simple_forecasts, self.origins))
        baselines = [rows[~rows["forecaster"].str.contains("+", regex=False)] for rows in modelled]
        members = pd.concat([*baselines, simple[simple["forecaster"] == MARKET]], ignore_index=True)
        pooled, weights = pool_origins(members, self.origins)
        forecasts = pd.concat([*modelled, simple, pooled], ignore_index=True)
        origins = [(one.quarter, one.economy.as_of, one.data, one.data_to) for one in self.origins]
        return {
            "backtest_origins": pd.DataFrame(origins, columns=["origin", "as_of", "data", "data_to"]).map(
                str
            ),
            "backtest_notices": pd.DataFrame(self._notices, columns=["origin", "forecaster", "message"]),
            "backtest_forecasts": pd.concat([simple, pooled], ignore_index=True),
            "backtest_weights": weights,
            "backtest_errors": scores.score_forecasts(forecasts, self.origins, self._latest),
        }

    def _prepared(self, described: LoadedModel) -> Iterator[tuple[Origin, Prepared]]:
        for origin in self.origins:
            try:
                yield origin, prepare(origin.economy, described)
            except KowhaiError as error:
                self._notices.append((str(origin.quarter), described.name, f"Left out: {error}"))

    def _tracks(self, origin: Origin, described: LoadedModel) -> dict[str, Rates]:
        tracks = {name: path for name, path in origin.tracks.paths.items() if name != "constant"}
        role = f"{BVAR}/{origin.quarter}"
        if described.name != BVAR and role in self.steps:
            rows = self._forecasts(role)
            rows = rows[(rows["forecaster"] == BVAR) & (rows["variable"] == POLICY_RATE)]
            if len(rows):
                tracks[BVAR] = pd.Series(rows["central"].to_numpy(), pd.PeriodIndex(rows["period"], freq="Q"))
        return tracks

    def _forecasts(self, role: str) -> pd.DataFrame:
        rows = self.workspace.warehouse.load_step(self.steps[role]).tables.get("backtest_forecasts")
        types = {"horizon": int, **dict.fromkeys(VALUES, float)}
        return (pd.DataFrame(columns=COLUMNS) if rows is None else rows).astype(types)


def pool_origins(members: pd.DataFrame, origins: list[Origin]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The pool at each origin, which learns only from forecasts that read no later data than it does."""
    forecasts, weights = [], []
    for origin in origins:
        name = str(origin.quarter)
        earlier = [one for one in origins if one.quarter < origin.quarter and one.data_to <= origin.data_to]
        past = members[members["origin"].isin([str(one.quarter) for one in earlier])]
        pooled, weighted = combine(members[members["origin"] == name], errors_at(past, origin.economy))
        forecasts.append(pooled.assign(origin=name, forecaster=POOL))
        weights.append(weighted.assign(origin=name))
    return pd.concat(forecasts), pd.concat(weights)


def _score_tables(errors: pd.DataFrame, lags: Mapping[str, int]) -> dict[str, pd.DataFrame]:
    summaries, comparisons = [], []
    for against in ("latest", "first"):
        for sample in (scores.EX_PANDEMIC, scores.ALL):
            chosen = scores.in_sample(errors, against, sample)
            summaries.append(scores.summarise(chosen).assign(against=against, sample=sample))
            comparisons.append(scores.compare(chosen, lags).assign(against=against, sample=sample))
    return {"backtest_scores": pd.concat(summaries), "backtest_comparisons": pd.concat(comparisons)}
