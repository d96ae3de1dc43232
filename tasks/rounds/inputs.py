"""Everything that a version is computed from, and the form in which the warehouse keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import TypeAdapter

from kowhai.errors import WarehouseError
from kowhai.models.estimation.settings import Sampling
from kowhai.models.forecasting.outlook import ForecastSettings
from kowhai.tasks.checking.acceptance import Acceptance
from kowhai.tasks.config.country import Country
from kowhai.tasks.config.model_spec import ModelSpec
from kowhai.tasks.config.restoring import rebuild
from kowhai.tasks.forecasters.kinds import open_model
from kowhai.tasks.forecasters.kinds.base import ModelKind
from kowhai.tasks.judgment.context import BASELINE, INFORMED, JUDGMENT
from kowhai.tasks.judgment.kinds import Judgment, restore
from kowhai.tasks.judgment.kinds.start_from import StartFrom
from kowhai.tasks.judgment.ledger import Ledger, Unmet
from kowhai.warehouse.headlines import headline_of
from kowhai.warehouse.records import Event, Json, Version, round_name

BVAR = "bvar"  # the name that the country's BVAR runs under, and of the track that it gives
FORMAT = 2
OWN_INFORMED = f"own-{INFORMED}"  # what a user's scenario of that name from release 0.1.0 goes on as


@dataclass(frozen=True)
class FrozenModel:
    """A model as text, so that a version needs none of the files that it was run from."""

    spec: ModelSpec
    text: str | None

    @classmethod
    def of(cls, model: ModelKind[Any]) -> Self:
        file = model.spec.file
        return cls(model.spec.model_copy(update={"file": file and Path(file).name}), model.text)

    def has_posterior_of(self, other: "FrozenModel") -> bool:
        """Whether the two agree in all that an estimate rests on."""
        parts = "observables", "fixed", "estimated", "priors", "bvar"
        return self.text == other.text and all(
            getattr(self.spec, part) == getattr(other.spec, part) for part in parts
        )


@dataclass(frozen=True)
class RoundInputs:
    """The inputs that judgment leaves alone."""

    country: Country
    as_of: date
    releases: Mapping[str, date]  # by key, with the publication day that applied
    models: tuple[tuple[str, FrozenModel], ...]  # in order, with the BVAR last
    forecasters: tuple[str, ...]  # those of the registry that ran
    seed: int
    sampling: Sampling
    forecast: ForecastSettings
    accepted: tuple[Acceptance, ...] = ()  # failures of the data checks that people found to be true
    revised_to: date | None = None  # in a pseudo round, the day of the newest release that is cut back

    @property
    def pseudo(self) -> bool:
        return self.revised_to is not None

    @property
    def name(self) -> str:
        """The round's name, such as nz-2025-11-26."""
        return round_name(self.country.code, self.as_of, self.pseudo)

    @property
    def origin(self) -> pd.Period:
        """The quarter in which its forecasts start."""
        return pd.Period(self.as_of, freq="Q")

    def model(self, name: str) -> ModelKind[Any]:
        """One of its models, read from the text that was kept."""
        frozen = dict(self.models)[name]
        return open_model(name, frozen.spec, frozen.text)


@dataclass(frozen=True)
class Headline:
    """Which of a version's forecasts is the round's own: the one that is approved, published and scored."""

    model: str
    scenario: str


@dataclass(frozen=True)
class VersionInputs:
    """All that a version records beside its steps."""

    round: RoundInputs
    judgments: tuple[Judgment, ...]  # the live ones
    headline: Headline
    software: Mapping[str, str]  # that computed the round's steps
    unmet: tuple[Unmet, ...] = ()  # what it could not meet of the live judgments

    @property
    def in_force(self) -> tuple[Judgment, ...]:
        """The judgments that its forecasts apply."""
        return Ledger(self.judgments, unmet=self.unmet).in_force

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            **_ROUND.dump_python(self.round, mode="json"),
            "judgments": [judgment.to_json() for judgment in self.judgments],
            "unmet": [
                {**vars(each), "remains": each.remains and each.remains.to_json()} for each in self.unmet
            ],
            "headline": vars(self.headline),
            "software": dict(self.software),
        }

    @classmethod
    def of(cls, version: Version) -> Self:
        """The inputs of a version that any release stored. No rule for new files is applied to them."""
        stored = upgraded(version)
        judgments = tuple(map(restore, stored["judgments"]))
        unmet = tuple(
            Unmet(tuple(each["key"]), each["remains"] and restore(each["remains"]), each["reason"])
            for each in stored["unmet"]
        )
        headline = Headline(**stored["headline"])
        return cls(rebuild(RoundInputs, stored), judgments, headline, stored["software"], unmet)


def audited_judgment(version: Version, event: Event) -> Judgment:
    """The judgment in one of the version's audit entries, upgraded as those among its inputs are."""
    holding_it = replace(version, inputs={**version.inputs, "judgments": [event.details["judgment"]]})
    return restore(upgraded(holding_it)["judgments"][0])


def upgraded(version: Version) -> dict[str, Any]:
    """The version's inputs in today's format. Every change of format is made up for here, and only here."""
    stored = dict(version.inputs)
    if stored["format"] > FORMAT:
        raise WarehouseError(f"{version.name} was stored by a newer Kowhai. Upgrade Kowhai to open it.")
    if stored["format"] == 1:
        # Release 0.1.0 took any model with a file for a DSGE model.
        models = [
            [name, {**each, "spec": {**each["spec"], "kind": "dsge" if each["text"] else "bvar"}}]
            for name, each in stored["models"]
        ]
        own = list(map(_without_reserved_names, stored["judgments"]))
        judgments = [*own, *_starts_from_baseline(own)]
        stored |= {"format": 2, "models": models, "forecasters": ["market"], "judgments": judgments}
        stored |= {"headline": headline_of(stored, version.steps), "unmet": []}
    return stored


def _without_reserved_names(judgment: Json) -> Json:
    """In release 0.1.0 a user's scenario could be called `informed`."""
    keys = ["scenario", *["name"] * (judgment["kind"] == StartFrom.kind)]
    return {**judgment, **{key: OWN_INFORMED for key in keys if judgment[key] == INFORMED}}


def _starts_from_baseline(judgments: Sequence[Json]) -> list[Json]:
    """A start for each scenario of release 0.1.0 that had none, as those started from the baseline."""
    started = {JUDGMENT, *(each["scenario"] for each in judgments if each["kind"] == StartFrom.kind)}
    authors = {each["scenario"]: each["author"] for each in judgments if each["scenario"] not in started}
    start = {"kind": StartFrom.kind, "id": StartFrom.kind, "name": BASELINE}
    reason = "When this scenario was made, scenarios started from the baseline."
    return [
        {**start, "scenario": name, "author": author, "reason": reason} for name, author in authors.items()
    ]


_ROUND = TypeAdapter(RoundInputs)
