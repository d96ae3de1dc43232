"""What a model's file may not ask of a round, which builds its own sample from the country's series."""

from kowhai.errors import ModelError
from kowhai.models.dsge.derived import left_stale
from kowhai.models.dsge.model import DsgeModel
from kowhai.tasks.config.model_spec import ModelSpec

_ASIDE = "To keep it outside rounds, put it under an @#if that the description's round_defines turn off."
_OWN_SAMPLE = "A round's sample runs from the description's `start` to the latest data."


def refuse_in_rounds(model: DsgeModel, spec: ModelSpec) -> None:
    """Raise ModelError, with the file and line, for an option that a round would otherwise drop."""
    options, given = model.options, model.data_options
    recipes = spec.observables.values()
    asked = {
        "first_obs": (given.first or options.get("first_obs", 1) > 1, _OWN_SAMPLE),
        "last_obs": (given.last, _OWN_SAMPLE),
        "nobs": ("nobs" in options, _OWN_SAMPLE),
        "xls_range": (given.cells, _OWN_SAMPLE),
        "prefilter": (
            options.get("prefilter") and any(recipe.mean != "sample" or recipe.nominal for recipe in recipes),
            'The description sets the means. For the same model, give each observable mean = "sample".',
        ),
        "loglinear": (
            options.get("loglinear") and not options.get("logdata"),
            'Make the observables logs in the description (transform = "log", scale = 0.01) and add logdata.',
        ),
        "heteroskedastic_filter": (
            given.spells,
            "A round scales the description's `volatile` shocks in the country's volatile quarters.",
        ),
        "observation_trends": (model.trends, "Its trends have no dates. Put the growth in the equations."),
        "varexo_det": (
            given.paths,
            "Its path has no dates, and would move on with each round. Give it as an anticipated judgment.",
        ),
    }
    for option, (is_asked, reason) in asked.items():
        if is_asked:
            raise ModelError(f"{given.places[option]}: A round cannot honour {option}. {reason} {_ASIDE}")
    changed = [name for name, value in spec.fixed.items() if value != model.values.get(name)]
    if stale := left_stale(model.derived, changed, spec.fixed):
        raise ModelError(f"The description's [fixed] cannot be honoured. {stale}")
