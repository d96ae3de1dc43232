"""Reading a stored version."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from kowhai.errors import WarehouseError, unknown_name
from kowhai.models.statespace.measures import KEY_VARIABLES
from kowhai.tasks.economy.rows import wide_form
from kowhai.tasks.forecasters.forecaster import Projection
from kowhai.tasks.judgment.context import BASELINE, JUDGMENT
from kowhai.tasks.judgment.kinds import Judgment
from kowhai.tasks.judgment.lineage import relevant
from kowhai.tasks.roles import Part
from kowhai.tasks.rounds.earlier import quarter_before
from kowhai.tasks.rounds.inputs import Headline, VersionInputs
from kowhai.tasks.rounds.stored import StoredRound
from kowhai.warehouse.records import Release, Version
from kowhai.warehouse.store import Warehouse


class StoredVersion:
    """One version's inputs and results. Each is read once, when first asked for."""

    def __init__(self, warehouse: Warehouse, record: Version) -> None:
        warehouse.require_intact(record)
        self.warehouse, self.record, self.name = warehouse, record, record.name
        self._tables: dict[str, pd.DataFrame] = {}

    @cached_property
    def inputs(self) -> VersionInputs:
        return VersionInputs.of(self.record)

    @cached_property
    def round(self) -> StoredRound:
        """Its round, to forecast again or to propose judgment on."""
        return StoredRound.of(self.warehouse, self.record)

    @property
    def headline(self) -> Headline:
        return self.inputs.headline

    @property
    def models(self) -> list[str]:
        """The models that have a forecast, in order."""
        return self.round.models

    @property
    def forecasters(self) -> list[str]:
        """Everything that forecasts a key variable: the models, then any others, then the pool."""
        return list(self.key_forecasts["model"].unique())

    @cached_property
    def key_forecasts(self) -> pd.DataFrame:
        """The key variables' rows of `forecasts`, which are about a twentieth of them."""
        return self.warehouse.rows_of(self.record.steps.values(), "forecasts", KEY_VARIABLES)

    @cached_property
    def quarter_before(self) -> "StoredVersion | None":
        """The forecast of the last earlier quarter, which it is compared with."""
        before = quarter_before(self.warehouse, self.inputs.round)
        return StoredVersion(self.warehouse, before) if before else None

    @property
    def headline_judgments(self) -> list[Judgment]:
        """The judgments that are in force in its headline."""
        return relevant(self.inputs.in_force, self.headline.scenario, self.headline.model)

    @cached_property
    def withdrawn_sources(self) -> list[Release]:
        """The releases that it read, and that have since been withdrawn."""
        read = self.inputs.round.releases
        return [release for release in self.warehouse.releases() if release.withdrawn and release.key in read]

    def scenarios(self, model: str) -> list[str]:
        """The model's scenarios, with those that it could not follow."""
        return [role.scenario for role in self.round.steps if role[:2] == (Part.FORECAST, model)]

    def final_scenario(self, model: str) -> str:
        """The headline's scenario or, for another model, its nearest equivalent."""
        if model == self.headline.model:
            return self.headline.scenario
        return JUDGMENT if JUDGMENT in self.scenarios(model) else BASELINE

    def rows(self, table: str, **wanted: str) -> pd.DataFrame:
        """Its rows of a result table, or those of them that have the `wanted` values in these columns."""
        if table not in self._tables:
            self._tables[table] = self.warehouse.table(self.record, table)
        rows = self._tables[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows

    def forecast_rows(
        self, model: str | None, scenario: str | None, variables: Sequence[str] = ()
    ) -> pd.DataFrame:
        """One forecast: by default the headline, and every variable. An unknown name is refused."""
        rows, model = self.rows("forecasts"), model or self.headline.model
        wanted = {
            "model": [model],
            "scenario": [scenario or self.final_scenario(model)],
            "variable": variables,
        }
        if scenario is not None and scenario not in self.scenarios(model):
            for reason in self.rows("notices", model=model, scenario=scenario)["message"]:
                raise WarehouseError(f"{self.name}: {reason}")
        for column, names in wanted.items():
            for name in names:
                if name not in set(rows[column]):
                    raise WarehouseError(f"{self.name}: {unknown_name(column, name, rows[column].unique())}")
            rows = rows[rows[column].isin(names)] if names else rows
        return rows.reset_index(drop=True)

    def central_paths(self, model: str | None = None, scenario: str | None = None) -> pd.DataFrame:
        """Quarters by variables: by default of the headline, or of another model's final scenario."""
        return wide_form(self.forecast_rows(model, scenario), "variable", "central")


def open_version(warehouse: Warehouse, reference: str) -> StoredVersion:
    """The version called NAME@NUMBER, or the latest of the round called NAME."""
    return StoredVersion(warehouse, warehouse.version(reference))


def bands_of(rows: pd.DataFrame, variable: str) -> pd.DataFrame:
    """One variable's central path and bands by quarter, from one scenario's rows of `forecasts`."""
    paths = Projection({"forecasts": rows}).paths
    if variable not in paths:
        raise WarehouseError(unknown_name("variable", variable, paths))
    return paths[variable]
