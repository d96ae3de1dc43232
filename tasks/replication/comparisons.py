"""Tables that set a paper's figures beside the same figures from its re-estimation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from kowhai.models.estimation.posterior import Posterior
from kowhai.models.estimation.problem import Problem
from kowhai.models.statespace.filtering import run_filter, unconditional_covariance
from kowhai.models.statespace.fitted import ShockSets
from kowhai.models.statespace.system import Array, StateSpace
from kowhai.tasks.replication.paper import Interval, Paper, Response

SIMULATIONS = 200
RESPONSE_QUARTERS = 20


@dataclass(frozen=True, eq=False)
class Replicated:
    paper: Paper
    problem: Problem
    posterior: Posterior
    variants: Mapping[str, Posterior]

    @property
    def estimates(self) -> dict[str, float]:
        """By the statistic that the paper reports."""
        if self.paper.centre == "mode":
            return dict(self.posterior.details["mode"])
        average = np.mean if self.paper.centre == "mean" else np.median
        return dict(zip(self.posterior.names, average(self.posterior.draws, axis=0).tolist(), strict=True))

    @property
    def systems(self) -> dict[str, StateSpace]:
        return {"file": self.problem.system({}), "re-estimated": self.problem.system(self.estimates)}


def compare_posteriors(done: Replicated) -> pd.DataFrame:
    tail, rows = (1 - done.paper.probability) / 2, []
    for name, estimate in done.estimates.items():
        low, high = np.quantile(done.posterior.draws[:, done.posterior.names.index(name)], [tail, 1 - tail])
        paper = done.paper.posterior.get(name)
        overlap = None if paper is None else bool(low <= paper[2] and high >= paper[1])
        rows.append((name, paper, (estimate, low, high), _inside(estimate, paper), overlap))
    return pd.DataFrame(rows, columns=["parameter", "paper", "here", "inside", "overlap"])


def compare_variants(done: Replicated) -> pd.DataFrame:
    """Log marginal likelihoods, and each less the baseline's."""
    paper = {"baseline": done.paper.log_marginal_likelihood}
    paper |= {name: variant.paper for name, variant in done.paper.variants.items()}
    posteriors = {"baseline": done.posterior, **done.variants}
    here = {name: each.details["marginal_likelihoods"].get("laplace") for name, each in posteriors.items()}
    table = pd.DataFrame({"paper": paper, "here": here}, dtype=float)
    gains = (table - table.iloc[0]).add_suffix(", less baseline")
    return table.join(gains).rename_axis("variant").reset_index()


def compare_shares(done: Replicated) -> pd.DataFrame:
    shares = {label: _variance_shares(system, done.paper.groups) for label, system in done.systems.items()}
    rows = []
    for variable, groups in done.paper.shares.items():
        for group, paper in groups.items():
            file, ours = (float(table[group][variable]) for table in shares.values())
            rows.append((variable, group, paper, file, ours, _inside(round(ours, 2), paper)))
    return pd.DataFrame(rows, columns=["variable", "shocks", "paper", *shares, "inside"])


def compare_moments(done: Replicated, rng: np.random.Generator) -> pd.DataFrame:
    """Standard deviations. The model's are over simulated samples, each at its own posterior draw."""
    data, count = done.problem.data, min(SIMULATIONS, len(done.posterior.draws))
    systems = (done.problem.system(done.posterior.values(draw)) for draw in range(count))
    samples = (_simulate(system, data, rng) for system in systems)
    sds = [sample.std(axis=0, ddof=1) for sample in samples if sample is not None]
    if not sds:
        sds = [np.full(data.shape[1], np.nan)]
    rows = []
    for name, quantiles in zip(data.columns, np.quantile(sds, [0.5, 0.05, 0.95], axis=0).T, strict=True):
        moment = done.paper.moments.get(name)
        paper_data, paper_model = (moment.data, moment.model) if moment else (None, None)
        inside = _inside(quantiles[0], paper_model)
        rows.append((name, paper_data, data[name].std(), paper_model, tuple(quantiles), inside))
    return pd.DataFrame(
        rows, columns=["series", "data, paper", "data, here", "model, paper", "model, here", "inside"]
    )


