"""A round, being run or stored: its inputs, its finished steps, and what is derived from them on demand."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import pandas as pd

from kowhai.models.forecasting.history import is_released
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.tracks import daily_rate
from kowhai.tasks.forecasters.assumptions import assumption_names
from kowhai.tasks.forecasters.estimation import Estimate, model_seed, restore_estimate
from kowhai.tasks.forecasters.fitting import fit
from kowhai.tasks.forecasters.prepare import Prepared, prepare
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.tunable import TunableModel
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.rounds.inputs import RoundInputs, VersionInputs
from kowhai.warehouse.records import Step, Version
from kowhai.warehouse.store import Warehouse

Tables = Mapping[str, pd.DataFrame]


@dataclass(frozen=True)
class Job:
    """A step before it is computed. Its role is its place in the round, such as forecast/nzsim/market."""

    role: str
    key: str
    compute: Callable[[], Tables]


class Round:
    def __init__(self, vintage: Vintage, basis: RoundInputs, steps: Mapping[str, str] = {}) -> None:
        self.warehouse, self.vintage, self.basis = vintage.warehouse, vintage, basis
        self.steps = dict(steps)
        self.failures: dict[str, str] = {}  # models left out, and why
        self.file_notices: list[str] = []  # what was passed over in the models' files
        self._prepared: dict[str, Prepared] = {}
        self._estimates: dict[str, Estimate] = {}
        self._forecasters: dict[str, TunableModel] = {}

    @classmethod
    def stored(cls, warehouse: Warehouse, version: Version) -> Self:
        basis = VersionInputs.restore(version.inputs).basis
        return cls(Vintage(warehouse, basis.as_of, basis.releases), basis, version.steps)

    def complete(self, job: Job) -> None:
        self.store(job)
        self.steps[job.role] = job.key

    def store(self, job: Job) -> None:
        """Without making it part of the round yet. Jobs of different models may be stored side by side."""
        if not self.warehouse.has_step(job.key):
            self.warehouse.save_step(Step(job.key, job.role.partition("/")[0], tables=job.compute()))

    def table(self, role: str, name: str) -> pd.DataFrame | None:
        return self.warehouse.load_step(self.steps[role]).tables.get(name) if role in self.steps else None

    def fail(self, model: str, reason: str) -> None:
        self.failures[model] = reason
        self.steps = {role: key for role, key in self.steps.items() if role.split("/")[1:2] != [model]}

    @property
    def models(self) -> list[str]:
        """Those that were estimated. The first one's forecast is the round's."""
        return [name for name, _ in self.basis.models if f"estimate/{name}" in self.steps]

    @cached_property
    def economy(self) -> Economy:
        return build_economy(self.basis.country, self.vintage)

    def prepared(self, model: str) -> Prepared:
        if model not in self._prepared:
            self._prepared[model] = prepare(self.economy, dict(self.basis.models)[model].thaw(model))
        return self._prepared[model]

    def estimate(self, model: str) -> Estimate:
        if model not in self._estimates:
            step = self.warehouse.load_step(self.steps[f"estimate/{model}"], tables=False)
            self._estimates[model] = restore_estimate(step)
        return self._estimates[model]

    def forecaster(self, model: str) -> TunableModel:
        if model not in self._forecasters:
            self._forecasters[model] = build_forecaster(
                self.prepared(model), self.estimate(model), self.basis
            )
        return self._forecasters[model]

    @cached_property
    def context(self) -> RoundContext:
        """To be asked for only once the tracks are stored."""
        rows = self.table("tracks", "tracks")
        tracks = {
            str(name): pd.Series(track["value"].to_numpy(), pd.PeriodIndex(track["period"], freq="Q"))
            for name, track in (() if rows is None else rows.groupby("track", sort=False))
        }
        fixings = daily_rate(self.vintage, self.basis.country.tracks.policy_rate)
        return RoundContext(self.basis.as_of, tracks, fixings if len(fixings) else None)

    def released(self, variable: str, quarter: pd.Period) -> bool:
        return any(is_released(self.forecaster(model).fitted, variable, quarter) for model in self.models)


def build_forecaster(prepared: Prepared, estimate: Estimate, basis: RoundInputs) -> TunableModel:
    described = prepared.described
    return TunableModel(
        partial(fit, prepared, estimate),
        basis.forecast,
        model_seed(basis.seed, described.name),
        parameters=() if described.model is None else tuple(described.model.values),
        assumptions=assumption_names(prepared),
    )


def round_before(warehouse: Warehouse, basis: RoundInputs) -> Version | None:
    """The latest version of the country's last earlier round."""
    earlier = [version for version in warehouse.versions(basis.country.code) if version.as_of < basis.as_of]
    return earlier[-1] if earlier else None


def latest_version(warehouse: Warehouse, basis: RoundInputs) -> Version | None:
    same = [version for version in warehouse.versions(basis.country.code) if version.round == basis.name]
    return same[-1] if same else None
