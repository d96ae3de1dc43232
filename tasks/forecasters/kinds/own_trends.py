"""The settings of a description that cannot act on a model with trends of its own."""

from collections.abc import Iterator

from kowhai.models.dsge.model import DsgeModel
from kowhai.models.statespace.initial_state import unconditional_start
from kowhai.tasks.config.model_spec import ModelSpec


def clashes(spec: ModelSpec, model: DsgeModel) -> Iterator[str]:
    """Say what is wrong with each setting that would repeat the model's trends, or be undone by them."""
    fixed = {name: value for name, value in spec.fixed.items() if not isinstance(value, str)}
    # Any value other than zero shows what the country's assumptions will make grow.
    fixed |= {name: 1.0 for name in spec.fixed if name not in fixed}
    system = model.typical_solution(fixed, [each.name for each in model.estimated if spec.estimated])
    if system is None:
        return
    flags = unconditional_start(system).trending
    trending = [name for name in model.declared if flags[system.position(name)]]
    if trending and (spec.trends.neutral_rate or spec.trends.trend_growth):
        yield (
            f"[trends] cannot act on a model with trends of its own, as in {', '.join(trending[:4])}. Name "
            "the model's neutral rate and trend growth under [report], as neutral_rate and trend_growth."
        )
    blocked = [name for block in spec.blocks.values() for name in block.shocks]
    for name in (name for name in spec.observables if name in trending):
        recipe, grows = (
            spec.observables[name],
            system.slope is not None and system.slope[system.position(name)],
        )
        if recipe.mean != "model":
            yield f"{name} has a unit root, so no mean to set. Set its growth by a parameter, under [fixed]."
        if recipe.error_share:
            yield f"{name} has a unit root, so no variance for error_share. Give the error in the model file."
        if name in blocked:
            yield f"{name} has a unit root, so cannot be in one of the [blocks], which must be stationary."
        if grows and recipe.remove in ("trend", "smooth_trend"):
            yield f'{name} grows in the model, so remove = "{recipe.remove}" would count its growth twice.'