def compare_errors(done: Replicated) -> pd.DataFrame:
    rows = [
        (name, share, (done.estimates[name] / done.problem.data[name].std()) ** 2)
        for name, share in done.paper.error_shares.items()
    ]
    return pd.DataFrame(rows, columns=["series", "paper", "here"])


def compare_responses(done: Replicated) -> pd.DataFrame:
    systems, rows = done.systems, []
    for response in done.paper.responses:
        file, ours = (_respond(system, response) for system in systems.values())
        rises = response.paper == "rises" if isinstance(response.paper, str) else response.paper > 0
        variable = response.variable if response.scale == 1 else f"{response.scale:g} x {response.variable}"
        shock = f"{response.shock} = {response.size:g}"
        rows.append((shock, variable, response.when, response.paper, file, ours, (ours > 0) == rises))
    return pd.DataFrame(rows, columns=["shock", "variable", "when", "paper", *systems, "same sign"])


def compare_accuracy(done: Replicated) -> pd.DataFrame:
    """Root mean squared errors of forecasts that know every series up to the quarter before."""
    if done.paper.origins is None:
        return pd.DataFrame()
    horizon = max(len(accuracy.paper) for accuracy in done.paper.accuracy.values())
    errors = {
        label: [
            _forecast_errors(system, done.problem.data, origin, horizon)
            for origin in pd.period_range(*done.paper.origins)
        ]
        for label, system in done.systems.items()
    }
    rows = []
    for name, accuracy in done.paper.accuracy.items():
        rows.append((name, "paper", *accuracy.paper))
        for label, forecasts in errors.items():
            summed = [forecast[name].rolling(accuracy.window, min_periods=1).sum() for forecast in forecasts]
            rows.append((name, label, *np.sqrt(np.mean(np.square(summed), axis=0))))
    return pd.DataFrame(rows, columns=["series", "source", *map(str, range(1, horizon + 1))])


def _inside(value: float, interval: Interval | None) -> bool | None:
    return None if interval is None else bool(interval[1] <= value <= interval[2])


def _variance_shares(system: StateSpace, groups: ShockSets) -> pd.DataFrame:
    """Of the unconditional variance without measurement error. The library's shocks are independent."""

    def variance(shocks: Sequence[str]) -> Array:
        only = replace(system, covariance=system.covariance * np.isin(system.shocks, shocks))
        return np.diag(unconditional_covariance(only))

    # A measurement error is the one kind of shock that is also a state.
    total = variance([shock for shock in system.shocks if shock not in system.variables])
    parts = pd.DataFrame({group: variance(shocks) for group, shocks in groups.items()}, system.variables)
    return parts.div(total, axis=0)


def _simulate(system: StateSpace, data: pd.DataFrame, rng: np.random.Generator) -> Array | None:
    """A sample like `data` from the unconditional distribution, less its mean. None at a unit root."""
    covariance = unconditional_covariance(system)
    if not np.isfinite(covariance).all():
        return None
    sizes, axes = np.linalg.eigh(covariance)
    state = axes @ (np.sqrt(sizes.clip(0)) * rng.standard_normal(len(sizes)))
    shocks = np.sqrt(np.diag(system.covariance)) * rng.standard_normal((len(data), len(system.shocks)))
    path = system.run(shocks @ system.impact.T, state)
    return path[:, [system.position(name) for name in data.columns]]


def _respond(system: StateSpace, response: Response) -> float:
    state, path = response.size * system.impact[:, system.shocks.index(response.shock)], []
    for _ in range(1 if response.when == "impact" else RESPONSE_QUARTERS):
        path.append(response.scale * float(state[system.position(response.variable)]))
        state = system.transition @ state
    return max(path, key=abs)


def _forecast_errors(system: StateSpace, data: pd.DataFrame, origin: pd.Period, horizon: int) -> pd.DataFrame:
    state = run_filter(system, data[data.index < origin]).mean
    path = [state := system.intercept + system.transition @ state for _ in range(horizon)]
    forecast = pd.DataFrame(path, pd.period_range(origin, periods=horizon), system.variables)
    return data.reindex(forecast.index) - forecast[data.columns]
