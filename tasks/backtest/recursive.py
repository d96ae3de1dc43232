"""One model's forecasts from past origins, as a pure function that any worker can run."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from kowhai.errors import KowhaiError
from kowhai.models.blas import one_blas_thread
from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import NO_JUDGMENT, ForecastSettings, Outlook
from kowhai.models.forecasting.plan import Plan, follow_track
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.economy.tracks import Rates
from kowhai.tasks.forecasters.estimation import Estimate, estimate_key, estimate_model, model_seed
from kowhai.tasks.forecasters.fitting import fit
from kowhai.tasks.forecasters.prepare import Prepared
from kowhai.tasks.keys import step_key
from kowhai.tasks.scoring.targets import HORIZONS, QUARTERLY_CONSUMPTION, forecast_rows, scored_rates
from kowhai.warehouse.records import Step

FORECASTS = ForecastSettings(horizon=HORIZONS)
UNCONVERGED = "The sampler stopped short of its convergence standard."


@dataclass(frozen=True, eq=False)
class Job:
    """Consecutive origins of one model, each with its tracks. The model is estimated at the first."""

    origins: tuple[tuple[Prepared, Mapping[str, Rates]], ...]
    sampling: Sampling
    seed: int

    @property
    def key(self) -> str:
        inputs = [
            (
                estimate_key(prepared, self.sampling, self.seed, None),
                prepared.described.spec.shocks,
                prepared.measures,
                prepared.economy.one_offs("cpi"),
                [one_off.series for one_off in prepared.economy.country.one_offs],
                tracks,
            )
            for prepared, tracks in self.origins
        ]
        return step_key("backtest", inputs)


@one_blas_thread()
def run_job(key: str, job: Job) -> Step:
    """A model that fails at an origin leaves a notice in place of its forecasts."""
    rows: list[pd.DataFrame] = []
    notices: list[tuple[str, str, str]] = []
    estimate: Estimate | None = None
    for prepared, tracks in job.origins:
        origin, name = prepared.economy.origin, prepared.described.name
        seed = job.seed * 100_000 + 4 * origin.year + origin.quarter
        try:
            if estimate is None:
                estimate = estimate_model(prepared, job.sampling, seed)
            if not estimate.converged:
                notices.append((str(origin), name, UNCONVERGED))
            outlook = Outlook(fit(prepared, estimate), FORECASTS, model_seed(seed, name))
            rows.append(_forecast(name, outlook, NO_JUDGMENT, prepared))
        except KowhaiError as error:
            notices.append((str(origin), name, f"Left out: {error}"))
            continue
        for track, path in tracks.items():
            try:
                plan = follow_track(path, origin, outlook.fitted.shocks.structural)
                rows.append(_forecast(f"{name}+{track}", outlook, plan, prepared))
            except KowhaiError as error:
                notices.append((str(origin), f"{name}+{track}", f"Left out: {error}"))
    tables = {"backtest_notices": pd.DataFrame(notices, columns=["origin", "forecaster", "message"])}
    return Step(key, "backtest", tables=tables | ({"backtest_forecasts": pd.concat(rows)} if rows else {}))


def _forecast(name: str, outlook: Outlook, plan: Plan, prepared: Prepared) -> pd.DataFrame:
    central, fan = outlook.central(plan).path, outlook.fan(plan)
    wanted = {*KEY_VARIABLES, *scored_rates(prepared.economy), QUARTERLY_CONSUMPTION}
    paths = {
        variable: fan.bands(variable).assign(central=central[variable])
        for variable in prepared.measures
        if variable in wanted
    }
    return forecast_rows(name, paths, prepared.economy)
