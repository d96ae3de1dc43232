"""Which of a stored version's forecasts rest on an estimate that has not converged."""

from collections.abc import Sequence

from kowhai.tasks.judgment.context import track_scenarios
from kowhai.tasks.judgment.kinds import Judgment, Path
from kowhai.tasks.judgment.lineage import lineage, relevant
from kowhai.tasks.rounds.carrying import live_in
from kowhai.tasks.rounds.inputs import BVAR
from kowhai.tasks.versions.read import final_scenario, model_names
from kowhai.warehouse.records import Version
from kowhai.warehouse.store import Warehouse


def unconverged(warehouse: Warehouse, version: Version) -> list[str]:
    fits = warehouse.table(version, "fits")
    return list(fits.loc[~fits["converged"], "model"])


def behind(
    version: Version,
    model: str | None = None,
    scenario: str | None = None,
    judgments: Sequence[Judgment] | None = None,
) -> list[str]:
    """The models whose estimates a forecast rests on. By default it is the round's, with its judgments."""
    models = model_names(version)
    model = model or models[0]
    if model not in models:  # the pool
        return models
    judgments = live_in(version) if judgments is None else judgments
    scenario = scenario or final_scenario(version, model)
    tracks = [each.track for each in relevant(judgments, scenario) if isinstance(each, Path)]
    on_bvar = BVAR in tracks or lineage(judgments, scenario)[0] in track_scenarios((BVAR,))
    return [model, BVAR] if on_bvar else [model]


def convergence_warning(warehouse: Warehouse, version: Version, used: list[str] | None = None) -> str | None:
    """About the models that are `used`, or else all."""
    names = [name for name in unconverged(warehouse, version) if used is None or name in used]
    return f"In {version.name} the estimate of {', '.join(names)} has not converged." if names else None
