"""A round whose steps are in the warehouse, ready to be forecast again under any judgments."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import pandas as pd

from kowhai.models.forecasting.history import is_released
from kowhai.tasks.economy.economy import Economy, build_economy
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.economy.tracks import daily_rate
from kowhai.tasks.forecasters.model import EstimatedModel
from kowhai.tasks.forecasters.prepare import prepare
from kowhai.tasks.judgment.context import RoundContext
from kowhai.tasks.judgment.ledger import LedgerEntry
from kowhai.tasks.releases.vintage import Vintage
from kowhai.tasks.roles import Part, Role
from kowhai.tasks.rounds.inputs import RoundInputs, VersionInputs, audited_judgment
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse


@dataclass(frozen=True, eq=False)
class StoredRound:
    """A round's inputs and stored steps. It never changes, so it keeps whatever it derives from them."""

    vintage: Vintage
    inputs: RoundInputs
    steps: Mapping[Role, str]
    parent: Version | None  # the version of this round that a proposal builds on
    just_run: bool = False  # otherwise its inputs and steps are the parent's
    _models: dict[str, EstimatedModel] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, warehouse: Warehouse, version: Version) -> Self:
        """The round as this version has it."""
        inputs = VersionInputs.of(version).round
        return cls(Vintage(warehouse, inputs.as_of, inputs.releases), inputs, Role.steps_of(version), version)

    @property
    def warehouse(self) -> Warehouse:
        return self.vintage.warehouse

    @property
    def models(self) -> list[str]:
        """Those that were estimated and forecast, in order."""
        return [name for name, _ in self.inputs.models if Role(Part.ESTIMATE, name) in self.steps]

    @cached_property
    def economy(self) -> Economy:
        return build_economy(self.inputs.country, self.vintage)

    def model(self, name: str) -> EstimatedModel:
        """One of `models`, at its stored posterior."""
        if name not in self._models:
            prepared = prepare(self.economy, self.inputs.model(name))
            posterior = self.warehouse.load_step(self.steps[Role(Part.ESTIMATE, name)], tables=False)
            self._models[name] = EstimatedModel(prepared, posterior, self.inputs.forecast, self.inputs.seed)
        return self._models[name]

    @cached_property
    def context(self) -> RoundContext:
        """Its date, its tracks and the daily policy rate, which judgments may refer to."""
        rows = self.warehouse.load_step(self.steps[Role(Part.TRACKS)]).tables["tracks"]
        tracks = {str(name): path.dropna() for name, path in wide_form(rows, "track").items()}
        fixings = daily_rate(self.vintage, self.inputs.country.tracks.policy_rate)
        return RoundContext(self.inputs.as_of, tracks, fixings if len(fixings) else None)

    def released(self, variable: str, quarter: pd.Period) -> bool:
        """Whether the round's data already hold that value."""
        return any(is_released(self.model(name).fitted, variable, quarter) for name in self.models)

    @cached_property
    def past_entries(self) -> list[LedgerEntry]:
        """What this round's versions did to judgments, up to and including the parent."""
        count = self.parent.version if self.parent else 0
        versions = versions_of(self.warehouse, self.inputs)[:count]
        return [entry for version in versions for entry in ledger_entries(self.warehouse, version)]


def ledger_entries(warehouse: Warehouse, version: Version) -> list[LedgerEntry]:
    """What the version did to judgments, as the audit chain has it."""
    return [
        LedgerEntry(event.action, audited_judgment(version, event), event.actor, event.reason)
        for event in warehouse.events(version)
        if "judgment" in event.details
    ]


def versions_of(warehouse: Warehouse, inputs: RoundInputs) -> list[Version]:
    """The stored versions of this round, oldest first."""
    return [version for version in warehouse.versions(inputs.country.code) if version.round == inputs.name]


def latest_version(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """The newest version of this round, if it has any."""
    return next(reversed(versions_of(warehouse, inputs)), None)


def round_before(warehouse: Warehouse, inputs: RoundInputs) -> Version | None:
    """The latest version of the country's last earlier round."""
    earlier = [version for version in warehouse.versions(inputs.country.code) if version.as_of < inputs.as_of]
    return earlier[-1] if earlier else None
