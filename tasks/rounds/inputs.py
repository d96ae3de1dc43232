"""Everything that a version is computed from, and the form in which the warehouse keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import TypeAdapter

from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.models.language.loading import parse_model
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.forecasters.prepare import LoadedModel
from kowhai.tasks.judgment.kinds import Judgment, restore

BVAR = "bvar"


@dataclass(frozen=True)
class FrozenModel:
    """A model as text, so that a version needs none of the files it was run from."""

    spec: ModelSpec
    text: str | None

    @classmethod
    def of(cls, described: LoadedModel) -> Self:
        spec, model = described.spec, described.model
        if model is None or spec.file is None:
            return cls(spec, None)
        return cls(spec.model_copy(update={"file": Path(spec.file).name}), model.text)

    def thaw(self, name: str) -> LoadedModel:
        return LoadedModel(name, self.spec, None if self.text is None else parse_model(self.text, name))


@dataclass(frozen=True)
class RoundInputs:
    """The inputs that judgment leaves alone."""

    country: Country
    as_of: date
    releases: Mapping[str, date]  # by key, with the publication day that applied
    # In order, since the first is the one whose forecast is the round's.
    models: tuple[tuple[str, FrozenModel], ...]
    seed: int
    sampling: Sampling
    forecast: ForecastSettings

    @property
    def name(self) -> str:
        return f"{self.country.code}-{self.as_of}"

    @property
    def origin(self) -> pd.Period:
        return pd.Period(self.as_of, freq="Q")


@dataclass(frozen=True)
class VersionInputs:
    basis: RoundInputs
    judgments: tuple[Judgment, ...]
    software: Mapping[str, str]

    def to_json(self) -> dict[str, Any]:
        basis = replace(self.basis, sampling=replace(self.basis.sampling, workers=None))
        return {
            "format": 1,
            **_BASIS.dump_python(basis, mode="json"),
            "judgments": [judgment.to_json() for judgment in self.judgments],
            "software": dict(self.software),
        }

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        judgments = tuple(map(restore, stored["judgments"]))
        return cls(_BASIS.validate_python(dict(stored)), judgments, stored["software"])


_BASIS = TypeAdapter(RoundInputs)
