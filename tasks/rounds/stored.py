"""A round whose steps are in the warehouse, ready to be forecast again under any judgments."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import pandas as pd

from kowhai.models.forecasting.history import is_released
from kowhai.models.statespace.measures import POLICY_RATE
from kowhai.notices import Code
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.origin import Origin, origin_of
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.economy.tracks import daily_rate
from kowhai.tasks.forecasters.forecaster import Projection
from kowhai.tasks.forecasters.indicators import INDICATORS
from kowhai.tasks.forecasters.model import EstimatedModel, context_of
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.conditions import conditions_from
from kowhai.tasks.judgment.context import BASELINE, INFORMED, RoundContext
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.inputs import RoundInputs, VersionInputs
from kowhai.tasks.scoring.error_widths import error_widths
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True, eq=False)
class StoredRound:
    """A round's inputs and stored steps. It never changes, so it keeps whatever it derives from them."""

    vintage: Vintage
    inputs: RoundInputs
    steps: Mapping[Role, str]
    parent: Version | None  # the version of this round that a proposal builds on
    renewed: bool = False  # whether its steps are the parent's, computed again by this software
    _models: dict[str, EstimatedModel] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, warehouse: Warehouse, version: Version) -> Self:
        """The round as this version has it."""
        inputs = VersionInputs.of(version).round
        vintage = Vintage(warehouse, inputs.as_of, inputs.releases, inputs.revised_to)
        return cls(vintage, inputs, Role.steps_of(version), version)

    @property
    def warehouse(self) -> Warehouse:
        return self.vintage.warehouse

    @property
    def models(self) -> list[str]:
        """Those that were estimated and forecast, in order."""
        return [name for name, _ in self.inputs.models if Role(Part.ESTIMATE, name) in self.steps]

    @property
    def lead(self) -> EstimatedModel:
        """The first model, which gives the headline."""
        return self.model(self.models[0])

    @cached_property
    def economy(self) -> Economy:
        return build_economy(self.inputs.country, self.vintage)

    @cached_property
    def origin(self) -> Origin:
        return origin_of(self.economy, self.vintage)

    def model(self, name: str) -> EstimatedModel:
        """One of `models`, at its stored posterior."""
        if name not in self._models:
            prepared = prepare(self.economy, self.inputs.model(name))
            posterior = self.warehouse.load_step(self.steps[Role(Part.ESTIMATE, name)], tables=False)
            self._models[name] = EstimatedModel(prepared, posterior, self.inputs.forecast, self.inputs.seed)
        return self._models[name]

    @cached_property
    def context(self) -> RoundContext:
        """What judgments build on: its date, tracks, daily rate, near-term forecasts and past errors."""
        rows = self.warehouse.load_step(self.steps[Role(Part.TRACKS)]).tables["tracks"]
        tracks = {str(name): path.dropna() for name, path in wide_form(rows, "track").items()}
        fixings = daily_rate(self.vintage, self.inputs.country.tracks.policy_rate)
        paths = {name: self._paths(name) for name in (INDICATORS, *self.inputs.country.forecasts)}
        notices = self._rows(Role(Part.FORECAST, self.models[0], INFORMED), "notices")
        errors = self.warehouse.load_step(self.steps[Role(Part.ERRORS)]).arrays
        conditions = conditions_from(paths[INDICATORS], self.inputs.origin)
        return replace(
            context_of(self.economy),
            tracks=tracks,
            daily_rate=fixings if len(fixings) else None,
            forecasts={
                name: {variable: path["central"] for variable, path in each.items()}
                for name, each in paths.items()
            },
            conditions=conditions,
            conditions_met=Code.CONDITIONS_LEFT_OUT not in set(notices["code"]),
            lead=self.models[0],
            headline_lacks=frozenset(conditions.keys() - self.lead.fitted.measures.keys()),
            error_widths=error_widths(pd.DataFrame(dict(errors)), self.economy, POLICY_RATE in conditions),
        )

    def released(self, variable: str, quarter: pd.Period) -> bool:
        """Whether the round's data already hold that value."""
        return any(is_released(self.model(name).fitted, variable, quarter) for name in self.models)

    def _paths(self, forecaster: str) -> dict[str, pd.DataFrame]:
        """A forecaster's paths by variable. It has none if it did not run."""
        return Projection(
            {"forecasts": self._rows(Role(Part.FORECAST, forecaster, BASELINE), "forecasts")}
        ).paths

    def _rows(self, role: Role, table: str) -> pd.DataFrame:
        return self.warehouse.rows_of([self.steps[role]] if role in self.steps else [], table)
